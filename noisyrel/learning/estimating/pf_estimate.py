"""From a fit to Pf and its interval: cheaply for the history, precisely for the result."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.checkpoint import LastEstimate
from noisyrel.learning.choosing.kmeans_batch import subset_candidates
from noisyrel.learning.choosing.learning_functions import POINTWISE
from noisyrel.learning.choosing.scouts import LARGEST_RADIUS
from noisyrel.learning.design import Design
from noisyrel.learning.estimating.band import sample_band
from noisyrel.learning.estimating.interval import Z_95, LogInterval
from noisyrel.learning.estimating.model_doubt import LEAST_SHARE, whole_spread
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.learning.presets import Preset
from noisyrel.records import Estimate
from noisyrel.reliability.probability import failure_probability
from noisyrel.reliability.sampled_pf import Probability, reliability_index
from noisyrel.reliability.subset import subset_simulation
from noisyrel.system.system_fit import SystemFit

Earlier = RunningEstimate | LastEstimate | None


class Effort(NamedTuple):
    """What an estimate spends."""

    error: float  # the sampler's coefficient of variation
    samples: int  # at most
    band: int  # points
    paths: int


# Each is as coarse as its use allows: for one of many criteria, for a row of the history and the
# choice of runs, for a figure beside the result, and for the result.
GLANCE = Effort(0.04, 8000, 150, 300)
QUICK = Effort(0.05, 20_000, 500, 200)
SIDE = Effort(0.012, 50_000, 500, 1000)
FINAL = Effort(0.008, 250_000, 1000, 2000)
# Beside a narrow interval the sampler's error is cut, by up to the second factor, to this share of
# the half-width. It then widens the interval by 4%, and that of the result by 1%.
ERROR_SHARE, LARGEST_CUT = 1 / 7, 3
# A side estimate of so much of the limit state gets the full effort.
FULL_SHARE = 0.2
# Of a learning function, and of the band, whose covariance costs their square at every run.
MOST_CANDIDATES = 1200
# Runs spent on exploring and on repeats make the real cost a little higher than the floor's.
FORECAST_OVERHEAD = 1.3
# The forecast is for ±10%. A record that is worse than this multiple of the floor's will improve.
FORECAST_TOLERANCE, WORST_RECORD = 0.1, 4


def start_estimate(
    fit: SystemFit,
    preset: Preset,
    batch_size: int,
    last: Earlier,
    rng: np.random.Generator,
) -> RunningEstimate:
    surrogate = fit.surrogate
    failure = _failure(
        fit, last, _sampler_error(last, ERROR_SHARE, QUICK.error), QUICK.samples, rng
    )
    band = sample_band(surrogate, failure, min(QUICK.band + 2 * batch_size, MOST_CANDIDATES), rng)
    candidates: Array = band.u[:0]
    if score := POINTWISE.get(preset.learning_function):
        candidates = subset_candidates(surrogate, score, MOST_CANDIDATES + 2 * batch_size, rng)
    unsettable = len(band.u) if surrogate.inputs.restricted else 0
    if unsettable:
        candidates = _settable(surrogate.inputs, candidates)
        band = band if score else band.with_points(_settable(surrogate.inputs, band.u))
    running = RunningEstimate(fit, failure, band, candidates, QUICK.paths, preset.corrected, rng)
    running.untried[:unsettable] = False
    return running


def _settable(inputs: JointInputs, points: Array) -> Array:
    u, others = np.hsplit(points, [inputs.dimension])
    return np.hstack([inputs.to_standard(inputs.settable(inputs.to_physical(u))), others])


def final_estimate(
    fit: SystemFit, preset: Preset, last: Earlier, rng: np.random.Generator
) -> RunningEstimate:
    surrogate = fit.surrogate
    if preset.refined:
        target_cov = _sampler_error(last, ERROR_SHARE / 2, FINAL.error * fit.thrift)
        failure = _failure(fit, last, target_cov, FINAL.samples, rng)
    else:
        failure = subset_simulation(surrogate.mean, surrogate.dimension, rng)
    band = sample_band(surrogate, failure, FINAL.band, rng)
    return RunningEstimate(fit, failure, band, band.u[:0], FINAL.paths, preset.corrected, rng)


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
    error, samples, size, paths = (
        np.interp(effort, (0, FULL_SHARE), ends) for ends in zip(GLANCE, SIDE, strict=True)
    )
    failure = _failure(fit, None, float(error) * fit.thrift**0.5, int(samples), rng)
    band = sample_band(fit.surrogate, failure, int(size), rng)
    return RunningEstimate(fit, failure, band, band.u[:0], int(paths), preset.corrected, rng)


def _sampler_error(last: Earlier, share: float, most: float) -> float:
    """A coefficient of variation that adds little to an interval like the last."""
    return float(np.clip(share * last.half_width, most / LARGEST_CUT, most)) if last else most


def _failure(
    fit: SystemFit,
    last: Earlier,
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
        forecast = runs_to_reach(FORECAST_TOLERANCE, spread.half_width, effect, runs)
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
    with_noise = math.sqrt(by_floor * min(by_record, WORST_RECORD * by_floor))
    return math.ceil(min(max(with_noise, runs * (math.sqrt(half_width / wanted) - 1)), 1e9))
