"""The plots of the learned limit state: whole for one or two random inputs, in slices for more."""

from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from noisyrel.arrays import Array
from noisyrel.report.plot_style import BLUE, GREY, INK, ORANGE, PURPLE, Picture, draw_points, finish
from noisyrel.report.reported_run import Run, points_table
from noisyrel.report.slices import Span, draw_curve, draw_map

MOST_NUMBERED_REGIONS = 12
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


def limit_state_plots(run: Run) -> list[Picture]:
    names = run.study.random_names
    points = points_table(run, [region["point"] for region in run.result["failure_regions"]])
    if len(names) <= 2:
        failed = points_table(run, [each.point.x for each in run.evaluations if each.g is None])
        everything = np.vstack([run.x, points, failed])
        spans = [Span.covering(run, name, everything, 0.3, 3.9) for name in names]
        if len(spans) == 1:
            return [_whole_curve(run, spans[0], points)]
        return [_whole_map(run, spans[0], spans[1], points, failed)]

    if len(points):
        centre, called = points[0], "Most likely failure point"
    else:
        fitted = run.x
        centre = fitted[run.surrogate.mean(run.inputs.to_standard(fitted)).argmin()]
        called = "Point nearest to failure"
    leading = _leading_inputs(run)
    # Six figures in all, which fill the page's two columns.
    pairs = list(combinations(leading, 2))[: 6 - len(leading)]
    return [
        *(
            _slice_map(run, centre, called, pair, number)
            for number, pair in enumerate(pairs, start=1)
        ),
        *(
            _slice_curve(run, centre, called, name, number)
            for number, name in enumerate(leading, start=1)
        ),
    ]


def _leading_inputs(run: Run) -> list[str]:
    """The four that matter most in the largest region, which the slices pass through."""
    regions = run.result["failure_regions"]
    shares = regions[0]["importance"] if regions else {}
    return sorted(run.study.random_names, key=lambda name: -shares.get(name, 0))[:4]


def _whole_curve(run: Run, span: Span, points: Array) -> Picture:
    axes = draw_curve(run, run.x[0], span)
    x, g = run.x[:, span.column], run.g
    draw_points(axes, x, g, "Evaluation", (INK, "o"), len(x))
    _mark_regions(axes, points[:, span.column], np.zeros(len(points)))
    caption = "The noise-free g as the surrogate sees it. The design fails where g\u00a0≤\u00a00."
    return finish(axes, "limit-state", "The learned limit state", caption)


def _whole_map(run: Run, across: Span, up: Span, points: Array, failed: Array) -> Picture:
    x, g = run.x, run.g
    axes = draw_map(run, x[0], across, up)
    columns = [across.column, up.column]
    angles = np.linspace(0, 2 * np.pi, 400)
    circle = np.sqrt(-2 * np.log(0.001)) * np.column_stack([np.cos(angles), np.sin(angles)])
    outline = run.inputs.to_physical(circle)[:, columns]
    axes.plot(*outline.T, color=GREY, ls=":", lw=1, label="99.9% of inputs")
    for chosen, name, look in (
        (x[g > 0], "Gave g > 0", (BLUE, "o")),
        (x[g <= 0], "Gave g ≤ 0", (ORANGE, "v")),
        (failed, "Gave no result", (PURPLE, "x")),
    ):
        draw_points(axes, chosen[:, across.column], chosen[:, up.column], name, look, len(x))
    _mark_regions(axes, *points[:, columns].T)
    caption = (
        "In the uncertain band, the surrogate cannot tell failure from safety with 95% "
        "confidence. That matters only where the inputs are likely to fall."
    )
    return finish(axes, "limit-state", "The learned limit state and the evaluations", caption)


def _mark_regions(axes: Axes, x: Array, y: Array) -> None:
    if len(x) == 1:
        axes.scatter(x, y, label="Most likely point", **STAR)
    elif len(x):
        x, y = x[:MOST_NUMBERED_REGIONS], y[:MOST_NUMBERED_REGIONS]
        axes.scatter(x, y, label="Most likely points", **DISC)
        for number, place in enumerate(zip(x, y, strict=True), start=1):
            axes.annotate(str(number), place, ha="center", va="center_baseline", size=7, zorder=6)


def _slice_map(run: Run, centre: Array, called: str, pair: tuple[str, str], number: int) -> Picture:
    across, up = (Span.covering(run, name, centre[None], 1.5, 1.5) for name in pair)
    axes = draw_map(run, centre, across, up)
    axes.scatter(across.median, up.median, marker="+", s=60, color=INK, lw=1, label="Medians")
    axes.scatter(centre[across.column], centre[up.column], label=called, **STAR)
    caption = f"The other inputs are held at the {called.lower()}."
    return finish(axes, f"slice-{number}", f"Slice along {pair[0]} and {pair[1]}", caption)


def _slice_curve(run: Run, centre: Array, called: str, name: str, number: int) -> Picture:
    span = Span.covering(run, name, centre[None], 1.5, 1.5)
    axes = draw_curve(run, centre, span)
    g = run.surrogate.folded(run.inputs.to_standard(centre[None]))
    axes.axvline(span.median, color=GREY, ls=":", lw=1, label="Median of the input")
    axes.scatter(centre[span.column], g, label=called, **STAR)
    caption = f"The other inputs are held at the {called.lower()}."
    return finish(axes, f"profile-{number}", f"g along {name}", caption)
