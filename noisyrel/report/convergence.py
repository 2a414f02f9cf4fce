"""Has it converged? Pf and the learned noise against the number of evaluations."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from noisyrel.arrays import Array
from noisyrel.report.plot_style import (
    BLUE,
    INK,
    ORANGE,
    PALE_BLUE,
    Picture,
    finish,
    new_axes,
    probability_axis,
)
from noisyrel.report.reported_run import Run

# The first estimates can be off by many decades. They may leave the plot rather than flatten it.
UNSETTLED_SHARE = 0.15
WIDEST_RATIO = 30

REFERENCE_LINE: dict[str, Any] = {"color": INK, "ls": "--", "lw": 1, "label": "Reference"}
NOISY_LINE: dict[str, Any] = {"color": ORANGE, "ls": ":", "lw": 1.4, "label": "Noise ignored"}


def convergence_plots(run: Run) -> list[Picture]:
    return [_pf_history(run), _noise_history(run)]


def _pf_history(run: Run) -> Picture:
    evaluations, pf, low, high = (
        _column(run, key) for key in ("evaluations", "pf", "pf_low", "pf_high")
    )
    reference, noisy = run.result["reference_pf"], run.result["pf_noisy"]
    last = pf[-1] or high[-1]
    shown = np.array([pf, low, high])[:, int(UNSETTLED_SHARE * len(pf)) :]
    shown = np.clip(shown[shown > 0], last / WIDEST_RATIO, last * WIDEST_RATIO)

    axes = _history_axes("Failure probability Pf", evaluations)
    always = [last / 1.3, last * 1.3, high[-1], reference or 0, noisy]
    bottom, _ = probability_axis(axes, "y", [*shown, *always])
    zero = bottom if pf[-1] == 0 else bottom / 2
    pf, low, high = (np.maximum(values, zero) for values in (pf, low, high))
    if len(pf) > 1:
        axes.fill_between(evaluations, low, high, color=PALE_BLUE, lw=0, label="95% interval")
    else:
        axes.vlines(evaluations, low, high, color=PALE_BLUE, lw=12, label="95% interval")
    _draw_history(axes, evaluations, pf, "Estimate")
    for level, style in ((reference, REFERENCE_LINE), (noisy, NOISY_LINE)):
        if level:
            axes.axhline(level, **style)

    caption = "A converged estimate levels off, and its later values stay inside earlier intervals."
    if len(pf) == 1:
        caption = "No points were added after the first design, so there is one estimate only."
    if run.result["pf"] == 0:
        caption += " An estimate of 0 is drawn on the lower edge."
    return finish(axes, "convergence", "Pf as the evaluations came in", caption)


def _noise_history(run: Run) -> Picture:
    evaluations, noise = _column(run, "evaluations"), _column(run, "noise_std")
    axes = _history_axes("Standard deviation of the noise in g", evaluations)
    _draw_history(axes, evaluations, noise, "Used by the surrogate")
    if added := run.result["added_noise_std"]:
        axes.axhline(added, color=INK, ls="--", lw=1, label="Added by the study")
    settled = max(noise[len(noise) // 4 :].max(), added or 0)
    axes.set_ylim(0, 1.15 * min(max(noise.max(), settled), 4 * settled) or 1)
    axes.grid(axis="y")
    caption = (
        "The scatter of g that the inputs do not explain. A level well above what repeated runs "
        "of the model show means that real structure is being taken for noise."
    )
    return finish(axes, "noise", "The noise level", caption)


def _history_axes(ylabel: str, evaluations: Array) -> Axes:
    axes = new_axes("Evaluations of the model", ylabel)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    if len(evaluations) == 1:
        axes.set_xticks(evaluations)
    return axes


def _draw_history(axes: Axes, evaluations: Array, values: Array, name: str) -> None:
    axes.plot(evaluations, values, "-o", color=BLUE, lw=1.4, ms=4, markevery=[-1], label=name)


def _column(run: Run, key: str) -> Array:
    return np.array([row[key] for row in run.history], dtype=float)
