"""Which criteria and inputs drive failure, and where the evaluations without a result lie."""

import numpy as np
from matplotlib import ticker
from scipy.stats import rankdata

from noisyrel.arrays import Array
from noisyrel.report import plot_style as style
from noisyrel.report.convergence import TARGET_LINE
from noisyrel.report.numbers import percent
from noisyrel.report.plot_style import (
    Picture,
    draw_points,
    finish,
    label,
    new_axes,
    probability_axis,
    rows_height,
)
from noisyrel.report.reported_run import Run
from noisyrel.report.result_reading import ranked_criteria, target_for_pf
from noisyrel.result_fields import ResultFields

# A criterion that is this much rarer than the system's failure would only stretch the scale.
WIDEST_RATIO = 1e4
MOST_ROWS = 12
SIDES = {
    "high": ("when high", style.ORANGE),
    "low": ("when low", style.BLUE),
    "either": ("either way", style.GREY),
}


def criteria_plots(result: ResultFields) -> list[Picture]:
    least = result["pf"] / WIDEST_RATIO
    rows = [(name, row) for name, row in ranked_criteria(result) if row["pf"] is not None]
    rows = [(name, row) for name, row in rows if row["pf"] > least][:MOST_ROWS]
    if not rows or not result["pf"]:
        return []
    everything = [result, *(row for _, row in rows)]
    values = np.array([[row["pf"], *row["pf_interval"]] for row in everything])
    axes = new_axes(
        "Failure probability Pf, with its 95% interval",
        height=rows_height(len(values) + bool(result["target"])),
    )
    each = result["target"] if result["target"] and result["target"]["of"] == "each" else None
    target = [limit] if (limit := each["pf"] if each else target_for_pf(result)) else []
    # Within a narrower range, the ticks would crowd at its upper end.
    shown = [*np.maximum(values, least).flat, result["pf"] / 6]
    bottom, _ = probability_axis(axes, "x", [*shown, *target])
    if target:
        axes.vlines(target, *((0.5, len(values)) if each else (-0.6, 0.5)), **TARGET_LINE)
    pf, low, high = np.maximum(values, bottom).T
    places, colours = np.arange(len(pf)), [style.INK, *[style.BLUE] * len(rows)]
    axes.hlines(places, low, high, colors=colours, lw=2)
    faces = [c if row["reliable"] else "white" for c, row in zip(colours, everything, strict=True)]
    axes.scatter(pf, places, s=28, facecolors=faces, edgecolors=colours, zorder=3)
    names = [f"{label(name, width=18)} ({percent(row['share'])})" for name, row in rows]
    axes.set_yticks(places, ["The system", *names])
    axes.get_yticklabels()[0].set_fontweight("bold")
    axes.set_ylim(len(pf) - 0.4, -0.6)
    caption = "In brackets is the share of the system's failures in which the criterion has failed."
    if "white" in faces:
        caption += " A hollow point is not reliable."
    if (rest := len(result["criteria"]) - len(rows)) > 0:
        caption += f" The {rest} that matter least are" if rest > 1 else " One more is"
        caption += " not drawn."
    return [finish(axes, "criteria", "The criteria beside the system", caption)]


def importance_plot(run: Run) -> Picture:
    ranking = run.result["importance"]
    rows = ranking[:MOST_ROWS]
    axes = new_axes("Importance for failure", height=rows_height(len(rows)))
    shares = [row["share"] for row in rows]
    sides, colours = zip(*(SIDES[row["fails_when"]] for row in rows), strict=True)
    bars = axes.barh(range(len(rows)), shares, 0.66, color=colours)
    # Below 1%, the side is more the surrogate's error than the model's.
    notes = [
        f"{percent(share)}, {side}"
        if share >= 0.01 and row["input"] in run.study.inputs
        else percent(share)
        for row, share, side in zip(rows, shares, sides, strict=True)
    ]
    axes.bar_label(bars, notes, padding=3, fontsize=8)
    axes.set_yticks(range(len(rows)), [label(row["input"], width=18) for row in rows])
    axes.set(xlim=(0, 1.6 * shares[0]), ylim=(len(rows) - 0.4, -0.6))
    ticks = ticker.MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]).tick_values(0, shares[0])
    axes.set_xticks([tick for tick in ticks if tick <= 1])
    axes.xaxis.set_major_formatter(lambda value, _: f"{100 * value:.3g}%")
    caption = "The shares add up to 100%. The words say when an input leads to failure."
    if rest := ranking[MOST_ROWS:]:
        together = percent(sum(row["share"] for row in rest))
        caption += f" The other {len(rest)} inputs together have {together}."
    return finish(axes, "importance", "The inputs ranked by importance", caption)


def failed_evaluations_plot(run: Run) -> Picture:
    """A strip per input. One that causes the crashes shows them bunched at one end."""
    failed = np.array([each.g is None for each in run.evaluations])
    data = run.analysis.data
    z = data.domain.scores(data.x)
    order = np.argsort(-_separation(z, failed), kind="stable")[:MOST_ROWS]

    axes = new_axes("Standard deviations from the input's median", height=rows_height(len(order)))
    for chosen, offset, name, look in (
        (~failed, -0.15, "With a result", (style.GREY, "o")),
        (failed, 0.15, "Without a result", (style.PURPLE, "x")),
    ):
        values = z[chosen][:, order]
        places = np.broadcast_to(np.arange(len(order)) + offset, values.shape)
        draw_points(axes, values.ravel(), places.ravel(), name, look, values.size)
    names = [data.domain.names[column] for column in order]
    axes.set_yticks(range(len(order)), [label(name, width=18) for name in names])
    axes.set_ylim(len(order) - 0.4, -0.6)
    axes.grid(axis="x")
    caption = (
        "Crosses spread like the dots mean random faults, which only cost runs. Crosses bunched "
        "at one end mean that the surrogate has no data there. The inputs that separate them best "
        "come first."
    )
    if any(map(run.collapsed, run.evaluations)):
        caption = (
            "Crosses bunched at one end are what a collapse looks like. Crosses spread like the "
            "dots are more likely faults of the solver. The inputs that separate them best come "
            "first."
        )
    return finish(axes, "failed-evaluations", "Where evaluations gave no result", caption)


def _separation(z: Array, failed: Array) -> Array:
    """How far each input's mean rank among the failed is from the middle, as in a rank-sum test."""
    return np.abs(rankdata(z, axis=0)[failed].mean(axis=0) - (len(z) + 1) / 2)
