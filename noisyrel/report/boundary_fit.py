"""Does a learned boundary fit? Each run's outcome against its prediction from the others."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from noisyrel.arrays import Array
from noisyrel.random_streams import stream
from noisyrel.report import plot_style as style
from noisyrel.report.plot_style import Picture, draw_points, finish, label, new_axes
from noisyrel.report.reported_run import Run
from noisyrel.study.binary_outputs import NO_RESULT
from noisyrel.surrogate.boundary.model import BoundaryModel

MOST_DRAWN = 4
# An outcome with a smaller predicted chance is a surprise.
SURPRISE = 0.025
TICKS = {0.001: "0.1%", 0.1: "10%", 0.5: "50%", 0.9: "90%", 0.999: "99.9%"}
# Surer predictions are drawn at the edge.
SUREST = 3e-4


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
    return [BoundaryCheck.of(run, name) for name in names[:MOST_DRAWN]]


def boundary_plots(checks: list[BoundaryCheck]) -> list[Picture]:
    return [_outcomes(check, number) for number, check in enumerate(checks, start=1)]


def _outcomes(check: BoundaryCheck, number: int) -> Picture:
    axes = new_axes("Chance of failure, predicted without that run", height=2.6)
    z = ndtri(np.clip(check.chances, SUREST, 1 - SUREST))
    # Spread a little, so that the number of runs shows.
    rows = check.failed + stream(0, "drawn verdicts").uniform(-0.25, 0.25, len(z))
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
    return finish(axes, f"verdicts-{number}", title, caption * (number == 1))
