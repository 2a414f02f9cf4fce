# What release 0.1.0 offers. Add to this file; never remove from it.
# Among parameters, `name=` has a default and `*name` is given by keyword.
exports: [Estimate, Evaluation, InvalidInputError, Learner, ModelFailureError, NoisyrelError, Point,
  Progress, Result, RunInterruptedError, Study, load_study, read_data, run, summarize]
parameters:
  Estimate: [iteration, evaluations, pf, beta, pf_low, pf_high, noise_std, runs_to_10_percent=]
  Evaluation: [point, g, status=]
  Learner: [study, data=, threads=]
  Point: [id, iteration, x]
  Progress: [done, total, failed, estimate, replaying=]
  Result: [fields, folder]
  load_study: [path, overrides=, '*check_files']
  read_data: [study]
  run: [study, '*seed', '*out', '*workers', '*threads', '*dask', '*fresh', '*same_model', '*progress']
  summarize: [root]
commands:
  init: [--slurm]
  check: [--json, --no-run, --quiet, --seed, --set, -q]
  run: [--dask, --fresh, --json, --out, --quiet, --same-model, --seed, --seeds, --set, --strict, --sweep,
    --threads, --workers, -q]
  ask: [--fresh, --out, --seed, --set]
  tell: [--json, --out, --seed, --set]
  summarize: [--json]
  report: [--out]
  corrupt: [--alpha, --cov, --json, --quiet, --samples, --seed, --set, --write, -q]
  simulate: [--cov, --json, --quiet, --samples, --seed, --set, -q]
  schema: []
result_fields: [format, name, pf, beta, pf_interval, pf_noisy, noise_std, added_noise_std, evaluations,
  failed_evaluations, finished, stop_reason, reliable, warnings, warnings.code, warnings.message,
  warnings.disqualifying, forecast, forecast.runs_to_10_percent, reference_pf, failure_regions, failure_regions.share,
  failure_regions.pf, failure_regions.beta, failure_regions.point, failure_regions.importance, importance,
  importance.input, importance.share, importance.fails_when, noise_model, noise_model.varies_with,
  noise_model.std_range, noise_model.tails, noise_model.outliers, surrogate, surrogate.space, surrogate.kernel,
  surrogate.trend, surrogate.output_transform, surrogate.length_scales, surrogate.noise_ratio, seed,
  method, versions, versions.python, versions.noisyrel, versions.numpy, versions.scipy, versions.torch,
  versions.gpytorch, seconds]
study_keys: [name, folder, inputs, copula, limit_state, noise, data, initial, K, budget, method, learning_function,
  surrogate, stop, reference, seed, copula.type, copula.correlation, copula.measure, inputs.distribution,
  inputs.mean, inputs.std, inputs.cov, inputs.mu_log, inputs.sigma_log, inputs.loc, inputs.scale,
  inputs.shape, inputs.shape_a, inputs.shape_b, inputs.rate, inputs.df, inputs.lower, inputs.mode,
  inputs.upper, inputs.value, inputs.params, inputs.truncate, inputs.unit, inputs.description, limit_state.python,
  limit_state.vectorized, limit_state.command, limit_state.templates, limit_state.files, limit_state.outputs,
  limit_state.let, limit_state.expression, limit_state.timeout, limit_state.retries, limit_state.external,
  noise.alpha, noise.sigma, noise.add, limit_state.outputs.file, limit_state.outputs.pattern, reference.pf,
  stop.tolerance, surrogate.noise_ratio]
learner_members: [ask, tell, restore, conclude, finished, stop_reason, estimate, history, evaluations]
conclusion_members: [estimate, pf_noisy, warnings, reliable, surrogate_summary, noise_model, surrogate,
  failure_points, failure_weights]
