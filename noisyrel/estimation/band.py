"""Weighted points that cover everywhere the sign of the margin is uncertain."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import log_ndtr

from noisyrel.arrays import LARGEST_EXPONENT, Array
from noisyrel.estimation.failure import Failure, worth_of
from noisyrel.reliability.mixture import Mixture
from noisyrel.reliability.sampled_pf import FARTHEST, Probability, reliability_index
from noisyrel.reliability.subset import QUICK_LEVEL, levels
from noisyrel.system.histories import within
from noisyrel.system.margin import SystemMargin

# Failure is plausible where μ − 2.5·s <= 0: on more than one path in 160.
PLAUSIBLE = 2.5
# The search for that region only has to find it, so its levels are small.
SEARCH_SAMPLES = 400
# The proposal's share for a wide normal, which keeps every weight bounded.
WIDE_SHARE = 0.2
# Of so many points drawn, one is kept.
POOL_PER_POINT = 5
# The model may be too sure of itself. This share of the points is kept as if its error were so
# many times as large.
REMOTE_SHARE, REMOTE_FACTOR = 0.25, 3.0
# This share of the pool, some two dozen points, counts as on the limit state however sure it is.
SURFACE_SHARE = 0.01


@dataclass(frozen=True)
class Band:
    """Σ weights · h(u) estimates E[h(U)] for any h that vanishes where the sign is sure.

    A weight is negative where Pf falls as the point's event becomes more likely: at a point of the
    observations alone, and in a period that was survived.
    """

    u: Array  # (m, d)
    weights: Array  # (m,)
    # The distance in μ that takes in enough points to measure a density on the limit state.
    bandwidth: float
    # The points that are of the observations alone.
    condition_rows: range = range(0)

    @property
    def of_condition(self) -> Array:
        return np.isin(np.arange(len(self.u)), self.condition_rows)

    def with_points(self, u: Array) -> Band:
        """With further points that count for nothing but may be chosen."""
        weights = np.append(self.weights, np.zeros(len(u)))
        return replace(self, u=np.vstack([self.u, u]), weights=weights)


def sample_band(
    margin: SystemMargin, failure: Failure, size: int, rng: np.random.Generator
) -> Band:
    """Where Pf is conditional on outputs, there are half as many more points for the condition."""
    band = _sampled(margin, failure, size, rng, partial(worth_of, margin, failure))
    observations, condition = margin.of_observations, failure.condition
    if not (observations and observations.names and condition and failure.pf > 0):
        return band
    more = _sampled(observations, condition, size // 2, rng, lambda u, _: np.ones(len(u)))
    weights = np.append(band.weights, -more.weights * failure.pf / condition.pf)
    return Band(
        np.vstack([band.u, more.u]), weights, band.bandwidth, range(len(band.u), len(weights))
    )


def _sampled(
    margin: SystemMargin,
    failure: Probability,
    size: int,
    rng: np.random.Generator,
    worth: Callable[[Array, np.random.Generator], Array],
) -> Band:
    """Thin an importance sample to `size` points, keeping most where mistakes would cost most."""
    count = POOL_PER_POINT * size
    u, weights = _proposal(margin, failure, rng).draw(count, rng)
    # Points further out weigh nothing. Wrapped round, they stay distinct and can be run.
    u = np.fmod(u, FARTHEST)
    worths = worth(u, rng)
    weights = np.maximum(weights * np.abs(worths) / count, 1e-300)
    tangents, means, variances = margin.posterior(u, screening=True)
    bandwidth = float(np.quantile(np.abs(tangents.margin(means)), SURFACE_SHARE))
    governing = tangents.governing(means, variances, bandwidth)
    distance = np.abs(governing.mean) / np.hypot(np.sqrt(governing.variance), bandwidth + 1e-300)
    # A point's weight times the standard deviation of its sign, as in Neyman's allocation.
    likely = _normalised(np.log(weights) + 0.5 * log_ndtr(-distance))
    remote = _normalised(0.5 * np.log(weights) + log_ndtr(-distance / REMOTE_FACTOR))
    chances = _capped((1 - REMOTE_SHARE) * likely + REMOTE_SHARE * remote + 1 / count**2, size)
    kept = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + rng.random()), prepend=0))
    return Band(u[kept], (np.where(worths < 0, -weights, weights) / chances)[kept], bandwidth)


def surface_weights(weights: Array, mean: Array, width: Array) -> Array:
    """weights · φ(μ/width)/width: how much Pf moves for each unit of error at each point."""
    return (
        weights
        * np.exp(-0.5 * np.minimum((mean / width) ** 2, LARGEST_EXPONENT))
        / (width * math.sqrt(2 * math.pi))
    )


def _proposal(margin: SystemMargin, failure: Probability, rng: np.random.Generator) -> Mixture:
    """The plausible failure region, the predicted one, and a wide normal for all else.

    The predicted region is also taken in the survived periods, where it decides the survival.
    """
    dimension = failure.points.shape[1]

    def pessimistic(u: Array) -> Array:
        tangents, means, variances = margin.posterior(u, screening=True)
        stds = np.sqrt(tangents.variances(variances))
        return tangents.gate.margin(tangents.margins(means) - PLAUSIBLE * stds)

    *_, last = levels(pessimistic, dimension, rng, SEARCH_SAMPLES, QUICK_LEVEL)
    bound = max(0, np.quantile(last.values, QUICK_LEVEL))
    lowest = rng.permutation(last.points[last.values <= bound])
    beta = reliability_index(max(failure.pf, last.probability * QUICK_LEVEL)) or 0.0
    regions = [Mixture.fit(lowest, np.ones(len(lowest)), rng, margin.is_thin)]
    if failure.pf > 0:
        regions.append(Mixture.around(failure, rng, margin.is_thin))
    if failure.pf > 0 and (life := margin.problem.life) and life.survived:
        earlier = within(margin.inputs, failure.points, 1, life.survived)
        regions.append(Mixture.fit(earlier, failure.weights, rng, margin.is_thin))
    wide = Mixture.centred(dimension, 1 + max(beta, 1) ** 2 / dimension)
    return Mixture.blend(
        (WIDE_SHARE, wide), *(((1 - WIDE_SHARE) / max(len(regions), 2), each) for each in regions)
    )


def _normalised(logs: Array) -> Array:
    values = np.exp(logs - logs.max())
    return values / values.sum()


def _capped(shares: Array, total: int) -> Array:
    """Chances in proportion to `shares`, none above one, that add up to `total`."""
    descending = np.sort(shares)[::-1]
    scales = (total - np.arange(total)) / np.cumsum(descending[::-1])[::-1][:total]
    return np.minimum(shares * scales[np.argmax(scales * descending[:total] <= 1)], 1.0)
