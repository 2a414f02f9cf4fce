"""Each family as an increasing map from a standard normal z to x, and back.

The maps go through logarithms of tail probabilities, so they stay exact far out on both sides.
For a conditional input, a parameter is an array with a value for each point.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import log_expit, log_ndtr, ndtr, ndtri, ndtri_exp

from noisyrel.arrays import Array

_FINE_STEPS = 4096


class Transform(Protocol):
    def from_normal(self, z: Array) -> Array: ...

    def to_normal(self, x: Array) -> Array:
        """Infinite at and beyond the ends of the support."""
        ...


def score_of(below: Array, above: Array) -> Array:
    """The z with these two tail probabilities, from the smaller, which has more digits."""
    return np.where(below < above, ndtri(np.maximum(below, 0)), -ndtri(np.maximum(above, 0)))


def _hazard(z: Array) -> Array:
    """-log(1 - Φ(z)), a unit exponential variable."""
    return -log_ndtr(-z)


def _from_hazard(hazard: Array) -> Array:
    return -ndtri_exp(-hazard)


@dataclass(frozen=True)
class Normal:
    loc: float
    scale: float

    def from_normal(self, z: Array) -> Array:
        return self.loc + self.scale * z

    def to_normal(self, x: Array) -> Array:
        return (x - self.loc) / self.scale


@dataclass(frozen=True)
class Lognormal:
    mu_log: float
    sigma_log: float
    loc: float

    def from_normal(self, z: Array) -> Array:
        return self.loc + np.exp(self.mu_log + self.sigma_log * z)

    def to_normal(self, x: Array) -> Array:
        return (np.log(np.maximum(x - self.loc, 0)) - self.mu_log) / self.sigma_log


@dataclass(frozen=True)
class Gumbel:
    """Of largest values where `sign` is 1, of smallest values where it is -1."""

    loc: float
    scale: float
    sign: int

    def from_normal(self, z: Array) -> Array:
        return self.loc - self.sign * self.scale * np.log(_hazard(-self.sign * z))

    def to_normal(self, x: Array) -> Array:
        return -self.sign * _from_hazard(np.exp(-self.sign * (x - self.loc) / self.scale))


@dataclass(frozen=True)
class GeneralisedExtreme:
    """x = loc + scale (e^(ξ y) - 1)/ξ, with y the standard Gumbel variable."""

    loc: float
    scale: float
    xi: float

    def from_normal(self, z: Array) -> Array:
        y = -np.log(_hazard(-z))
        return self.loc + self.scale * np.where(self.xi == 0, y, np.expm1(self.xi * y) / self.xi)

    def to_normal(self, x: Array) -> Array:
        reduced = (x - self.loc) / self.scale
        y = np.where(self.xi == 0, reduced, np.log1p(np.maximum(self.xi * reduced, -1)) / self.xi)
        return -_from_hazard(np.exp(-y))


@dataclass(frozen=True)
class Weibull:
    """With a negative `shape` this is the Fréchet distribution."""

    shape: float
    scale: float
    loc: float

    def from_normal(self, z: Array) -> Array:
        return self.loc + self.scale * _hazard(np.sign(self.shape) * z) ** (1 / self.shape)

    def to_normal(self, x: Array) -> Array:
        reduced = np.maximum(x - self.loc, 0) / self.scale
        return np.sign(self.shape) * _from_hazard(reduced**self.shape)


@dataclass(frozen=True)
class Logistic:
    loc: float
    scale: float

    def from_normal(self, z: Array) -> Array:
        return self.loc + self.scale * (log_ndtr(z) - log_ndtr(-z))

    def to_normal(self, x: Array) -> Array:
        reduced = (x - self.loc) / self.scale
        return -np.sign(reduced) * ndtri_exp(log_expit(-np.abs(reduced)))


@dataclass(frozen=True)
class Uniform:
    lower: float
    upper: float

    def from_normal(self, z: Array) -> Array:
        inset = (self.upper - self.lower) * ndtr(-np.abs(z))
        return np.where(z < 0, self.lower + inset, self.upper - inset)

    def to_normal(self, x: Array) -> Array:
        below, above = x - self.lower, self.upper - x
        z = ndtri(np.maximum(np.minimum(below, above), 0) / (self.upper - self.lower))
        return np.where(below < above, z, -z)


@dataclass(frozen=True)
class Triangular:
    lower: float
    mode: float
    upper: float

    def from_normal(self, z: Array) -> Array:
        width, rise, fall = self.upper - self.lower, self.mode - self.lower, self.upper - self.mode
        below, above = ndtr(z), ndtr(-z)
        rising = self.lower + np.sqrt(below * width * rise)
        falling = self.upper - np.sqrt(above * width * fall)
        return np.where((below * width <= rise) & (rise > 0), rising, falling)

    def to_normal(self, x: Array) -> Array:
        width, rise, fall = self.upper - self.lower, self.mode - self.lower, self.upper - self.mode
        x = np.clip(x, self.lower, self.upper)
        rising = ndtri((x - self.lower) ** 2 / (width * rise))
        falling = -ndtri((self.upper - x) ** 2 / (width * fall))
        return np.where((x <= self.mode) & (rise > 0), rising, falling)


@dataclass(frozen=True)
class Tabulated:
    """A map that is known only at some points."""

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
