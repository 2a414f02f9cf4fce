"""The result: a precise Pf, its whole interval, what the noise is like, and the trust checks."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from noisyrel.arrays import Array
from noisyrel.learning.checks.diagnostics import Diagnostics
from noisyrel.learning.checks.missing_trend import missing_trend
from noisyrel.learning.checks.trust import warnings_for
from noisyrel.learning.choosing.batch import NOTICEABLE_NOISE
from noisyrel.learning.choosing.crash_map import CrashMap
from noisyrel.learning.design import Design
from noisyrel.learning.estimating.interval import hyperparameter_error
from noisyrel.learning.estimating.pf_estimate import estimate_from, final_estimate
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.learning.presets import Preset
from noisyrel.learning.records import Conclusion, Estimate
from noisyrel.reliability.probability import failure_probability
from noisyrel.surrogate.fitting import Fit


def conclude(
    fit: Fit,
    preset: Preset,
    design: Design,
    history: list[Estimate],
    iteration: int,
    last: RunningEstimate | None,
    rng: np.random.Generator,
) -> Conclusion:
    surrogate, running = fit.surrogate, final_estimate(fit, preset, last, rng)
    spread = running.spread
    if spread is not None:
        spread = spread.widened(hyperparameter_error(fit, running.pf, running.band, rng))
    estimate = estimate_from(running, spread, iteration, design)
    predicted, std = surrogate.leave_one_out()
    crash_probability = CrashMap(design).probability(rng)
    found = Diagnostics(
        estimate, spread, running, design, history, predicted, std, crash_probability
    )
    correction = estimate.pf / running.pf if running.pf > 0 else 1.0
    # Slight noise changes Pf by less than a second sampling would.
    noisy = running.noise_effect > NOTICEABLE_NOISE
    pf_noisy = min(correction * _noisy_pf(fit, found.scores, rng), 1.0) if noisy else estimate.pf
    warnings = warnings_for(found)
    # A second fit is costly, and only a result that would be trusted needs it.
    trusted = not any(warning.disqualifying for warning in warnings)
    if trusted and (doubt := missing_trend(found, preset, rng)):
        warnings += (doubt,)
    return Conclusion(
        estimate=estimate,
        pf_noisy=pf_noisy,
        warnings=warnings,
        surrogate_summary=_describe_surrogate(fit),
        noise_model=_describe_noise(fit, design),
        surrogate=surrogate,
        failure_points=running.failure.points,
        failure_weights=running.failure.weights * correction,
    )


def _noisy_pf(fit: Fit, residuals: Array, rng: np.random.Generator) -> float:
    """P(g + ε <= 0): what sampling the noisy model would converge to."""
    surrogate, tails = fit.surrogate, fit.noise.tails
    gaussian = tails.kind == "gaussian" and not tails.outliers.any()
    ranks, residuals = (np.arange(len(residuals)) + 0.5) / len(residuals), np.sort(residuals)

    def noisy(points: Array) -> Array:
        u, draw = points[:, :-1], points[:, -1]
        g = surrogate.to_g(surrogate.mean(u))
        noise = draw if gaussian else np.interp(ndtr(draw), ranks, residuals)
        return g + surrogate.noise_std_at(u, g) * noise

    return failure_probability(noisy, surrogate.space.inputs.dimension + 1, rng, 0.015, 30_000).pf


def _describe_surrogate(fit: Fit) -> dict[str, Any]:
    surrogate, posterior = fit.surrogate, fit.surrogate.posterior
    inputs, values = surrogate.space.inputs, posterior.values
    names = [inputs.names[index] for index in inputs.random]
    return {
        "space": surrogate.space.name,
        "kernel": posterior.family.kernel,
        "trend": "linear" if posterior.family.trend else "zero",
        "output_transform": "asinh" if posterior.family.warp else "none",
        "length_scales": dict(zip(names, values.lengths.tolist(), strict=True)),
        "noise_ratio": values.noise_ratio,
    }


def _describe_noise(fit: Fit, design: Design) -> dict[str, Any]:
    shape, tails = fit.noise.shape, fit.noise.tails
    good = [run.point.id for run in design.evaluations if run.status == "ok"]
    return {
        "varies_with": {"constant": None, "output": "output"}.get(shape.form, "inputs"),
        "std_range": (fit.surrogate.noise_std * np.exp(np.array(shape.log_range) / 2)).tolist(),
        "tails": tails.kind,
        "outliers": [good[row] for row in np.flatnonzero(tails.outliers)],
    }
