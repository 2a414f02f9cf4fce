"""Truncation of any family, done on its underlying normal so that far tails stay exact."""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from noisyrel.arrays import Array
from noisyrel.inputs.transforms import Transform


class Truncated:
    """`base` cut to [low, high]: its normal w is cut to [a, b], and Φ(w) = Φ(a) + mass·Φ(z)."""

    def __init__(self, base: Transform, low: Array, high: Array) -> None:
        self._base, self._low, self._high = base, low, high
        self._a, self._b = base.to_normal(np.array([low, high]))
        self.log_mass = _log_between(self._a, self._b)

    def from_normal(self, z: Array) -> Array:
        # Work from the nearer tail of the base, where the probability is small and so exact.
        if np.all(self.log_mass > -30):
            mass, tail = np.exp(self.log_mass), ndtr(-np.abs(z))
            below = ndtr(self._a) + mass * np.where(z < 0, tail, 1 - tail)
            above = ndtr(-self._b) + mass * np.where(z < 0, 1 - tail, tail)
            w = ndtri(np.minimum(below, above))
        else:
            below = np.logaddexp(log_ndtr(self._a), self.log_mass + log_ndtr(z))
            above = np.logaddexp(log_ndtr(-self._b), self.log_mass + log_ndtr(-z))
            w = ndtri_exp(np.minimum(below, above))
        x = np.clip(self._base.from_normal(np.copysign(w, below - above)), self._low, self._high)
        return np.where(self._a < self._b, x, np.nan)

    def to_normal(self, x: Array) -> Array:
        w = np.clip(self._base.to_normal(x), self._a, self._b)
        below, above = _log_between(self._a, w), _log_between(w, self._b)
        z = ndtri_exp(np.minimum(below, above) - self.log_mass)
        return np.where(below < above, z, -z)


def _log_between(a: Array, b: Array) -> Array:
    """log(Φ(b) - Φ(a)), mirrored into the lower tail when the interval lies in the upper one."""
    low, high = np.where(a > 0, -b, a), np.where(a > 0, -a, b)
    log_high = log_ndtr(high)
    return np.where(low < high, log_high + np.log(-np.expm1(log_ndtr(low) - log_high)), -np.inf)
