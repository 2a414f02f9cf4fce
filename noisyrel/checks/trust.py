"""The list of all checks, and those on the estimate as a whole."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from noisyrel.checks import (
    boundaries,
    coverage,
    denoising,
    directions,
    folding,
    jumps,
    observations,
    residuals,
)
from noisyrel.checks.diagnostics import Diagnostics, OutputDiagnostics
from noisyrel.checks.inputs import input_cautions
from noisyrel.random_streams import stream
from noisyrel.records import Caution, Estimate
from noisyrel.reliability.mixture import Mixture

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
# Points at which the criteria are tried for a value. Where they have none with less than this
# share of Pf, that cannot change a decision.
FORMULA_PROBES, NEGLIGIBLE_UNDEFINED = 4000, 0.1


def constant_g(found: Diagnostics) -> Caution | None:
    margin = found.margin
    if not margin.names or any(np.ptp(model.runs.y) > 0 for model in margin.models):
        return None
    return Caution(
        "constant_g",
        f"{margin.names[0]} is constant: every run gave {margin.models[0].runs.y[0]:g}. Check that "
        "the model reads its inputs, and that its output is not clipped.",
    )


def undefined_criterion(found: Diagnostics) -> Caution | None:
    """Runs show where outputs leave a formula without a value, but not where unread inputs do."""
    margin, pf = found.margin.unconditional, found.estimate.pf
    if not margin.unread_names:
        return None
    dimension = margin.inputs.dimension
    wide = Mixture.centred(dimension, 1 + (found.estimate.beta or 0.0) ** 2 / dimension)
    u, weights = wide.draw(FORMULA_PROBES, stream(0, "formulas"))
    usual = {name: np.array(margin.data.ranges[name].typical) for name in margin.names}
    rows = np.isnan(margin.formulas(margin.points(u), usual)).any(axis=0)
    if not rows.any():
        return None
    x = margin.points(u[rows])
    predicted = margin.formulas(x, margin.in_own_units(margin.means(x)))
    undefined = np.isnan(predicted).any(axis=0) & ~(margin.mean(x) <= 0)
    if (chance := weights[rows] @ undefined / FORMULA_PROBES) <= NEGLIGIBLE_UNDEFINED * pf:
        return None
    return Caution(
        "undefined_criterion",
        f"A criterion has no value with a probability of about {chance:.1e}, which Pf counts as "
        "safe. Look for a root or a logarithm of a negative number, and bound it with `max`, or "
        "`truncate` the input.",
    )


def no_failure(found: Diagnostics) -> Caution | None:
    if found.estimate.pf == 0:
        return Caution(
            "no_failure_found",
            f"No failure was found. As far as the surrogate can tell, Pf is below "
            f"{found.estimate.pf_high:.1e}. Check that the design can fail, or raise the budget.",
        )
    if found.runs_reach_failure:
        return None
    return Caution(
        "no_failure_seen",
        "No run reached the limit state, so Pf is an extrapolation. Raise the budget, so that "
        "some runs do.",
    )


def reversed_sign(estimate: Estimate) -> Caution | None:
    """For a study's own Pf. To another question, a likely failure is a fair answer."""
    if estimate.pf <= 0.5:
        return None
    return Caution(
        "sign_may_be_reversed",
        "Pf is above 0.5. A value <= 0 means failure: check that no sign is reversed.",
        disqualifying=False,
    )


def too_few_runs(found: Diagnostics) -> Caution | None:
    fewest = FEWEST_NOISY_RUNS if found.errors_matter else FEWEST_TRUSTED_RUNS
    runs, needed = found.data.good_runs, fewest + 2 * found.data.domain.dimension
    if runs >= needed or not found.margin.names:
        return None
    return Caution(
        "too_few_runs",
        f"{runs} runs are too few to check the surrogate or to rule out another "
        f"failure region. Raise the budget by at least {needed - runs}, to reach {needed}.",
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
    interval = found.interval
    if interval is None or abs(interval.shift) < max(
        math.log(UNRESOLVED_FACTOR), UNRESOLVED_SHARE * (interval.below + interval.above)
    ):
        return None
    return Caution(
        "unresolved_limit_state",
        "Parts of the limit state have no runs near them: most functions that fit the runs give "
        f"{math.exp(interval.shift):.2g} times the Pf of the surrogate's mean. Raise the budget.",
    )


def drifting(now: Estimate, history: Sequence[Estimate]) -> Caution | None:
    """More runs move an estimate by less than its earlier error, unless that was too small.

    Only a learner has a history, so it makes this check itself.
    """
    recent = [row for row in history if row.evaluations >= RECENT * now.evaluations]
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


CHECKS: tuple[Callable[[Diagnostics], Caution | None], ...] = (
    coverage.beyond_the_runs,
    constant_g,
    no_failure,
    boundaries.crash_region,
    boundaries.spurious_failures,
    boundaries.failures_anywhere,
    too_few_runs,
    wide_interval,
    unresolved_surface,
    undefined_criterion,
    observations.unlikely_observation,
    denoising.noisy_peak,
    folding.folded_g,
    folding.g_as_given,
    folding.criteria_not_learned,
    directions.unexplored_direction,
)
OUTPUT_CHECKS: tuple[Callable[[OutputDiagnostics], Caution | None], ...] = (
    jumps.jumps,
    residuals.poor_fit,
    residuals.structure_as_noise,
    residuals.noise_as_structure,
    residuals.stated_errors,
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
    warnings += input_cautions(found)
    return tuple(warning for warning in warnings if warning)
