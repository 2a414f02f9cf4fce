"""The surrogate drawn along one or two inputs, the others held at a chosen point."""

from dataclasses import dataclass

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from noisyrel.arrays import Array
from noisyrel.report.numbers import quantity
from noisyrel.report.plot_style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALE_BLUE,
    PALE_ORANGE,
    Z_95,
    label,
    new_axes,
)
from noisyrel.report.reported_run import Run


@dataclass(frozen=True)
class Span:
    """The values at which one input is drawn."""

    column: int
    values: Array
    label: str
    median: float
    # "linear", or "log" or "asinh" for a long tail that would squeeze the rest into a line.
    scale: str
    quartile_range: float

    @classmethod
    def covering(cls, run: Run, name: str, points: Array, margin: float, least: float) -> "Span":
        """Reach `margin` past the points and `least` from the median, in standard deviations."""
        column = run.inputs.names.index(name)
        marginal = run.inputs.marginals[run.study.random_names.index(name)]
        z = np.clip(marginal.to_normal(points[:, column]), -7, 7)
        # The variance at each grid point costs the square of the design's size.
        count = 101 if len(run.g) <= 2000 else 41
        grid = np.linspace(min(z.min() - margin, -least), max(z.max() + margin, least), count)
        values = marginal.from_normal(grid)
        lower, median, upper = marginal.from_normal([-0.6745, 0, 0.6745])
        if values[-1] - values[0] > 40 * (upper - lower):
            scale = "log" if values[0] > 0 else "asinh"
        else:
            scale, values = "linear", np.linspace(values[0], values[-1], count)
        text = label(name, run.study.inputs[name].unit)
        return cls(column, values, text, median, scale, upper - lower)

    def apply(self, axes: Axes, which: str) -> None:
        axis = axes.xaxis if which == "x" else axes.yaxis
        set_scale = axes.set_xscale if which == "x" else axes.set_yscale
        if self.scale == "log":
            set_scale("log")
            axis.set_major_locator(ticker.LogLocator(numticks=5))
        elif self.scale == "asinh":
            set_scale("asinh", linear_width=self.quartile_range)
            axis.set_major_locator(ticker.AsinhLocator(self.quartile_range, numticks=5))
        if self.scale != "linear":
            # Matplotlib's own labels for these scales are formulas, which are switched off.
            axis.set_major_formatter(lambda value, _: quantity(value))
            axis.set_minor_locator(ticker.NullLocator())
        # No fixed limits: data may lie outside an input's support, and must stay in sight.
        axes.set(**{f"{which}label": self.label, f"{which}margin": 0})


def draw_curve(run: Run, centre: Array, span: Span) -> Axes:
    """g and its band along one input."""
    u = _standard(run, centre, {span.column: span.values})
    low, middle, high = (run.surrogate.folded(u, k) for k in (-Z_95, 0, Z_95))
    axes = new_axes(ylabel="g")
    span.apply(axes, "x")
    axes.fill_between(span.values, low, high, color=PALE_BLUE, lw=0, label="95% band")
    axes.plot(span.values, middle, color=BLUE, lw=1.5, label="Learned g")
    axes.axhline(0, color=ORANGE, lw=1)
    return axes


def draw_map(run: Run, centre: Array, across: Span, up: Span) -> Axes:
    """Where g fails over two inputs, and where its sign is in doubt."""
    x, y = np.meshgrid(across.values, up.values)
    u = _standard(run, centre, {across.column: x.ravel(), up.column: y.ravel()})
    mean, std = (values.reshape(x.shape) for values in run.surrogate.predict(u))
    axes = new_axes(height=4.1)
    across.apply(axes, "x")
    up.apply(axes, "y")
    axes.update_datalim([(x.min(), y.min()), (x.max(), y.max())])
    # Contours have no legend entries of their own, hence the empty shapes.
    if mean.min() < 0:
        axes.contourf(x, y, mean, [2 * mean.min(), 0], colors=[PALE_ORANGE])
        axes.fill([], [], color=PALE_ORANGE, lw=0, label="Fails")
    margin = mean / np.maximum(std, 1e-12 * np.abs(mean).max() + 1e-300)
    if margin.min() < Z_95 and margin.max() > -Z_95:
        axes.contourf(x, y, margin, [-Z_95, Z_95], colors=[GREY], alpha=0.25)
        axes.fill([], [], color=GREY, alpha=0.25, lw=0, label="Uncertain")
    if mean.min() < 0 < mean.max():
        axes.contour(x, y, mean, [0], colors=[INK], linewidths=1.3)
        axes.plot([], [], color=INK, lw=1.3, label="g = 0")
    return axes


def _standard(run: Run, centre: Array, varied: dict[int, Array]) -> Array:
    x = np.tile(centre, (len(next(iter(varied.values()))), 1))
    for column, values in varied.items():
        x[:, column] = values
    return run.inputs.to_standard(x)
