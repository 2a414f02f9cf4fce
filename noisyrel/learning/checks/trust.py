"""The checks behind `reliable`. Each returns a warning that says what to do, or None."""

import math
from collections.abc import Callable

import numpy as np

from noisyrel.learning.checks import boundaries, jumps, residuals
from noisyrel.learning.checks.diagnostics import Diagnostics, OutputDiagnostics
from noisyrel.learning.checks.input_cautions import input_cautions
from noisyrel.records import Caution

# An interval's top over its bottom. A wider one gives little more than Pf's order of magnitude.
WIDEST_INTERVAL = 4.0
# Estimates from this share of the runs on are recent, and fewer than so many show no drift.
RECENT, FEWEST_RECENT = 0.75, 3
# The quick estimates have sampling errors of their own, so an interval must miss by this factor.
# One in twenty misses by chance, and neighbours miss together; a larger share than this is drift.
CLEAR_MISS, MOST_MISSES = 1.1, 0.25
# Besides two for each input. By then a few scouts have run, and with noise a few repeats too.
FEWEST_TRUSTED_RUNS, FEWEST_NOISY_RUNS = 25, 40
# The paths and their mean disagree if their Pf differ by this factor, and by this share of the
# interval, which is a little over one standard deviation.
UNRESOLVED_FACTOR, UNRESOLVED_SHARE = 1.25, 0.3


def constant_g(found: Diagnostics) -> Caution | None:
    if np.ptp(found.design.g) > 0 or found.design.collapses:
        return None
    return Caution(
        "constant_g",
        f"g is constant: every run gave {found.design.g[0]:g}. Check that the model reads its "
        "inputs, and that its output is not clipped.",
    )


def no_failure(found: Diagnostics) -> Caution | None:
    if found.estimate.pf == 0:
        return Caution(
            "no_failure_found",
            f"No failure was found. As far as the surrogate can tell, Pf is below "
            f"{found.estimate.pf_high:.1e}. Check that g <= 0 can happen, or raise the budget.",
        )
    if found.running.fit.surrogate.counts_no_result:
        return None
    outlying = {key for each in found.outputs for key in each.runs.ids[~each.ordinary].tolist()}
    runs = (run for run in found.design.evaluations if run.point.id not in outlying)
    if any(run.status == "ok" and run.g is not None and run.g <= 0 for run in runs):
        return None
    return Caution(
        "no_failure_seen",
        "No run had g <= 0, so Pf is an extrapolation. Raise the budget, so that runs reach the "
        "limit state.",
    )


def reversed_sign(found: Diagnostics) -> Caution | None:
    if found.estimate.pf <= 0.5:
        return None
    return Caution(
        "sign_may_be_reversed",
        "Pf is above 0.5. Failure is where g <= 0: check that the sign of g is not reversed.",
        disqualifying=False,
    )


def too_few_runs(found: Diagnostics) -> Caution | None:
    needed = (
        FEWEST_NOISY_RUNS if found.misses_matter else FEWEST_TRUSTED_RUNS
    ) + 2 * found.design.inputs.dimension
    if len(found.design.g) >= needed:
        return None
    return Caution(
        "too_few_runs",
        f"{len(found.design.g)} runs are too few to check the surrogate or to rule out another "
        f"failure region. Raise the budget to reach at least {needed}.",
    )


def wide_interval(found: Diagnostics) -> Caution | None:
    low, high = found.estimate.pf_low, found.estimate.pf_high
    if found.estimate.pf == 0 or high <= WIDEST_INTERVAL * low:
        return None
    return Caution(
        "wide_interval",
        f"Pf may lie anywhere from {low:.1e} to {high:.1e}. Raise the budget and run again.",
    )


def unresolved_surface(found: Diagnostics) -> Caution | None:
    spread = found.spread
    if spread is None or abs(spread.shift) < max(
        math.log(UNRESOLVED_FACTOR), UNRESOLVED_SHARE * (spread.below + spread.above)
    ):
        return None
    return Caution(
        "unresolved_limit_state",
        "Parts of the limit state have no runs near them: most functions that fit the runs give "
        f"{math.exp(spread.shift):.2g} times the Pf of their mean. Raise the budget and run again.",
    )


def drifting(found: Diagnostics) -> Caution | None:
    """More runs move an estimate by less than its earlier error, unless that was too small."""
    now = found.estimate
    recent = [row for row in found.history if row.evaluations >= RECENT * now.evaluations]
    if now.pf == 0 or len(recent) < FEWEST_RECENT:
        return None
    apart = [
        row for row in recent if not row.pf_low / CLEAR_MISS <= now.pf <= row.pf_high * CLEAR_MISS
    ]
    if len(apart) < MOST_MISSES * len(recent):
        return None
    return Caution(
        "drifting",
        f"Pf is still moving: after {apart[0].evaluations} runs it was {apart[0].pf:.2e}, with an "
        "interval that excludes the result. Raise the budget and run again. If g is a minimum of "
        "several checks, state them as `criteria`, which are learned one by one.",
    )


def kind_of_noise(found: Diagnostics) -> Caution | None:
    """For a study that does not say whether its model's noise is real."""
    estimate, pf_noisy = found.estimate, found.noisy.pf
    if estimate.pf_low <= pf_noisy <= estimate.pf_high:
        return None
    return Caution(
        "physical_not_stated",
        f"The noise was removed, as suits a mesh or a sensor. If it is real scatter (ground "
        f"motions, waves, specimens), the probability to quote is about {pf_noisy:.2e}. Say which "
        "it is, with noise: {physical: true} or noise: {physical: false}.",
        disqualifying=False,
    )


CHECKS: tuple[Callable[[Diagnostics], Caution | None], ...] = (
    constant_g,
    no_failure,
    reversed_sign,
    boundaries.crash_region,
    boundaries.stray_failures,
    boundaries.failures_anywhere,
    too_few_runs,
    wide_interval,
    unresolved_surface,
    drifting,
)
OUTPUT_CHECKS: tuple[Callable[[OutputDiagnostics], Caution | None], ...] = (
    jumps.jumps,
    residuals.poor_fit,
    residuals.structure_as_noise,
    residuals.noise_as_structure,
    residuals.unexplained_failures,
    residuals.outliers,
)


def warnings_for(found: Diagnostics) -> tuple[Caution, ...]:
    """At most one of each kind: of the outputs that fail a check, the one that counts most."""
    warnings = [check(found) for check in CHECKS]
    outputs = sorted(found.outputs, key=lambda output: -output.share)
    for check in OUTPUT_CHECKS:
        raised = [warning for output in outputs if (warning := check(output))]
        warnings.append(max(raised, key=lambda warning: warning.disqualifying, default=None))
    system = found.running.fit.surrogate
    warnings += input_cautions(system.inputs, system.mean, found.running.failure, found.estimate.pf)
    return tuple(warning for warning in warnings if warning)
