"""Does the surrogate fit? Each evaluation against its prediction from all the others."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from noisyrel.arrays import Z_95, Array
from noisyrel.random_streams import stream
from noisyrel.report import plot_style as style
from noisyrel.report.plot_style import Picture, draw_points, finish, label, new_axes
from noisyrel.report.reported_run import Run
from noisyrel.report.result_reading import notable, ranked_criteria, ranked_outputs
from noisyrel.study.binary_outputs import NO_RESULT
from noisyrel.surrogate.boundary.model import BoundaryModel
from noisyrel.surrogate.regression import RegressionModel

# Two outputs get two plots each. Of more, up to this many get one.
MOST_DRAWN = 6
MOST_BOUNDARIES = 4
# An outcome with a smaller predicted chance is a surprise.
SURPRISE = 0.025
TICKS = {0.001: "0.1%", 0.1: "10%", 0.5: "50%", 0.9: "90%", 0.999: "99.9%"}
# Surer predictions are drawn at the edge.
SUREST = 3e-4


@dataclass(frozen=True)
class LeaveOneOut:
    """Of one output, which may be g."""

    name: str
    unit: str | None
    observed: Array
    predicted: Array
    # Errors over their predicted standard deviations, noise included.
    residuals: Array
    # Which evaluations the surrogate set aside as nonsense. The statistics leave them out.
    outliers: Array

    @classmethod
    def of(cls, run: Run, name: str) -> "LeaveOneOut":
        model = run.surrogate.outputs[name]
        assert isinstance(model, RegressionModel)
        noise = run.result["outputs"][name]["noise_model"]
        unit = run.unit_of(name) if run.learns_outputs else None
        outliers = np.isin(model.runs.ids, noise["outliers"] if noise else [])
        return cls(
            name, unit, model.runs.y, model.leave_one_out[0], model.residual_scores, outliers
        )

    @property
    def rms_error(self) -> float:
        return float(np.sqrt(np.mean((self.observed - self.predicted)[~self.outliers] ** 2)))

    @property
    def coverage(self) -> float:
        return float(np.mean(np.abs(self.residuals[~self.outliers]) <= Z_95))

    @property
    def largest_residual(self) -> float:
        return float(np.abs(self.residuals[~self.outliers]).max())

    def axis(self, words: str) -> str:
        """`words` has {} for the output's name."""
        return label(words.format(label(self.name, width=16)), width=60) + (
            f" [{label(self.unit, width=12)}]" if self.unit else ""
        )


def leading_fits(run: Run) -> list[LeaveOneOut]:
    """Of the outputs that decide failure, the one that matters most first."""
    names = [name for name, _ in notable(ranked_outputs(run.result), MOST_DRAWN)]
    for criterion, _ in notable(ranked_criteria(run.result), MOST_DRAWN):
        event = run.surrogate.of_criterion(criterion)
        names += event.names if event and not {*event.names} & {*names} else []
    names = names if ranked_outputs(run.result) else ["g"]
    names = [name for name in names if name in run.surrogate.outputs and not run.is_binary(name)]
    return [LeaveOneOut.of(run, name) for name in names[:MOST_DRAWN]]


def fit_plots(fits: list[LeaveOneOut]) -> list[Picture]:
    pictures = []
    for number, fit in enumerate(fits, start=1):
        pictures.append(_predictions(fit, number))
        if len(fits) <= 2:
            pictures.append(_residuals(fit, number))
    return pictures


def _predictions(fit: LeaveOneOut, number: int) -> Picture:
    axes = new_axes(fit.axis("{} predicted without that evaluation"), fit.axis("{} observed"))
    both = np.concatenate([fit.observed[~fit.outliers], fit.predicted])
    ends = [both.min(), both.max()]
    axes.plot(ends, ends, color=style.INK, ls="--", lw=1, label="Perfect prediction")
    if fit.name == "g" and ends[0] <= 0 <= ends[1]:
        axes.axhline(0, color=style.GREY, lw=0.5)
        axes.axvline(0, color=style.GREY, lw=0.5)
    _scatter(axes, fit, np.clip(fit.observed, *ends))
    caption = (
        "Points should lie close to the diagonal, within any scatter of repeated runs. "
        f"For Pf, the fit near {'g = 0' if fit.name == 'g' else 'the limit'} is what counts."
    )
    return _finish(axes, "leave-one-out", "Leave-one-out predictions", caption, fit, number)


