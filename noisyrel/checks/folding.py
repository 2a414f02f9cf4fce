"""The checks on a g that was learned although it is, or may be, made of several outputs.

Noise with mean zero on an output does not have mean zero in a maximum or a ratio, so the runs of
such a g scatter about the wrong value, and no residual shows it.
"""

import numpy as np

from noisyrel.arrays import systematic_resample
from noisyrel.checks.diagnostics import Diagnostics
from noisyrel.curve import Curve
from noisyrel.estimation.paths import NOTICEABLE_NOISE
from noisyrel.records import Caution
from noisyrel.study.criteria import Criteria
from noisyrel.surrogate.dataset import gave_only_g
from noisyrel.system.branches import Branch

# The length of the mean unit normal of the limit state. One flat surface has 1, and two equal
# ones at 50° have this.
ONE_DIRECTION = 0.9
# So many normals give each component of their mean to ±0.07 at worst.
NORMALS = 200
# In standard normal units: far shorter than the turn between two branches.
NORMAL_STEP = 0.1
REMEDY = "Have the model return its outputs, and write min, max and ratios under `criteria`."


def folded_g(found: Diagnostics) -> Caution | None:
    problem = found.margin.problem
    stated = problem.unfolded
    if stated is None or problem.noise_is_on_g or stated.binary_outputs.has_binary:
        return None
    # Where the scatter counts, g's own distribution is learned, however it came about.
    noise_effect = found.posterior.noise_effects.sum()
    if found.estimate.pf == 0 or problem.physical or noise_effect < NOTICEABLE_NOISE:
        return None
    if stated == Criteria.of_g():
        # The limit state also turns where it meets the boundary of collapse.
        return None if found.data.has_collapses else _signs_of_folding(found)
    given = (own for run in found.data.evaluations for own in run.outputs.values())
    # A criterion that is an array is the least of its elements.
    if _is_linear(stated) and not any(isinstance(own, Curve) for own in given):
        return None
    return Caution(
        "folded_g",
        "g was learned as one number, though it is not linear in its noisy outputs, so Pf may be "
        "biased beyond its interval. That happens with method: paper, in a run that an earlier "
        "release began, and with data that has only g. Start a fresh run with method: auto, and "
        "give any data a column for each output.",
    )


def criteria_not_learned(found: Diagnostics) -> Caution | None:
    problem = found.margin.problem
    if not problem.folded_criteria:
        return None
    is_series = all(map(problem.fails_with, problem.folded_criteria))
    known = " They all meet it if the system does." * is_series
    return Caution(
        "criteria_not_learned",
        f"Only g was learned, so no criterion can be compared with the target on its own.{known} "
        "To judge each, give every run its outputs, and add any noise by output.",
        disqualifying=not is_series,
    )


def g_as_given(found: Diagnostics) -> Caution | None:
    if found.margin.problem.unfolded in (None, Criteria.of_g()):
        return None
    if not (given := sum(map(gave_only_g, found.data.evaluations[: found.data.data_rows]))):
        return None
    return Caution(
        "g_taken_as_given",
        f"g was taken as given in {given} rows of the data, which have no outputs. If they were "
        "made under another formula or limit, Pf is that formula's. Give the data a column for "
        "each output, and g is computed from them.",
        disqualifying=False,
    )


def _is_linear(criteria: Criteria) -> bool:
    first, *others = (list(criteria.formulas.values())[leaf] for leaf in {*criteria.system.leaves})
    return not others and Branch(first, criteria.outputs).is_linear


def _signs_of_folding(found: Diagnostics) -> Caution | None:
    """Branches meet where the limit state turns, and there a noisy minimum is too low."""
    margin, weights = found.margin, found.posterior.densities
    if not (weights.sum() > 0 and margin.read_columns):
        return None
    u = found.posterior.u[systematic_resample(weights, NORMALS)]
    steps = NORMAL_STEP * np.eye(u.shape[1])[margin.read_columns, None]
    normals = np.array([margin.means(u + step)[0] - margin.means(u - step)[0] for step in steps])
    normals /= np.linalg.norm(normals, axis=0) + 1e-300
    if np.linalg.norm(normals.mean(axis=1)) > ONE_DIRECTION:
        return None
    return Caution(
        "may_be_folded",
        "g is noisy and fails in more than one direction, as a minimum or a maximum of several "
        f"results does. If it is one, Pf may be biased beyond its interval. {REMEDY}",
        disqualifying=False,
    )
