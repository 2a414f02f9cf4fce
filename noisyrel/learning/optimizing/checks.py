"""The warnings that only an optimum can have."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from noisyrel.learning.checks.coverage import beyond_the_runs
from noisyrel.learning.checks.diagnostics import Diagnostics
from noisyrel.learning.design import Design
from noisyrel.random_streams import stream
from noisyrel.records import Caution
from noisyrel.study.schema import Study

AT_CRASHES = Caution(
    "optimum_at_crashes",
    "The model gives no value for designs just beyond this one, so they were ruled out unseen. "
    "Repair the model there, or narrow the ranges in optimize.vary to where it runs.",
    disqualifying=False,
)


def optimum_checks(found: Diagnostics, runs: Design, study: Study) -> list[Caution | None]:
    """`runs` are in the envelope's coordinates."""
    beyond = beyond_the_runs(found.running, runs, stream(0, "coverage"), "this design")
    remedy = " Raise the budget, so that runs are made there."
    return [beyond and replace(beyond, message=beyond.message + remedy), _only_g(runs, study)]


def not_met(optimum: Mapping[str, Any], confidence: float) -> Caution:
    shown = ", ".join(f"{name} = {value:.5g}" for name, value in optimum["values"].items())
    if optimum["least_cost"] is not None:
        return Caution(
            "target_not_confirmed",
            f"No design is yet shown to meet the target with {100 * confidence:g}% confidence, "
            f"although some may. The result is that of the safest, {shown}. Raise the budget, or "
            "widen the ranges in optimize.vary.",
        )
    return Caution(
        "no_feasible_design",
        f"No design in the range meets the target. The result is that of the safest, {shown}. "
        "Widen the ranges in optimize.vary, loosen optimize.require, or lower the target.",
    )


def _only_g(runs: Design, study: Study) -> Caution | None:
    criteria = study.parse_criteria()
    count = len(criteria.formulas)
    if runs.outputs or count == 1 or not (study.target and study.target.of == "each"):
        return None
    is_series = all(criteria.system.replaced({place: place}) for place in range(count))
    effect = "may cost more than it need" if is_series else "may leave a criterion short of it"
    return Caution(
        "criteria_not_learned",
        f"Only g was learned, so the target was applied to the system, and the design {effect}. "
        "To judge each criterion, use method: auto, give every run its outputs, and add any noise "
        "by output.",
        disqualifying=not is_series,
    )
