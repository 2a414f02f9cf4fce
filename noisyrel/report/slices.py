"""The surrogate's margins along one or two inputs, the others held at a chosen point."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from noisyrel.arrays import Z_95, Array
from noisyrel.report import plot_style as style
from noisyrel.report.numbers import quantity
from noisyrel.report.plot_style import label, new_axes
from noisyrel.report.reported_run import Run
from noisyrel.report.result_reading import ranked_criteria
from noisyrel.system.margin import SystemMargin

# Quasi-random draws, which resolve a probability of 5% to a tenth of itself or so.
SCATTER_DRAWS = 256
# A design point lies on the limit state. This far out, the criteria that meet there have failed.
JUST_BEYOND = 1.03
# A criterion with a smaller share of the failures is not drawn on the limit state's plots.
LEAST_DRAWN_SHARE = 2e-4
WAY_LOOKS = (
    ("#2b9be0", "solid"),
    ("#f08a24", "dashed"),
    ("#2fae66", "dashdot"),
    ("#d55fc4", "dotted"),
)
# By the probability of failure given the inputs.
CHANCE_COLOURS = {(0.02, 0.1): "#fef3e9", (0.1, 0.5): "#fbdcc2", (0.5, 1.0): "#f5bb90"}


def margins(event: SystemMargin, u: Array) -> Array:
    """(draws, n), <= 0 where the event has happened. Without scatter there is one draw."""
    x = event.points(u)
    values = event.in_own_units(event.means(x))
    if not event.scattered:
        return event.at_values(x, values)[None]
    draws = []
    for z in ndtri(qmc.Sobol(len(event.scattered), seed=0).random(SCATTER_DRAWS)):
        x.scatter = np.tile(z, (len(u), 1))
        noisy = {
            name: event.outputs[name].with_scatter(x, own, event.scatter_normal(name, x))[0]
            for name, own in values.items()
        }
        draws.append(event.at_values(x, noisy))
    return np.array(draws)


def chance_of_failure(event: SystemMargin, u: Array) -> Array:
    """Given the inputs, over the scatter alone."""
    return (margins(event, u) <= 0).mean(axis=0)


def ways_to_fail(run: Run) -> dict[str, SystemMargin]:
    """The fitted criteria by name, the governing first. A lone criterion is told by its outputs."""
    system, criteria, outputs = run.surrogate, run.result["criteria"], run.result["outputs"]
    if len(criteria) > 1:
        found = {
            name: system.of_criterion(name)
            for name, row in ranked_criteria(run.result)
            if (row["share"] or 0) >= LEAST_DRAWN_SHARE
        }
        return {name: event for name, event in found.items() if event is not None}
    if run.is_system and all(len(branch.outputs) == 1 for branch in system.used_branches):
        names = sorted(system.names, key=lambda name: -(outputs[name]["share"] or 0))
        return {name: system.of_output(name) for name in names} if len(names) > 1 else {}
    return {}


def failing_at(ways: dict[str, SystemMargin], u: Array) -> list[list[str]]:
    """For each design point, the ways to fail that bring the system down there."""
    chances = np.array([chance_of_failure(event, JUST_BEYOND * u) for event in ways.values()])
    # On a rough surface, nothing may fail just there. The nearest to failing then stands in.
    predicted = np.array([event.predict(u) for event in ways.values()])
    names, nearest = list(ways), (predicted[:, 0] / (predicted[:, 1] + 1e-100)).argmin(axis=0)
    return [
        [names[row] for row in np.flatnonzero(column > column.max() / 2)] or [names[fallback]]
        for column, fallback in zip(chances.T, nearest, strict=True)
    ]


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
    # Those of a discrete input that exist. A map shows each as a strip.
    levels: Array | None = None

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
        text = label(name, run.study.inputs[name].unit)
        if marginal.is_discrete:
            levels = marginal.masses[0]
            half = np.diff(levels).min() / 2
            levels = levels[(values[0] <= levels) & (levels <= values[-1])]
            values = np.linspace(levels[0] - half, levels[-1] + half, count)
            return cls(column, values, text, median, "linear", upper - lower, levels)
        if values[-1] - values[0] > 40 * (upper - lower):
            scale = "log" if values[0] > 0 else "asinh"
        else:
            scale, values = "linear", np.linspace(values[0], values[-1], count)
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
        if self.levels is not None:
            axis.set_major_locator(ticker.FixedLocator(self.levels.tolist(), nbins=8))
        # No fixed limits: data may lie outside an input's support, and must stay in sight.
        axes.set(**{f"{which}label": self.label, f"{which}margin": 0})


def draw_curve(run: Run, event: SystemMargin, name: str, centre: Array, span: Span) -> Axes:
    """The margin of the system or of one way to fail, and its bands, along one input."""
    x = span.values if span.levels is None else span.levels
    u = _standard(run, centre, {span.column: x})
    if is_boundary(event):
        return _draw_chance_curve(event, span, x, u)
    low, middle, high = (event.folded(u, k) for k in (-Z_95, 0, Z_95))
    axes = new_axes(ylabel=label(name))
    span.apply(axes, "x")
    if event.scattered:
        lowest, highest = np.quantile(margins(event, u), [0.05, 0.95], axis=0)
        axes.fill_between(x, lowest, highest, color=style.PALE_ORANGE, label="90% of runs")
    words = "Learned mean" if event.scattered else "Learned g" if name == "g" else "Learned"
    if span.levels is None:
        axes.fill_between(x, low, high, color=style.PALE_BLUE, lw=0, label="95% band")
        axes.plot(x, middle, color=style.BLUE, lw=1.5, label=words)
    else:
        axes.vlines(x, low, high, color=style.PALE_BLUE, lw=7, label="95% band")
        axes.plot(x, middle, "o", color=style.BLUE, ms=4, label=words)
        axes.margins(x=0.08)
    axes.axhline(0, color=style.ORANGE, lw=1)
    return axes


def is_boundary(event: SystemMargin) -> bool:
    """Whether it was learned from binary outputs, so that it has a chance and no margin."""
    return bool(event.names) and all(each.is_binary for each in event.models)


def _draw_chance_curve(event: SystemMargin, span: Span, x: Array, u: Array) -> Axes:
    low, middle, high = (ndtr(-event.folded(u, k)) for k in (Z_95, 0, -Z_95))
    axes = new_axes(ylabel="Chance that a run fails")
    span.apply(axes, "x")
    axes.fill_between(x, low, high, color=style.PALE_BLUE, lw=0, label="95% band")
    axes.plot(
        x, middle, "-" if span.levels is None else "o", color=style.BLUE, lw=1.5, label="Learned"
    )
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:.0%}")
    axes.set(ylim=(-0.04, 1.04), yticks=[0, 0.25, 0.5, 0.75, 1])
    return axes


def draw_map(
    run: Run, ways: Mapping[str, SystemMargin], centre: Array, across: Span, up: Span
) -> Axes:
    """Where the design fails over two inputs, and the limits of the ways in which it does."""
    # Each point of a map of the scatter costs hundreds of draws.
    step = 2 if run.surrogate.scattered else 1
    x, y = np.meshgrid(across.values[::step], up.values[::step])
    u = _standard(run, centre, {across.column: x.ravel(), up.column: y.ravel()})
    axes = new_axes(height=4.1)
    across.apply(axes, "x")
    up.apply(axes, "y")
    axes.update_datalim([(x.min(), y.min()), (x.max(), y.max())])
    if run.surrogate.scattered:
        _draw_chances(axes, x, y, chance_of_failure(run.surrogate, u).reshape(x.shape))
        return axes
    _draw_failure(axes, x, y, run, u)
    looks = iter(WAY_LOOKS)
    for name, event in ways.items():
        own = margins(event, u).reshape(x.shape)
        if np.nanmin(own) < 0 < np.nanmax(own) and (look := next(looks, None)):
            colour, dashes = look
            axes.contour(x, y, own, [0], colors=[colour], linewidths=1.3, linestyles=dashes)
            axes.plot([], [], color=colour, lw=1.3, ls=dashes, label=f" {label(name, width=16)}")
    return axes


def _draw_failure(axes: Axes, x: Array, y: Array, run: Run, u: Array) -> None:
    tangents, means, variances = run.surrogate.posterior(u)
    governing = tangents.governing(means, variances)
    mean, std = tangents.margin(means).reshape(x.shape), np.sqrt(governing.variance)
    # Contours have no legend entries of their own, hence the empty shapes.
    if mean.min() < 0:
        axes.contourf(x, y, mean, [2 * mean.min(), 0], colors=[style.PALE_ORANGE])
        axes.fill([], [], color=style.PALE_ORANGE, lw=0, label="Fails")
    score = (governing.mean / np.maximum(std, 1e-12 * np.abs(mean).max() + 1e-300)).reshape(x.shape)
    if score.min() < Z_95 and score.max() > -Z_95:
        axes.contourf(x, y, score, [-Z_95, Z_95], colors=[style.GREY], alpha=0.25)
        axes.fill([], [], color=style.GREY, alpha=0.25, lw=0, label="Uncertain")
    if mean.min() < 0 < mean.max():
        # A system's limit lies under those of its criteria, and must show beside them.
        width = 2.8 if run.is_system else 1.3
        name = "System's limit" if run.is_system else "Boundary" if run.only_binary else "g = 0"
        name = "Limit state" if name == "g = 0" and run.study.limit_state.criteria else name
        axes.contour(x, y, mean, [0], colors=[style.INK], linewidths=width)
        axes.plot([], [], color=style.INK, lw=width, label=name)


def _draw_chances(axes: Axes, x: Array, y: Array, chance: Array) -> None:
    for (low, high), colour in CHANCE_COLOURS.items():
        if chance.max() > low and chance.min() <= high:
            axes.contourf(x, y, chance, [low, high], colors=[colour])
            axes.fill([], [], color=colour, lw=0, label=f"{low:.0%} to {high:.0%} fail")
    if chance.min() < 0.5 < chance.max():
        axes.contour(x, y, chance, [0.5], colors=[style.INK], linewidths=1)


def _standard(run: Run, centre: Array, varied: dict[int, Array]) -> Array:
    x = np.tile(centre, (len(next(iter(varied.values()))), 1))
    for column, values in varied.items():
        marginal = run.inputs.marginals[run.inputs.random.tolist().index(column)]
        x[:, column] = np.clip(values, *marginal.support) if marginal.is_discrete else values
    return run.inputs.to_standard(x)
