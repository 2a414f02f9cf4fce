"""Has it converged? The answer, the evidence for it, and the plots of the history."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from noisyrel.arrays import Array
from noisyrel.report import plot_style as style
from noisyrel.report.numbers import counted, listed, percent, quantity
from noisyrel.report.plot_style import Picture, finish, new_axes, probability_axis
from noisyrel.report.reported_run import Run
from noisyrel.report.result_reading import first_names, noise_changes_pf, other_pf, target_for_pf
from noisyrel.result_fields import ResultFields

HistoryRow = dict[str, Any]

# What each of these warnings says of convergence. The others are about the model.
UNSETTLED = {
    "no_failure_found": "no failure has been found",
    "no_failure_seen": "no run has reached the limit state",
    "too_few_runs": "there are too few runs to tell",
    "wide_interval": "the interval is still wide",
    "unresolved_limit_state": "parts of the limit state have no runs near them",
    "drifting": "the estimate is still moving",
    "target_not_confirmed": "no design is yet shown to meet the target",
}
# Fewer earlier estimates show no trend.
FEWEST_ESTIMATES = 2
# The first estimates can be off by many decades. They may leave the plot rather than flatten it.
UNSETTLED_SHARE = 0.15
WIDEST_RATIO = 30

REFERENCE_LINE: dict[str, Any] = {"color": style.INK, "ls": "--", "lw": 1, "label": "Reference"}
NOISY_LINE: dict[str, Any] = {"color": style.ORANGE, "ls": ":", "lw": 1.4, "label": "Noise counted"}
TARGET_LINE: dict[str, Any] = {"color": "#ad2318", "lw": 1.2, "label": "Target"}
NOISE_FREE_LINE: dict[str, Any] = NOISY_LINE | {"label": "Scatter left out"}


@dataclass(frozen=True)
class Convergence:
    answer: str
    # A heading and a sentence each.
    evidence: list[tuple[str, str]]


def convergence(
    result: ResultFields, history: Sequence[HistoryRow], failures: int, unread: Sequence[str] = ()
) -> Convergence:
    """`failures` counts the runs in which the design failed. The model does not read `unread`."""
    *earlier, last = history
    recent = [
        row
        for row in earlier
        if row.get("question") == last.get("question")
        and last["evaluations"] <= 2 * row["evaluations"]
    ]
    seen = f"The design failed in {failures or 'none'} of the runs."
    if unread:
        names = listed(first_names(list(unread)))
        seen += f" That count also depends on {names}, which the model does not read."
    evidence = [("Failures seen", seen)]
    if len(recent) >= FEWEST_ESTIMATES and result["pf"]:
        steadiness, intervals = _steadiness(result, recent), _earlier_intervals(result, recent)
        evidence[:0] = [("Steadiness", steadiness), ("Earlier intervals", intervals)]
    return Convergence(_answer(result, recent), evidence)


def spread(pf: float, low: float, high: float) -> str:
    """As in "from −12% to +15% of", for a Pf that is not zero."""
    if high > 3 * pf:
        return f"up to {quantity(high / pf, 2)} times"
    below, above = (percent(end / pf - 1, signed=True) for end in (low, high))
    return f"from {below} to {above} of"


def unsettled(result: ResultFields) -> str | None:
    """The answer, if a warning or an unfinished run gives it before the history is looked at."""
    codes = [warning["code"] for warning in result["warnings"]]
    if reasons := [UNSETTLED[code] for code in codes if code in UNSETTLED]:
        return f"No: {listed(reasons)}."
    return None if result["finished"] else "Not yet."


def _answer(result: ResultFields, recent: list[HistoryRow]) -> str:
    if answer := unsettled(result):
        return answer
    if len(recent) < FEWEST_ESTIMATES or not result["pf"]:
        return "There are too few earlier estimates to show it. Judge by the interval alone."
    if not result["reliable"]:
        return "The estimate is steady, but the warnings above may mean that it is wrong."
    if 2 * _holding(result, recent) < len(recent):
        return "Only lately: most of the earlier intervals do not contain the result."
    return (
        f"Yes, within its interval, which runs {spread(result['pf'], *result['pf_interval'])} Pf."
    )


def _steadiness(result: ResultFields, recent: list[HistoryRow]) -> str:
    values = [result["pf"], *(row["pf"] for row in recent)]
    return (
        f"Since evaluation {recent[0]['evaluations']:,}, the estimate has ranged "
        f"{spread(result['pf'], min(values), max(values))} the result."
    )


def _earlier_intervals(result: ResultFields, recent: list[HistoryRow]) -> str:
    stated = counted(len(recent), "interval")
    return f"The result lies in {_holding(result, recent):,} of the {stated} stated since then."


def _holding(result: ResultFields, recent: list[HistoryRow]) -> int:
    return sum(row["pf_low"] <= result["pf"] <= row["pf_high"] for row in recent)


def convergence_plots(run: Run) -> list[Picture]:
    # A system's level is that of whichever criterion governs, in that one's units.
    has_level = run.has_noise and not (run.is_system or run.only_binary)
    return [_pf_history(run), *([_noise_history(run)] if has_level else [])]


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
    noisy = noisy if noise_changes_pf(run.result) and noisy > pf[-1] / WIDEST_RATIO else 0
    last = pf[-1] or high[-1]
    shown = np.array([pf, low, high])[:, int(UNSETTLED_SHARE * len(pf)) :]
    shown = np.clip(shown[shown > 0], last / WIDEST_RATIO, last * WIDEST_RATIO)

    axes = history_axes("Pf over the whole life" if run.study.time else "Failure probability Pf")
    target = target_for_pf(run.result)
    answers = [pf[rows[-1]] for rows in questions(run)]
    always = [last / 1.3, last * 1.3, high[-1], reference or 0, noisy, target, *answers]
    bottom, _ = probability_axis(axes, "y", [*shown, *always])
    zero = bottom if pf[-1] == 0 else bottom / 2
    pf, low, high = (np.maximum(values, zero) for values in (pf, low, high))
    for rows in questions(run):
        band = evaluations[rows], low[rows], high[rows]
        name = "95% interval" if rows[0] == 0 else ""
        if len(rows) > 1:
            axes.fill_between(*band, color=style.PALE_BLUE, lw=0, label=name)
        else:
            axes.vlines(*band, color=style.PALE_BLUE, lw=12, label=name)
    _draw_history(axes, run, pf, "Estimate")
    other = NOISE_FREE_LINE if run.result["physical"] else NOISY_LINE
    for level, line in ((reference, REFERENCE_LINE), (noisy, other), (target, TARGET_LINE)):
        if level:
            axes.axhline(level, **line)

    caption = "A converged estimate levels off, and its later values stay inside earlier intervals."
    if len(questions(run)) > 1:
        caption += " Estimates in grey answer an earlier question."
    if len(pf) == 1:
        caption = "No points were added after the first design, so there is one estimate only."
    if run.result["pf"] == 0:
        caption += " An estimate of 0 is drawn on the lower edge."
    return finish(axes, "convergence", "Pf as the evaluations came in", caption)


def _noise_history(run: Run) -> Picture:
    noise = _column(run, "noise_std")
    word = "scatter" if run.result["physical"] else "noise"
    axes = history_axes(f"Standard deviation of the {word} in g")
    _draw_history(axes, run, noise, "Used by the surrogate")
    if added := run.result["added_noise_std"]:
        axes.axhline(added, color=style.INK, ls="--", lw=1, label="Added by the study")
    settled = max(noise[len(noise) // 4 :].max(), added or 0)
    axes.set_ylim(0, 1.15 * min(max(noise.max(), settled), 4 * settled) or 1)
    caption = (
        "The scatter of g that the inputs do not explain. A level well above what repeated runs "
        "of the model show means that real structure is being taken for noise."
    )
    return finish(axes, "noise", f"The {word} level", caption)


def history_axes(ylabel: str) -> Axes:
    axes = new_axes("Evaluations of the model", ylabel)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    axes.grid(axis="y")
    return axes


def _draw_history(axes: Axes, run: Run, values: Array, name: str) -> None:
    evaluations, (*earlier, last) = _column(run, "evaluations"), questions(run)
    look: dict[str, Any] = {"marker": "o", "lw": 1.4, "ms": 4, "markevery": [-1]}
    axes.plot(evaluations[last], values[last], color=style.BLUE, label=name, **look)
    if len(evaluations) == 1:
        axes.set_xticks(evaluations)
    for rows in earlier:
        axes.plot(evaluations[rows], values[rows], color=style.GREY, **look)
        edit = "Question changed" if rows[0] == 0 else None
        axes.axvline(evaluations[rows[-1] + 1], color=style.PURPLE, ls="-.", lw=1, label=edit)


def _column(run: Run, key: str) -> Array:
    return np.array([row[key] for row in run.history], dtype=float)
