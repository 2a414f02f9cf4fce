"""Clayton's, Gumbel's and Frank's copulas, in any dimension, by Rosenblatt's transform.

With the generator ψ, C = ψ(Σ t_i), where ψ(t_i) = Φ(z_i). Given m inputs whose t add up to s,

    Φ(u) = ψ⁽ᵐ⁾(s + t) / ψ⁽ᵐ⁾(s)

for the next one. Each family solves this for the `hazard` -log Φ(u), and keeps s and t as
logarithms, so that no digits are lost in either tail.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from noisyrel.arrays import Array

# Products of probabilities must not underflow.
_FARTHEST = 20.0
# Newton's method doubles the digits, so a step this small leaves an error of about 1e-12.
_LAST_STEP, _MOST_STEPS = 1e-6, 60


class Generator(Protocol):
    def log_t(self, z: Array) -> Array: ...

    def score(self, log_t: Array) -> Array: ...

    def hazard(self, m: int, log_s: Array, log_t: Array) -> Array: ...

    def solve(self, m: int, log_s: Array, hazard: Array) -> Array: ...

    def log_derivative(self, m: int, log_s: Array) -> Array:
        """log |ψ⁽ᵐ⁾(s)|, up to a constant."""
        ...


class Archimedean:
    """`signs` (d,) is -1 for each input that a rotation mirrors."""

    def __init__(self, generator: Generator, signs: Array) -> None:
        self._generator, self._signs = generator, signs

    @np.errstate(all="ignore")
    def correlate(self, u: Array) -> Array:
        z = np.clip(u * self._signs, -_FARTHEST, _FARTHEST).T.copy()
        log_s = self._generator.log_t(z[0])
        for m in range(1, len(z)):
            log_t = self._generator.solve(m, log_s, -log_ndtr(z[m]))
            z[m] = self._generator.score(log_t)
            if m + 1 < len(z):
                log_s = np.logaddexp(log_s, log_t)
        return z.T * self._signs

    @np.errstate(all="ignore")
    def decorrelate(self, z: Array) -> Array:
        u = np.clip(z * self._signs, -_FARTHEST, _FARTHEST).T.copy()
        log_s = self._generator.log_t(u[0])
        for m in range(1, len(u)):
            log_t = self._generator.log_t(u[m])
            u[m] = ndtri_exp(-self._generator.hazard(m, log_s, log_t))
            log_s = np.logaddexp(log_s, log_t)
        return np.clip(u.T, -_FARTHEST, _FARTHEST) * self._signs

    @np.errstate(all="ignore")
    def log_density(self, z: Array) -> Array:
        """Of the copula, |ψ⁽ᵈ⁾(Σ t_i)| / Π |ψ′(t_i)|, up to a constant."""
        log_t = self._generator.log_t(np.clip(z * self._signs, -_FARTHEST, _FARTHEST).T)
        joint = self._generator.log_derivative(len(log_t), np.logaddexp.reduce(log_t))
        return joint - self._generator.log_derivative(1, log_t).sum(axis=0)


@dataclass(frozen=True)
class Clayton:
    """ψ(s) = (1 + s)^(-1/θ)."""

    theta: float

    def log_t(self, z: Array) -> Array:
        return _log_expm1(-self.theta * log_ndtr(z))

    def score(self, log_t: Array) -> Array:
        return ndtri_exp(-_log1p_exp(log_t) / self.theta)

    def hazard(self, m: int, log_s: Array, log_t: Array) -> Array:
        return (m + 1 / self.theta) * _log1p_exp(log_t - _log1p_exp(log_s))

    def solve(self, m: int, log_s: Array, hazard: Array) -> Array:
        return _log1p_exp(log_s) + _log_expm1(hazard / (m + 1 / self.theta))

    def log_derivative(self, m: int, log_s: Array) -> Array:
        return -(m + 1 / self.theta) * _log1p_exp(log_s)


@dataclass(frozen=True)
class Gumbel:
    """ψ(s) = exp(-y) with y = s^(1/θ), so |ψ⁽ᵐ⁾| = ψ s⁻ᵐ Σ a_k y^k. t makes log y grow by δ."""

    theta: float

    def log_t(self, z: Array) -> Array:
        return self.theta * np.log(-log_ndtr(z))

    def score(self, log_t: Array) -> Array:
        return ndtri_exp(-np.exp(log_t / self.theta))

    def hazard(self, m: int, log_s: Array, log_t: Array) -> Array:
        y = np.exp(log_s / self.theta)
        return self._hazard_and_slope(m, y)(_log1p_exp(log_t - log_s) / self.theta)[0]

    def solve(self, m: int, log_s: Array, hazard: Array) -> Array:
        y = np.exp(log_s / self.theta)
        above = np.minimum(np.log1p(hazard / y), hazard / (y + m * (self.theta - 1)))
        return log_s + _log_expm1(self.theta * _root(self._hazard_and_slope(m, y), hazard, above))

    def log_derivative(self, m: int, log_s: Array) -> Array:
        y = np.exp(log_s / self.theta)
        return np.log(polyval(y, self._coefficients(m))) - y - m * log_s

    def _coefficients(self, m: int) -> Array:
        a = np.ones(1)
        for order in range(m):
            k = np.arange(len(a))
            a = np.append(0, a) / self.theta + np.append((order - k / self.theta) * a, 0)
            a /= a.max()
        return a

    def _hazard_and_slope(self, m: int, y: Array) -> Callable[[Array], tuple[Array, Array]]:
        weights, linear = _shares(self._coefficients(m)[1:], y), m * self.theta - 1

        def at(delta: Array) -> tuple[Array, Array]:
            growth = np.expm1(delta)
            log_ratio, power = _grown(weights, growth)
            return y * growth + linear * delta - log_ratio, y * (1 + growth) + linear - power

        return at


@dataclass(frozen=True)
class Frank:
    """ψ(s) = -log(1 - w)/θ with w = (1 - e^-θ) e^-s, so |ψ⁽ᵐ⁾| ∝ w A(w) / (1 - w)^m.

    A is an Eulerian polynomial. δ is the hazard for m = 1, which has a closed form.
    """

    theta: float

    def log_t(self, z: Array) -> Array:
        theta = self.theta
        near_one = np.expm1(theta * ndtr(-z)) / math.expm1(theta)
        direct = np.log(np.expm1(-theta * ndtr(z)) / math.expm1(-theta))
        return np.log(-np.where(near_one < 0.5, np.log1p(-near_one), direct))

    def score(self, log_t: Array) -> Array:
        w, rest = self._w_and_rest(log_t)
        below = -np.where(w < 0.5, np.log1p(-w), np.log(rest))
        above = np.log1p(-math.expm1(self.theta) * np.expm1(-np.exp(log_t)))
        return np.copysign(ndtri(np.minimum(below, above) / self.theta), below - above)

    def hazard(self, m: int, log_s: Array, log_t: Array) -> Array:
        w, rest = self._w_and_rest(log_s)
        delta = np.log1p(np.expm1(np.exp(log_t)) / rest)
        return delta if m == 1 else self._hazard_and_slope(m, w, rest)(delta)[0]

    def solve(self, m: int, log_s: Array, hazard: Array) -> Array:
        w, rest = self._w_and_rest(log_s)
        delta = hazard if m == 1 else _root(self._hazard_and_slope(m, w, rest), hazard, hazard / m)
        return np.log(np.log1p(rest * np.expm1(delta)))

    def log_derivative(self, m: int, log_s: Array) -> Array:
        w, rest = self._w_and_rest(log_s)
        return np.log(polyval(w, _eulerian(m))) - np.exp(log_s) - m * np.log(rest)

    def _w_and_rest(self, log_s: Array) -> tuple[Array, Array]:
        """w and 1 - w."""
        s = np.exp(log_s)
        decay = np.exp(-s)
        return -math.expm1(-self.theta) * decay, math.exp(-self.theta) * decay - np.expm1(-s)

    @staticmethod
    def _hazard_and_slope(m: int, w: Array, rest: Array) -> Callable[[Array], tuple[Array, Array]]:
        weights = _shares(_eulerian(m), w)

        def at(delta: Array) -> tuple[Array, Array]:
            growth = rest * np.expm1(delta)
            t, t_slope = np.log1p(growth), (growth + rest) / (1 + growth)
            log_ratio, power = _grown(weights, -growth / (1 + growth))
            return m * delta - (m - 1) * t - log_ratio, m - (m - 1 - power) * t_slope

        return at


def _eulerian(m: int) -> Array:
    """The coefficients of the polynomial A in the m-th derivative of Frank's generator."""
    a = np.ones(1)
    for order in range(2, m):
        k = np.arange(order)
        a = (k + 1) * np.append(a, 0) + (order - k) * np.append(0, a)
    return a