def _residuals(fit: LeaveOneOut, number: int) -> Picture:
    axes = new_axes(
        fit.axis("{} predicted without that evaluation"), "Error, in standard deviations"
    )
    axes.axhspan(-Z_95, Z_95, color=style.PALE_BLUE, lw=0, label="Should hold 95%")
    axes.axhline(0, color=style.GREY, lw=0.5)
    reach = 1.1 * max(3, fit.largest_residual)
    _scatter(axes, fit, np.clip(fit.residuals, -reach, reach))
    axes.set_ylim(-1.05 * reach, 1.05 * reach)
    caption = (
        "Each error is divided by the standard deviation that the surrogate expected, noise "
        "included. A trend, a funnel or far outliers would mean that it misjudges its own error."
    )
    return _finish(axes, "residuals", "Leave-one-out residuals", caption, fit, number)


def _finish(
    axes: Axes, name: str, title: str, caption: str, fit: LeaveOneOut, number: int
) -> Picture:
    title += "" if fit.name == "g" else f" of {fit.name}"
    if number == 1:
        return finish(axes, name, title, caption)
    return finish(axes, f"{name}-{number}", title, "")


def _scatter(axes: Axes, fit: LeaveOneOut, y: Array) -> None:
    for chosen, name, look in (
        (~fit.outliers, "Evaluation", (style.BLUE, "o")),
        (fit.outliers, "Outlier (clipped)", (style.PURPLE, "D")),
    ):
        draw_points(axes, fit.predicted[chosen], y[chosen], name, look, len(y))


@dataclass(frozen=True)
class BoundaryCheck:
    """Of a binary output, or of whether a run gives a result."""

    name: str
    failed: Array
    # Of failure.
    chances: Array
    # Failures that the fit took as spurious or as outages. The statistics leave them out.
    set_aside: Array

    @classmethod
    def of(cls, run: Run, name: str) -> "BoundaryCheck":
        model = run.surrogate.outputs[name]
        assert isinstance(model, BoundaryModel)
        failed, own = model.runs.y < 0, np.exp(model.log_chances)
        return cls(name, failed, np.where(failed, own, 1 - own), model.noise.tails.outliers)

    @property
    def subject(self) -> str:
        return {NO_RESULT: "runs without a result", "g": "failure"}.get(self.name, self.name)

    @property
    def right(self) -> float:
        return float(((self.chances > 0.5) == self.failed)[~self.set_aside].mean())

    @property
    def surprises(self) -> int:
        own = np.where(self.failed, self.chances, 1 - self.chances)
        return int((own < SURPRISE)[~self.set_aside].sum())


def boundary_checks(run: Run) -> list[BoundaryCheck]:
    """Those of the criteria that matter most come first."""
    shares = {name: row["share"] for name, row in run.result["criteria"].items()}
    shares |= {name: row["share"] for name, row in run.result["outputs"].items()}
    names = sorted(
        filter(run.is_binary, run.surrogate.outputs), key=lambda n: -(shares.get(n) or 0)
    )
    return [BoundaryCheck.of(run, name) for name in names[:MOST_BOUNDARIES]]


def boundary_plots(checks: list[BoundaryCheck]) -> list[Picture]:
    return [_outcomes(check, number) for number, check in enumerate(checks, start=1)]


def _outcomes(check: BoundaryCheck, number: int) -> Picture:
    axes = new_axes("Chance of failure, predicted without that run", height=2.6)
    z = ndtri(np.clip(check.chances, SUREST, 1 - SUREST))
    # Spread a little, so that the number of runs shows.
    rows = check.failed + stream(0, "drawn outcomes").uniform(-0.25, 0.25, len(z))
    for chosen, name, look in (
        (~check.failed, "", (style.BLUE, "o")),
        (check.failed & ~check.set_aside, "", (style.ORANGE, "v")),
        (check.set_aside, "Set aside as spurious", (style.PURPLE, "D")),
    ):
        draw_points(axes, z[chosen], rows[chosen], name, look, len(z))
    axes.axvline(0, color=style.INK, ls="--", lw=1)
    axes.set_xticks(ndtri(list(TICKS)), list(TICKS.values()))
    words = ["A result", "No result"] if check.name == NO_RESULT else ["Held", "Failed"]
    axes.set_yticks([0, 1], words)
    axes.set(xlim=1.05 * ndtri([SUREST, 1 - SUREST]), ylim=(-0.5, 1.5))
    axes.grid(axis="x")
    caption = (
        "The upper row should lie to the right, and the lower to the left. Runs near the boundary "
        "fall either way; one far on the wrong side is a surprise."
    )
    title = f"The boundary of {label(check.subject)}"
    return finish(axes, f"outcomes-{number}", title, caption * (number == 1))
