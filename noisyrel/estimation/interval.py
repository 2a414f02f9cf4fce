"""The 95% interval of Pf. It is made in these steps, all in log Pf.

1. `paths_quantiles`: the 2.5% to 97.5% range of Pf over the posterior's paths, joined with the same
   range centred on Pf of the mean.
2. `paths_interval` adds the noise that outputs share, and the errors of the fitted scatter and of
   reducing arrays to a few numbers.
3. `total_interval`: other hyperparameters fit the runs too, and widen the interval. Other models
   would each give another Pf and another width, and the interval grows to that of their mixture.
4. `estimate_from` adds the sampler's error. If the mean fails nowhere, it gives an upper bound.

Where the runs cannot tell noise from fine structure, `Assessment.estimate` then extends the
interval over that of Pf with noise.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace

import numpy as np
from scipy.special import ndtr, stdtr

from noisyrel.arrays import TOP, Z_95, Array, systematic_resample
from noisyrel.estimation.paths import PfPosterior
from noisyrel.records import Estimate
from noisyrel.reliability.probability import BLOCK
from noisyrel.reliability.sampled_pf import FARTHEST_SOUGHT, reliability_index
from noisyrel.surrogate.dataset import Dataset
from noisyrel.surrogate.output_model import OutputModel

# A path that fails nowhere counts as this share of Pf, so that its logarithm is finite.
SMALLEST_RATIO = 1e-3
# An output with less of the limit state adds next to nothing to the model uncertainty.
LEAST_SHARE = 0.06
# The band is drawn for one model, and cannot measure a smaller share of its Pf for another.
LEAST_RATIO = 0.1
# So many points of the limit state are enough to compare two models' variances.
COMPARED_POINTS = 100
# They place an end of the interval to a fraction of a percent of its width.
QUANTILE_STEPS = 400
# The rule of three: all of a sampler's first block can fail although Pf is as low as this.
CERTAIN = 1 - 3 / BLOCK
# Runs spent on exploring and on repeats make the real cost a little higher than the floor's.
FORECAST_OVERHEAD = 1.3
# The forecast is for ±10%. A record that is worse than this multiple of the floor's will improve.
FORECAST_TOLERANCE, WORST_RECORD = 0.1, 4
LARGEST_FORECAST = 1e9


@dataclass(frozen=True)
class LogInterval:
    """Distances in log Pf: from the estimate to the interval's ends, and from Pf of the mean."""

    below: float
    above: float
    # From Pf of the mean to the paths' median, and to the estimate.
    shift: float
    correction: float = 0.0

    @property
    def half_width(self) -> float:
        return max(self.below, self.above)

    def scaled(self, factor: float) -> LogInterval:
        return LogInterval(*(factor * distance for distance in astuple(self)))

    def widened(self, std: float) -> LogInterval:
        """With an independent error of this standard deviation added."""
        below, above = (math.hypot(side, Z_95 * std) for side in (self.below, self.above))
        return replace(self, below=below, above=above)

    def around(self, pf_of_mean: float) -> tuple[float, float, float]:
        """The interval's bottom, the estimate and the interval's top."""
        logs = math.log(pf_of_mean) + self.correction + np.array([-self.below, 0, self.above])
        low, pf, high = np.exp(np.minimum(logs, 0)).tolist()
        return low, pf, high


def paths_quantiles(posterior: PfPosterior) -> LogInterval:
    """The paths' range, joined with the same range centred on Pf of the mean.

    The paths' median is right if g is as rough as the prior expects, and Pf of the mean is right if
    g is simpler. The runs seldom tell which, so the estimate lies halfway between them.
    """
    pf = posterior.first_pf
    quantiles = np.quantile(posterior.pf_on_paths, [1 - TOP, 0.5, TOP])
    low, shift, high = np.log(np.maximum(quantiles / pf, SMALLEST_RATIO)).tolist()
    correction = 0.0
    problem = posterior.margin.problem
    # Scatter that counts is fitted to the residuals, and so holds what the mean has smoothed away.
    if not (problem.pf_of_mean or problem.physical or pf == 1):
        correction = shift / 2
    low, high = low - max(shift, 0), high - min(shift, 0)
    return LogInterval(max(correction - low, 0), max(high - correction, 0), shift, correction)


def paths_interval(posterior: PfPosterior) -> LogInterval | None:
    """None if the mean fails nowhere."""
    if (pf := posterior.failure.pf) == 0:
        return None
    variance = posterior.shared_noise_variance() + posterior.scatter_variance
    return paths_quantiles(posterior).widened(
        math.hypot(variance**0.5 / pf, posterior.denoising_error, posterior.remainder_error)
    )


def total_interval(
    posterior: PfPosterior, draws: int, rng: np.random.Generator
) -> LogInterval | None:
    """With each output's model uncertainty, from so many `draws` of its hyperparameters."""
    interval = paths_interval(posterior)
    for row in np.flatnonzero(posterior.shares > LEAST_SHARE).tolist():
        interval = interval and _with_model_uncertainty(interval, posterior, row, draws, rng)
    return interval


def estimate_from(posterior: PfPosterior, interval: LogInterval | None, data: Dataset) -> Estimate:
    """`data` holds all the runs so far. The `iteration` is left to the learner."""
    margin, pf, forecast = posterior.margin, posterior.pf, None
    runs = data.good_runs
    if pf > 0 and interval is not None:
        low, pf, high = interval.widened(posterior.failure.cov).around(pf)
        of_scatter = math.sqrt(posterior.scatter_variance * runs) / posterior.failure.pf
        effect = math.hypot(posterior.noise_effects.sum(), of_scatter)
        forecast = runs_to_reach(FORECAST_TOLERANCE, interval.half_width, effect, runs)
    else:
        # No surrogate can speak for what lies beyond its farthest run.
        distances = np.linalg.norm(margin.standard(data.x)[data.has_g], axis=1)
        unseen = float(ndtr(-min(distances.max(), FARTHEST_SOUGHT)))
        on_paths = float(np.quantile(posterior.pf_on_paths, TOP))
        low, high = 0.0, max(on_paths, posterior.failure.upper_bound, pf, unseen)
    beta, low = reliability_index(pf), min(low, CERTAIN)
    return Estimate(0, runs, pf, beta, low, high, posterior.noise_std, forecast)


