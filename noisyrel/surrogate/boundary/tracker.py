"""A boundary between refits: each new verdict becomes a site once, and the older sites stay."""

import numpy as np

from noisyrel.arrays import Array
from noisyrel.surrogate.boundary.propagation import equivalent_noise, site_of
from noisyrel.surrogate.surrogate import Surrogate
from noisyrel.surrogate.tracker import Tracker


class BoundaryTracker(Tracker):
    def _noise_variance(self, u: Array, mean: Array, variance: Array) -> Array:
        return equivalent_noise(mean, variance)

    def influence(self, weights: Array) -> Array:
        return np.zeros(len(self.surrogate.g))

    def _as_gaussian(self, u: Array, g: float, mean: Array, variance: float) -> tuple[float, float]:
        return site_of(g, float(mean[0]), variance)[:2]


def tracker_for(surrogate: Surrogate, u: Array) -> Tracker:
    return (BoundaryTracker if surrogate.is_boundary else Tracker)(surrogate, u)
