"""A map between a standard normal and an input that is known only at some points."""

from dataclasses import dataclass

import numpy as np

from noisyrel.arrays import Array

_FINE_STEPS = 4096


@dataclass(frozen=True)
class Tabulated:
    z: Array
    x: Array
    low: float
    high: float

    @classmethod
    def through(
        cls, z: Array, x: Array, low: float, high: float, is_smooth: bool = False
    ) -> "Tabulated":
        """A cubic spline gives a smoother density, but would overshoot between rough points."""
        from scipy.interpolate import CubicSpline, PchipInterpolator

        known = np.isfinite(z)
        z, first = np.unique(np.maximum.accumulate(z[known]), return_index=True)
        fine = np.union1d(z, np.linspace(z[0], z[-1], _FINE_STEPS))
        curve = (CubicSpline if is_smooth else PchipInterpolator)(z, x[known][first])
        return cls(fine, np.maximum.accumulate(curve(fine)), low, high)

    def from_normal(self, z: Array) -> Array:
        x = np.interp(z, self.z, self.x)
        return np.where(z == -np.inf, self.low, np.where(z == np.inf, self.high, x))

    def to_normal(self, x: Array) -> Array:
        z = np.interp(x, self.x, self.z)
        return np.where(x <= self.low, -np.inf, np.where(x >= self.high, np.inf, z))
