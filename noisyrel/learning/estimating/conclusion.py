"""The result: a precise Pf, its whole interval, what the noise is like, and the trust checks."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from noisyrel.learning.checks.diagnostics import Diagnostics
from noisyrel.learning.checks.missing_trend import missing_trend
from noisyrel.learning.checks.trust import warnings_for
from noisyrel.learning.choosing.batch import NOTICEABLE_NOISE
from noisyrel.learning.choosing.crash_map import CrashMap
from noisyrel.learning.design import Design
from noisyrel.learning.estimating.by_criterion import describe_criteria
from noisyrel.learning.estimating.descriptions import describe_outputs
from noisyrel.learning.estimating.interval import LogInterval
from noisyrel.learning.estimating.model_doubt import whole_spread
from noisyrel.learning.estimating.path_sample import PathSample
from noisyrel.learning.estimating.pf_estimate import (
    estimate_from,
    final_estimate,
    side_estimate,
)
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.learning.presets import Preset
from noisyrel.learning.records import Conclusion
from noisyrel.records import Caution, Estimate
from noisyrel.system.system_fit import SystemFit

# Runs on the limit state leave the slope across it to the kernel, which errs by about this share
# beyond what its own posterior admits.
SLOPE_DOUBT = 0.1


def conclude(
    fit: SystemFit,
    preset: Preset,
    design: Design,
    history: list[Estimate],
    iteration: int,
    question: int,
    last: RunningEstimate | None,
    study_checks: Callable[[Diagnostics], list[Caution | None]],
    rng: np.random.Generator,
) -> Conclusion:
    running = final_estimate(fit, preset, last, rng)
    spread = whole_spread(running, rng)
    estimate = replace(estimate_from(running, spread, iteration, design), question=question)
    noisy, noise_free = _with_and_without_noise(running, estimate, preset, design, rng)
    history = [row for row in history if row.question == question]
    found = Diagnostics(
        estimate, noisy, spread, running, design, history, CrashMap(design).region(rng)
    )
    correction = estimate.pf / running.pf if running.pf > 0 else 1.0
    warnings = warnings_for(found) + tuple(filter(None, study_checks(found)))
    # A second fit is costly, and only a result that would be trusted needs it.
    trusted = not any(warning.disqualifying for warning in warnings)
    if trusted and (doubt := missing_trend(found, preset, rng)):
        warnings += (doubt,)
    outputs = describe_outputs(fit)
    names = fit.surrogate.names
    shares = dict(zip(names, running.shares.tolist(), strict=True))
    outputs = {name: row | {"share": shares.get(name, 0.0)} for name, row in outputs.items()}
    leading = max(outputs.values(), key=lambda row: (row["surrogate"] is not None, row["share"]))
    return Conclusion(
        estimate=estimate,
        pf_noisy=noisy.pf,
        warnings=warnings,
        surrogate_summary=leading["surrogate"],
        noise_model=leading["noise_model"],
        surrogate=fit.surrogate,
        failure_points=running.failure.points,
        failure_weights=running.failure.weights * correction,
        criteria=describe_criteria(running, estimate, preset, design, rng),
        outputs=outputs,
        paths=PathSample.of(running, spread),
        pf_noisy_interval=(noisy.pf_low, noisy.pf_high),
        pf_noise_free=noise_free.pf,
        pf_noise_free_interval=(noise_free.pf_low, noise_free.pf_high),
    )


def _with_and_without_noise(
    running: RunningEstimate,
    estimate: Estimate,
    preset: Preset,
    design: Design,
    rng: np.random.Generator,
) -> tuple[Estimate, Estimate]:
    """What sampling the noisy model would converge to, and Pf of its mean."""
    fit = running.fit
    # Slight noise changes Pf by less than a second sampling would.
    if running.scatter_effect <= NOTICEABLE_NOISE:
        return estimate, estimate
    if fit.surrogate.scatter:
        return estimate, side_estimate(fit.without_scatter(), preset, design, 1.0, rng)
    noisy = side_estimate(fit.with_scatter(counts_outliers=True), preset, design, 1.0, rng)
    if not 0 < estimate.pf < noisy.pf or noisy.pf_low == 0:
        return noisy, estimate
    # The noise adds (σ · hazard)²/2 to log Pf, so an error of the slope counts twice.
    spread = LogInterval(math.log(noisy.pf / noisy.pf_low), math.log(noisy.pf_high / noisy.pf), 0)
    spread = spread.widened(2 * SLOPE_DOUBT * min(math.log(noisy.pf / estimate.pf), 1.0))
    low, _, high = spread.around(noisy.pf)
    return replace(noisy, pf_low=low, pf_high=high), estimate
