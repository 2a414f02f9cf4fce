"""Is real scatter learned well? Its level and its shape against the runs' own errors."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from noisyrel.arrays import Array
from noisyrel.report import plot_style as style
from noisyrel.report.fit import LeaveOneOut
from noisyrel.report.numbers import percent
from noisyrel.report.plot_style import Picture, draw_points, finish, new_axes
from noisyrel.report.reported_run import Run
from noisyrel.surrogate.multiplicative import MultiplicativeModel
from noisyrel.surrogate.noise.shape import OF_LEVEL
from noisyrel.surrogate.regression import RegressionModel

# The learned shape is pooled over this many of the runs, at this many quantiles each.
POOLED_RUNS, QUANTILES = 50, 2000


def scatter_plots(run: Run, fits: list[LeaveOneOut]) -> list[Picture]:
    """Of the output that matters most."""
    if not fits or fits[0].name not in run.surrogate.scattered:
        return []
    fit, model = fits[0], run.surrogate.outputs[fits[0].name]
    assert isinstance(model, RegressionModel)
    if isinstance(model, MultiplicativeModel):
        model = model.logs
        logs = {"observed": model.runs.y, "predicted": model.leave_one_out[0]}
        fit = replace(fit, name=f"log {fit.name}", unit=None, **logs)
    scatter, u = model.scatter, model.scores(model.runs.x)[~fit.outliers]
    predicted = fit.predicted[~fit.outliers]
    errors, std = fit.observed[~fit.outliers] - predicted, scatter.std(u, predicted)
    z = ndtri((np.arange(QUANTILES) + 0.5) / QUANTILES)
    rows = np.linspace(0, len(u) - 1, POOLED_RUNS).astype(int).repeat(QUANTILES)
    shape = scatter(u[rows], predicted[rows], np.tile(z, POOLED_RUNS)) / std[rows]
    along = predicted if scatter.form in ("constant", *OF_LEVEL) else std
    words = fit.axis("{} predicted" if along is predicted else "Learned std of the scatter in {}")
    return [_level(fit, words, along, errors, std, shape), _shape(fit, errors / std, shape)]


def _level(
    fit: LeaveOneOut, words: str, along: Array, errors: Array, std: Array, shape: Array
) -> Picture:
    axes = new_axes(words, fit.axis("{} observed less predicted"))
    low, high = np.outer(np.quantile(shape, [0.05, 0.95]), std)
    order = np.argsort(along)
    axes.fill_between(
        along[order], low[order], high[order], color=style.PALE_BLUE, lw=0, label="Learned, 5–95%"
    )
    axes.axhline(0, color=style.GREY, lw=0.5)
    draw_points(axes, along, errors, "Evaluation", (style.BLUE, "o"), len(errors))
    inside = percent(float(np.mean((low <= errors) & (errors <= high))))
    caption = (
        f"The band should hold 90% of the evaluations all along it. In all, it holds {inside}."
    )
    return finish(axes, "scatter-level", f"The level of the scatter in {fit.name}", caption)


def _shape(fit: LeaveOneOut, scaled: Array, shape: Array) -> Picture:
    axes = new_axes("Quantile of a normal distribution", "Scatter, in its standard deviations")
    levels = (np.arange(len(scaled)) + 0.5) / len(scaled)
    z = ndtri(levels)
    axes.plot(z, z, color=style.GREY, ls="--", lw=1, label="Normal")
    axes.plot(z, np.quantile(shape, levels), color=style.ORANGE, lw=1.5, label="Learned", zorder=4)
    draw_points(axes, z, np.sort(scaled), "Evaluation", (style.BLUE, "o"), len(z))
    caption = (
        "The points should follow the learned curve, above all in the tail that leads to failure. "
        "A bend is skew. Beyond the last point, the shape is extrapolated."
    )
    return finish(axes, "scatter-shape", f"The shape of the scatter in {fit.name}", caption)
