"""The checks on runs that gave no value: crashes, and failures under `no_result`."""

import math
from functools import lru_cache

import numpy as np

from noisyrel.checks.diagnostics import NAMED_SHIFT, Diagnostics, leading_inputs
from noisyrel.formats.text import listing
from noisyrel.inputs.joint import JointInputs
from noisyrel.random_streams import stream
from noisyrel.records import Caution
from noisyrel.reliability.probability import failure_probability
from noisyrel.reliability.sampled_pf import Probability
from noisyrel.study.binary_outputs import NO_RESULT
from noisyrel.surrogate.boundary.model import SUSPECT_CHANCE, BoundaryModel, fit_crashes
from noisyrel.surrogate.boundary.spurious_failures import streaks
from noisyrel.surrogate.dataset import Dataset
from noisyrel.surrogate.points import SampledPoints

# A warning gives a region's probability only roughly.
REGION_COV, REGION_SAMPLES = 0.05, 30_000
# The edge that a warning names leaves out this share of the region, whose very tip is uncertain.
BEYOND_EDGE = 0.05
# A region of crashes with less than this share of Pf cannot change a decision.
NEGLIGIBLE_REGION = 0.1
# Few analyses have a real collapse that was less likely than this.
UNLIKELY_COLLAPSE = 2e-3
# As many as fit a line of the message.
IDS_SHOWN = 12
COLLAPSE_REMEDY = "add `no_result: failure` to `limit_state`"
LICENCE_REMEDY = "have the wrapper exit with status 75 on such a fault"


def crash_region(found: Diagnostics) -> Caution | None:
    if (region := _region_of_crashes(found.data, found.margin.inputs)) is None:
        return None
    # Crashes that hide the limit state leave Pf itself an extrapolation.
    matters = not found.runs_reach_failure or region.pf > NEGLIGIBLE_REGION * found.estimate.pf
    is_counted = found.data.binary_outputs.no_result
    key = "list its status under `no_result`" if is_counted else COLLAPSE_REMEDY
    place = _place(found.margin.inputs, region)
    return Caution(
        "crash_region",
        f"The model keeps failing to give a value {place}, a region of probability about "
        f"{region.pf:.1e} where the outcome is unknown. If that is a collapse, and so a failed "
        f"design, {key} and run again: the runs are kept. Otherwise repair the model there.",
        disqualifying=matters,
    )


@lru_cache(maxsize=1)
def _model_of_crashes(data: Dataset) -> BoundaryModel | None:
    model = fit_crashes(data.losses().take(np.argsort(data.ids)), data.domain)
    return model if model and model.shows_region else None


@lru_cache(maxsize=1)
def _region_of_crashes(data: Dataset, inputs: JointInputs) -> Probability | None:
    """Where most runs crash; None if crashes strike at random. Every criterion asks for it."""
    if (model := _model_of_crashes(data)) is None:
        return None
    found = failure_probability(
        lambda u: model.mean(SampledPoints(inputs, u)),
        inputs.dimension,
        stream(0, "crashes"),
        REGION_COV,
        REGION_SAMPLES,
    )
    return found if found.pf > 0 else None


def _place(inputs: JointInputs, region: Probability) -> str:
    """The inputs whose distribution in the region differs most from their own, with their ends."""
    z, weights = inputs.correlate(region.points), region.weights / region.weights.sum()
    means, squares = weights @ z, weights @ z**2
    shifts = np.sqrt(np.maximum(means**2, squares - 1))
    x, parts = inputs.to_physical(region.points)[:, inputs.random], []
    for index in leading_inputs(shifts):
        name, high = inputs.random_names[index], means[index] > 0
        if abs(means[index]) < NAMED_SHIFT * shifts[index]:
            parts.append(f"both ends of {name}")
            continue
        share = BEYOND_EDGE if high else 1 - BEYOND_EDGE
        edge = np.quantile(x[:, index], share, method="inverted_cdf", weights=weights)
        parts.append(
            f"{'high' if high else 'low'} {name} ({'above' if high else 'below'} about {edge:.3g})"
        )
    return "at " + " and ".join(parts)


def spurious_failures(found: Diagnostics) -> Caution | None:
    """Of the boundaries that have some, the one whose spurious failures are least explained."""
    raised = (_spurious(found, name, model) for name, model in _boundaries(found).items())
    return max(filter(None, raised), key=lambda warning: warning.disqualifying, default=None)


def _spurious(found: Diagnostics, name: str, model: BoundaryModel) -> Caution | None:
    physical, aside = bool(found.margin.problem.physical), model.noise.tails.outliers
    # With real scatter, a repeat that holds refutes nothing.
    refuted = model.repeats[0] & (not physical)
    left_out = aside
    if name == NO_RESULT and not physical:
        # A gradual boundary takes spurious failures for its own noise.
        on_safe_side = model.failures & (model.mean(model.runs.x) > 0)
        left_out = aside | (on_safe_side & (model.log_chances < math.log(SUSPECT_CHANCE)))
        aside = aside if model.shows_region else left_out
    if model.never_fails:
        left_out = aside = model.runs.y < 0
    if not left_out.any():
        return _counted_though_unlikely(model) if name == NO_RESULT else None
    in_outage = np.zeros(len(aside), bool)
    for streak in streaks(aside) if name == NO_RESULT else ():
        in_outage[streak] = True
    ids = listing(map(str, model.runs.ids[left_out]), IDS_SHOWN)
    runs = "Runs" if left_out.sum() > 1 else "Run"
    what = "gave no result" if name == NO_RESULT else f"failed {name}"
    how = " in a row, as in an outage," if in_outage.any() else ""
    return Caution(
        "stray_failures",
        f"{runs} {ids} {what}{how} where the runs nearby held. Pf leaves them out, so look "
        "at the cause. If it is the design, raise the budget. If it is the machine or a licence, "
        f"{LICENCE_REMEDY}, or give the row the status `outage`.",
        disqualifying=bool((aside & ~in_outage & ~refuted).sum() > (aside & refuted).sum()),
    )


def _counted_though_unlikely(model: BoundaryModel) -> Caution | None:
    unlikely = model.failures & (model.log_chances < math.log(UNLIKELY_COLLAPSE))
    if not unlikely.any():
        return None
    ids = listing(map(str, model.runs.ids[unlikely]), IDS_SHOWN)
    return Caution(
        "stray_failures",
        f"Pf counts collapses that the other runs made very unlikely (ids {ids}), so look at the "
        f"cause. If it is the machine or a licence, Pf is too high: {LICENCE_REMEDY}.",
        disqualifying=False,
    )


def failures_anywhere(found: Diagnostics) -> Caution | None:
    """With real scatter, a chance of no result counts in Pf whatever its cause."""
    margin, model = found.margin, _boundaries(found).get(NO_RESULT)
    if not (model and margin.problem.physical and margin.counts_no_result) or model.shows_region:
        return None
    share = found.posterior.shares[margin.names.index(NO_RESULT)]
    return Caution(
        "failures_anywhere",
        f"{model.failures.sum()} runs gave no result and count as failed designs, yet the inputs "
        "do not predict where that happens, as with faults of the machine. Find the cause. "
        f"List only the design's kinds under `no_result`, {LICENCE_REMEDY}, or raise the budget.",
        disqualifying=bool(share > NEGLIGIBLE_REGION),
    )


def _boundaries(found: Diagnostics) -> dict[str, BoundaryModel]:
    """Those of the problem's criteria."""
    margin = found.margin
    named = {name for branch in margin.branches.all for name in branch.outputs}
    return {n: m for n, m in margin.outputs.items() if n in named and isinstance(m, BoundaryModel)}
