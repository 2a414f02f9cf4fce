"""Student's copula, by stretching the radius of u to that of a spherical Student vector.

Unlike Rosenblatt's transform this treats all inputs alike, and it needs only two functions of one
variable. Both are tabulated, since the samplers map millions of points.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from noisyrel.arrays import Array

# The tables end at this probability, some 21 standard normal units out.
_LEAST_PROBABILITY = 1e-100
# Straight lines between so many points err by about 1e-6 standard normal units at most.
_STEPS = 2**16
_SPLINE_KNOTS = 1024
_LEAST_RADIUS = 1e-4


class Student:
    def __init__(self, correlation: Array, df: float) -> None:
        self._factor, self._df = np.linalg.cholesky(correlation), df

    def correlate(self, u: Array) -> Array:
        stretch = _log_stretch(self._df, u.shape[1])(np.sqrt(np.einsum("ij,ij->i", u, u)))
        t = self._factor @ u.T * np.exp(stretch)
        return np.copysign(_score(self._df)(np.arcsinh(np.abs(t))), t).T

    def decorrelate(self, z: Array) -> Array:
        df, half = self._df, z.shape[1] / 2
        tail = np.maximum(special.ndtr(-np.abs(z)), _LEAST_PROBABILITY)
        spherical = np.linalg.solve(self._factor, np.copysign(_upper_quantile(df, tail), z).T).T
        square = np.maximum((spherical**2).sum(axis=1), 1e-30)
        inside = special.betainc(half, df / 2, square / (df + square))
        outside = special.betainc(df / 2, half, df / (df + square))
        normal = _gamma_quantile(half, inside, np.maximum(outside, _LEAST_PROBABILITY))
        return spherical * np.sqrt(2 * normal / square)[:, None]


@dataclass(frozen=True)
class _Table:
    """A function at _STEPS + 1 even places, held at its last value beyond them."""

    first: float
    last: float
    values: Array

    def __call__(self, x: Array) -> Array:
        place = np.clip((x - self.first) * (_STEPS / (self.last - self.first)), 0, _STEPS - 1)
        cell = place.astype(np.intp)
        left = self.values.take(cell)
        return left + (place - cell) * (self.values.take(cell + 1) - left)


@lru_cache(maxsize=32)
def _log_stretch(df: float, dimension: int) -> _Table:
    """log(ρ/r), where the Student radius ρ is exceeded as often as the normal radius r."""
    from scipy.interpolate import CubicSpline

    half = dimension / 2
    first = max(np.sqrt(2 * special.gammaincinv(half, _LEAST_PROBABILITY)), _LEAST_RADIUS)
    last = np.sqrt(2 * special.gammainccinv(half, _LEAST_PROBABILITY))
    r = np.linspace(first, last, _SPLINE_KNOTS)
    inside, outside = special.gammainc(half, r**2 / 2), special.gammaincc(half, r**2 / 2)
    odds = np.where(
        inside < outside, _beta_odds(half, df / 2, inside), 1 / _beta_odds(df / 2, half, outside)
    )
    spline = CubicSpline(r, np.log(df * odds) / 2 - np.log(r))
    return _Table(first, last, spline(np.linspace(first, last, _STEPS + 1)))


@lru_cache(maxsize=32)
def _score(df: float) -> _Table:
    """The normal score of a positive Student value t, as a function of asinh t."""
    last = float(np.arcsinh(_upper_quantile(df, np.array(_LEAST_PROBABILITY))))
    t = np.sinh(np.linspace(0, last, _STEPS + 1))
    return _Table(0.0, last, -special.ndtri(special.stdtr(df, -t)))


@np.errstate(divide="ignore")
def _upper_quantile(df: float, tail: Array) -> Array:
    return np.sqrt(df / _beta_odds(df / 2, 0.5, 2 * tail))


@np.errstate(divide="ignore")
def _beta_odds(a: float, b: float, probability: Array) -> Array:
    """B / (1 - B) at a quantile of the beta distribution, with the digits of both."""
    return special.betaincinv(a, b, probability) / special.betainccinv(b, a, probability)


def _gamma_quantile(shape: float, below: Array, above: Array) -> Array:
    lower, upper = special.gammaincinv(shape, below), special.gammainccinv(shape, above)
    return np.where(below < above, lower, upper)
