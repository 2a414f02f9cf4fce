"""The cheapest design: what was found, and how the search settled on it."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.report import plot_style as style
from noisyrel.report.convergence import FEWEST_ESTIMATES, Convergence, history_axes, unsettled
from noisyrel.report.numbers import percent, quantity
from noisyrel.report.plot_style import Picture, finish, label
from noisyrel.report.reported_run import Run
from noisyrel.result_fields import OptimumFields

# Shares of a range: a value lies at its end, and a run was made at the optimum.
AT_END, AT_OPTIMUM = 1e-4, 0.02
# The first designs can be far off. They may leave the plot rather than flatten it.
UNSETTLED_SHARE = 0.25
# A search has settled if its later costs lie within this share of the result's.
SETTLED = 0.05
LINES = [
    (style.BLUE, "o"),
    (style.ORANGE, "s"),
    (style.PURPLE, "^"),
    (style.INK, "D"),
    (style.GREY, "v"),
    ("#2b8a5c", "P"),
]


@dataclass(frozen=True)
class Varied:
    name: str
    is_mean: bool
    low: float
    high: float
    value: float

    def share(self, value: Any) -> Any:
        return (value - self.low) / (self.high - self.low)

    @property
    def end(self) -> str | None:
        share = self.share(self.value)
        return "lower" if share < AT_END else "upper" if share > 1 - AT_END else None


def varied_inputs(run: Run) -> list[Varied]:
    """Empty for a run that optimised nothing."""
    if run.study.optimize is None or (optimum := run.result["optimum"]) is None:
        return []
    values, inputs = optimum["values"], run.study.inputs
    return [
        Varied(name, not inputs[name].is_constant, low, high, values[name])
        for name, (low, high) in run.study.optimize.vary.items()
    ]


def at_optimum(run: Run) -> Run:
    """With only the runs made at the optimum's constants, or else the nearest."""
    apart = _distances(run)
    reach = max(AT_OPTIMUM, apart[[each.g is not None for each in run.evaluations]].min())
    return replace(run, evaluations=list(compress(run.evaluations, apart <= reach)))


def _distances(run: Run) -> Array:
    """From each run's constants to the optimum's, as the largest share of a range."""
    apart = np.zeros(len(run.evaluations))
    for each in (each for each in varied_inputs(run) if not each.is_mean):
        values = np.array([evaluation.point.x[each.name] for evaluation in run.evaluations])
        apart = np.maximum(apart, np.abs(each.share(values) - each.share(each.value)))
    return apart


def search_convergence(run: Run, optimum: OptimumFields) -> Convergence:
    """In place of that of Pf, which every design on the path has near the target."""
    result = run.result
    late = [row for row in optimum["path"] if result["evaluations"] <= 2 * row["evaluations"]]
    costs = [row["cost"] for row in late]
    evidence = []
    if late:
        text = (
            f"Since evaluation {late[0]['evaluations']:,}, the runs have gone to designs that cost "
            f"{quantity(min(costs), 5)} to {quantity(max(costs), 5)}."
        )
        evidence.append(("Steadiness", text))
    if any(not each.is_mean for each in varied_inputs(run)):
        count = int((_distances(run) <= AT_OPTIMUM).sum())
        evidence.append(
            ("Runs there", f"{count:,} of the runs were made at or next to this design.")
        )
    if answer := unsettled(result):
        return Convergence(answer, evidence)
    if len(late) < FEWEST_ESTIMATES:
        return Convergence("There are too few earlier designs to show it.", evidence)
    apart = max(abs(cost - optimum["cost"]) for cost in costs) / (abs(optimum["cost"]) or 1.0)
    if apart > SETTLED:
        return Convergence("Not quite: designs of other costs were still being tried.", evidence)
    return Convergence(f"Yes, the cost has settled to within {percent(apart)}.", evidence)


def search_plots(run: Run, optimum: OptimumFields) -> list[Picture]:
    return [_costs(optimum), _values(run, optimum)] if optimum["path"] else []


def _costs(optimum: OptimumFields) -> Picture:
    evaluations, costs, explores = (
        np.array([row[key] for row in optimum["path"]])
        for key in ("evaluations", "cost", "exploring")
    )
    axes, cost, least = history_axes("Cost"), optimum["cost"], optimum["least_cost"]
    if optimum["feasible"] and least is not None:
        axes.axhspan(least, cost, color=style.PALE_BLUE, lw=0, label="May yet meet the target")
    axes.axhline(cost, color=style.INK, ls="--", lw=1, label="Result")
    axes.plot(evaluations, costs, color=style.GREY, lw=0.6)
    for rows, name, look in ((~explores, "Best estimate", "o"), (explores, "Exploring", "v")):
        colour = style.BLUE if look == "o" else style.ORANGE
        axes.plot(evaluations[rows], costs[rows], look, color=colour, ms=4, label=name)
    shown = [*costs[int(UNSETTLED_SHARE * len(costs)) :], cost, cost if least is None else least]
    margin = 0.25 * np.ptp(shown) or 0.01 * abs(cost) or 1
    axes.set_ylim(min(shown) - margin, max(shown) + margin)
    caption = (
        "After each fit, the next runs went to the cheapest design that seemed to meet the target, "
        "or, in turn, to the cheapest that still might. The result adds the margin for confidence."
    )
    return finish(axes, "convergence", "The cost as the evaluations came in", caption)


def _values(run: Run, optimum: OptimumFields) -> Picture:
    path, varied = optimum["path"], varied_inputs(run)
    evaluations = [*(row["evaluations"] for row in path), run.result["evaluations"]]
    axes = history_axes("Place in its range")
    for each, (colour, marker) in zip(varied, LINES, strict=False):
        values = np.array([*(row["values"][each.name] for row in path), each.value])
        look: dict[str, Any] = {"color": colour, "marker": marker, "ms": 3.5, "mfc": "none"}
        name = f" {label(each.name, width=14)}"  # Matplotlib hides a label that begins with _.
        axes.plot(evaluations, each.share(values), lw=1, label=name, **look)
    axes.set_ylim(-0.04, 1.04)
    axes.set_yticks([0, 0.25, 0.5, 0.75, 1], ["low", "25%", "50%", "75%", "high"])
    caption = "The last marks are the result's. A search that has settled runs level."
    if len(varied) > len(LINES):
        caption += f" The first {len(LINES)} of the varied inputs are shown."
    return finish(axes, "optimum-path", "The design as the evaluations came in", caption)
