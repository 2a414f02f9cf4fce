"""The plots of the learned limit state: whole for one or two random inputs, in slices for more."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtr

from noisyrel.arrays import Array
from noisyrel.report.plot_style import BLUE, GREY, INK, ORANGE, PURPLE, Picture, draw_points, finish
from noisyrel.report.reported_run import Run, points_table
from noisyrel.report.result_reading import NOTABLE_SHARE
from noisyrel.report.slices import Span, draw_curve, draw_map, is_boundary
from noisyrel.system.margin import SystemMargin

MOST_NUMBERED_REGIONS, MOST_SLICED_REGIONS, MOST_CURVES = 12, 3, 4
YELLOW = "#ffd23f"
STAR: dict[str, Any] = {
    "marker": "*",
    "s": 130,
    "color": YELLOW,
    "edgecolor": INK,
    "lw": 0.8,
    "zorder": 5,
}
DISC: dict[str, Any] = {**STAR, "marker": "o", "s": 105}
GIVEN_THE_SCATTER = (
    "With scatter there is no sharp limit: the shades say how many of the runs at a point would "
    "fail, and the line where half would."
)

Ways = dict[str, SystemMargin]


@dataclass(frozen=True)
class Centre:
    """The point that slices pass through."""

    x: Array
    called: str

    @property
    def fails(self) -> bool:
        return self.called.startswith("Most likely")

    @property
    def short(self) -> str:
        return "Most likely point" if self.fails else "Nearest to failure"

    @property
    def caption(self) -> str:
        return f"The other inputs are held at the {self.called.lower()}."


def limit_state_plots(run: Run, ways: Ways, failing: list[list[str]]) -> list[Picture]:
    """`failing` names the `ways` in which each region fails."""
    names, regions = run.study.random_names, run.result["failure_regions"]
    points = points_table(run, [region["point"] for region in regions])
    if len(names) <= 2:
        failed = points_table(run, [each.point.x for each in run.evaluations if each.g is None])
        everything = np.vstack([run.x, points, failed])
        spans = [Span.covering(run, name, everything, 0.3, 3.9) for name in names]
        if len(spans) == 1:
            return _whole_curves(run, ways, spans[0], points)
        return [_whole_map(run, ways, spans[0], spans[1], points, failed)]
    if failing:
        return _slices_by_region(run, ways, failing, points)

    if len(points):
        centre = Centre(points[0], "Most likely failure point")
    else:
        nearest = run.x[run.surrogate.mean(run.inputs.to_standard(run.x)).argmin()]
        centre = Centre(nearest, "Point nearest to failure")
    leading = _leading_inputs(run, regions[0]["importance"] if regions else {})[:4]
    # Six figures in all, which fill the page's two columns.
    pairs = list(combinations(leading, 2))[: 6 - len(leading)]
    return [
        *(_slice_map(run, ways, centre, pair, n) for n, pair in enumerate(pairs, start=1)),
        *(
            _slice_curve(run, run.surrogate, _margin_name(run), centre, name, number)
            for number, name in enumerate(leading, start=1)
        ),
    ]


def _slices_by_region(
    run: Run, ways: Ways, failing: list[list[str]], points: Array
) -> list[Picture]:
    """A map of each large region, and the margin of what fails there, in that one's own units."""
    pictures = []
    for number, region in enumerate(run.result["failure_regions"][:MOST_SLICED_REGIONS], start=1):
        if number > 1 and region["share"] < NOTABLE_SHARE:
            break
        where = f" of region {number}" if len(points) > 1 else ""
        centre = Centre(points[number - 1], f"Most likely point{where}")
        first, second, *_ = _leading_inputs(run, region["importance"])
        own = {name: ways[name] for name in failing[number - 1]}
        name, event = next(iter(own.items()))
        pictures.append(_slice_map(run, own | ways, centre, (first, second), number))
        pictures.append(_slice_curve(run, event, f"Margin of {name}", centre, first, number))
    return pictures


def _leading_inputs(run: Run, shares: dict[str, float]) -> list[str]:
    return sorted(run.study.random_names, key=lambda name: -shares.get(name, 0))


def _margin_name(run: Run) -> str:
    if len(run.result["criteria"]) > 1:
        return "Deciding criterion's margin"
    return next((f"Margin of {name}" for name in run.study.limit_state.criteria), "g")


