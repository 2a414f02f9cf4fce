"""The failed points of the mean, and how they differ on each posterior path."""

from __future__ import annotations

from dataclasses import dataclass

from noisyrel.arrays import Array
from noisyrel.learning.estimating.band import Band
from noisyrel.learning.estimating.interval import LogInterval
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.reliability.sampled_pf import Probability


@dataclass(frozen=True)
class PathSample:
    """From it, any expectation over the failure domain has an estimate and an interval."""

    failure: Probability
    band: Band
    # (m, paths): 1 where a point of the band fails on that path only, −1 where on the mean only.
    changes: Array
    # The whole interval of Pf over that of the paths alone.
    widening: float

    @classmethod
    def of(cls, running: RunningEstimate, whole: LogInterval | None) -> PathSample | None:
        if whole is None or (own := running.paths_spread) is None:
            return None
        widening = (whole.below + whole.above) / ((own.below + own.above) or 1.0)
        return cls(running.failure, running.band, running.path_changes, max(widening, 1.0))
