"""The report on many runs: how Pf scatters over the seeds of each setting."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats

from noisyrel.arrays import Array
from noisyrel.report import plot_style as style
from noisyrel.report.convergence import NOISY_LINE, REFERENCE_LINE, WIDEST_RATIO
from noisyrel.report.numbers import counted
from noisyrel.report.page import write_page
from noisyrel.report.plot_style import (
    Picture,
    finish,
    house_style,
    new_axes,
    probability_axis,
    wrapped_label,
)
from noisyrel.report.result_reading import has_warning, kind_of_noise, noise_changes_pf
from noisyrel.result_fields import ResultFields

MOST_BOXES = 8


@dataclass(frozen=True)
class Replications:
    """One setting: its row of the summary, and the result and history of each finished run."""

    statistics: dict[str, Any]
    results: list[ResultFields]
    histories: list[list[dict[str, Any]]]
    study_text: str
    description: str | None = None
    noise_is_stated: bool = False

    @property
    def label(self) -> str:
        return str(self.statistics["setting"])

    @property
    def reference_pf(self) -> float:
        """0 where the study gives none."""
        return float(self.statistics["reference_pf"] or 0)

    @property
    def noisy_pf(self) -> float:
        """0 where the scatter is real, since Pf then counts it already."""
        return 0.0 if self.physical else float(np.median([r["pf_noisy"] for r in self.results]))

    @property
    def physical(self) -> bool:
        return any(result["physical"] for result in self.results)

    @property
    def warnings(self) -> list[tuple[str, int]]:
        """Each warning's code, with the number of runs that gave it."""
        codes = ({each["code"] for each in result["warnings"]} for result in self.results)
        return Counter(code for of_run in codes for code in sorted(of_run)).most_common()

    def changes_from(self, other: "Replications") -> str | None:
        """The sections of the study that differ; None if that would not tell the whole story."""
        own, others = _sections(self.study_text), _sections(other.study_text)
        if not others or others.keys() - own.keys() or own.get("name") != others.get("name"):
            return None
        return "".join(text for key, text in own.items() if others.get(key) != text)


def _sections(study_text: str) -> dict[str, str]:
    sections = re.findall(r"^((\w+):.*\n(?:[ -].*\n)*)", study_text, re.MULTILINE)
    return {key: text for text, key in sections if key != "seed"}


def estimates_by_size(histories: list[list[dict[str, Any]]]) -> dict[int, Array]:
    """The runs' estimates of Pf at a few sizes of the design, from the first to the largest.

    A run counts with its latest estimate at that size, so one that stopped early keeps its last.
    """
    # Estimates from before an edit of the question are of another probability.
    histories = [
        [row for row in history if row.get("question") == history[-1].get("question")]
        for history in histories
    ]
    sizes = [np.array([row["evaluations"] for row in history]) for history in histories]
    first, last = max(each[0] for each in sizes), max(each[-1] for each in sizes)
    # One run's sizes only: failed evaluations shift the others', and would crowd the boxes.
    reached = np.unique(np.maximum(max(sizes, key=lambda each: each[-1]), first))
    wanted = np.linspace(first, last, _box_count(last - first))
    return {
        int(size): np.array(
            [
                history[np.searchsorted(own, size, side="right") - 1]["pf"]
                for history, own in zip(histories, sizes, strict=True)
            ]
        )
        for size in np.unique(reached[np.searchsorted(reached, wanted - 1e-9)])
    }


def _box_count(added: int) -> int:
    """Prefer a count that gives round steps, as 7 does for 600 added points."""
    for step in (10, 5, 1):
        for count in range(MOST_BOXES, 4, -1):
            if added % (step * (count - 1)) == 0:
                return count
    return MOST_BOXES


def report_many(settings: Sequence[Replications], title: str, folder: Path) -> Path:
    """Write report.html and its figures into `folder`, and return the page's path."""
    by_study: dict[str, list[Replications]] = {}
    for setting in settings:
        if setting.results:
            by_study.setdefault(setting.statistics["name"], []).append(setting)
    comparisons: list[Picture] = []
    box_plots: list[Picture] = []
    with house_style():
        for group in by_study.values():
            box_plots += convergence_box_plots(group, first_number=len(box_plots) + 1)
            if len(group) > 1:
                comparisons.append(comparison_plot(group, len(comparisons) + 1))
    results = [result for setting in settings for result in setting.results]
    finished = [setting for setting in settings if setting.results]
    descriptions = {setting.description for setting in finished}
    noisy = [setting for setting in finished if any(map(noise_changes_pf, setting.results))]
    is_stated = all(setting.noise_is_stated for setting in noisy)
    return write_page(
        folder,
        "many.html",
        {"comparison": comparisons, "convergence": box_plots},
        heading=title,
        description=descriptions.pop() if len(descriptions) == 1 else None,
        settings=settings,
        studies=list(by_study.values()),
        results=results,
        undecided=sum(has_warning(result, "physical_not_stated") for result in results),
        kinds_of_noise={
            kind: kind_of_noise(kind, is_stated) for kind in sorted({s.physical for s in noisy})
        },
        unfinished=[run for setting in settings for run in setting.statistics["unfinished"]],
        versions=list({str(each["versions"]): each["versions"] for each in results}.values()),
    )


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
    for level, line in ((setting.reference_pf, REFERENCE_LINE), (setting.noisy_pf, NOISY_LINE)):
        if level:
            axes.axhline(level, **line)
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
    for values, line in ((references, REFERENCE_LINE), (noisy, NOISY_LINE)):
        if (known := values > 0).any():
            axes.vlines(values[known], places[known] - 0.5, places[known] + 0.5, **line)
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
        boxprops={"facecolor": style.PALE_BLUE, "edgecolor": style.BLUE},
        medianprops={"color": style.BLUE, "lw": 2, "solid_capstyle": "butt"} | on_edge_too,
        whiskerprops={"color": style.BLUE},
        capprops={"color": style.BLUE},
        flierprops={"markersize": 3, "markeredgecolor": style.BLUE} | on_edge_too,
    )
    values = np.concatenate(samples)
    outside = (values < limits[0]) | (values > limits[1])
    return " Estimates of 0, or off the scale, are drawn on its edge." if outside.any() else ""
