"""The standard errors that runs state of themselves, as Monte Carlo codes and time averages do.

They weight the runs. One factor on all of them is fitted, since stated errors are often too small.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noisyrel.arrays import Array

# Of the median. A tally of few counts can state nearly zero, yet must not outweigh all others.
SMALLEST_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class StatedErrors:
    given: Array  # (n,) with NaN where a run states none
    is_current: Array  # (n,) whether the run has the precision that the next one would have

    @classmethod
    def of(cls, given: Array, is_current: Array) -> StatedErrors:
        return cls(np.where(np.isfinite(given) & (given > 0), given, np.nan), is_current)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StatedErrors) and np.array_equal(
            [self.given, self.is_current], [other.given, other.is_current], equal_nan=True
        )

    def take(self, rows: Array | slice) -> StatedErrors:
        return StatedErrors(self.given[rows], self.is_current[rows])

    @property
    def missing(self) -> int:
        return int(np.isnan(self.given).sum())

    @property
    def are_known(self) -> bool:
        return self.missing < len(self.given)

    @cached_property
    def values(self) -> Array:
        """A run that states no error is given the largest."""
        if not self.are_known:
            return np.ones(len(self.given))
        values = np.where(np.isnan(self.given), np.nanmax(self.given), self.given)
        return np.maximum(values, SMALLEST_SHARE * np.median(values))

    @property
    def usual(self) -> Array:
        """The runs that show what a further run's error will be."""
        return self.is_current | ~self.is_current.any()

    @cached_property
    def typical(self) -> float:
        return float(np.median(self.values[self.usual]))

    @property
    def factors(self) -> Array:
        """Each run's variance over the typical one."""
        return (self.values / self.typical) ** 2
