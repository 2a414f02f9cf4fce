# What noisyrel has released. Add to this file; never remove from it.
# Among parameters, `name=` has a default and `*name` is given by keyword.
# The fields inside a result's own are pinned by the stored runs' result.json.
exports: [Curve, Estimate, Evaluation, InvalidInputError, Learner, ModelFailureError, NoisyrelError, Point,
  Progress, Result, RunInterruptedError, Study, ask, fragility, gpytorch_models, load_study,
  partial_factors, predict, read_data, run, sensitivity, summarize, tell, whatif]
parameters:
  Curve: [values, coordinate=]
  Estimate: [iteration, evaluations, pf, beta, pf_low, pf_high, noise_std, runs_to_10_percent=,
    question=]
  Evaluation: [point, g=, status=, outputs=]
  Learner: [study, data=, threads=, '*checkpoint']
  Learner.add: [self, evaluations]
  Learner.ask: [self, workers=]
  Learner.conclude: [self]
  Learner.expect: [self, points]
  Learner.restore: [self, points]
  Learner.revise: [self, study]
  Learner.stop_waiting: [self]
  Learner.tell: [self, evaluation]
  Point: [id, iteration, x]
  Progress: [done, total, failed, estimate, replaying=]
  Result: [fields, folder]
  load_study: [path, overrides=, '*check_files']
  read_data: [study, '*as_format_1']
  run: [study, '*seed', '*out', '*workers', '*threads', '*dask', '*fresh', '*same_model',
    '*progress']
  summarize: [root]
  ask: [study, out=, fresh=]
  fragility: [folder, input, at=, '*physical', '*overrides', '*out']
  gpytorch_models: [folder]
  partial_factors: [folder, overrides=]
  predict: [folder, points]
  sensitivity: [folder]
  tell: [study, table, out=, '*as_asked', '*correct']
  whatif: [folder, overrides=, sweep=]
options: [--version, --install-completion, --show-completion]
commands:
  init: [--slurm]
  check: [--json, --no-run, --plot, --quiet, --seed, --set, -q]
  run: [--dask, --fresh, --json, --out, --quiet, --same-model, --seed, --seeds, --set, --strict,
    --sweep, --threads, --workers, -q]
  ask: [--fresh, --out, --seed, --set]
  tell: [--as-asked, --correct, --json, --out, --record-only, --seed, --set]
  summarize: [--json]
  report: [--fragility, --out]
  corrupt: [--alpha, --cov, --json, --quiet, --samples, --seed, --set, --write, -q]
  simulate: [--cov, --json, --quiet, --samples, --seed, --set, -q]
  schema: []
  whatif: [--json, --set, --sweep]
  fragility: [--at, --json, --no-physical, --out, --physical, --set]
  sensitivity: [--json]
  partial-factors: [--json, --set]
result_fields: [format, name, pf, beta, pf_interval, pf_noisy, noise_std, added_noise_std,
  evaluations, failed_evaluations, finished, stop_reason, reliable, warnings, warnings.code,
  warnings.message, warnings.disqualifying, forecast, forecast.runs_to_10_percent, reference_pf,
  failure_regions, failure_regions.share, failure_regions.pf, failure_regions.beta,
  failure_regions.point, failure_regions.importance, importance, importance.input, importance.share,
  importance.fails_when, noise_model, noise_model.varies_with, noise_model.std_range,
  noise_model.tails, noise_model.outliers, surrogate, surrogate.space, surrogate.kernel,
  surrogate.trend, surrogate.output_transform, surrogate.length_scales, surrogate.noise_ratio, seed,
  method, versions, versions.python, versions.noisyrel, versions.numpy, versions.scipy,
  versions.torch, versions.gpytorch, seconds, pf_noisy_interval, pf_noise_free,
  pf_noise_free_interval, pf_predictive, physical, criteria, outputs, optimum, target, sensitivity,
  partial_factors]
study_keys: [name, folder, inputs, copula, limit_state, noise, data, initial, K, budget, method,
  learning_function, surrogate, stop, reference, seed, copula.type, copula.correlation,
  copula.measure, inputs.distribution, inputs.mean, inputs.std, inputs.cov, inputs.mu_log,
  inputs.sigma_log, inputs.loc, inputs.scale, inputs.shape, inputs.shape_a, inputs.shape_b,
  inputs.rate, inputs.df, inputs.lower, inputs.mode, inputs.upper, inputs.value, inputs.params,
  inputs.truncate, inputs.unit, inputs.description, limit_state.python, limit_state.vectorized,
  limit_state.command, limit_state.templates, limit_state.files, limit_state.outputs,
  limit_state.let, limit_state.expression, limit_state.timeout, limit_state.retries,
  limit_state.external, noise.alpha, noise.sigma, noise.add, limit_state.outputs.file,
  limit_state.outputs.pattern, reference.pf, stop.tolerance, surrogate.noise_ratio, inputs.fractile,
  inputs.xi, inputs.values, inputs.probabilities, inputs.fit, inputs.fit.file, inputs.fit.column,
  inputs.fit.found, inputs.fit.found.of, inputs.fit.found.digest, inputs.fit.found.size,
  inputs.fit.found.parameters, inputs.fit.found.p_value, inputs.fit.found.sample, inputs.maximum_of,
  inputs.minimum_of, inputs.step, inputs.testable, inputs.characteristic, copula.inputs,
  inputs.characteristic.fractile, inputs.characteristic.periods, inputs.fit.at_least,
  inputs.fit.at_most, inputs.fit.count, inputs.fit.missing, inputs.fit.predictive,
  copula.kendall, copula.theta, copula.rotation, copula.df, copula.file, copula.found,
  copula.found.of, copula.found.vine, limit_state.outputs.key, limit_state.outputs.column,
  limit_state.outputs.table,
  limit_state.outputs.take, limit_state.outputs.unit, limit_state.criteria, limit_state.system,
  limit_state.reads,
  limit_state.binary, limit_state.no_result, noise.physical, asynchronous, target, target.beta,
  target.pf, target.of, optimize, optimize.vary, optimize.minimize, optimize.require,
  optimize.confidence, stop.decided]
learner_members: [ask, tell, restore, conclude, finished, stop_reason, estimate, history,
  evaluations, add, expect, inputs, revise, stop_waiting, study]
conclusion_members: [estimate, pf_noisy, warnings, reliable, surrogate_summary, noise_model,
  surrogate, failure_points, failure_weights, pf_noisy_interval, pf_noise_free,
  pf_noise_free_interval, criteria, outputs, paths, optimum]
whatif_fields: [setting, pf, beta, pf_interval, physical, reliable, warnings, criteria, target,
  sensitivity, forecast, remedy]
fragility_fields: [value, pf, beta, pf_interval, physical, reliable, warnings, median, dispersion]
fragility_members: [input, unit, median, dispersion]
prediction_fields: [mean, std, interval, noise_std]
gpytorch_model_members: [input_names, is_transformed, to_output]
summary_fields: [setting, name, runs, evaluations, pf_median, pf_q1, pf_q3, reference_pf,
  median_error, rms_error, coverage, reliable, seconds, unfinished]
exit_statuses: {InvalidInputError: 2, ModelFailureError: 3, RunInterruptedError: 75}
