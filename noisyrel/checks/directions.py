"""The check on the directions of the runs: is there one that none has taken?

A failure region as likely as the known ones begins about β from the origin of standard normal
space. If no run comes that far in its direction, neither the residuals nor the interval show it.
The learner's scouts are runs that fill such gaps.
"""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import betaincinv

from noisyrel.arrays import Array, ranks_of, unit_vectors
from noisyrel.checks.coverage import runs_of
from noisyrel.checks.diagnostics import Diagnostics, leading_inputs
from noisyrel.formats.text import listing
from noisyrel.random_streams import stream
from noisyrel.records import Caution
from noisyrel.reliability.sampled_pf import FARTHEST_SOUGHT
from noisyrel.surrogate.points import Points
from noisyrel.system.margin import SystemMargin

# Two dozen scouts cover a circle or a sphere.
MOST_SCOUTS = 24
# A region this much further out than β has about a fifth of Pf.
BEYOND_BETA = 0.5
# How far a scout lies out in each further input, in standard deviations.
WIDENING = 2.0
# A run this far short of β shows g falling towards a region. At β = 3, a plain sample that holds
# one failure on average has nine runs that come as near, in any direction.
ALLOWANCE = 0.75
# Of the scouts' radius, for each other input. With two inputs that is 30°. At 45°, one run
# between two regions would count for both.
WIDEST_ASIDE = 0.5
# So many directions may stay unexplored: with many inputs, no design takes them all.
TOLERATED_SHARE = 0.05
# Runs that do not reach even this far in some direction lie all on one side of the medians.
LEAST_REACH = 0.5
# The rank correlation with a plane above which an output has one way to fail. Any rising function
# of a plane has 1, and the minimum of two planes at right angles has about 0.85.
MONOTONE = 0.95
# Enough to measure the tolerated share with a standard error of 0.007.
DIRECTIONS = 1000
# A message with more values is not read; those left out are the nearest to their medians.
INPUTS_SHOWN = 25
# It bounds the memory.
RUNS_A_BLOCK = 500


def scouting_radius(beta: float | None, dimension: int) -> float:
    radius = FARTHEST_SOUGHT if beta is None else min(abs(beta) + BEYOND_BETA, FARTHEST_SOUGHT)
    # With more inputs, only a wider sphere lets a few points reach β in every direction.
    return float(np.hypot(radius, WIDENING * max(dimension - 2, 0) ** 0.5))


def unexplored_direction(found: Diagnostics) -> Caution | None:
    return unexplored_within(found.margin, found.estimate.beta)


