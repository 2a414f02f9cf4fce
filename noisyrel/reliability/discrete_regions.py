"""Failure regions when some inputs are discrete, so that g has steps where walkers need slopes.

The walkers see g interpolated between neighbouring values. That gives the regions and the
directions; each design point is then moved to values that exist.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from noisyrel.arrays import Array, LimitFunction
from noisyrel.inputs.discrete import Discrete
from noisyrel.inputs.joint import JointInputs
from noisyrel.reliability.design_points import DIFFERENCE_STEP, descend, failure_direction
from noisyrel.reliability.regions import Region, find_regions

# A ramp reaches at most this far to each side of a step, in standard normal units. A rare value
# thus stays a way to fail of its own.
RAMP = 0.75
# A design point is sought at the values of so many of the nearest failed samples.
NEAREST_SAMPLES, MOST_COMBINATIONS = 200, 6
_INSET = 1e-5


def regions_of(
    inputs: JointInputs,
    function: LimitFunction,
    points: Array,
    weights: Array,
    rng: np.random.Generator,
) -> list[Region]:
    """As `find_regions`. The points may have further columns after those of the inputs."""
    height = inputs.dependence.height
    if not any(marginal.is_discrete for marginal in inputs.marginals) or not weights.sum() > 0:
        return find_regions(function, points, weights, rng, height)
    z = _scores(inputs, points)
    for column, discrete, x in _discrete_inputs(inputs, points):
        z[:, column] = discrete.to_normal(x)
    points = _from_scores(inputs, z)
    regions = find_regions(partial(_interpolated, inputs, function), points, weights, rng, height)
    return [_at_real_values(inputs, function, region, points[weights > 0]) for region in regions]


def _interpolated(inputs: JointInputs, function: LimitFunction, u: Array) -> Array:
    """Linear on the simplices of the grid of values, so k discrete inputs cost k + 1 calls."""
    z, columns, uppers, fractions = _scores(inputs, u), [], [], []
    for column, discrete, x in _discrete_inputs(inputs, u):
        below, above = discrete.neighbours(x)
        rising = z[:, column] > discrete.to_normal(x)
        lower, upper = np.where(rising, x, below), np.where(rising, above, x)
        low, high = discrete.to_normal(lower), discrete.to_normal(upper)
        step = discrete.edges(lower)[1]
        first, last = np.clip(step - RAMP, low, high), np.clip(step + RAMP, low, high)
        fractions.append(np.clip((z[:, column] - first) / np.maximum(last - first, 1e-12), 0, 1))
        z[:, column] = low
        columns.append(column)
        uppers.append(high)
    rows, shares, raised = np.arange(len(u)), np.array(fractions), np.array(uppers)
    total = before = function(_from_scores(inputs, z))
    for chosen in np.argsort(-shares, axis=0):
        z[rows, np.array(columns)[chosen]] = raised[chosen, rows]
        after = function(_from_scores(inputs, z))
        total, before = total + shares[chosen, rows] * (after - before), after
    return total


def _at_real_values(
    inputs: JointInputs, function: LimitFunction, region: Region, failed: Array
) -> Region:
    if (region.beta or 0) <= 0 and function(region.point[None])[0] <= 0:
        return region
    nearest = np.argsort(np.linalg.norm(failed - region.point, axis=1))[:NEAREST_SAMPLES]
    starts = np.vstack([region.point, failed[nearest]])
    z, free = _scores(inputs, starts), np.ones(starts.shape[1], bool)
    for column, discrete, x in _discrete_inputs(inputs, starts):
        low, high = discrete.edges(x)
        z[:, column], free[column] = np.clip(0, low + _INSET, high - _INSET), False
    distinct = 1 + np.sort(np.unique(z[1:, ~free].round(3), axis=0, return_index=True)[1])
    tried = z[[0, *distinct[:MOST_COMBINATIONS]]]
    ends = [_descended(inputs, function, start, free) for start in tried]
    candidates = np.array([starts[1], *(end for end in ends if end is not None)])
    best = candidates[inputs.dependence.height(candidates).argmin()]
    return replace(region, point=best, beta=float(np.linalg.norm(best)))


def _descended(
    inputs: JointInputs, function: LimitFunction, scores: Array, free: Array
) -> Array | None:
    """The design point over the `free` columns, if anything fails with the others held."""
    start = _from_scores(inputs, scores[None])

    def whole(part: Array) -> Array:
        points = np.tile(start, (len(part), 1))
        points[:, free] = part
        # Under a copula, the free columns would otherwise move the discrete inputs too.
        return _from_scores(inputs, np.where(free, _scores(inputs, points), scores))

    def margin(part: Array) -> Array:
        return function(whole(part))

    end = beyond = start[:, free]
    if free.any():
        end = descend(margin, end, lambda part: inputs.dependence.height(whole(part)))
        # A walker ends on the limit state, and so on either side of it.
        beyond = end + DIFFERENCE_STEP * failure_direction(margin, end)
    return whole(end)[0] if (margin(np.vstack([end, beyond])) <= 0).any() else None


def _discrete_inputs(inputs: JointInputs, u: Array) -> Iterator[tuple[int, Discrete, Array]]:
    """Each one's column, its distribution at the points, and its values there."""
    values = dict(zip(inputs.names, inputs.to_physical(u[:, : inputs.dimension]).T, strict=True))
    for column, name in enumerate(inputs.random_names):
        if inputs.marginals[column].is_discrete:
            discrete = inputs.given(name, values)
            assert isinstance(discrete, Discrete)
            yield column, discrete, values[name]


def _scores(inputs: JointInputs, u: Array) -> Array:
    own, others = np.hsplit(u, [inputs.dimension])
    return np.hstack([inputs.correlate(own), others])


def _from_scores(inputs: JointInputs, z: Array) -> Array:
    own, others = np.hsplit(z, [inputs.dimension])
    return np.hstack([inputs.dependence.decorrelate(own), others])
