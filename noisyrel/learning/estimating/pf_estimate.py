"""From a fit to Pf and its interval: cheaply for the history, precisely for the result."""

import math

import numpy as np
from scipy.special import ndtr

from noisyrel.arrays import Array
from noisyrel.learning.choosing.kmeans_batch import subset_candidates
from noisyrel.learning.choosing.learning_functions import POINTWISE
from noisyrel.learning.choosing.scouts import LARGEST_RADIUS
from noisyrel.learning.design import Design
from noisyrel.learning.estimating.band import sample_band
from noisyrel.learning.estimating.interval import Z_95, LogInterval
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.learning.presets import Preset
from noisyrel.learning.records import Estimate
from noisyrel.reliability.probability import failure_probability
from noisyrel.reliability.sampled_pf import Probability, reliability_index
from noisyrel.reliability.subset import subset_simulation
from noisyrel.surrogate.fitting import Fit

BAND_SIZE, FINAL_BAND_SIZE, LARGEST_BAND = 500, 1000, 1200
PATHS, FINAL_PATHS = 200, 2000
CANDIDATES = 1200
# Runs spent on exploring and on repeats make the real cost a little higher than the floor's.
FORECAST_OVERHEAD = 1.3


def start_estimate(
    fit: Fit,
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
    return RunningEstimate(fit, failure, band, candidates, PATHS, preset.corrected, rng)


def final_estimate(
    fit: Fit, preset: Preset, last: RunningEstimate | None, rng: np.random.Generator
) -> RunningEstimate:
    surrogate = fit.surrogate
    if preset.refined:
        target_cov = _sampler_error(last, share=1 / 14, least=0.003, most=0.008)
        failure = _failure(fit, last, target_cov, 250_000, rng)
    else:
        failure = subset_simulation(surrogate.mean, surrogate.space.inputs.dimension, rng)
    band = sample_band(surrogate, failure, FINAL_BAND_SIZE, rng)
    return RunningEstimate(fit, failure, band, band.u[:0], FINAL_PATHS, preset.corrected, rng)


def _sampler_error(last: RunningEstimate | None, share: float, least: float, most: float) -> float:
    """A coefficient of variation that adds little to an interval like the last."""
    return float(np.clip(share * last.half_width, least, most)) if last else most


def _failure(
    fit: Fit,
    last: RunningEstimate | None,
    target_cov: float,
    samples: int,
    rng: np.random.Generator,
) -> Probability:
    mean, dimension = fit.surrogate.mean, fit.surrogate.space.inputs.dimension
    earlier = last.failure if last else None
    return failure_probability(mean, dimension, rng, target_cov, samples, earlier)


def estimate_from(
    running: RunningEstimate, spread: LogInterval | None, iteration: int, design: Design
) -> Estimate:
    pf, forecast, runs = running.pf, None, len(design.g)
    if pf > 0 and spread is not None:
        low, pf, high = spread.widened(running.failure.cov).around(pf)
        forecast = runs_to_reach(0.1, spread.half_width, running.noise_effect, runs)
    else:
        # No surrogate can speak for what lies beyond its farthest run.
        reach = min(float(np.linalg.norm(design.u, axis=1).max()), LARGEST_RADIUS)
        low, high = 0.0, max(running.upper_bound, float(ndtr(-reach)))
    noise_std = running.fit.surrogate.noise_std
    return Estimate(iteration, runs, pf, reliability_index(pf), low, high, noise_std, forecast)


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
