"""The checks on a g that was learned although it is, or may be, made of several outputs.

Noise with mean zero on an output does not have mean zero in a maximum or a ratio, so the runs of
such a g scatter about the wrong value, and no residual shows it.
"""

import numpy as np

from noisyrel.learning.checks.diagnostics import Diagnostics
from noisyrel.learning.choosing.batch import NOTICEABLE_NOISE
from noisyrel.random_streams import stream
from noisyrel.records import Caution
from noisyrel.study.criteria import Criteria

# The length of the mean unit normal of the limit state. One flat surface has 1, and two equal
# ones at 50° have this.
ONE_DIRECTION = 0.9
# So many normals give each component of their mean to ±0.07 at worst.
NORMALS = 200
# In standard normal units: far shorter than the turn between two branches.
NORMAL_STEP = 0.1
# Linearity is tried on outputs of sizes between these powers of ten, since their units are unknown.
# Anything beyond rounding is a fold.
PROBES, PROBE_DECADES, ROUNDING = 500, (-6, 10), 1e-9
REMEDY = "Have the model return its outputs, and write min, max and ratios under `criteria`."


def folded_g(found: Diagnostics, stated: Criteria, noise_is_on_g: bool) -> Caution | None:
    """`stated` holds the study's criteria, whether or not their outputs were learned."""
    if (
        found.design.outputs
        or noise_is_on_g
        or stated.verdicts.has_binary
        or found.estimate.pf == 0
    ):
        return None
    # Where the scatter counts, g's own distribution is learned, however it came about.
    if found.running.noise_effect < NOTICEABLE_NOISE or found.running.fit.surrogate.scatter:
        return None
    if stated == Criteria.of_g():
        # The limit state also turns where it meets the boundary of collapse.
        return None if found.design.collapses else _signs_of_folding(found)
    if _is_linear(stated, found):
        return None
    return Caution(
        "folded_g",
        "g was learned as one number, though it is not linear in its noisy outputs, so Pf may be "
        "biased beyond its interval. That happens with method: paper, in a run that an earlier "
        "release began, and with data that has only g. Start a fresh run with method: auto, and "
        "give any data a column for each output.",
    )


def g_as_given(found: Diagnostics, stated: Criteria, data_rows: int) -> Caution | None:
    rows = found.design.evaluations[:data_rows]
    given = sum(row.status == "ok" and not row.outputs for row in rows)
    if not given or stated == Criteria.of_g():
        return None
    return Caution(
        "g_taken_as_given",
        f"g was taken as given in {given} rows of the data, which have no outputs. If they were "
        "made under another formula or limit, Pf is that formula's. Give the data a column for "
        "each output, and g is computed from them.",
        disqualifying=False,
    )


def _is_linear(criteria: Criteria, found: Diagnostics) -> bool:
    """Whether g at the mean of two sets of outputs is the mean of g, over many sizes and signs."""
    rng, design = stream(0, "linearity"), found.design
    rows = rng.integers(len(design.x), size=PROBES)
    x = dict(zip(design.inputs.names, design.x[rows].T, strict=True))
    shape = (2, len(criteria.outputs), PROBES)
    ends = rng.standard_normal(shape) * 10 ** rng.uniform(*PROBE_DECADES, PROBES)
    left, right, middle = (
        criteria.g(x | dict(zip(criteria.outputs, values, strict=True)))
        for values in (*ends, ends.mean(axis=0))
    )
    with np.errstate(all="ignore"):
        return bool(
            (np.abs(left + right - 2 * middle) <= ROUNDING * (abs(left) + abs(right))).all()
        )


def _signs_of_folding(found: Diagnostics) -> Caution | None:
    """Branches meet where the limit state turns, and there a noisy minimum is too low."""
    running, system = found.running, found.running.fit.surrogate
    weights = running.densities
    if not weights.sum() > 0:
        return None
    u = running.u[stream(0, "normals").choice(len(weights), NORMALS, p=weights / weights.sum())]
    steps = NORMAL_STEP * np.eye(u.shape[1])[:, None]
    normals = np.array([system.means(u + step)[0] - system.means(u - step)[0] for step in steps])
    normals /= np.linalg.norm(normals, axis=0) + 1e-300
    if np.linalg.norm(normals.mean(axis=1)) > ONE_DIRECTION:
        return None
    return Caution(
        "may_be_folded",
        "g is noisy and fails in more than one direction, as a minimum or a maximum of several "
        f"results does. If it is one, Pf may be biased beyond its interval. {REMEDY}",
        disqualifying=False,
    )
