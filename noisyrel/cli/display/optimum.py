"""The design that `optimize` looks for or has found, as lines of the terminal."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from rich.text import Text

if TYPE_CHECKING:
    from noisyrel.study.schema import Study

# A smaller saving is within what the sampling leaves open.
NOTICEABLE_SAVING = 0.005


def optimum_facts(optimum: Mapping[str, Any] | None) -> list[tuple[str, Text | str]]:
    if not optimum:
        return []
    values = ", ".join(f"{name} = {value:.5g}" for name, value in optimum["values"].items())
    cost, least = optimum["cost"], optimum["least_cost"]
    if not optimum["feasible"]:
        none = (
            "none is shown to meet the target yet" if least is not None else "none meets the target"
        )
        return [("optimum", Text(none, "bold red")), ("safest design", values)]
    hope = f" (more runs may bring it down to {least:.5g})"
    saves = cost - least > NOTICEABLE_SAVING * abs(cost)
    return [("optimum", Text(values, "bold")), ("cost", f"{cost:.5g}{hope * saves}")]


def search_facts(study: Study) -> list[tuple[str, str]]:
    """For `check`."""
    if (optimize := study.optimize) is None or (target := study.target) is None:
        return []
    ranges = [
        f"{'' if study.inputs[name].is_constant else 'the mean of '}{name} from {low:g} to {high:g}"
        for name, (low, high) in optimize.vary.items()
    ]
    of = " for each criterion" * (target.of == "each")
    goal = f"beta >= {target.least_beta:.3g}{of}, with {100 * optimize.confidence:g}% confidence"
    return [
        ("Minimize", " ".join(optimize.minimize.split())),
        ("Vary", ", ".join(ranges)),
        ("Require", "; ".join([goal, *optimize.require])),
    ]