def _whole_curves(run: Run, ways: Ways, span: Span, points: Array) -> list[Picture]:
    """A system has a curve for each way to fail, since their units differ."""
    if ways:
        return [
            finish(
                draw_curve(run, event, f"Margin of {name}", run.x[0], span),
                f"profile-{number}",
                f"{_curve_title(event, f'Margin of {name}')} along {run.study.random_names[0]}",
                "",
            )
            for number, (name, event) in enumerate(list(ways.items())[:MOST_CURVES], start=1)
        ]
    axes = draw_curve(run, run.surrogate, _margin_name(run), run.x[0], span)
    x, chances = run.x[:, span.column], is_boundary(run.surrogate)
    draw_points(axes, x, run.g <= 0 if chances else run.g, "Evaluation", (INK, "o"), len(x))
    _mark_regions(axes, points[:, span.column], np.full(len(points), 0.5 * chances))
    caption = "The design fails at or below zero." * (not chances)
    return [finish(axes, "limit-state", "The learned limit state", caption)]


def _curve_title(event: SystemMargin, margin: str) -> str:
    names = f" by {', '.join(event.names)}" if event.names != ["g"] else ""
    return f"Chance of failure{names}" if is_boundary(event) else margin


def _whole_map(
    run: Run, ways: Ways, across: Span, up: Span, points: Array, failed: Array
) -> Picture:
    x, g = run.x, run.g
    axes = draw_map(run, ways, x[0], across, up)
    columns = [across.column, up.column]
    angles = np.linspace(0, 2 * np.pi, 400)
    circle = np.sqrt(-2 * np.log(0.001)) * np.column_stack([np.cos(angles), np.sin(angles)])
    outline = run.inputs.to_physical(circle)[:, columns]
    axes.plot(*outline.T, color=GREY, ls=":", lw=1, label="99.9% of inputs")
    in_words = run.is_system or run.only_binary or bool(run.study.limit_state.criteria)
    for chosen, name, look in (
        (x[g > 0], "Run held" if in_words else "Gave g > 0", (BLUE, "o")),
        (x[g <= 0], "Run failed" if in_words else "Gave g ≤ 0", (ORANGE, "v")),
        (failed, "Gave no result", (PURPLE, "x")),
    ):
        draw_points(axes, chosen[:, across.column], chosen[:, up.column], name, look, len(x))
    _mark_regions(axes, *points[:, columns].T)
    caption = (
        "In the uncertain band, the surrogate cannot tell failure from safety with 95% "
        "confidence. That matters only where the inputs are likely to fall."
    )
    caption = GIVEN_THE_SCATTER if run.surrogate.scattered else caption
    return finish(axes, "limit-state", "The learned limit state and the evaluations", caption)


def _mark_regions(axes: Axes, x: Array, y: Array) -> None:
    if len(x) == 1:
        axes.scatter(x, y, label="Most likely point", **STAR)
    elif len(x):
        x, y = x[:MOST_NUMBERED_REGIONS], y[:MOST_NUMBERED_REGIONS]
        axes.scatter(x, y, label="Most likely points", **DISC)
        for number, place in enumerate(zip(x, y, strict=True), start=1):
            axes.annotate(str(number), place, ha="center", va="center_baseline", size=7, zorder=6)


def _slice_map(run: Run, ways: Ways, centre: Centre, pair: tuple[str, str], number: int) -> Picture:
    x = centre.x
    across, up = (Span.covering(run, name, x[None], 1.5, 1.5) for name in pair)
    axes = draw_map(run, ways, x, across, up)
    axes.scatter(across.median, up.median, marker="+", s=60, color=INK, lw=1, label="Medians")
    axes.scatter(x[across.column], x[up.column], label=centre.short, **STAR)
    caption = f"{centre.caption} {GIVEN_THE_SCATTER * (number == 1 and run.result['physical'])}"
    return finish(axes, f"slice-{number}", f"Slice along {pair[0]} and {pair[1]}", caption)


def _slice_curve(
    run: Run, event: SystemMargin, margin: str, centre: Centre, name: str, number: int
) -> Picture:
    x = centre.x
    span = Span.covering(run, name, x[None], 1.5, 1.5)
    axes = draw_curve(run, event, margin, x, span)
    # With scatter, the point is that of an unfavourable run, which ends at zero.
    g = [0] if event.scattered and centre.fails else event.folded(run.inputs.to_standard(x[None]))
    if is_boundary(event):
        g = ndtr(-event.folded(run.inputs.to_standard(x[None])))
    axes.axvline(span.median, color=GREY, ls=":", lw=1, label="Input's median")
    axes.scatter(x[span.column], g, label=centre.short, **STAR)
    return finish(
        axes, f"profile-{number}", f"{_curve_title(event, margin)} along {name}", centre.caption
    )
