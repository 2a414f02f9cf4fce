"""Discrete inputs: each value owns an interval of the standard normal line."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np
from scipy.special import ndtr, ndtri

from noisyrel.arrays import Array
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.inputs.transforms import Normal, Transform, score_of

# A family of scipy.stats is listed until its values are this unlikely, or this many.
_NEGLIGIBLE, _MOST_VALUES = 1e-30, 2**20
# scipy's discrete quantiles work with 1 - p, which has no digits left beyond this.
_FARTHEST = 8.0
# In standard normal units: just past the end of a value's interval.
_JUST_PAST = 1e-7


class Steps(Protocol):
    def value(self, z: Array) -> Array: ...

    def edges(self, x: Array) -> tuple[Array, Array]:
        """The normal scores of P(X < x) and P(X <= x); equal if x is no value."""
        ...


@dataclass(frozen=True)
class Listed:
    """Increasing `values` (k,), and the scores (k + 1,) or (k + 1, n) that lie between them."""

    values: Array
    cuts: Array

    @classmethod
    def of(cls, values: Any, probabilities: Any) -> Self:
        order = np.argsort(values)
        masses = np.asarray(probabilities, float)[order]
        masses, none = masses / masses.sum(axis=0), np.zeros_like(masses[:1])
        below = np.concatenate([none, np.cumsum(masses, axis=0)])
        above = np.concatenate([np.cumsum(masses[::-1], axis=0)[::-1], none])
        return cls(np.asarray(values, float)[order], score_of(below, above))

    def value(self, z: Array) -> Array:
        z = np.clip(z, -1e300, 1e300)  # An end may hold a value without any probability.
        if self.cuts.ndim == 1:
            return self.values[np.searchsorted(self.cuts[1:-1], z)]
        return self.values[sum(z > cut for cut in self.cuts[1:-1])]

    def edges(self, x: Array) -> tuple[Array, Array]:
        points = () if self.cuts.ndim == 1 else (np.arange(self.cuts.shape[1]),)
        first, last = np.searchsorted(self.values, x), np.searchsorted(self.values, x, "right")
        return self.cuts[first, *points], self.cuts[last, *points]


@dataclass(frozen=True)
class Counts:
    """A discrete family of scipy.stats whose parameters differ from point to point."""

    family: Any
    params: dict[str, Any]

    def value(self, z: Array) -> Array:
        with warnings.catch_warnings(action="ignore"):
            return self.family.ppf(ndtr(np.clip(z, -_FARTHEST, _FARTHEST)), **self.params)

    def edges(self, x: Array) -> tuple[Array, Array]:
        loc = self.params.get("loc", 0.0)
        shapes = {key: value for key, value in self.params.items() if key != "loc"}
        # Rounded, since 2.1 - 0.1 may fall just short of 2.
        count = np.round(x - loc, 9)
        with warnings.catch_warnings(action="ignore"):
            below, through = (
                score_of(self.family.cdf(k, **shapes), self.family.sf(k, **shapes))
                for k in (np.ceil(count) - 1, np.floor(count))
            )
        return below, through


@dataclass(frozen=True)
class Discrete:
    """`reshaping` maps the input's z to that of `steps`: a truncation, or an extreme."""

    steps: Steps
    reshaping: Transform = Normal(0.0, 1.0)  # noqa: RUF009 (it is immutable)

    def reshaped(self, reshaping: Transform) -> Self:
        return replace(self, reshaping=reshaping)

    def from_normal(self, z: Array) -> Array:
        return self.steps.value(self.reshaping.from_normal(z))

    def to_normal(self, x: Array) -> Array:
        """The median of the value's interval; between two values, that of the nearer one."""
        low, high = self.edges(x)
        if (between := (low == high) & np.isfinite(low)).any():
            below, above = self.neighbours(x)
            nearer = np.where(x - below <= above - x, below, above)
            low, high = self.edges(np.where(between, nearer, x))
        return np.where(
            low < -high, ndtri((ndtr(low) + ndtr(high)) / 2), -ndtri((ndtr(-low) + ndtr(-high)) / 2)
        )

    def edges(self, x: Array) -> tuple[Array, Array]:
        low, high = self.steps.edges(x)
        return self.reshaping.to_normal(low), self.reshaping.to_normal(high)

    def neighbours(self, x: Array) -> tuple[Array, Array]:
        """The next value below x and the next above it; the last one where there is none."""
        low, high = (np.clip(edge, -30, 30) for edge in self.edges(x))
        return self.from_normal(low - _JUST_PAST), self.from_normal(high + _JUST_PAST)


def list_family(family: Any, params: dict[str, float], cuts: tuple[float, float]) -> Listed:
    """All values of a discrete family of scipy.stats that have any probability to speak of."""
    loc = params.get("loc", 0.0)
    unshifted = family(**{key: value for key, value in params.items() if key != "loc"})
    with warnings.catch_warnings(action="ignore"):
        first, last = unshifted.support()
        first, last = max(first, np.ceil(cuts[0] - loc) - 1), min(last, np.floor(cuts[1] - loc) + 1)
        mean = float(unshifted.mean())
        middle = np.clip(np.round(mean) if np.isfinite(mean) else 0, first, last)
        for reach in 2 ** np.arange(4, 20):
            counts = np.arange(max(first, middle - reach), min(last, middle + reach) + 1)
            masses = unshifted.pmf(counts)
            ends = [
                masses[end]
                for end, limit in ((0, first), (-1, last))
                if len(counts) and counts[end] != limit
            ]
            if max(ends, default=0) <= _NEGLIGIBLE:
                break
    # A power law never gets that small, yet what is left of it may be negligible.
    if max(ends, default=0) * _MOST_VALUES > 1e-10:
        raise KeyFault(
            f"it has more than {_MOST_VALUES:,} values that matter. Cut it with `truncate`, or use "
            "a continuous family.",
            "params",
        )
    if not masses.sum() > 0:
        raise KeyFault("no probability lies between these bounds. Check them.", "truncate")
    return Listed.of(counts[masses > 0] + loc, masses[masses > 0])
