"""What passes between the learner and its callers. Importing this module is cheap."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from noisyrel.arrays import Array
    from noisyrel.learning.estimating.path_sample import PathSample
    from noisyrel.system.system_surrogate import SystemSurrogate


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
    """

    point: Point
    g: float | None = None
    status: str = "ok"
    outputs: dict[str, float] = field(default_factory=dict)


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


@dataclass(frozen=True)
class Caution:
    """A warning in the result. One that is `disqualifying` makes `reliable` false."""

    code: str
    message: str
    disqualifying: bool = True


@dataclass(frozen=True)
class Conclusion:
    """The precise analysis of all the runs told so far."""

    estimate: Estimate
    pf_noisy: float
    warnings: tuple[Caution, ...]
    # JSON-ready descriptions of the leading output's surrogate and noise.
    surrogate_summary: dict[str, Any]
    noise_model: dict[str, Any]
    surrogate: SystemSurrogate
    # Standard normal points (n, d) where the surrogate fails, and weights (n,) that sum to Pf.
    failure_points: Array
    failure_weights: Array
    pf_noisy_interval: tuple[float, float] = (0.0, 1.0)
    pf_noise_free: float | None = None
    pf_noise_free_interval: tuple[float, float] = (0.0, 1.0)
    # By name, as in result.json.
    criteria: dict[str, dict[str, Any]] = field(default_factory=dict)
    outputs: dict[str, dict[str, Any]] = field(default_factory=dict)
    paths: PathSample | None = None
    # With `optimize`, as in result.json. All else is then of that design.
    optimum: dict[str, Any] | None = None

    @property
    def reliable(self) -> bool:
        return not any(warning.disqualifying for warning in self.warnings)
