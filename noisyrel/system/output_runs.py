"""What the runs gave for one output."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from noisyrel.arrays import Array

# The quantiles that lie one standard deviation from a normal variable's mean.
BELOW, ABOVE = 0.16, 0.84


class Range(NamedTuple):
    """The 16%, 50% and 84% quantiles of an output's values."""

    low: float
    typical: float
    high: float

    @classmethod
    def of(cls, values: Array) -> "Range":
        return cls(*np.quantile(values, [BELOW, 0.5, ABOVE], method="nearest").tolist())

    @property
    def spread(self) -> float:
        return (self.high - self.low) / 2 or abs(self.typical) or 1.0


@dataclass(frozen=True)
class OutputRuns:
    """Only the runs that gave this output, in the order in which they were told."""

    ids: Array  # (n,)
    x: Array  # (n, all inputs)
    u: Array  # (n, d)
    y: Array  # (n,)
    # Which were chosen by the learner, so that their order is that of time; None if unknown.
    in_turn: Array | None = None
