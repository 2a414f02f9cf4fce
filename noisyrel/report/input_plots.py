"""The inputs drawn, for the report and for `check --plot`: marginals, pairs and fits."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import betaincinv, ndtr, ndtri

from noisyrel.arrays import Array
from noisyrel.errors import InvalidInputError
from noisyrel.inputs.descriptions import dependent_pairs
from noisyrel.inputs.families import build_distribution
from noisyrel.inputs.input_warnings import design_points, fitted_inputs
from noisyrel.inputs.joint import JointInputs
from noisyrel.inputs.marginal import Marginal
from noisyrel.inputs.shaping import is_reshaped
from noisyrel.random_streams import stream
from noisyrel.report import plot_style as style
from noisyrel.report.limit_state_plots import STAR
from noisyrel.report.plot_style import Picture, finish, house_style, label, new_axes
from noisyrel.report.reported_run import Run
from noisyrel.study.inputs.fit_spec import FoundFit
from noisyrel.study.inputs.fits.measurements import AT_LEAST, AT_MOST, EXACT, Measurements
from noisyrel.surrogate.points import SampledPoints

# A density is drawn between its 0.05% and 99.95% fractiles, and a fit at least that far.
DRAWN_REACH = 3.3
PAIR_POINTS = 3000
MOST_BARS, MOST_FITS = 40, 6
TAIL_TICKS = ("1e-9", "1e-6", "1e-4", "1%", "10%")
MEASUREMENT_MARKS = (
    (EXACT, "o", 8, "measurement"),
    (AT_LEAST, "^", 24, "lower bound"),
    (AT_MOST, "v", 24, "upper bound"),
)
TURNBULL_STEPS = 200
Points = Sequence[Mapping[str, float]]

FORMATS = (".png", ".svg", ".pdf")
MOST_MARGINALS, MOST_FITS, MOST_PAIRS = 48, 12, 16
COLUMNS, PANEL_WIDTH, PANEL_HEIGHT, DPI = 4, 3.5, 2.7, 130


def fitted_tail_plots(run: Run) -> list[Picture]:
    """For the report: the fitted inputs that matter most, with the design points."""
    fitted, points = fitted_inputs(run.inputs), design_points(run.result["failure_regions"])
    shares = {row["input"]: row["share"] for row in run.result["importance"]}
    pictures = []
    for number, name in enumerate(sorted(fitted, key=lambda k: -shares.get(k, 0))[:MOST_FITS], 1):
        axes = new_axes()
        draw_fit(axes, name, *fitted[name], points)
        caption = (
            "Measurements of the right family stay mostly inside the band. Beyond the last of "
            "them, the curve is the family's assumption alone."
        )
        pictures.append(finish(axes, f"fitted-input-{number}", f"The fit of {name}", caption))
    return pictures


def draw_marginal(axes: Axes, name: str, marginal: Marginal) -> None:
    axes.set_xlabel(label(name, marginal.spec.unit))
    if marginal.is_discrete:
        values, masses = marginal.masses
        low, high = marginal.from_normal([-4.5, 4.5])
        shown = (low <= values) & (values <= high)
        axes.vlines(
            values[shown], 0, masses[shown], style.BLUE, lw=4 if shown.sum() <= MOST_BARS else 1
        )
        _tick_values(axes, "x", marginal)
        axes.set(ylabel="Probability", ylim=(0, None))
        return
    z = np.linspace(-DRAWN_REACH, DRAWN_REACH, 133)
    x = marginal.from_normal(z)
    middles, density = (x[1:] + x[:-1]) / 2, np.diff(ndtr(z)) / np.maximum(np.diff(x), 1e-300)
    axes.fill_between(middles, density, color=style.PALE_BLUE, lw=0)
    axes.plot(middles, density, color=style.BLUE, lw=1.5)
    # A density may be infinite at a bound, and a heavy tail may be endless.
    tallest = density[np.abs(z[1:]) < 2].max()
    axes.set(ylabel="Density", yticks=[], ylim=(0, 1.1 * min(density.max(), 2 * tallest)))
    reach = 15 * np.ptp(marginal.from_normal([-1, 1]))
    middle = float(marginal.from_normal(0))
    axes.set_xlim(max(x[0], middle - reach), min(x[-1], middle + reach))


def draw_pair(axes: Axes, inputs: JointInputs, pair: tuple[str, str]) -> None:
    rng = stream(0, "drawn inputs")
    u = rng.standard_normal((PAIR_POINTS, inputs.dimension))
    x = SampledPoints(inputs, u).table(pair)
    for which, name, values in zip("xy", pair, x.T, strict=True):
        marginal = inputs.marginals[inputs.random_names.index(name)]
        axes.set(**{f"{which}label": label(name, marginal.spec.unit)})
        if marginal.is_discrete:
            # Spread a little, so that the number of points at each value shows.
            values += np.diff(marginal.masses[0]).min() * rng.uniform(-0.15, 0.15, len(values))
            _tick_values(axes, which, marginal)
    axes.scatter(x[:, 0], x[:, 1], s=4, color=style.BLUE, alpha=0.35, lw=0, rasterized=True)


def draw_fit(
    axes: Axes, name: str, marginal: Marginal, fit: FoundFit, points: Sequence[Mapping[str, float]]
) -> None:
    """On normal probability paper, which gives the tails the room that a density denies them."""
    spec, kept = marginal.spec, Measurements.kept_in(fit)
    with np.errstate(all="ignore"):
        family = build_distribution(spec.with_predictive(False)).transform
        used, values = build_distribution(spec).transform, np.array([p[name] for p in points])
        marked = np.clip(used.to_normal(values), -7, 7) if len(values) else values
        shares, is_exact = _plotting_positions(kept), kept.sides == EXACT
        places, ranks = ndtri(shares), shares[is_exact] * fit.size + 0.5
        ends = np.r_[-DRAWN_REACH, DRAWN_REACH, places, 1.08 * marked]
        z = np.linspace(ends.min(), ends.max(), 200)
        # The k-th smallest of n lies at a probability that has a beta distribution.
        low, high = (
            family.from_normal(ndtri(betaincinv(ranks, fit.size + 1 - ranks, p)))
            for p in (0.025, 0.975)
        )
        curve, predictive = family.from_normal(z), used.from_normal(z)
    axes.fill_between(places[is_exact], low, high, color=style.PALE_BLUE, lw=0, label="95% band")
    period = ", one period" if is_reshaped(spec) and not spec.truncate else ""
    axes.plot(z, curve, color=style.BLUE, lw=1.5, label=f"Fitted {spec.distribution}{period}")
    for side, marker, size, noun in MEASUREMENT_MARKS:
        if (part := kept.on(side)).size:
            at, text = places[kept.sides == side], f"{part.size:,} {noun}{'s' * (part.size > 1)}"
            axes.scatter(
                at, part.values, size, style.INK, marker=marker, lw=0, zorder=3, label=text
            )
    if spec.is_predictive:
        # Its tails may be so long that they would leave no room for the measurements.
        width = np.ptp(curve)
        shown = predictive.clip(curve[0] - width, curve[-1] + width)
        shown = (shown == predictive) | (np.abs(z) <= np.abs(marked).max(initial=0))
        axes.plot(z[shown], predictive[shown], color=style.ORANGE, lw=1.5, label="Predictive")
    if len(values):
        axes.scatter(marked, values, label="Most likely failure point", **STAR)
    lower = {float(ndtri(float(text.replace("%", "e-2")))): text for text in TAIL_TICKS}
    ticks = lower | {0.0: "50%"} | {-place: text for place, text in lower.items()}
    ticks = {place: text for place, text in ticks.items() if z[0] <= place <= z[-1]}
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set(
        xlabel="Probability in the lower tail  |  in the upper tail",
        ylabel=label(name, marginal.spec.unit),
    )
    axes.grid(axis="x")


def _plotting_positions(kept: Measurements) -> Array:
    """The share of the sample below each value, with half of its own count.

    By Turnbull's estimate, which shares a censored count among the values that it may stand for.
    """
    is_exact = kept.sides == EXACT
    values = np.r_[-np.inf, kept.values[is_exact], np.inf]
    # A test that was stopped at a value lies beyond those that ended there.
    possible = np.sign(values - kept.values[:, None]) == kept.sides[:, None]
    masses = np.full(len(values), 1 / len(values))
    for _ in range(TURNBULL_STEPS):
        masses *= (kept.counts / (possible @ masses)) @ possible / kept.counts.sum()
    shares = (1 - np.sign(values - kept.values[:, None])) / 2 @ masses
    return shares.clip(0.5 / kept.size, 1 - 0.5 / kept.size)


def _tick_values(axes: Axes, which: str, marginal: Marginal) -> None:
    values, axis = marginal.masses[0], axes.xaxis if which == "x" else axes.yaxis
    whole = bool((values == np.round(values)).all())
    axis.set_major_locator(
        ticker.FixedLocator(values.tolist())
        if len(values) <= 8
        else ticker.MaxNLocator(6, integer=whole)
    )


def draw_inputs(inputs: JointInputs, points: Points, path: Path) -> None:
    """`points` are the design points, as far as they are known."""
    if path.suffix.lower() not in FORMATS:
        raise InvalidInputError(f"--plot {path}: end the name with one of {', '.join(FORMATS)}.")
    panels, left_out = _panels(inputs, points)
    columns = 2 if len(panels) == 4 else min(len(panels), COLUMNS)
    rows = math.ceil(len(panels) / columns)
    with house_style():
        figure = Figure(figsize=(PANEL_WIDTH * columns, PANEL_HEIGHT * rows), layout="constrained")
        for place, (title, draw) in enumerate(panels, start=1):
            axes = figure.add_subplot(rows, columns, place)
            axes.locator_params(nbins=5)
            draw(axes)
            axes.set_title(label(title), loc="left", size=9, weight="bold")
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="best", fontsize=7)
        if left_out:
            figure.supxlabel(f"{left_out:,} more inputs, fits or pairs are not shown.", size=9)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(path, dpi=DPI)
        except OSError as error:
            raise InvalidInputError(f"cannot write {path}: {error.strerror}.") from None


def _panels(
    inputs: JointInputs, points: Points
) -> tuple[list[tuple[str, Callable[[Axes], None]]], int]:
    marginals = [
        (
            f"{name}: {each.spec.distribution}" + ", on its own" * each.is_conditional,
            partial(draw_marginal, name=name, marginal=each),
        )
        for name, each in zip(inputs.random_names, inputs.marginals, strict=True)
        if name in inputs.study.stated_random_names
    ]
    fits = [
        (
            f"The fit of {name}",
            partial(draw_fit, name=name, marginal=marginal, fit=fit, points=points),
        )
        for name, (marginal, fit) in fitted_inputs(inputs).items()
    ]
    pairs = [
        (" and ".join(pair), partial(draw_pair, inputs=inputs, pair=pair))
        for pair in dependent_pairs(inputs)
    ]
    shown = [*marginals[:MOST_MARGINALS], *fits[:MOST_FITS], *pairs[:MOST_PAIRS]]
    return list(shown), len(marginals) + len(fits) + len(pairs) - len(shown)
