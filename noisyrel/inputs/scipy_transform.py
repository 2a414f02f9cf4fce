"""The map between a standard normal and any continuous family of scipy.stats."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
import scipy.stats
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr

from noisyrel.arrays import Array
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.inputs.transforms import score_of

_ALWAYS_TRUSTED = 5.0
_TAIL_STEPS = (6.0, 7.0, 8.0, 10.0, 13.0, 16.0, 20.0, 25.0, 30.0, 37.0)
# A numerical distribution function has no digits left beyond about 1e-12.
_KNOTS = np.linspace(-7, 7, 561)
# Families that work with 1 - p have no digits left beyond this.
_VARYING_REACH = 8.0


class ScipyTransform:
    """Uses the survival function on the upper side, where 1 - p would round to nothing."""

    def __init__(self, name: str, params: dict[str, float]) -> None:
        family = getattr(scipy.stats, name)
        self.distribution: Any = family(**params)
        self._is_slow = _is_slow(family)

    def moments(self) -> tuple[float, float]:
        with warnings.catch_warnings(action="ignore"):
            return float(self.distribution.mean()), float(self.distribution.std())

    def from_normal(self, z: Array) -> Array:
        if self._is_slow:
            x = self._table(np.clip(z, self._table.x[0], self._table.x[-1]))
        else:
            x = self._quantiles(np.clip(z, *self._trusted_range))
        low, high = self.distribution.support()
        return np.where(z == -np.inf, low, np.where(z == np.inf, high, x))

    def to_normal(self, x: Array) -> Array:
        with warnings.catch_warnings(action="ignore"):
            below, above = self.distribution.cdf(x), self.distribution.sf(x)
        return score_of(below, above)

    def _quantiles(self, z: Array) -> Array:
        x, lower = np.empty(z.shape), z <= 0
        with warnings.catch_warnings(action="ignore"):
            x[lower] = self.distribution.ppf(ndtr(z[lower]))
            x[~lower] = self.distribution.isf(ndtr(-z[~lower]))
        return x

    @cached_property
    def _trusted_range(self) -> tuple[float, float]:
        """Some families return nonsense far in a tail; they are held at their last good value."""
        return -self._reach(-1), self._reach(1)

    def _reach(self, side: int) -> float:
        reach = _ALWAYS_TRUSTED
        for step in _TAIL_STEPS:
            mapped_back = self.to_normal(np.array(self._quantile_or_nan(side * step)))
            if not abs(mapped_back - side * step) < 0.1:
                break
            reach = step
        return reach

    @cached_property
    def _table(self) -> PchipInterpolator:
        x = np.array([self._quantile_or_nan(z) for z in _KNOTS])
        known = np.isfinite(x)
        return PchipInterpolator(_KNOTS[known], np.maximum.accumulate(x[known]))

    def _quantile_or_nan(self, z: float) -> float:
        try:
            return float(self._quantiles(np.array([z]))[0])
        except (ValueError, RuntimeError, OverflowError):
            return np.nan


class VaryingScipyTransform:
    """For parameters that are arrays (n,), with a value for each point."""

    def __init__(self, name: str, params: dict[str, Any]) -> None:
        self._family = getattr(scipy.stats, name)
        if _is_slow(self._family):
            raise KeyFault(
                f"scipy has no formula for the quantiles of {name}, so it is too slow for "
                "parameters that depend on other inputs. Choose another family.",
                "distribution",
            )
        self._params = dict(zip(params, np.broadcast_arrays(*params.values()), strict=True))

    def from_normal(self, z: Array) -> Array:
        x, tail = np.empty(z.shape), ndtr(-np.minimum(np.abs(z), _VARYING_REACH))
        tail[np.isinf(z)] = 0
        with warnings.catch_warnings(action="ignore"):
            for side, quantile in ((z <= 0, self._family.ppf), (~(z <= 0), self._family.isf)):
                x[side] = quantile(tail[side], **{k: v[side] for k, v in self._params.items()})
        return x

    def to_normal(self, x: Array) -> Array:
        with warnings.catch_warnings(action="ignore"):
            return score_of(self._family.cdf(x, **self._params), self._family.sf(x, **self._params))


def _is_slow(family: Any) -> bool:
    """Without a formula of its own, scipy solves for each quantile: a millisecond a point."""
    return type(family)._ppf is scipy.stats.rv_continuous._ppf
