"""Keeps new runs away from where the model gives no value for a reason that is no failure."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from noisyrel.arrays import Array
from noisyrel.surrogate.boundary.model import BoundaryModel, fit_crashes
from noisyrel.surrogate.dataset import Dataset
from noisyrel.surrogate.points import Points

# A candidate's worth falls with its chance of a crash, to the power of AVERSION, and is all but
# gone at REGION_CHANCE. Some is left, so that candidates keep their order where all may crash.
REGION_CHANCE, AVERSION, LEAST_WORTH = 0.6, 3, 1e-3
# A crash that no fit has judged takes this share of its neighbours' worth, since it may be chance,
# as far as this in standard normal units along each input.
CRASH_PENALTY, CRASH_REACH = 0.9, 0.4


class CrashMap:
    def __init__(self, data: Dataset, previous: BoundaryModel | None = None) -> None:
        self.model, self._fitted_runs = fit_crashes(data.losses(), data.domain, previous), len(data)
        self._shows_region = self.model is not None and self.model.shows_region
        self._last: tuple[Points, Array] | None = None

    def usable(self, x: Points, data: Dataset) -> Array:
        """A factor on each candidate's worth, from one to next to nothing where runs crash."""
        usable = np.ones(len(x))
        if len(newer := self._fitted_runs + np.flatnonzero(data.lost[self._fitted_runs :])):
            # A crash lowers no variance: until a fit has judged it, picks would crowd beside it.
            squares = cdist(*map(data.domain.scores, (x, data.x.take(newer))), "sqeuclidean")
            nearness = np.exp(-squares / data.domain.dimension / CRASH_REACH**2)
            usable = np.prod(1 - CRASH_PENALTY * nearness, axis=1)
        if self.model is None or not self._shows_region:
            return usable
        if self._last is None or self._last[0] is not x:  # They stay the same until the next fit.
            mean, std = self.model.predict(x, screening=True)
            self._last = x, ndtr(-mean / np.hypot(1, std))
        return usable * np.clip(1 - self._last[1] / REGION_CHANCE, LEAST_WORTH, 1) ** AVERSION
