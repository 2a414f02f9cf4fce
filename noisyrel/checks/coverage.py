"""The check on a problem that leaves the region of the runs.

There the interval rests on the surrogate's trend and smoothness, which no residual has tested.
Distances are in the normal scores of the inputs that the model reads.
"""

import numpy as np

from noisyrel.arrays import Array, systematic_resample, unit_vectors
from noisyrel.checks.diagnostics import Diagnostics
from noisyrel.random_streams import stream
from noisyrel.records import Caution
from noisyrel.reliability.mixture import Mixture
from noisyrel.reliability.subset import lowest_points
from noisyrel.system.margin import SystemMargin

# Some of each lies beyond any finite design. A Latin hypercube of ten runs leaves less than a
# tenth of the probability beyond it on either side of an input.
LARGEST_SHARES = {"the limit state": 0.25, "the inputs' probability": 0.1}
# So short a step past the runs is no extrapolation: this far, and this share of their own range.
LONGEST_STEP, STEP_SHARE = 0.25, 0.1
# Enough to measure those shares with a standard error of 0.01.
PROBES = 2000


def beyond_the_runs(found: Diagnostics) -> Caution | None:
    margin, weights = found.margin, found.posterior.densities
    u = stream(0, "coverage").standard_normal((PROBES, margin.inputs.dimension))
    parts = {"the inputs' probability": u}
    if weights.sum() > 0 and 0 < found.estimate.pf < 1:
        parts = {"the limit state": found.posterior.u[systematic_resample(weights, PROBES)]} | parts
    for what, u in parts.items():
        share, name = _share_beyond(margin, u)
        if share > LARGEST_SHARES[what]:
            return Caution(
                "beyond_the_runs",
                f"{share:.0%} of {what} lies beyond all the runs{name and f', mostly in {name}'}. "
                "Pf is an extrapolation, which may be wrong by more than its interval. Make runs "
                "there: raise the budget, widen any `testable` range, or add rows to the data.",
            )
    return None


def runs_reach_target(margin: SystemMargin, pf: float) -> bool:
    """Whether they cover the points that would fail if the margin only just met this target."""
    u = lowest_points(margin.mean, margin.dimension, pf, stream(0, "target"))
    return _share_beyond(margin, u)[0] <= LARGEST_SHARES["the limit state"]


def runs_of(margin: SystemMargin) -> Array:
    """Which runs gave one of its outputs. A collapse tells of its place as much as a value does."""
    values = [margin.data.values[name] for name in margin.names]
    return np.isfinite(values).reshape(-1, len(margin.data)).sum(axis=0) > 0


def _share_beyond(margin: SystemMargin, u: Array) -> tuple[float, str]:
    """The share of the points beyond the runs, and the input along which most of those lie.

    It is the largest along one input, or that on the ways from the origin to the points' clusters.
    With many inputs every point is far from every run, in directions that do not matter. Those
    average out of a cluster's centre.
    """
    if not margin.names:
        return 0.0, ""
    domain, rng = margin.data.domain, stream(0, "clusters")
    points, runs = domain.scores(margin.points(u)), domain.scores(margin.data.x)[runs_of(margin)]
    by_input = np.mean(_outside(points, runs), axis=1).max(axis=0)
    # The clusters come from half of the distinct points and are tried on the others. With many
    # inputs, a centre would otherwise lean towards its own points and away from every run.
    is_tried = np.unique(u[:, 0], return_inverse=True)[1] % 2 == 1
    fitted, tried = (
        rng.permutation(points[~is_tried]),
        points[is_tried] if is_tried.any() else points,
    )
    directions = unit_vectors(Mixture.fit(fitted, np.ones(len(fitted)), rng).centres).T
    of_clusters = _outside(tried @ directions, runs @ directions)[1].any(axis=1).mean()
    share = float(max(by_input.max(), of_clusters))
    return share, domain.names[by_input.argmax()] if by_input.max() > share / 2 else ""


def _outside(points: Array, runs: Array) -> Array:
    """(2, n, columns): whether each point lies below all runs, and whether above."""
    step = np.clip(STEP_SHARE * np.ptp(runs, axis=0), 1e-4, LONGEST_STEP)
    return np.array([points < runs.min(axis=0) - step, points > runs.max(axis=0) + step])
