"""From a fit to Pf and its interval: cheaply for the history, precisely for the result."""

import math

import numpy as np
from scipy.special import ndtr

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.choosing.kmeans_batch import subset_candidates
from noisyrel.learning.choosing.learning_functions import POINTWISE
from noisyrel.learning.choosing.scouts import LARGEST_RADIUS
from noisyrel.learning.design import Design
from noisyrel.learning.estimating.band import sample_band
from noisyrel.learning.estimating.interval import Z_95, LogInterval
from noisyrel.learning.estimating.model_doubt import LEAST_SHARE, whole_spread
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.learning.presets import Preset
from noisyrel.learning.records import Estimate
from noisyrel.reliability.probability import failure_probability
from noisyrel.reliability.sampled_pf import Probability, reliability_index
from noisyrel.reliability.subset import subset_simulation
from noisyrel.system.system_fit import SystemFit

BAND_SIZE, FINAL_BAND_SIZE, LARGEST_BAND = 500, 1000, 1200
PATHS, FINAL_PATHS = 200, 2000
CANDIDATES = 1200
# The sampler's error, its samples and the band's size for a side estimate, by the effort.
SIDE_EFFORTS = {
    "target_cov": ((0, 0.2), (0.04, 0.012)),
    "samples": ((0, 0.2), (8000, 50_000)),
    "size": ((0, 0.2), (150, 500)),
}
# Runs spent on exploring and on repeats make the real cost a little higher than the floor's.
FORECAST_OVERHEAD = 1.3


def start_estimate(
    fit: SystemFit,
    preset: Preset,
    batch_size: int,
    last: RunningEstimate | None,
    rng: np.random.Generator,
) -> RunningEstimate:
    surrogate = fit.surrogate
    target_cov = _sampler_error(last, share=1 / 7, least=0.015, most=0.05)
    failure = _failure(fit, last, target_cov, 20_000, rng)
    band = sample_band(surrogate, failure, min(BAND_SIZE + 2 * batch_size, LARGEST_BAND), rng)
    candidates: Array = band.u[:0]
    if score := POINTWISE.get(preset.learning_function):
        candidates = subset_candidates(surrogate, score, CANDIDATES + 4 * batch_size, rng)
    unsettable = len(band.u) if surrogate.inputs.restricted else 0
    if unsettable:
        candidates = _settable(surrogate.inputs, candidates)
        band = band if score else band.with_points(_settable(surrogate.inputs, band.u))
    running = RunningEstimate(fit, failure, band, candidates, PATHS, preset.corrected, rng)
    running.untried[:unsettable] = False
    return running


def _settable(inputs: JointInputs, points: Array) -> Array:
    u, others = np.hsplit(points, [inputs.dimension])
    return np.hstack([inputs.to_standard(inputs.settable(inputs.to_physical(u))), others])


def final_estimate(
    fit: SystemFit, preset: Preset, last: RunningEstimate | None, rng: np.random.Generator
) -> RunningEstimate:
    surrogate = fit.surrogate
    if preset.refined:
        target_cov = _sampler_error(last, share=1 / 14, least=0.003, most=0.008 * fit.thrift)
        failure = _failure(fit, last, target_cov, 250_000, rng)
    else:
        failure = subset_simulation(surrogate.mean, surrogate.dimension, rng)
    band = sample_band(surrogate, failure, FINAL_BAND_SIZE, rng)
    return RunningEstimate(fit, failure, band, band.u[:0], FINAL_PATHS, preset.corrected, rng)


def side_estimate(
    fit: SystemFit, preset: Preset, design: Design, effort: float, rng: np.random.Generator
) -> Estimate:
    """Of another event than the result's, with `effort` from 0 for a glance to 1."""
    running = side_running(fit, preset, effort, rng)
    spread = whole_spread(running, rng) if effort > LEAST_SHARE else running.spread
    return estimate_from(running, spread, 0, design)


def side_running(
    fit: SystemFit, preset: Preset, effort: float, rng: np.random.Generator
) -> RunningEstimate:
    target_cov, samples, size = (np.interp(effort, *SIDE_EFFORTS[key]) for key in SIDE_EFFORTS)
    failure = _failure(fit, None, float(target_cov) * fit.thrift**0.5, int(samples), rng)
    band = sample_band(fit.surrogate, failure, int(size), rng)
    return RunningEstimate(fit, failure, band, band.u[:0], 2 * int(size), preset.corrected, rng)


def _sampler_error(last: RunningEstimate | None, share: float, least: float, most: float) -> float:
    """A coefficient of variation that adds little to an interval like the last."""
    return float(np.clip(share * last.half_width, least, most)) if last else most


def _failure(
    fit: SystemFit,
    last: RunningEstimate | None,
    target_cov: float,
    samples: int,
    rng: np.random.Generator,
) -> Probability:
    mean, dimension = fit.surrogate.mean, fit.surrogate.dimension
    earlier = last.failure if last and last.failure.points.shape[1] == dimension else None
    return failure_probability(mean, dimension, rng, target_cov, samples, earlier)


def estimate_from(
    running: RunningEstimate, spread: LogInterval | None, iteration: int, design: Design
) -> Estimate:
    pf, forecast, runs = running.pf, None, len(design.g)
    if pf > 0 and spread is not None:
        low, pf, high = spread.widened(running.failure.cov).around(pf)
        effect = math.hypot(running.noise_effect, running.scatter_error * math.sqrt(runs))
        forecast = runs_to_reach(0.1, spread.half_width, effect, runs)
    else:
        # No surrogate can speak for what lies beyond its farthest run.
        reach = min(float(np.linalg.norm(design.u, axis=1).max()), LARGEST_RADIUS)
        low, high = 0.0, max(running.upper_bound, float(ndtr(-reach)))
    beta = reliability_index(pf)
    return Estimate(iteration, runs, pf, beta, low, high, running.noise_std, forecast)


def runs_to_reach(tolerance: float, half_width: float, noise_effect: float, runs: int) -> int:
    """How many more runs would narrow a `half_width` in log Pf to ±`tolerance`.

    By the noise floor, each run adds 1/(σn · hazard)² to the precision of log Pf. That hangs on
    the surrogate's slope; the runs' own record so far counts the exploring ones at full price. The
    two err in opposite ways. Without noise, the error falls roughly as 1/runs².
    """
    wanted = math.log1p(tolerance)
    if half_width <= wanted:
        return 0
    by_floor = FORECAST_OVERHEAD * (Z_95 * noise_effect) ** 2 * (wanted**-2 - half_width**-2)
    by_record = runs * ((half_width / wanted) ** 2 - 1)
    with_noise = math.sqrt(by_floor * min(by_record, 4 * by_floor))
    return math.ceil(min(max(with_noise, runs * (math.sqrt(half_width / wanted) - 1)), 1e9))
