"""The predictive distribution of a fitted input: its family, averaged over the posterior."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from noisyrel.arrays import Array
from noisyrel.inputs.transforms import Tabulated, Transform, score_of
from noisyrel.study.inputs.fits.fitted_family import stored_family
from noisyrel.study.inputs.fits.measurements import Measurements
from noisyrel.study.inputs.fits.posterior import posterior_of
from noisyrel.study.inputs.input_spec import InputSpec

# The table reaches this score, where a probability that is computed as 1 - p has no digits left.
_REACH = 8.0
# Its knots are added by halving, until they are at most this far apart in score.
_WIDEST_STEP, _HALVINGS = 0.3, 10
_FIRST_KNOTS = np.sinh(np.linspace(-4.5, 4.5, 19))
# Squares of the values must not overflow.
_LARGEST = 1e100

# Gives the probabilities (n,) below and above x (n,).
Tails = Callable[[Array], tuple[Array, Array]]


class Predictive:
    """Of one period, uncut. `fitted` is the distribution with the estimates taken as exact."""

    def __init__(self, spec: InputSpec, fitted: Transform) -> None:
        family = stored_family(spec)
        assert spec.fit is not None and spec.fit.found is not None
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            self._posterior = posterior_of(family, Measurements.kept_in(spec.fit.found))
        self._fitted, self._support = fitted, self._posterior.support

    def from_normal(self, z: Array) -> Array:
        return self._table.from_normal(z)

    def to_normal(self, x: Array) -> Array:
        return self._table.to_normal(x)

    def extreme(
        self, count: float, sign: int, cuts: tuple[float, float], rough: Transform
    ) -> Transform:
        """The largest of `count` periods within `cuts`, or the smallest where `sign` is -1.

        All periods share the same unknown parameters, so the power comes before the average.
        `rough` says roughly where that extreme lies.
        """
        ends = np.array([max(cuts[0], self._support[0]), min(cuts[1], self._support[1])])
        below_ends, above_ends = self._posterior.tails(ends)
        is_upper = below_ends[:, :1] > 0.5
        mass = np.where(is_upper, -np.diff(above_ends), np.diff(below_ends))
        # As for one period, parameters count in proportion to what the cut leaves of them.
        weights = self._posterior.weights * mass[:, 0]
        weights /= weights.sum()

        def tails(x: Array) -> tuple[Array, Array]:
            below, above = self._posterior.tails(x)
            within = [
                np.where(below < 0.5, below - below_ends[:, :1], above_ends[:, :1] - above),
                np.where(above < 0.5, above - above_ends[:, 1:], below_ends[:, 1:] - below),
            ]
            inner, outer = (np.nan_to_num(each / mass).clip(0, 1) for each in within[::sign])
            log_all_inner = count * np.where(inner < 0.5, np.log(inner), np.log1p(-outer))
            both = weights @ np.exp(log_all_inner), weights @ -np.expm1(log_all_inner)
            return both if sign > 0 else both[::-1]

        return _tabulate(tails, rough, *ends.tolist())

    @cached_property
    def _table(self) -> Transform:
        return _tabulate(self._posterior.mean_tails, self._fitted, *self._support)


@dataclass(frozen=True)
class _Axis:
    """Maps the whole line to (low, high), so that even a power-law tail is smooth along it."""

    low: float
    high: float
    centre: float = 0.0
    spread: float = 1.0

    def unbounded(self, x: Array) -> Array:
        if math.isinf(self.low) and math.isinf(self.high):
            return x
        if math.isinf(self.high):
            return np.log(x - self.low)
        return np.log((x - self.low if math.isfinite(self.low) else 1) / (self.high - x))

    def value(self, place: Array) -> Array:
        y = self.centre + self.spread * np.sinh(place)
        if math.isfinite(self.low) and math.isfinite(self.high):
            y = self.low + (self.high - self.low) * expit(y)
        elif math.isfinite(self.low):
            y = self.low + np.exp(y)
        elif math.isfinite(self.high):
            y = self.high - np.exp(-y)
        return y.clip(-_LARGEST, _LARGEST)


@np.errstate(all="ignore")
def _tabulate(tails: Tails, rough: Transform, low: float, high: float) -> Transform:
    """`rough` says roughly where the probability lies."""
    below, above = _Axis(low, high).unbounded(rough.from_normal(np.array([-1.0, 1.0]))).tolist()
    axis = _Axis(low, high, (below + above) / 2, (above - below) / 2)
    places, scores, added = np.empty(0), np.empty(0), _FIRST_KNOTS
    for _ in range(_HALVINGS):
        with warnings.catch_warnings(action="ignore"):
            scores = np.r_[scores, score_of(*tails(axis.value(added)))]
        places = np.r_[places, added]
        order = np.argsort(places)
        places, scores = places[order], scores[order]
        is_wide = np.diff(scores.clip(-_REACH, _REACH)) > _WIDEST_STEP
        added = (places[1:] + places[:-1])[is_wide] / 2
    known = np.abs(scores) < _REACH + _WIDEST_STEP
    # Far out, where few parameters carry the probability, the scores may rise in steps.
    is_smooth = bool(np.diff(scores[known]).min() > _WIDEST_STEP / 10)
    table = Tabulated.through(scores[known], places[known], low, high, is_smooth)
    return replace(table, x=axis.value(table.x))
