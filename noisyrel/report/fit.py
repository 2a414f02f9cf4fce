"""Does the surrogate fit? Each evaluation against its prediction from all the others."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from noisyrel.arrays import Array
from noisyrel.report import plot_style as style
from noisyrel.report.plot_style import Picture, draw_points, finish, new_axes
from noisyrel.report.reported_run import Run
from noisyrel.study.criteria import Criteria


@dataclass(frozen=True)
class LeaveOneOut:
    observed: Array
    predicted: Array
    # Errors over their predicted standard deviations, noise included.
    residuals: Array
    # Which evaluations the surrogate set aside as nonsense. The statistics leave them out.
    outliers: Array

    @classmethod
    def of(cls, run: Run) -> "LeaveOneOut":
        name = (run.surrogate.names or list(run.surrogate.outputs))[0]
        surrogate = run.surrogate.outputs[name]
        predicted, std = surrogate.leave_one_out()
        errors = surrogate.g - predicted
        residuals = np.divide(errors, std, out=np.zeros(len(errors)), where=std > 0)
        ids = [each.point.id for each in run.evaluations if each.g is not None]
        if run.surrogate.criteria != Criteria.of_g():
            ids = [each.point.id for each in run.evaluations if name in each.outputs]
        outliers = np.isin(ids, run.result["noise_model"]["outliers"])
        return cls(surrogate.g, predicted, residuals, outliers)

    @property
    def rms_error(self) -> float:
        return float(np.sqrt(np.mean((self.observed - self.predicted)[~self.outliers] ** 2)))

    @property
    def coverage(self) -> float:
        return float(np.mean(np.abs(self.residuals[~self.outliers]) <= style.Z_95))

    @property
    def largest_residual(self) -> float:
        return float(np.abs(self.residuals[~self.outliers]).max())


def fit_plots(fit: LeaveOneOut) -> list[Picture]:
    return [_predictions(fit), _residuals(fit)]


def _predictions(fit: LeaveOneOut) -> Picture:
    axes = new_axes("g predicted without that evaluation", "g observed")
    both = np.concatenate([fit.observed[~fit.outliers], fit.predicted])
    ends = [both.min(), both.max()]
    axes.plot(ends, ends, color=style.INK, ls="--", lw=1, label="Perfect prediction")
    if ends[0] <= 0 <= ends[1]:
        axes.axhline(0, color=style.GREY, lw=0.5)
        axes.axvline(0, color=style.GREY, lw=0.5)
    _scatter(axes, fit, np.clip(fit.observed, *ends))
    caption = (
        "Points should scatter about the diagonal by the noise level and no more. "
        "For Pf, the fit near g = 0 is what counts."
    )
    return finish(axes, "leave-one-out", "Leave-one-out predictions", caption)


def _residuals(fit: LeaveOneOut) -> Picture:
    axes = new_axes("g predicted without that evaluation", "Error, in standard deviations")
    axes.axhspan(-style.Z_95, style.Z_95, color=style.PALE_BLUE, lw=0, label="Should hold 95%")
    axes.axhline(0, color=style.GREY, lw=0.5)
    reach = 1.1 * max(3, fit.largest_residual)
    _scatter(axes, fit, np.clip(fit.residuals, -reach, reach))
    axes.set_ylim(-1.05 * reach, 1.05 * reach)
    caption = (
        "Each error is divided by the standard deviation that the surrogate expected, noise "
        "included. A trend, a funnel or far outliers would mean that it misjudges its own error."
    )
    return finish(axes, "residuals", "Leave-one-out residuals", caption)


def _scatter(axes: Axes, fit: LeaveOneOut, y: Array) -> None:
    for chosen, name, look in (
        (~fit.outliers, "Evaluation", (style.BLUE, "o")),
        (fit.outliers, "Outlier (clipped)", (style.PURPLE, "D")),
    ):
        draw_points(axes, fit.predicted[chosen], y[chosen], name, look, len(y))
