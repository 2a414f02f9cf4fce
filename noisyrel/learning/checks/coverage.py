"""The check on a question, or an optimum, that leaves the region of the runs.

There the interval rests on the surrogate's trend and smoothness, which no residual has tested.
"""

import numpy as np

from noisyrel.arrays import Array
from noisyrel.learning.design import Design
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.records import Caution
from noisyrel.reliability.mixture import Mixture

# Of the limit state or of the inputs' probability. Some of each lies beyond any finite design.
LARGEST_SHARE_BEYOND = 1 / 3
# In the run's own standard normal units: so short a step past the runs is no extrapolation.
MARGIN = 0.25
# Enough to measure that share with a standard error of 0.02.
PROBES = 500


def beyond_the_runs(
    running: RunningEstimate, design: Design, rng: np.random.Generator, case: str = "this question"
) -> Caution | None:
    """`design` holds the runs under the inputs for which they were made."""
    own, asked = design.inputs, running.fit.surrogate.inputs
    parts = {"the inputs' probability": rng.standard_normal((PROBES, asked.dimension))}
    if (weights := running.densities).sum() > 0 and 0 < running.pf < 1:
        chosen = rng.choice(len(weights), PROBES, p=weights / weights.sum())
        parts = {"the limit state": running.u[chosen]} | parts
    # A collapse tells of its place as much as a value does.
    runs = np.vstack([design.u, design.crashed_u]) if design.collapses else design.u
    for what, u in parts.items():
        points = own.to_standard(asked.to_physical(u))
        if (share := _share_beyond(points, runs, rng)) <= LARGEST_SHARE_BEYOND:
            continue
        outside = _outside(own.correlate(points), own.correlate(runs)).mean(axis=0)
        name = own.random_names[int(outside.argmax())]
        where = f", mostly in {name}" if outside.max() > share / 2 else ""
        return Caution(
            "beyond_the_runs",
            f"Under {case}, {share:.0%} of {what} lies beyond all the runs{where}. The "
            "answer is an extrapolation, which may be wrong by more than its interval.",
        )
    return None


def _share_beyond(points: Array, runs: Array, rng: np.random.Generator) -> float:
    """Along an axis, or on the way from the origin to a cluster of the points.

    With many inputs every point is far from every run, in directions that do not matter. Those
    average out of a cluster's centre.
    """
    centres = Mixture.fit(points, np.ones(len(points)), rng).centres
    directions = centres / (np.linalg.norm(centres, axis=1, keepdims=True) + 1e-300)
    directions = np.vstack([np.eye(points.shape[1]), directions]).T
    return float(_outside(points @ directions, runs @ directions).any(axis=1).mean())


def _outside(points: Array, runs: Array) -> Array:
    return (points < runs.min(axis=0) - MARGIN) | (points > runs.max(axis=0) + MARGIN)
