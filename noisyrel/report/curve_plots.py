"""Where along an array the design fails."""

import numpy as np

from noisyrel.report import plot_style as style
from noisyrel.report.reported_run import Run
from noisyrel.result_fields import CurveFields

MOST_CURVES = 4
# So few elements are separate things, such as storeys, and get a marker each.
MOST_MARKED = 30
# Elements are unordered if they differ from their neighbours by this share of their spread.
UNORDERED = 0.7


def curve_plots(run: Run) -> list[style.Picture]:
    curves = sorted(run.result["curves"], key=lambda curve: -max(curve["pf"]))[:MOST_CURVES]
    pairs = ((_at_design_point(run, c, n), _pf_along(run, c, n)) for n, c in enumerate(curves, 1))
    return [picture for pair in pairs for picture in pair]


def _at_design_point(run: Run, curve: CurveFields, number: int) -> style.Picture:
    first, along, values = curve["arrays"][0], curve["along"], np.array(curve["values"])
    unit = run.unit_of(first) if curve["of"] in (first, f"abs({first})") else None
    axes = style.new_axes(_coordinate(run, curve), style.label(curve["of"], unit))
    low, high = np.transpose(curve["interval"])
    if _is_a_line(curve):
        axes.fill_between(along, low, high, color=style.PALE_BLUE, lw=0, label="95% band")
        axes.plot(along, values, color=style.BLUE, lw=1.2, label="design point")
    else:
        axes.vlines(along, low, high, color=style.PALE_BLUE, lw=3, label="95% band")
        style.draw_points(
            axes, np.array(along), values, "design point", (style.BLUE, "o"), len(along)
        )
    if curve["limit"] is not None:
        axes.axhline(curve["limit"], color=style.ORANGE, ls="--", lw=1, label="limit")
    caption = f"At the most likely inputs with which {style.label(curve['criterion'])} fails."
    if run.result["physical"]:
        caption += " The peak includes its scatter there."
    return style.finish(axes, f"curve-{number}", style.label(curve["of"]), caption)


def _pf_along(run: Run, curve: CurveFields, number: int) -> style.Picture:
    axes, along = style.new_axes(_coordinate(run, curve), "Pf at that place"), curve["along"]
    if _is_a_line(curve):
        axes.fill_between(along, curve["pf"], color=style.PALE_ORANGE, lw=0)
        axes.plot(along, curve["pf"], color=style.ORANGE, lw=1.2)
    else:
        axes.vlines(
            along, 0, curve["pf"], color=style.ORANGE, lw=6 if len(along) <= MOST_MARKED else 1
        )
    axes.set_ylim(bottom=0)
    axes.grid(axis="y")
    caption = (
        f"The probability that the design fails and {style.label(curve['criterion'])} fails at "
        f"this place. It is largest at {curve['most_likely_at']:.4g}. Places fail together, so "
        "these do not add up to Pf."
    )
    return style.finish(axes, f"curve-pf-{number}", "Where it fails", caption)


def _is_a_line(curve: CurveFields) -> bool:
    values = np.array(curve["values"])
    return len(values) > MOST_MARKED and bool(np.diff(values).std() < UNORDERED * values.std())


def _coordinate(run: Run, curve: CurveFields) -> str:
    first = curve["arrays"][0]
    given = (each.outputs[first] for each in run.evaluations if first in each.outputs)
    if getattr(next(given), "coordinate", None) is None:
        return "element"
    return style.label(
        getattr(run.study.limit_state.output_specs.get(first), "along", "") or "coordinate"
    )
