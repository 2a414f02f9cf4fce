"""What passes between the learner and its callers. Importing this module is cheap."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from noisyrel.curve import Output


@dataclass(frozen=True)
class Point:
    """A run that the learner wants. `x` holds every input, constants too, in the study's order."""

    id: int
    iteration: int
    x: dict[str, float]


@dataclass(frozen=True)
class Evaluation:
    """A finished run. `g` is None unless `status` is "ok"; other statuses name the failure.

    `outputs` holds the finite outputs that the run gave, even if it lacks others and so has no g.
    Each is a number or a `Curve`, and `Learner.tell` also takes a list or an array. `unusable`
    holds those that only the journal keeps, such as an array with a gap.
    """

    point: Point
    g: float | None = None
    status: str = "ok"
    outputs: dict[str, Output] = field(default_factory=dict)
    unusable: dict[str, Output] = field(default_factory=dict, compare=False, repr=False)


@dataclass(frozen=True)
class Estimate:
    """One row of the convergence history. `beta` is None where Pf is 0 or 1."""

    iteration: int
    evaluations: int
    pf: float
    beta: float | None
    pf_low: float
    pf_high: float
    noise_std: float
    # About how many more runs would narrow the interval to ±10%; None where Pf is 0.
    runs_to_10_percent: int | None = None
    # Counts the edits of the criteria, the system or the inputs' distributions, from 1.
    question: int = 1

    def moved_to(self, pf: float) -> Estimate:
        """With another Pf, which the interval is extended to hold."""
        beta = -NormalDist().inv_cdf(pf) if 0 < pf < 1 else None
        low, high = min(self.pf_low, pf), max(self.pf_high, pf)
        return replace(self, pf=pf, beta=beta, pf_low=low, pf_high=high)


@dataclass(frozen=True)
class Caution:
    """A warning in the result. One that is `disqualifying` makes `reliable` false."""

    code: str
    message: str
    disqualifying: bool = True


@dataclass(frozen=True)
class Progress:
    """`done` of `total` evaluations, failed ones included and `data` not.

    `replaying` is true while a resumed run catches up with its journal.
    """

    done: int
    total: int
    failed: int
    estimate: Estimate | None
    replaying: bool = False
