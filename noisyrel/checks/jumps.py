"""The check on an output that jumps: a smooth surrogate misplaces the limit there."""

import numpy as np

from noisyrel.arrays import Array
from noisyrel.checks.diagnostics import OutputDiagnostics
from noisyrel.records import Caution

REMEDY = (
    "To learn only where it holds, add `binary: true` to `limit_state`: the runs are kept. If the "
    "jump is a collapse, let the model give no value there, and add `no_result: failure`."
)
# With fewer, ties and gaps come by chance.
FEWEST_RUNS, FEWEST_ON_A_SIDE = 10, 3
# A gap about the limit is compared with the spacings of the next so many values on each side. It
# is a jump if a continuous output would leave one as wide with less than this chance.
NEIGHBOURS, GAP_CHANCE = 5, 3e-4
# Where more runs than this share their value with another, the output is merely rounded.
MOST_TIES = 0.2
# A prediction lies in the gap if it is this share of the way through it.
MISSED_SHARE = 0.25


def jumps(found: OutputDiagnostics) -> Caution | None:
    y, margins = found.y, found.margin(found.y)
    values, kind, counts = np.unique(y, return_inverse=True, return_counts=True)
    if len(y) < FEWEST_RUNS or len(values) == 1:
        return None
    # A run that the others predict well lies at no jump.
    misplaced = (found.margin(found.predicted) > 0) != (margins > 0)
    flag = y[np.argmax(counts[kind] * (margins <= 0))]
    flagged = (y == flag) & (margins <= 0)
    # A value that strikes at random, as a repeat has shown, is nonsense and no region.
    refuted = ~found.ordinary
    refuted[list(found.model.noise.suspects)] = False
    flagged &= ~(flagged & refuted).any()
    if len(values) == 2:
        sign = f"takes only the values {values[0]:g} and {values[1]:g}"
    elif _stands_for_failure(flagged, counts[kind] > 1, misplaced):
        sign = f"is exactly {flag:g} in {flagged.sum()} runs, as if that stood for failure"
    elif gap := _gap_about_limit(margins, found.margin(found.predicted)):
        sign = f"jumps by about {gap:.2g} where the design fails"
    else:
        return None
    return Caution(
        "jumps", f"{found.name} {sign}, which a smooth surrogate cannot follow. {REMEDY}"
    )


def _stands_for_failure(alike: Array, tied: Array, misplaced: Array) -> bool:
    if alike.sum() < FEWEST_ON_A_SIDE or tied[~alike].mean() > MOST_TIES:
        return False
    return bool(misplaced[alike].any())


def _gap_about_limit(margins: Array, predicted: Array) -> float:
    """Between the values on either side, if it is too wide for a continuous output; else zero.

    `predicted` holds the margins by leave-one-out.
    """
    known = np.isfinite(margins)
    margins, predicted = margins[known], predicted[known]
    sides = [np.abs(margins[rows]) for rows in (margins > 0, margins <= 0)]
    if min(map(len, sides)) < FEWEST_ON_A_SIDE:
        return 0.0
    nearest = [np.unique(side)[:NEIGHBOURS] for side in sides]
    gap, taken = sum(each[0] for each in nearest), sum(np.ptp(each) for each in nearest)
    # The spacings of a continuous output are exponential, which gives the chance of so wide a one.
    chance = (taken / (taken + gap)) ** (sum(map(len, nearest)) - 2)
    # A smooth fit passes through a jump, so it predicts values in the gap or on its other side.
    edges = np.where(margins > 0, nearest[0][0], nearest[1][0])
    crossing = edges - np.where(margins > 0, predicted, -predicted) > gap * MISSED_SHARE
    # A gap narrower than the usual miss is chance: noise would have filled a real one.
    is_wide = chance < GAP_CHANCE and gap > np.median(np.abs(margins - predicted))
    return float(gap) if is_wide and crossing.sum() >= FEWEST_ON_A_SIDE else 0.0
