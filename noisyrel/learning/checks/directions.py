"""The check on runs that no scouts have backed up: is there a direction that none has taken?

A failure region as likely as the known ones begins about β from the origin of standard normal
space. If no run comes that far in its direction, neither the residuals nor the interval show it.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import betaincinv

from noisyrel.arrays import Array, ranks_of
from noisyrel.formats.text import listing
from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.checks.diagnostics import Diagnostics
from noisyrel.learning.choosing.batch import MOST_SCOUTS
from noisyrel.learning.choosing.crash_map import leading_inputs
from noisyrel.learning.choosing.scouts import LARGEST_RADIUS, scouting_radius
from noisyrel.random_streams import stream
from noisyrel.records import Caution
from noisyrel.system.system_surrogate import SystemSurrogate

# A run this far short of β shows g falling towards a region. At β = 3, a plain sample that holds
# one failure on average has nine runs that come as near, in any direction.
ALLOWANCE = 0.75
# Of the scouts' radius, for each other input. With two inputs that is 30°. At 45°, one run
# between two regions would vouch for both.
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


def unexplored_direction(found: Diagnostics) -> Caution | None:
    """It needs only a look if the runs surround the medians and every output is monotone."""
    design, system, beta = found.design, found.running.fit.surrogate, found.estimate.beta
    if beta is None or beta <= ALLOWANCE:
        return None
    inputs, runs = design.inputs, design.informative_u
    dimension = inputs.dimension
    sample = stream(0, "directions").standard_normal((DIRECTIONS, dimension))
    # Among many inputs, random directions would miss the one side that the runs leave out.
    special = np.vstack([np.eye(dimension), -np.eye(dimension), -runs.mean(axis=0)])
    radius = scouting_radius(beta, dimension)
    probes = np.clip(radius * _unit(np.vstack([sample, special])), -LARGEST_RADIUS, LARGEST_RADIUS)
    # A discrete input, or a rig, may not go that far.
    x = inputs.settable(inputs.to_physical(probes))
    probes = inputs.to_standard(x)
    attainable = np.minimum(np.linalg.norm(probes, axis=1) / radius, 1)
    needed = min(beta - ALLOWANCE, _reach_of_scouts(radius, dimension)) * attainable
    reach, furthest = _reach(runs, _unit(probes), radius)

    unexplored = (reach < needed) & (attainable * radius > LEAST_REACH) & (system.mean(probes) > 0)
    one_sided = bool((unexplored & (furthest < LEAST_REACH)).any())
    if not one_sided and unexplored[:DIRECTIONS].mean() <= TOLERATED_SHARE:
        return None
    # Straight away from the runs, or else into the middle of the widest gap between them.
    need = -furthest if one_sided else KDTree(runs).query(probes)[0]
    worst = int(np.where(unexplored, need, -np.inf).argmax())
    may_hide = one_sided or not _is_monotone(system, sample)
    doubt = (
        "A failure region there would be missing from Pf and its interval."
        if may_hide
        else "The runs show one steady trend, so Pf stands unless there is another way to fail."
    )
    way, point = _in_words(inputs, probes[worst], x[worst])
    return Caution(
        "unexplored_direction",
        f"No run has gone far towards {way}. {doubt} Add a run at {point}. Or let method: auto "
        "choose more, with these runs as data: its scouts look in such directions.",
        disqualifying=may_hide,
    )


def _reach(runs: Array, directions: Array, radius: float) -> Array:
    """How far the runs go along each direction: those near its line, and all of them.

    A run that lies further aside than a scout would, per input, may pass a curved region by.
    """
    dimension, squares = runs.shape[1], (runs**2).sum(axis=1)
    aside = radius**2 * max(dimension - 1, 1) * min(1 / dimension, WIDEST_ASIDE**2)
    each = (runs @ direction for direction in directions)
    pairs = [(along[squares - along**2 <= aside].max(initial=0), along.max()) for along in each]
    return np.array(pairs).T


def _reach_of_scouts(radius: float, dimension: int) -> float:
    """In all but the tolerated directions, if they fell on their sphere at random.

    There, (1 + the cosine to any direction)/2 has a symmetric beta distribution.
    """
    shape = max(dimension - 1, 1) / 2
    return float(radius * (2 * betaincinv(shape, shape, TOLERATED_SHARE ** (1 / MOST_SCOUTS)) - 1))


def _is_monotone(system: SystemSurrogate, sample: Array) -> bool:
    """Whether the ranks of each output over the inputs' sample follow those of a plane."""
    basis = np.column_stack([np.ones(len(sample)), sample])
    ranks = np.apply_along_axis(ranks_of, 0, system.means(sample).T)
    planes = np.apply_along_axis(ranks_of, 0, basis @ np.linalg.lstsq(basis, ranks)[0])
    count = len(sample)
    spearman = 1 - 6 * ((ranks - planes) ** 2).sum(axis=0) / (count * (count**2 - 1))
    return bool((spearman > MONOTONE).all())


def _in_words(inputs: JointInputs, u: Array, x: Array) -> tuple[str, str]:
    """The direction of a point, and its values."""
    z, names = inputs.correlate(u[None])[0], inputs.random_names
    ends = (f"{'high' if z[i] > 0 else 'low'} {names[i]}" for i in leading_inputs(np.abs(z)))
    values = (f"{names[i]} = {x[inputs.random[i]]:.4g}" for i in np.argsort(-np.abs(z)))
    return " and ".join(ends), listing(values, INPUTS_SHOWN)


def _unit(vectors: Array) -> Array:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300)