def _shares(a: Array, x: Array) -> list[Array]:
    """Each term's share of the polynomial P(x) = Σ a_k x^k, from k = 1."""
    power, shares = 1 / polyval(x, a), []
    for coefficient in a[1:]:
        power = power * x
        shares.append(coefficient * power)
    return shares


def _grown(shares: list[Array], growth: Array) -> tuple[Any, Any]:
    """log P(x (1 + growth))/P(x), with all its digits where that is small, and d log P/d log x."""
    grown: Any = 0.0  # (1 + growth)^k - 1
    total = moment = grown
    for k, share in enumerate(shares, start=1):
        grown = grown * (1 + growth) + growth
        term = share * grown
        total, moment = total + term, moment + k * (share + term)
    return np.log1p(total), moment / (1 + total)


def _root(function: Callable[[Array], tuple[Array, Array]], target: Array, start: Array) -> Array:
    """Newton's method for the positive δ at which an increasing function reaches `target`."""
    delta = start
    for _ in range(_MOST_STEPS):
        value, slope = function(delta)
        step = (value - target) / slope
        delta = np.maximum(delta - step, delta / 10)
        if not (np.abs(step) > _LAST_STEP * delta).any():
            break
    return delta


def _log_expm1(x: Array) -> Array:
    return x + np.log(-np.expm1(-x))


def _log1p_exp(x: Array) -> Array:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))
