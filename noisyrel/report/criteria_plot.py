"""Which check governs? Each criterion's Pf and interval, beside the system's."""

import numpy as np

from noisyrel.report.convergence import TARGET_LINE
from noisyrel.report.numbers import percent
from noisyrel.report.plot_style import (
    BLUE,
    INK,
    Picture,
    finish,
    label,
    new_axes,
    probability_axis,
    rows_height,
)
from noisyrel.report.result_reading import ranked_criteria
from noisyrel.result_fields import ResultFields

MOST_ROWS = 12
# A criterion that is this much rarer than the system's failure would only stretch the scale.
WIDEST_RATIO = 1e4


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
    target = [result["target"]["pf"]] if result["target"] else []
    # Within a narrower range, the ticks would crowd at its upper end.
    shown = [*np.maximum(values, least).flat, result["pf"] / 6]
    bottom, _ = probability_axis(axes, "x", [*shown, *target])
    if result["target"]:
        each = result["target"]["of"] == "each"
        axes.vlines(target, *((0.5, len(values)) if each else (-0.6, 0.5)), **TARGET_LINE)
    pf, low, high = np.maximum(values, bottom).T
    places, colours = np.arange(len(pf)), [INK, *[BLUE] * len(rows)]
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
