"""An input's whole map from a standard normal: its family, cut, and then its extreme of n."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from noisyrel.arrays import Array
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.inputs.discrete import Discrete
from noisyrel.inputs.predictive import Predictive
from noisyrel.inputs.transforms import Normal, Transform
from noisyrel.study.inputs.input_spec import InputSpec

# Beyond a thousand standard deviations the logarithms, too, run out of digits.
_LEAST_LOG_MASS = -5e5
# Keeps a cut discrete input off the ends of its interval, which belong to its neighbours.
_INSET = 1e-12


class Truncated:
    """`base` cut to [low, high]: its normal w is cut to [a, b], and Φ(w) = Φ(a) + mass·Φ(z).

    The cut is made on the underlying normal, so that far tails stay exact.
    """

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


@dataclass(frozen=True)
class Extreme:
    """The largest of `count`, with F^count; the smallest where `sign` is -1."""

    base: Transform
    count: Any
    sign: int

    def from_normal(self, z: Array) -> Array:
        return self.base.from_normal(self.sign * ndtri_exp(log_ndtr(self.sign * z) / self.count))

    def to_normal(self, x: Array) -> Array:
        return self.sign * ndtri_exp(self.count * log_ndtr(self.sign * self.base.to_normal(x)))


def is_reshaped(spec: InputSpec) -> bool:
    return any(key is not None for key in (spec.truncate, spec.maximum_of, spec.minimum_of))


def ends_of(bounds: tuple[Any, Any] | None) -> tuple[Any, Any]:
    """Of `truncate` or `testable`, with infinity for an open end."""
    low, high = bounds or (None, None)
    return -np.inf if low is None else low, np.inf if high is None else high


def reshape(family: Transform, spec: InputSpec, shape: tuple[int, ...] = ()) -> Transform:
    """`shape` is that of the parameters. Where those are arrays, an empty cut gives NaN."""
    is_discrete = isinstance(family, Discrete)
    transform = Normal(0.0, 1.0) if is_discrete else family
    if spec.truncate is not None:
        low, high = (np.broadcast_to(cut, shape) for cut in ends_of(spec.truncate))
        if isinstance(family, Discrete):
            low, high = family.edges(low)[0] + _INSET, family.edges(high)[1] - _INSET
        transform = Truncated(transform, low, high)
        if not shape and not transform.log_mass > _LEAST_LOG_MASS:
            first, last = family.from_normal(np.array([-5.0, 5.0]))
            raise KeyFault(
                "no probability lies between these bounds: nearly all of it is between "
                f"{first:.4g} and {last:.4g}. Check the bounds and their units.",
                "truncate",
            )
    if (key := spec.extreme_key) is not None:
        count, sign = getattr(spec, key), 1 if key == "maximum_of" else -1
        if isinstance(family, Predictive):
            if shape:
                raise KeyFault(
                    "with `predictive`, neither this nor `truncate` can depend on a random input. "
                    "State numbers, or remove `predictive`.",
                    key,
                )
            rough = Extreme(transform, count, sign)
            return family.extreme(count, sign, ends_of(spec.truncate), rough)
        transform = Extreme(transform, count, sign)
    return family.reshaped(transform) if isinstance(family, Discrete) else transform