def runs_to_reach(tolerance: float, half_width: float, noise_effect: float, runs: int) -> int:
    """How many more runs would narrow a `half_width` in log Pf to ±`tolerance`.

    By the noise floor, each run adds 1/(σn · hazard)² to the precision of log Pf. That depends on
    the surrogate's slope, whereas the runs' own record so far counts the exploring ones in full.
    The two err in opposite ways. Without noise, the error falls roughly as 1/runs².
    """
    wanted = math.log1p(tolerance)
    if half_width <= wanted:
        return 0
    # The effect is relative to Pf, which can be next to zero between two fits.
    noise_effect = min(noise_effect, LARGEST_FORECAST)
    by_floor = FORECAST_OVERHEAD * (Z_95 * noise_effect) ** 2 * (wanted**-2 - half_width**-2)
    by_record = runs * ((half_width / wanted) ** 2 - 1)
    with_noise = math.sqrt(by_floor * min(by_record, WORST_RECORD * by_floor))
    return math.ceil(
        min(max(with_noise, runs * (math.sqrt(half_width / wanted) - 1)), LARGEST_FORECAST)
    )


def _with_model_uncertainty(
    interval: LogInterval, posterior: PfPosterior, row: int, draws: int, rng: np.random.Generator
) -> LogInterval:
    model = posterior.margin.models[row]
    reference = model.on_compared_runs()
    compare = comparison(posterior, row, reference)
    rows = [(1 / draws, *compare(other)) for other in model.hyperparameter_draws(draws, rng)]
    rows += [(odds, *compare(other)) for odds, other in model.alternatives()]
    chances, shifts, scales = np.transpose(rows)
    # Runs beyond the compared ones fix the mean further, whatever the model.
    shifts *= math.sqrt(len(reference.runs) / len(model.runs))
    # So few draws show how far the hyperparameters move Pf, but not the tails of that.
    error, shifts[:draws] = Z_95 * math.sqrt(np.mean(shifts[:draws] ** 2)), 0
    below, above = (
        mixture_end(
            side, chances, sign * shifts, np.hypot(side * scales, error), len(reference.runs)
        )
        for side, sign in ((interval.below, -1), (interval.above, 1))
    )
    return replace(interval, below=below, above=above)


def comparison(
    posterior: PfPosterior, row: int, reference: OutputModel
) -> Callable[[OutputModel], tuple[float, float]]:
    """Gives, for another model of one output, its shift of log Pf from the `reference` and its
    factor on the interval's width."""
    model, size, x = posterior.margin.models[row], posterior.size, posterior.band_x
    means, variances = posterior.means[:, :size].copy(), posterior.variances[:, :size].copy()
    tangents, governing = posterior.tangents.first(size), posterior.governing
    slopes, weights = governing.slopes[row, :size], posterior.surface_weights()[row]
    to_limit = np.divide(governing.mean[:size], slopes, out=means[row].copy(), where=slopes != 0)
    own_limits = means[row] - to_limit
    limits = model.to_output(own_limits)
    rows = systematic_resample(np.abs(weights), COMPARED_POINTS)
    on_limit_state, signs = x.take(rows), np.where(weights[rows] < 0, -1.0, 1.0)
    if posterior.margin.problem.is_conditional:
        # The two sides of a condition cancel, which would leave a ratio of two zeros.
        signs = np.abs(signs)

    def mass_and_variance(other: OutputModel) -> tuple[float, float]:
        mean, std = other.predict(x)
        means[row] = model.from_output(other.to_output(mean))
        # Transforms differ, so what carries over is the chance of each side of the output's limit.
        distance = mean - other.from_output(limits)
        variances[row] = (std * (means[row] - own_limits) / np.where(distance, distance, 1)) ** 2
        own = tangents.governing(means, variances, posterior.band.bandwidth)
        mass = posterior.band.weights @ ndtr(-own.mean / np.sqrt(own.variance + 1e-300))
        ratios = (model.slope(limits) / other.slope(limits))[rows]
        return mass, other.variance_of_sum(on_limit_state, signs * ratios)

    mass, variance = mass_and_variance(reference)
    expected = max(posterior.pf + mass - posterior.failed_mass, posterior.pf)
    share = posterior.pf_variances[row] / (posterior.pf_variances.sum() or 1.0)

    def compare(other: OutputModel) -> tuple[float, float]:
        other_mass, other_variance = mass_and_variance(other)
        shift = np.log(max(1 + (other_mass - mass) / expected, LEAST_RATIO))
        return shift, np.sqrt(1 + share * (other_variance / variance - 1))

    return compare


def mixture_end(least: float, chances: Array, shifts: Array, widths: Array, runs: int) -> float:
    """The 97.5% quantile of a mixture, or `least` if that is larger: an interval only widens.

    The components have Student's tails, since the process's variance is estimated from the `runs`.
    """
    widths = np.maximum(widths, 1e-12)
    ends = np.linspace(least, max(least, (shifts + 2 * widths).max()), QUANTILE_STEPS)
    levels = stdtr(runs - 1, Z_95 * (ends[:, None] - shifts) / widths) @ chances
    return float(np.interp(TOP * chances.sum(), levels, ends))
