"""What the trust checks look at."""

from dataclasses import dataclass

import numpy as np

from noisyrel.arrays import Array
from noisyrel.learning.choosing.batch import NOTICEABLE_NOISE
from noisyrel.learning.design import Design
from noisyrel.learning.estimating.interval import LogInterval
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.learning.records import Estimate


@dataclass(frozen=True)
class Diagnostics:
    estimate: Estimate
    spread: LogInterval | None
    running: RunningEstimate
    design: Design
    history: list[Estimate]
    predicted: Array  # each run's g by leave-one-out
    predicted_std: Array
    crash_probability: float

    def effect_of(self, error: float) -> float:
        """The relative change in Pf that this error in g would make."""
        return error * self.running.effect_of(np.ones(self.running.size))

    @property
    def misses_matter(self) -> bool:
        """Whether the scatter of runs about their predictions, noise or not, could move Pf."""
        scatter = self.predicted_std[self.near] if self.near.any() else self.predicted_std
        return self.effect_of(float(np.median(scatter))) > NOTICEABLE_NOISE

    @property
    def ordinary(self) -> Array:
        """Which runs are not outliers."""
        return ~self.running.fit.noise.tails.outliers

    @property
    def scores(self) -> Array:
        """Residuals in standard deviations, cut off before nonsense can overflow."""
        limit = 1e12 * self.predicted_std
        return np.clip(self.design.g - self.predicted, -limit, limit) / self.predicted_std

    @property
    def near(self) -> Array:
        """Which ordinary runs lie at the limit state, or beyond it from most of the probability."""
        side = 1 if self.estimate.pf <= 0.5 else -1
        reach = np.maximum(2 * self.predicted_std, self.running.band.bandwidth)
        return self.ordinary & (side * self.predicted <= reach)
