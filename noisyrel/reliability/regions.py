"""The separate ways to fail, as the basins of the failure domain's design points.

Connected sets would not do: the branches of a series system join up far out in the tails, where
there is no probability, and would count as one.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from noisyrel.arrays import Array, LimitFunction, systematic_resample, unit_vectors
from noisyrel.reliability.design_points import (
    STEP_FACTORS,
    Height,
    descend,
    failure_direction,
    radial_vectors,
    squared_norm,
)

# Evaluations of the function per step of all the walkers together; this sets the cost.
STEP_BUDGET, FEWEST_WALKERS = 3000, 12
# They give a share to half a percent.
SHARE_SAMPLES = 10_000
# Each round can find several regions that the walkers missed.
SCOUTS, SCOUTING_ROUNDS = 8, 4
# A design point nearer to the origin has no direction to speak of.
LEAST_BETA = 0.05
# Where the origin fails, so many random points are tried in the search for a safe one.
SAFE_PROBES = 3000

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


@dataclass(frozen=True)
class Region:
    """One way to fail, in standard normal space."""

    share: float
    # The most likely failed point (d,): the design point, or the mode if that fails.
    point: Array
    # The design point's distance; negative if the mode fails, None if nothing is safe.
    beta: float | None
    # FORM's unit vectors α (k, d), equally weighted. They differ only where a region has many
    # design points that are about as likely, as a ring has. Empty if nothing is safe.
    directions: Array
    # The mean of its failed samples (d,).
    centre: Array | None = None

    def seen_from(self, points: Array, weights: Array) -> "Region":
        """For a distribution that observations have changed into this weighted sample.

        The design point knows nothing of them. So the point is the region's centre, and the
        direction is its distance from the sample's mean, in the sample's standard deviations.
        """
        assert self.centre is not None
        mean = np.average(points, axis=0, weights=weights)
        std = np.sqrt(np.average((points - mean) ** 2, axis=0, weights=weights))
        directions = unit_vectors((self.centre - mean)[None] / (std + 1e-300))
        return replace(self, point=self.centre, directions=directions)


def find_regions(
    function: LimitFunction,
    points: Array,
    weights: Array,
    rng: np.random.Generator,
    height: Height = squared_norm,
) -> list[Region]:
    """The regions that hold the weighted failed points (n, d), the largest share first."""
    if not weights.sum() > 0:
        return []
    dimension = points.shape[1]
    samples, mass = _thin(points, weights, SHARE_SAMPLES, rng)
    walkers = STEP_BUDGET // (2 * (dimension + len(STEP_FACTORS)))
    starts, start_mass = _thin(samples, mass, max(FEWEST_WALKERS, walkers), rng)
    ends = descend(function, starts, height)
    leaders = merge_basins(function, ends, height)

    # A small region may have drawn no walker. Its samples then lie far from all design points.
    for _ in range(SCOUTING_ROUNDS):
        known = np.unique(leaders)
        scouts = _least_explained(samples, ends[known])
        starts = np.vstack([starts, scouts])
        ends = np.vstack([ends, descend(function, scouts, height)])
        leaders = merge_basins(function, ends, height)
        if len(np.unique(leaders)) <= len(known):
            break

    owners = _assign(samples, starts, ends, leaders)
    regions = []
    for leader in np.unique(owners):
        # Scouts are left out: they were not drawn by probability.
        members = np.flatnonzero(leaders[: len(start_mass)] == leader)
        peaks = ends[members] if len(members) else ends[[leader]]
        share = float(mass[owners == leader].sum() / mass.sum())
        region = _region(function, height, share, ends[leader], peaks, rng)
        centre = np.average(samples, axis=0, weights=mass * (owners == leader))
        regions.append(replace(region, centre=centre))
    return sorted(regions, key=lambda region: -region.share)


def _thin(
    points: Array, weights: Array, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """At most `count` distinct points by systematic resampling, with weights that sum to 1."""
    drawn = systematic_resample(weights, count, rng.random())
    chosen, repeats = np.unique(drawn, return_counts=True)
    return points[chosen].astype(float), repeats / count


def _least_explained(samples: Array, design_points: Array) -> Array:
    """The samples furthest on the safe side of the tangent planes at all the design points."""
    beta = np.linalg.norm(design_points, axis=1)
    depth = samples @ design_points.T / np.maximum(beta, 1e-12) - beta
    return samples[np.argsort(depth.max(axis=1))[:SCOUTS]]


def _assign(samples: Array, starts: Array, ends: Array, leaders: Array) -> Array:
    """Give each sample the leader of the nearest walker's start, or of the nearest leader.

    Distances count only in the span of the design points: with many inputs, the other
    directions would drown them and say nothing about the region.
    """
    known = np.unique(leaders)
    if len(known) == 1:
        return np.full(len(samples), known[0])
    span = np.linalg.svd(ends[known], full_matrices=False)[2].T
    anchors = np.vstack([starts, ends[known]])
    nearest = cdist(samples @ span, anchors @ span, "sqeuclidean").argmin(axis=1)
    return np.concatenate([leaders, known])[nearest]


def _region(
    function: LimitFunction,
    height: Height,
    share: float,
    point: Array,
    peaks: Array,
    rng: np.random.Generator,
) -> Region:
    beta = float(np.linalg.norm(point))
    if np.linalg.norm(radial_vectors(height, point[None])) > LEAST_BETA:
        # Better than the gradient, which a corner of the limit state leaves undefined.
        return Region(share, point, beta, unit_vectors(radial_vectors(height, peaks)))
    # The most likely point of all. In standard normal space it is the origin.
    mode = descend(lambda u: np.full(len(u), -1.0), np.zeros((1, len(point))), height)
    if function(mode)[0] > 0:
        return Region(share, point, beta, failure_direction(function, point[None]))

    # The mode fails, so FORM's design point is the most likely safe one.
    probes = 2 * rng.standard_normal((SAFE_PROBES, len(point)))
    safe = probes[function(probes) > 0]
    if not len(safe):
        return Region(share, mode[0], None, mode[:0])
    edges = descend(lambda u: -function(u), safe[np.argsort(height(safe))[:SCOUTS]], height)
    edge = edges[[height(edges).argmin()]]
    return Region(share, mode[0], -float(np.linalg.norm(edge)), failure_direction(function, edge))


def merge_basins(function: LimitFunction, ends: Array, height: Height) -> Array:
    """For each walker's end (n, d), the index of the most likely end of its region.

    Design points are peaks of the density over the failure domain, and a surrogate's ripples make
    many. Two are one region if a failed path joins them on which the density stays near that of
    the lower peak. A height that is greater by 1.4 means half the density.
    """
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
    cosines = np.sum(unit_vectors(upper) * unit_vectors(lower), axis=1)
    open_pairs = np.flatnonzero(cosines > OPPOSITE)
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
