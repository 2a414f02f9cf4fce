"""Runs in directions that no run has taken, whatever the surrogate believes of them.

A failure region that matters comes as near to the origin as the known ones, so it cuts the
sphere just beyond β. Scouts fill the largest gaps on that sphere.
"""

import numpy as np
from scipy.spatial.distance import cdist

from noisyrel.arrays import Array
from noisyrel.learning.design import Design
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.reliability.sampled_pf import reliability_index

# A region this much further out than β has about a fifth of Pf.
BEYOND_BETA = 0.5
# Where scouts go while no failure is in sight: Pf = 1e-9 lies at 6.
LARGEST_RADIUS = 6.5
# A gap narrower than this share of the radius needs no scout.
NARROW_GAP, NARROW_OUTER_GAP = 0.4, 0.5
# Scouts are picked from ten times as many points as there will be scouts.
DIRECTIONS = 256
# How far a scout lies out in each further input, in standard deviations.
WIDENING = 2.0


def scouts(
    running: RunningEstimate,
    design: Design,
    count: int,
    thorough: bool,
    rng: np.random.Generator,
    under_way: Array,
) -> Array:
    """Up to `count` points; fewer once runs lie near all the sphere or, if `thorough`, on it."""
    beta = reliability_index(running.pf) if running.failure.pf > 0 else None
    radius = scouting_radius(beta, design.inputs.dimension)
    points = rng.standard_normal((DIRECTIONS, design.inputs.dimension))
    points *= radius / np.linalg.norm(points, axis=1, keepdims=True)
    points = np.clip(points, -LARGEST_RADIUS, LARGEST_RADIUS)
    # Where failure is expected already, a run cannot reveal another region.
    points = points[(running.fit.surrogate.mean(points) <= 0) != (running.pf <= 0.5)]
    runs = np.vstack([design.u, design.crashed_u, under_way])
    found = _fill_gaps(points, runs, count, NARROW_GAP * radius)
    if len(found) or not thorough:
        return found
    # A run short of β shows a gentle slope towards a region, but not an abrupt fall.
    outer = runs[np.linalg.norm(runs, axis=1) > radius - BEYOND_BETA / 2]
    return _fill_gaps(points, outer, count, NARROW_OUTER_GAP * radius)


def scouting_radius(beta: float | None, dimension: int) -> float:
    radius = LARGEST_RADIUS if beta is None else min(abs(beta) + BEYOND_BETA, LARGEST_RADIUS)
    # With more inputs, only a wider sphere lets a few points reach β in every direction.
    return float(np.hypot(radius, WIDENING * max(dimension - 2, 0) ** 0.5))


def _fill_gaps(points: Array, runs: Array, count: int, narrow: float) -> Array:
    gaps = cdist(points, runs).min(axis=1, initial=np.inf)
    chosen: list[int] = []
    while len(chosen) < count and gaps.max(initial=0) > narrow:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return points[chosen]
