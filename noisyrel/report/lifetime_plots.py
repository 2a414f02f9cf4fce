"""β against time, with its band and the target, before and after the observations."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from noisyrel.report import plot_style as style
from noisyrel.report.result_reading import period_name
from noisyrel.result_fields import PeriodFields, ResultFields

# Safer periods run off the top of the plot, so that those near the target stay legible.
HIGHEST_BETA, ABOVE_TARGET = 6.5, 1.0
Kind = Literal["hazard", "pf"]


def lifetime_plots(result: ResultFields) -> list[style.Picture]:
    """The one that the target is for comes first."""
    if not result["lifetime"]:
        return []
    per_period = bool(result["target"] and result["target"].get("per") == "period")
    kinds: list[Kind] = ["hazard", "pf"] if per_period else ["pf", "hazard"]
    return [_plot(result, kind, has_target=kind == kinds[0]) for kind in kinds]


def _plot(result: ResultFields, kind: Kind, has_target: bool) -> style.Picture:
    unit = style.label(period_name(result))
    rows, prior = result["lifetime"], result["lifetime_prior"]
    of = f"in each {unit}" if kind == "hazard" else f"up to each {unit}"
    axes = style.new_axes(unit[:1].upper() + unit[1:], f"Reliability index β {of}")
    name = "With observations" if prior else "Estimate"
    shown = _draw(axes, rows, kind, (style.BLUE, style.PALE_BLUE), name)
    if prior:
        shown += _draw(axes, prior, kind, (style.GREY, "#e4e7eb"), "Without observations", 0)
    top = HIGHEST_BETA
    if has_target and (target := result["target"]):
        axes.axhline(target["beta"], color=style.ORANGE, ls="--", lw=1, label="Target")
        shown, top = [*shown, target["beta"]], max(top, target["beta"] + ABOVE_TARGET)
        if until := target.get("until"):
            axes.axvline(until, color=style.ORANGE, ls=":", lw=1, label=f"Met up to {unit} {until}")
    ends = np.minimum(shown or [top - 1, top], top)
    axes.set(xlim=(0, len(rows)), ylim=(ends.min() - 0.2, ends.max() + 0.2))
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.grid(axis="y")
    when = f"in that {unit}, given none before" if kind == "hazard" else "at any time until then"
    caption = f"β is that of a failure {when}. The band is the 95% interval."
    if not all(row["reliable"] for row in rows + prior):
        caption += " Hollow points did not pass the checks."
    return style.finish(axes, f"lifetime-{kind}", f"Reliability {of}", caption)


def _draw(
    axes: Axes,
    rows: list[PeriodFields],
    kind: Kind,
    colours: tuple[str, str],
    name: str,
    layer: int = 2,
) -> list[float]:
    """Returns the values of β that were drawn. Periods that were survived have none."""
    key: Literal["hazard_interval", "pf_interval"] = (
        "pf_interval" if kind == "pf" else "hazard_interval"
    )
    table = np.array([(row["t"], row["reliable"], row[kind], *row[key]) for row in rows])
    t, reliable, *values = table[table[:, -1] > 0].T
    beta, most, least = -ndtri(np.clip(values, 1e-30, 1 - 1e-9))
    axes.fill_between(t, least, most, color=colours[1], lw=0, zorder=layer)
    axes.plot(t, beta, color=colours[0], lw=1.3, label=name, zorder=layer + 1)
    hollow = reliable == 0
    axes.plot(t[hollow], beta[hollow], "o", ms=3, mec=colours[0], mfc="white", zorder=layer + 1)
    return [*least.tolist(), *beta.tolist()]