def unexplored_within(margin: SystemMargin, beta: float | None) -> Caution | None:
    """It needs only a look if the runs surround the medians and every output is monotone."""
    dimension = len(margin.read_columns)
    if beta is None or beta <= ALLOWANCE or not (dimension and margin.names):
        return None
    inputs, runs = margin.inputs, margin.standard(margin.data.x)[runs_of(margin)]
    sample = stream(0, "directions").standard_normal((DIRECTIONS, dimension))
    # Among many inputs, random directions would miss the one side that the runs leave out.
    special = np.vstack([np.eye(dimension), -np.eye(dimension), -runs.mean(axis=0)])
    radius = scouting_radius(beta, dimension)
    probes = radius * unit_vectors(np.vstack([sample, special]))
    probes = margin.from_read_columns(probes.clip(-FARTHEST_SOUGHT, FARTHEST_SOUGHT))
    # A discrete input may not go that far. A rig's limit is no excuse: the design goes beyond it.
    x = Points.of(inputs.names, inputs.to_physical(probes))
    probes = margin.standard(x)
    attainable = np.minimum(np.linalg.norm(probes, axis=1) / radius, 1)
    needed = min(beta - ALLOWANCE, _reach_of_scouts(radius, dimension)) * attainable
    reach, furthest = _reach(runs, unit_vectors(probes), radius)
    unexplored = (reach < needed) & (attainable * radius > LEAST_REACH)
    if unexplored.any():
        unexplored[unexplored] = margin.unconditional.mean(x.take(unexplored)) > 0
    one_sided = bool((unexplored & (furthest < LEAST_REACH)).any())
    if not one_sided and unexplored[:DIRECTIONS].mean() <= TOLERATED_SHARE:
        return None
    # Straight away from the runs, or else into the middle of the widest gap between them.
    need = -furthest if one_sided else cdist(probes, runs).min(axis=1)
    worst = int(np.where(unexplored, need, -np.inf).argmax())
    may_hide = one_sided or not _is_monotone(margin, sample)
    effect = (
        "A failure region there would be missing from Pf and its interval."
        if may_hide
        else "The runs show one steady trend, so Pf is valid unless there is another way to fail."
    )
    needed_x = x.take(np.array([worst])).table(inputs.names)
    settable = Points.of(inputs.names, inputs.settable(needed_x))
    way, point = _in_words(margin, settable)
    remedy = (
        f"Add a run at {point}. Or let method: auto choose more, with a larger budget or these "
        "runs as data: it looks in such directions."
    )
    if np.linalg.norm(margin.standard(settable)) < needed[worst]:
        remedy = "Widen the `testable` range, or `truncate` an input that cannot go beyond it."
    return Caution(
        "unexplored_direction",
        f"No run has gone far towards {way}. {effect} {remedy}",
        disqualifying=may_hide,
    )


def _reach(runs: Array, directions: Array, radius: float) -> Array:
    """How far the runs go along each direction: those near its line, and all of them.

    A run that lies further aside than a scout would, per input, may pass a curved region by.
    """
    dimension, squares = runs.shape[1], (runs**2).sum(axis=1)
    aside = radius**2 * max(dimension - 1, 1) * min(1 / dimension, WIDEST_ASIDE**2)
    reach = []
    for block in np.array_split(directions, 1 + len(runs) // RUNS_A_BLOCK):
        along = block @ runs.T
        reach.append([along.max(1, initial=0, where=squares - along**2 <= aside), along.max(1)])
    return np.hstack(reach)


def _reach_of_scouts(radius: float, dimension: int) -> float:
    """In all but the tolerated directions, if they fell on their sphere at random.

    There, (1 + the cosine to any direction)/2 has a symmetric beta distribution.
    """
    shape = max(dimension - 1, 1) / 2
    return float(radius * (2 * betaincinv(shape, shape, TOLERATED_SHARE ** (1 / MOST_SCOUTS)) - 1))


def _is_monotone(margin: SystemMargin, sample: Array) -> bool:
    """Whether each output's ranks over the inputs follow those of a plane in one of the spaces."""
    x, count = margin.points(margin.from_read_columns(sample)), len(sample)
    means = margin.means(x).T
    ranks, follows = np.apply_along_axis(ranks_of, 0, means), np.zeros(means.shape[1], bool)
    for space in margin.data.domain.spaces.values():
        basis = np.column_stack([np.ones(count), space.features(x)])
        planes = np.apply_along_axis(ranks_of, 0, basis @ np.linalg.lstsq(basis, ranks)[0])
        follows |= 1 - 6 * ((ranks - planes) ** 2).sum(axis=0) / (count**3 - count) > MONOTONE
    return bool(follows.all())


def _in_words(margin: SystemMargin, x: Points) -> tuple[str, str]:
    """The direction of one point, and its values."""
    domain = margin.data.domain
    z, values, names = domain.scores(x)[0], x.table(domain.names)[0], domain.names
    ends = (f"{'high' if z[i] > 0 else 'low'} {names[i]}" for i in leading_inputs(np.abs(z)))
    shown = (f"{names[i]} = {values[i]:.4g}" for i in np.argsort(-np.abs(z)))
    return " and ".join(ends), listing(shown, INPUTS_SHOWN)
