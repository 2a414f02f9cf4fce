"""How Pf scatters over the seeds of each setting of one study."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats

from noisyrel.arrays import Array
from noisyrel.report.convergence import NOISY_LINE, REFERENCE_LINE, WIDEST_RATIO
from noisyrel.report.numbers import counted
from noisyrel.report.plot_style import (
    BLUE,
    PALE_BLUE,
    Picture,
    finish,
    new_axes,
    probability_axis,
    wrapped_label,
)
from noisyrel.report.setting_runs import Replications, estimates_by_size


def convergence_box_plots(group: list[Replications], first_number: int) -> list[Picture]:
    """A plot for each setting, all on one scale."""
    estimates = [estimates_by_size(setting.histories) for setting in group]
    shown: list[float] = []
    for setting, by_size in zip(group, estimates, strict=True):
        samples = list(by_size.values())
        # The first design alone can be off by decades, and would flatten the rest.
        shown += [*_in_view(samples[1:] or samples), setting.reference_pf, setting.noisy_pf]
    return [
        _convergence(setting, by_size, shown, number)
        for number, (setting, by_size) in enumerate(
            zip(group, estimates, strict=True), first_number
        )
    ]


def _convergence(
    setting: Replications, by_size: dict[int, Array], shown: list[float], number: int
) -> Picture:
    sizes = list(by_size)
    axes = new_axes("Evaluations of the model", "Failure probability Pf")
    axes.set_title(wrapped_label(setting.label, 44), size="medium")
    limits = probability_axis(axes, "y", shown)
    spacing = min(np.diff(sizes), default=1)
    note = _boxes(axes, list(by_size.values()), sizes, 0.6 * spacing, limits, "vertical")
    axes.set(xticks=sizes, xlim=(sizes[0] - 0.7 * spacing, sizes[-1] + 0.7 * spacing))
    for level, style in ((setting.reference_pf, REFERENCE_LINE), (setting.noisy_pf, NOISY_LINE)):
        if level:
            axes.axhline(level, **style)
    caption = f"Pf of {counted(len(setting.results), 'run')}.{note}"
    return finish(axes, f"box-plots-{number}", setting.label, caption)


def comparison_plot(group: list[Replications], number: int) -> Picture:
    samples = [np.array([result["pf"] for result in each.results]) for each in group]
    references = np.array([each.reference_pf for each in group])
    noisy = np.array([each.noisy_pf for each in group])
    labels = [wrapped_label(text) for text in _distinguishing([each.label for each in group])]
    row_height = 0.2 + 0.14 * max(text.count("\n") + 1 for text in labels)
    axes = new_axes("Failure probability Pf", height=1.3 + row_height * len(group))
    shown = [value for sample in samples for value in _in_view([sample])]
    limits = probability_axis(axes, "x", [*shown, *references, *noisy])
    places = np.arange(len(group))
    note = _boxes(axes, samples, list(places), 0.55, limits, "horizontal")
    for values, style in ((references, REFERENCE_LINE), (noisy, NOISY_LINE)):
        if (known := values > 0).any():
            axes.vlines(values[known], places[known] - 0.5, places[known] + 0.5, **style)
    axes.set_yticks(places, labels)
    axes.set_ylim(len(group) - 0.5, -0.5)
    title = f"The settings of {group[0].statistics['name']}"
    return finish(axes, f"comparison-{number}", title, f"Each run's final Pf.{note}")


def _distinguishing(labels: list[str]) -> list[str]:
    """The labels without the folders that they all begin with."""
    parts = [text.split("/") for text in labels]
    while all(len(each) > 1 and each[0] == parts[0][0] for each in parts):
        parts = [each[1:] for each in parts]
    return [", ".join(each) for each in parts]


def _in_view(samples: list[Array]) -> Array:
    """The positive values, drawn in to a fixed ratio of the last sample's median."""
    values = np.concatenate(samples)
    values, centre = values[values > 0], np.median(samples[-1])
    return np.clip(values, centre / WIDEST_RATIO, centre * WIDEST_RATIO) if centre else values


def _boxes(
    axes: Axes,
    samples: list[Array],
    places: list[int],
    width: float,
    limits: tuple[float, float],
    orientation: Any,
) -> str:
    """Draw the boxes, and return a remark for the caption if some values are off the scale."""
    drawn = ("whislo", "q1", "med", "q3", "whishi", "fliers")
    boxes = [{key: np.clip(box[key], *limits) for key in drawn} for box in boxplot_stats(samples)]
    on_edge_too = {"clip_on": False, "in_layout": False}
    axes.bxp(
        boxes,
        positions=places,
        widths=width,
        orientation=orientation,
        manage_ticks=False,
        patch_artist=True,
        boxprops={"facecolor": PALE_BLUE, "edgecolor": BLUE},
        medianprops={"color": BLUE, "lw": 2, "solid_capstyle": "butt"} | on_edge_too,
        whiskerprops={"color": BLUE},
        capprops={"color": BLUE},
        flierprops={"markersize": 3, "markeredgecolor": BLUE} | on_edge_too,
    )
    values = np.concatenate(samples)
    outside = (values < limits[0]) | (values > limits[1])
    return " Estimates of 0, or off the scale, are drawn on its edge." if outside.any() else ""
