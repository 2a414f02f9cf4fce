"""What to change: the sensitivities of β, and the design values with their partial factors."""

import numpy as np
from matplotlib import ticker

from noisyrel.report import plot_style as style
from noisyrel.report.numbers import quantity
from noisyrel.report.plot_style import Picture, finish, label, new_axes, rows_height
from noisyrel.report.reported_run import Run
from noisyrel.report.result_reading import derivatives

MOST_SENSITIVITIES, MOST_FACTORS = 8, 16
# In the input's standard deviations: small enough for a derivative to hold.
STEP = 0.1
MOMENTS = (
    ("mean", "Mean up by 0.1 std", style.BLUE, -0.19),
    ("std", "Std up by 10%", "#f0a868", 0.19),
)


def beta_changes(run: Run) -> dict[str, dict[str, list[float]]]:
    """By input and moment: the change of β and its interval. The largest comes first."""
    changes: dict[str, dict[str, list[float]]] = {}
    for name, marginal in zip(run.study.random_names, run.inputs.marginals, strict=True):
        row, step = run.result["sensitivity"].get(name), STEP * (marginal.std or np.nan)
        if row and np.isfinite(step) and (known := derivatives(row)):
            changes[name] = {moment: [step * v for v in values] for moment, values in known.items()}
    return dict(sorted(changes.items(), key=lambda row: -max(abs(v[0]) for v in row[1].values())))


def sensitivity_plots(run: Run) -> list[Picture]:
    if not (changes := beta_changes(run)):
        return []
    names = list(changes)[:MOST_SENSITIVITIES]
    axes = new_axes(
        "Change of β, with its 95% interval", height=rows_height(1.3 * len(names)) + 0.2
    )
    for key, words, colour, offset in MOMENTS:
        rows = [[n + offset, *changes[k][key]] for n, k in enumerate(names) if key in changes[k]]
        if rows:
            places, values, low, high = np.array(rows).T
            axes.barh(places, values, 0.38, color=colour, label=words)
            axes.hlines(places, low, high, color=style.INK, lw=1)
    axes.axvline(0, color=style.GREY, lw=0.8)
    axes.set_yticks(range(len(names)), [label(name, width=18) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.use_sticky_edges = False
    axes.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.grid(axis="x")
    caption = "To the right is safer. Each bar changes one moment of one input, and holds the rest."
    if run.study.changing_names - run.period_names:
        caption += " Inputs that change during the life are left out."
    if len(changes) > len(names):
        caption += " result.json has the other inputs."
    return [finish(axes, "sensitivity", "What moves β", caption)]


def partial_factor_plots(run: Run) -> list[Picture]:
    factors = run.result["partial_factors"]
    names = [name for name in factors if factors[name]["design"] is not None][:MOST_FACTORS]
    if not names:
        return []
    marginals = dict(zip(run.study.random_names, run.inputs.marginals, strict=True))
    scores = [
        marginals[name].to_normal(
            np.array([factors[name]["characteristic"], factors[name]["design"]])
        )
        for name in names
    ]
    (start, end), places = np.clip(scores, -8, 8).T, np.arange(len(names))
    height = rows_height(1.6 * len(names)) + 0.2
    axes = new_axes("Standard deviations from the input's median", height=height)
    axes.axvline(0, color=style.GREY, lw=0.8)
    axes.hlines(places, start, end, color=style.GREY, lw=1.5)
    axes.scatter(
        start, places, s=40, fc="white", ec=style.BLUE, lw=1.5, zorder=3, label="Characteristic"
    )
    axes.scatter(end, places, s=32, marker="D", color=style.ORANGE, zorder=4, label="Design value")
    for place, name in enumerate(names):
        row = factors[name]
        for z, value, rise in ((start, row["characteristic"], 6), (end, row["design"], -12)):
            text, at = quantity(value), (z[place], place)
            axes.annotate(text, at, (0, rise), textcoords="offset points", ha="center", size=7.5)
    axes.set_yticks(places, [label(name, run.study.inputs[name].unit, 16) for name in names])
    axes.set(ylim=(len(names) - 0.35, -0.6), xmargin=0.15)
    right = axes.secondary_yaxis("right")
    right.set_yticks(places, [_factor(factors[name]["factor"]) for name in names])
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    caption = "The partial factor γ leads from the characteristic value to the design value."
    return [finish(axes, "partial-factors", "Design values", caption)]


def _factor(value: float | None) -> str:
    return "" if value is None else f"γ = {value:.2f}"
