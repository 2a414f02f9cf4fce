"""The precise analysis of the runs. Importing this module is cheap."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from noisyrel.arrays import Array
    from noisyrel.learning.estimating.path_sample import PathSample
    from noisyrel.records import Caution, Estimate
    from noisyrel.system.system_surrogate import SystemSurrogate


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
