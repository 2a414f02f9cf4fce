"""The 95% interval of Pf, from the paths and from further errors."""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass, replace

import numpy as np

from noisyrel.arrays import Array

# The top of a 95% interval, as a probability and in standard deviations.
TOP, Z_95 = 0.975, 1.959964
# A path that fails nowhere counts as this share of Pf, so that its logarithm is finite.
SMALLEST_RATIO = 1e-3


@dataclass(frozen=True)
class LogInterval:
    """Distances in log Pf: from the estimate to the interval's ends, and from Pf of the mean."""

    below: float
    above: float
    # From Pf of the mean to the paths' median, and to the estimate.
    shift: float
    correction: float = 0.0

    @property
    def half_width(self) -> float:
        return max(self.below, self.above)

    def scaled(self, factor: float) -> LogInterval:
        return LogInterval(*(factor * distance for distance in astuple(self)))

    def widened(self, std: float) -> LogInterval:
        """With an independent error of this standard deviation added."""
        below, above = (math.hypot(side, Z_95 * std) for side in (self.below, self.above))
        return replace(self, below=below, above=above)

    def around(self, pf_of_mean: float) -> tuple[float, float, float]:
        """The interval's bottom, the estimate and the interval's top."""
        logs = math.log(pf_of_mean) + self.correction + np.array([-self.below, 0, self.above])
        low, pf, high = np.exp(np.minimum(logs, 0)).tolist()
        return low, pf, high


def posterior_interval(pf: float, paths: Array, corrected: bool) -> LogInterval:
    """The paths' 2.5% and 97.5% quantiles, joined with the same interval centred on `pf`.

    The mean is smoother than g, so its Pf is too low. The `corrected` estimate is the paths'
    median, which is the posterior's own.
    """
    quantiles = np.maximum(np.quantile(paths, [1 - TOP, 0.5, TOP]), SMALLEST_RATIO * pf)
    low, shift, high = np.log(quantiles / pf).tolist()
    correction = shift if corrected and pf < 1 else 0.0
    low, high = low - max(shift, 0), high - min(shift, 0)
    return LogInterval(max(correction - low, 0), max(high - correction, 0), shift, correction)
