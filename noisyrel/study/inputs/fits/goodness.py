"""A test of fit that allows for estimated parameters, for rounding and for censoring.

The statistic is Anderson and Darling's distance, at the parameters that make it least. Its
distribution comes from samples of the fitted family, each of which is fitted in the same way.
"""

import zlib

import numpy as np
from scipy.special import ndtri

from noisyrel.arrays import Array
from noisyrel.random_streams import stream
from noisyrel.study.inputs.fits.fitted_family import FittedFamily
from noisyrel.study.inputs.fits.measurements import AT_LEAST, AT_MOST, Measurements, kept_ranks

# Besag and Clifford's sequential test: batches are simulated until so many lie further off.
_BATCHES, _ENOUGH_BEYOND = (50, 150, 800), 10
_NEWTON_STEPS, _COMPLETIONS = 5, 8
# Of a larger counted sample, a random part of about this size is tested.
_MOST_TESTED = 50_000


def p_value_of_fit(fitted: FittedFamily, measurements: Measurements) -> float:
    """The probability that a sample of the family lies as far from it. It is at least 0.001."""
    # With one stream for all samples, its luck would shift every p-value the same way.
    rng = stream(zlib.crc32(measurements.values.tobytes() + measurements.counts.tobytes()), "fit")
    if measurements.size > _MOST_TESTED:
        counts = rng.binomial(measurements.counts.astype(int), _MOST_TESTED / measurements.size)
        measurements = Measurements.of(measurements.values, counts, measurements.sides)
    size, ranks = measurements.size, kept_ranks(measurements.size)
    sample = measurements.at_ranks(ranks)
    if measurements.sides.any() or measurements.counts.max() > 1:
        # The completed values depend on the parameters and these on the values: stochastic EM.
        for _ in range(_COMPLETIONS):
            sample = _completed(fitted, measurements, rng)[ranks]
            fitted = fitted.moved(_nearest(fitted, sample[None], size)[0][0])
    offsets, (distance,) = _nearest(fitted, sample[None], size)
    fitted = fitted.moved(offsets[0])
    beyond = simulated = 0
    for batch in _BATCHES:
        # Sorted uniform values are sums of exponential gaps, so only those kept need be drawn.
        sums = rng.gamma(np.diff(np.r_[-1, ranks, size]), size=(batch, len(ranks) + 1)).cumsum(1)
        samples = fitted.quantiles(ndtri(sums[:, :-1] / sums[:, -1:]))
        beyond += int((_nearest(fitted, samples, size)[1] >= distance).sum())
        simulated += batch
        if beyond >= _ENOUGH_BEYOND:
            break
    return (beyond + 1) / (simulated + 1)


def _nearest(fitted: FittedFamily, samples: Array, size: int) -> tuple[Array, Array]:
    """For each row of values at the kept ranks, the offsets of the least distance, and that."""
    ranks = kept_ranks(size)
    expected = (ranks + 1) / (size + 1)
    weights = np.sqrt(np.gradient(ranks) / (expected * (1 - expected)))
    projection = np.linalg.pinv(weights[:, None] * fitted.slopes(fitted.quantiles(ndtri(expected))))

    def residuals_at(offsets: Array) -> Array:
        return weights * (fitted.cdf(samples, offsets) - expected)

    offsets, pace = np.zeros((len(samples), len(fitted.free))), np.ones((len(samples), 1))
    residuals = residuals_at(offsets)
    for _ in range(_NEWTON_STEPS):
        trials = offsets - pace * residuals @ projection.T
        tried = residuals_at(trials)
        better = (tried**2).sum(axis=1) < (residuals**2).sum(axis=1)
        offsets[better], residuals[better] = trials[better], tried[better]
        pace[~better] /= 3
    return offsets, (residuals**2).sum(axis=1)


def _completed(fitted: FittedFamily, measurements: Measurements, rng: np.random.Generator) -> Array:
    """All values in order, each drawn from the family within what its record leaves open."""
    values, sides, half = measurements.values, measurements.sides, measurements.resolution() / 2
    low = np.where(sides == AT_MOST, -np.inf, values - half)
    high = np.where(sides == AT_LEAST, np.inf, values + half)
    low, high, first, last = (
        np.repeat(each, measurements.counts.astype(int))
        for each in (low, high, fitted.cdf(low), fitted.cdf(high))
    )
    drawn = first + rng.random(len(low)) * (last - first)
    return np.sort(fitted.quantiles(ndtri(drawn.clip(0, 1))).clip(low, high))
