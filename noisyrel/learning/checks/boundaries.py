"""The trust checks on runs that gave no value: crashes, and failures under `no_result`."""

import math
from collections.abc import Iterator

import numpy as np

from noisyrel.formats.text import listing
from noisyrel.learning.checks.diagnostics import Diagnostics
from noisyrel.records import Caution
from noisyrel.study.verdicts import NO_RESULT
from noisyrel.surrogate.boundary.fitting import SUSPECT_CHANCE, BoundaryFit
from noisyrel.surrogate.boundary.strays import repeated, streaks

# A region of crashes with less than this share of Pf cannot change a decision.
NEGLIGIBLE_REGION = 0.1
# Few analyses have a real collapse that was less likely than this.
UNLIKELY_COLLAPSE = 2e-3
# As many as fit a line of the message.
IDS_SHOWN = 12
COLLAPSE_REMEDY = "add `no_result: failure` to `limit_state`"
LICENCE_REMEDY = "have the wrapper exit with status 75 on such a fault"


def crash_region(found: Diagnostics) -> Caution | None:
    if (region := found.crash_region) is None:
        return None
    design = found.design
    # Crashes that hide the limit state leave Pf itself an extrapolation.
    hides_limit = not found.running.failure_seen
    matters = hides_limit or region.probability > NEGLIGIBLE_REGION * found.estimate.pf
    key = "list its status under `no_result`" if design.verdicts.no_result else COLLAPSE_REMEDY
    return Caution(
        "crash_region",
        f"The model keeps failing to give a value {region.place}, a region of probability about "
        f"{region.probability:.1e} where g is unknown. If that is a collapse, and so a failed "
        f"design, {key} and run again: the runs are kept. Otherwise repair the model there.",
        disqualifying=matters,
    )


def stray_failures(found: Diagnostics) -> Caution | None:
    """Of the boundaries that have some, the one whose strays are least explained."""
    raised = [warning for name, fit in _boundaries(found) if (warning := _strays(found, name, fit))]
    return max(raised, key=lambda warning: warning.disqualifying, default=None)


def _strays(found: Diagnostics, name: str, fit: BoundaryFit) -> Caution | None:
    physical, aside = found.running.fit.surrogate.scatter is not None, fit.noise.tails.outliers
    # With real scatter, a repeat that holds refutes nothing.
    refuted = repeated(fit.u, fit.surrogate.g)[0] & (not physical)
    left_out = aside
    if name == NO_RESULT and not physical:
        # A gradual boundary takes strays for its own noise.
        on_safe_side = fit.failures & (fit.surrogate.mean(fit.u) > 0)
        left_out = aside | (on_safe_side & (fit.log_chances < math.log(SUSPECT_CHANCE)))
        aside = aside if fit.shows_region else left_out
    if name not in found.running.fit.surrogate.outputs:
        left_out = aside = fit.surrogate.g < 0
    if not left_out.any():
        return _counted_though_unlikely(found, fit) if name == NO_RESULT else None
    in_outage = np.zeros(len(aside), bool)
    for streak in streaks(aside) if name == NO_RESULT else ():
        in_outage[streak] = True
    ids = listing(map(str, found.running.fit.runs[name].ids[left_out]), IDS_SHOWN)
    runs = "Runs" if left_out.sum() > 1 else "Run"
    what = "gave no result" if name == NO_RESULT else f"failed {name}"
    how = " in a row, as in an outage," if in_outage.any() else ""
    return Caution(
        "stray_failures",
        f"{runs} {ids} {what}{how} where the runs nearby held. Pf leaves such strays out, so look "
        "at the cause. If it is the design, raise the budget. If it is the machine or a licence, "
        f"{LICENCE_REMEDY}, or give the row the status `outage`.",
        disqualifying=bool((aside & ~in_outage & ~refuted).sum() > (aside & refuted).sum()),
    )


def _counted_though_unlikely(found: Diagnostics, fit: BoundaryFit) -> Caution | None:
    unlikely = fit.failures & (fit.log_chances < math.log(UNLIKELY_COLLAPSE))
    if not unlikely.any():
        return None
    ids = listing(map(str, found.running.fit.runs[NO_RESULT].ids[unlikely]), IDS_SHOWN)
    return Caution(
        "stray_failures",
        f"Pf counts collapses that the other runs made very unlikely (ids {ids}), so look at the "
        f"cause. If it is the machine or a licence, Pf is too high: {LICENCE_REMEDY}.",
        disqualifying=False,
    )


def failures_anywhere(found: Diagnostics) -> Caution | None:
    """With real scatter, a chance of no result counts in Pf whatever its cause."""
    system, fit = found.running.fit.surrogate, dict(_boundaries(found)).get(NO_RESULT)
    if fit is None or system.scatter is None or NO_RESULT not in system.names or fit.shows_region:
        return None
    share = found.running.shares[system.names.index(NO_RESULT)]
    return Caution(
        "failures_anywhere",
        f"{fit.failures.sum()} runs gave no result and count as failed designs, yet the inputs do "
        "not tell where that happens, as with faults of the machine. Look at why they failed. List "
        f"only the design's kinds under `no_result`, {LICENCE_REMEDY}, or raise the budget.",
        disqualifying=bool(share > NEGLIGIBLE_REGION),
    )


def _boundaries(found: Diagnostics) -> Iterator[tuple[str, BoundaryFit]]:
    fits = found.running.fit.fits.items()
    return ((name, fit) for name, fit in fits if isinstance(fit, BoundaryFit))
