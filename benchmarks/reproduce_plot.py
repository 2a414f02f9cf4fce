"""The paper's box plots: the final Pf of each setting, and how one setting converges."""

import json
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from noisyrel.runs.summary import Setting, group_runs
from noisyrel.storage.run_folder import HISTORY_JSON

METHODS = ("paper", "auto")
SYMBOLS = {"noise.alpha": "α", "noise.sigma": "σ", "initial": "N", "K": "K"}
COLOURS, OFFSETS = ("#e69f00", "#56b4e9"), (-0.18, 0.18)
# The shares of the budget at which convergence is shown.
STAGES = (0.1, 0.2, 0.3, 0.5, 0.75, 1)

# Pf of each replication, by the label on the axis and then by method.
Boxes = dict[str, dict[str, list[float]]]


def split_label(label: str) -> tuple[str, str]:
    """From "noise.alpha=0.05/K=1/method=auto" to "α = 0.05, K = 1" and "auto"."""
    levels = dict(level.split("=") for level in label.split("/"))
    method = levels.pop("method")
    return ", ".join(f"{SYMBOLS[key]} = {value}" for key, value in levels.items()), method


def draw_boxes(folder: Path, followed: str | None, path: Path) -> None:
    """With `followed`, a second panel shows that setting as its runs accumulate."""
    settings = [setting for setting in group_runs(folder) if setting.finished]
    finals: Boxes = {}
    stages: Boxes = {}
    for setting in settings:
        label, method = split_label(setting.label)
        values = [result["pf"] for _, result in setting.finished]
        finals.setdefault(label.replace(", ", "\n"), {})[method] = values
        if label == followed:
            for runs, values in pf_by_stage(setting).items():
                stages.setdefault(str(runs), {})[method] = values
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    panels = figure.subplots(1, 1 + bool(stages), squeeze=False)[0]
    name, reference = settings[0].name, settings[0].reference_pf
    _draw_panel(panels[0], finals, reference, f"{name}: final Pf")
    if stages:
        _draw_panel(panels[1], stages, reference, f"Convergence at {followed}")
        panels[1].set_xlabel("model runs")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.savefig(path, dpi=100)


def pf_by_stage(setting: Setting) -> dict[int, list[float]]:
    """Each replication's latest estimate after so many runs."""
    histories = [json.loads((run / HISTORY_JSON).read_bytes()) for run, _ in setting.finished]
    first, last = (histories[0][row]["evaluations"] for row in (0, -1))
    return {
        runs: [[row["pf"] for row in rows if row["evaluations"] <= runs][-1] for rows in histories]
        for runs in (first + round(share * (last - first)) for share in STAGES)
    }


def _draw_panel(axes: Axes, boxes: Boxes, reference: float | None, title: str) -> None:
    for method, colour, offset in zip(METHODS, COLOURS, OFFSETS, strict=True):
        axes.boxplot(
            [by_method.get(method, []) for by_method in boxes.values()],
            positions=np.arange(len(boxes)) + offset,
            widths=0.3,
            label=method,
            patch_artist=True,
            boxprops={"facecolor": colour},
            medianprops={"color": "black"},
            flierprops={"markersize": 3},
        )
    axes.axhline(reference, color="black", linestyle="--", linewidth=1, label="noise-free Pf")
    axes.set_xticks(np.arange(len(boxes)), list(boxes), fontsize=8)
    axes.set(ylabel="Pf", title=title)
    axes.ticklabel_format(axis="y", style="sci", scilimits=(0, 0))
