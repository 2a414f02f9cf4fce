"""Which local design points belong to one region, as the ripples of a surrogate's surface do.

Design points are peaks of the density over the failure domain. Two are one region if a failed
path joins them on which the density stays near that of the lower peak. A height that is
greater by 1.4 means half the density.
"""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from noisyrel.arrays import Array, LimitFunction, unit_vectors
from noisyrel.reliability.design_points import Height, squared_norm

# Walkers on a flat peak stop about this far apart.
SAME_POINT = 0.15
# The paths tried between two peaks run this much further out than the lower one.
DETOURS = (0.1, 0.3, 0.6, 1.0, 1.8, 3.0)
# A spanning tree alone may join two peaks only by a blocked path.
NEIGHBOURS = 2
# Peaks at right angles are one if the density dips by a sixth at most. In one direction they
# describe the same way to fail, and the dip may be deeper by the second figure.
DIP, ALIGNED_DIP = 0.35, 3.0
# Below this cosine, points are as good as opposite, and no arc is defined between them.
OPPOSITE = -0.9
# On a path, about 0.3 apart on a quarter circle at β = 3.
PROBES = 16


def merge_basins(function: LimitFunction, ends: Array, height: Height) -> Array:
    """For each walker's end (n, d), the index of the most likely end of its region."""
    heights = height(ends)
    leaders = _first_at_same_point(ends, heights)
    distinct = np.unique(leaders)
    distinct = distinct[np.argsort(heights[distinct])]
    peaks = ends[distinct]
    pairs = _neighbouring_pairs(peaks)
    passes = _pass_heights(function, height, peaks[pairs[:, 0]], peaks[pairs[:, 1]])

    # Lowest pass first, and judged against the summits on either side, so that a walker
    # stranded between two regions joins one of them and does not bridge both.
    summit = np.arange(len(peaks))
    for index in np.argsort(passes):
        upper, lower = np.sort(summit[pairs[index]])
        dip = passes[index] - heights[distinct[lower]]
        if dip <= _tolerated_dip(peaks[upper], peaks[lower]):
            summit[summit == lower] = upper
    leader_of = np.empty(len(ends), dtype=int)
    leader_of[distinct] = distinct[summit]
    return leader_of[leaders]


def _tolerated_dip(first: Array, second: Array) -> float:
    cosine = float(unit_vectors(first) @ unit_vectors(second))
    return DIP + ALIGNED_DIP * max(cosine, 0) ** 4


def _first_at_same_point(ends: Array, heights: Array) -> Array:
    near = cdist(ends, ends) < SAME_POINT
    leaders = np.full(len(ends), -1)
    for index in np.argsort(heights):
        if leaders[index] < 0:
            leaders[near[index] & (leaders < 0)] = index
    return leaders


def _neighbouring_pairs(peaks: Array) -> Array:
    """Pairs (k, 2) of a spanning tree, and of each peak with the nearest more likely ones."""
    distances = cdist(peaks, peaks)
    tree = minimum_spanning_tree(distances).nonzero()
    pairs = {(min(pair), max(pair)) for pair in zip(*tree, strict=True)}
    for index in range(1, len(peaks)):
        pairs |= {(other, index) for other in np.argsort(distances[index, :index])[:NEIGHBOURS]}
    return np.array(sorted(pairs), dtype=int).reshape(-1, 2)


def _pass_heights(function: LimitFunction, height: Height, upper: Array, lower: Array) -> Array:
    """The greatest height on the first failed path found between each pair; inf if none is."""
    passes = np.full(len(upper), np.inf)
    floor = np.maximum(squared_norm(upper), squared_norm(lower))
    open_pairs = np.flatnonzero(
        np.sum(unit_vectors(upper) * unit_vectors(lower), axis=1) > OPPOSITE
    )
    for detour in (0.0, *DETOURS):
        if not len(open_pairs):
            break
        first, second = upper[open_pairs], lower[open_pairs]
        radius = np.sqrt(floor[open_pairs] + detour)
        paths = _arc(first, second, radius) if detour else _between(first, second, PROBES)
        probes = paths.reshape(-1, paths.shape[2])
        failed = (function(probes).reshape(paths.shape[:2]) <= 0).all(axis=1)
        highest = np.maximum(height(probes).reshape(paths.shape[:2]).max(axis=1), height(second))
        passes[open_pairs[failed]] = highest[failed]
        open_pairs = open_pairs[~failed]
    return passes


def _arc(first: Array, second: Array, radius: Array) -> Array:
    """Probes (k, p, d) from `first` out to the radius, round the origin, and in to `second`."""
    start, stop = radius[:, None] * unit_vectors(first), radius[:, None] * unit_vectors(second)
    around = radius[:, None, None] * unit_vectors(_between(start, stop, PROBES))
    out, back = _between(first, start, PROBES // 4), _between(stop, second, PROBES // 4)
    return np.concatenate([out, around, back], axis=1)


def _between(first: Array, second: Array, count: int) -> Array:
    fractions = (np.arange(count)[:, None] + 0.5) / count
    return first[:, None] + fractions * (second - first)[:, None]
