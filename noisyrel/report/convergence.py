"""Has it converged? Pf and the learned noise against the number of evaluations."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from noisyrel.arrays import Array
from noisyrel.report.plot_style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALE_BLUE,
    PURPLE,
    Picture,
    finish,
    new_axes,
    probability_axis,
)
from noisyrel.report.reported_run import Run
from noisyrel.report.result_reading import other_pf

# The first estimates can be off by many decades. They may leave the plot rather than flatten it.
UNSETTLED_SHARE = 0.15
WIDEST_RATIO = 30

REFERENCE_LINE: dict[str, Any] = {"color": INK, "ls": "--", "lw": 1, "label": "Reference"}
NOISY_LINE: dict[str, Any] = {"color": ORANGE, "ls": ":", "lw": 1.4, "label": "Noise counted"}
TARGET_LINE: dict[str, Any] = {"color": "#ad2318", "lw": 1.2, "label": "Target"}
NOISE_FREE_LINE: dict[str, Any] = NOISY_LINE | {"label": "Scatter left out"}


def convergence_plots(run: Run) -> list[Picture]:
    # A system's level is that of whichever criterion governs, in that one's units.
    return [
        _pf_history(run),
        *([] if run.is_system or run.only_binary else [_noise_history(run)]),
    ]


def questions(run: Run) -> list[Array]:
    """The history's rows under each question, from the first to the one that the result answers."""
    asked = np.array([row.get("question", 1) for row in run.history])
    return np.split(np.arange(len(asked)), np.flatnonzero(np.diff(asked)) + 1)


def _pf_history(run: Run) -> Picture:
    evaluations, pf, low, high = (
        _column(run, key) for key in ("evaluations", "pf", "pf_low", "pf_high")
    )
    reference, noisy = run.result["reference_pf"], other_pf(run.result)[0]
    # Without its scatter, a model can be safer by many decades.
    noisy = noisy if noisy > pf[-1] / WIDEST_RATIO else 0
    last = pf[-1] or high[-1]
    shown = np.array([pf, low, high])[:, int(UNSETTLED_SHARE * len(pf)) :]
    shown = np.clip(shown[shown > 0], last / WIDEST_RATIO, last * WIDEST_RATIO)

    axes = _history_axes("Failure probability Pf", evaluations)
    # A target for each criterion is none for the system.
    stated = run.result["target"]
    target = stated["pf"] if stated and stated["of"] == "system" else 0
    answers = [pf[rows[-1]] for rows in questions(run)]
    always = [last / 1.3, last * 1.3, high[-1], reference or 0, noisy, target, *answers]
    bottom, _ = probability_axis(axes, "y", [*shown, *always])
    zero = bottom if pf[-1] == 0 else bottom / 2
    pf, low, high = (np.maximum(values, zero) for values in (pf, low, high))
    for rows in questions(run):
        band = evaluations[rows], low[rows], high[rows]
        name = "95% interval" if rows[0] == 0 else ""
        if len(rows) > 1:
            axes.fill_between(*band, color=PALE_BLUE, lw=0, label=name)
        else:
            axes.vlines(*band, color=PALE_BLUE, lw=12, label=name)
    _draw_history(axes, run, pf, "Estimate")
    other = NOISE_FREE_LINE if run.result["physical"] else NOISY_LINE
    for level, style in ((reference, REFERENCE_LINE), (noisy, other), (target, TARGET_LINE)):
        if level:
            axes.axhline(level, **style)

    caption = "A converged estimate levels off, and its later values stay inside earlier intervals."
    if len(questions(run)) > 1:
        caption += " Estimates in grey answer an earlier question."
    if len(pf) == 1:
        caption = "No points were added after the first design, so there is one estimate only."
    if run.result["pf"] == 0:
        caption += " An estimate of 0 is drawn on the lower edge."
    return finish(axes, "convergence", "Pf as the evaluations came in", caption)


def _noise_history(run: Run) -> Picture:
    evaluations, noise = _column(run, "evaluations"), _column(run, "noise_std")
    word = "scatter" if run.result["physical"] else "noise"
    axes = _history_axes(f"Standard deviation of the {word} in g", evaluations)
    _draw_history(axes, run, noise, "Used by the surrogate")
    if added := run.result["added_noise_std"]:
        axes.axhline(added, color=INK, ls="--", lw=1, label="Added by the study")
    settled = max(noise[len(noise) // 4 :].max(), added or 0)
    axes.set_ylim(0, 1.15 * min(max(noise.max(), settled), 4 * settled) or 1)
    axes.grid(axis="y")
    caption = (
        "The scatter of g that the inputs do not explain. A level well above what repeated runs "
        "of the model show means that real structure is being taken for noise."
    )
    return finish(axes, "noise", f"The {word} level", caption)


def _history_axes(ylabel: str, evaluations: Array) -> Axes:
    axes = new_axes("Evaluations of the model", ylabel)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    if len(evaluations) == 1:
        axes.set_xticks(evaluations)
    return axes


def _draw_history(axes: Axes, run: Run, values: Array, name: str) -> None:
    evaluations, (*earlier, last) = _column(run, "evaluations"), questions(run)
    look: dict[str, Any] = {"marker": "o", "lw": 1.4, "ms": 4, "markevery": [-1]}
    axes.plot(evaluations[last], values[last], color=BLUE, label=name, **look)
    for rows in earlier:
        axes.plot(evaluations[rows], values[rows], color=GREY, **look)
        edit = "Question changed" if rows[0] == 0 else None
        axes.axvline(evaluations[rows[-1] + 1], color=PURPLE, ls="-.", lw=1, label=edit)


def _column(run: Run, key: str) -> Array:
    return np.array([row[key] for row in run.history], dtype=float)
