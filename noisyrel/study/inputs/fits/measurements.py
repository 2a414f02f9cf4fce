"""A sample whose values may be counted or censored, and the part of it that a study keeps."""

import hashlib
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from noisyrel.arrays import Array
from noisyrel.study.inputs.fit_spec import FoundFit

# A run's copy of the study keeps so many values of each side: enough to draw the fit again, and
# for the uncertainty of its parameters.
MOST_KEPT = 200
# Where the true value lies, seen from the recorded one.
AT_MOST, EXACT, AT_LEAST = -1, 0, 1


@dataclass(frozen=True)
class Measurements:
    """Three arrays (n,), in the order of the values. A value appears once for each of its sides."""

    values: Array
    counts: Array
    sides: Array

    @classmethod
    def of(cls, values: ArrayLike, counts: ArrayLike = 1, sides: ArrayLike = EXACT) -> Self:
        values, counts, sides = np.broadcast_arrays(np.asarray(values, float), counts, sides)
        rows, row_of = np.unique(np.column_stack([values, sides]), axis=0, return_inverse=True)
        totals = np.bincount(row_of.ravel(), counts, len(rows))
        return cls(rows[totals > 0, 0], totals[totals > 0], rows[totals > 0, 1].astype(int))

    @classmethod
    def kept_in(cls, found: FoundFit) -> Self:
        counts = found.counts or _represented(kept_ranks(found.size))
        rows = [(*pair, EXACT) for pair in zip(found.sample, counts, strict=True)]
        rows += [(*pair, AT_LEAST) for pair in found.at_least or ()]
        rows += [(*pair, AT_MOST) for pair in found.at_most or ()]
        return cls.of(*np.array(rows).T)

    @property
    def size(self) -> int:
        return round(self.counts.sum())

    def where(self, mask: Array) -> "Measurements":
        return Measurements(self.values[mask], self.counts[mask], self.sides[mask])

    def on(self, side: int) -> "Measurements":
        return self.where(self.sides == side)

    def at_ranks(self, ranks: Array) -> Array:
        """The values at these places, from 0, in the sorted list of single measurements."""
        return self.values[np.searchsorted(np.cumsum(self.counts), ranks, "right")]

    def resolution(self) -> Array:
        """The step to which each value may have been rounded. Only ties show any rounding."""
        exact, steps = self.on(EXACT), np.zeros(len(self.values))
        if exact.counts.max() > 1 and len(exact.values) > 1:
            gaps = np.diff(exact.values)
            steps[self.sides == EXACT] = np.minimum(np.r_[np.inf, gaps], np.r_[gaps, np.inf])
        return steps

    def condensed(self) -> "Measurements":
        """With at most MOST_KEPT values on each side, whose counts stand for the others too."""
        parts = []
        for part in map(self.on, (AT_MOST, EXACT, AT_LEAST)):
            if len(part.values) > MOST_KEPT:
                ranks = kept_ranks(part.size)
                part = self.of(part.at_ranks(ranks), _represented(ranks), part.sides[0])
            parts.append([part.values, part.counts, part.sides])
        return self.of(*np.hstack(parts))

    def to_keep(self, is_plain: bool) -> dict[str, Any]:
        """The fields of a `FoundFit`. A plain sample has one row for each exact measurement."""
        if is_plain:
            whole = self.at_ranks(np.arange(self.size))
            kept: dict[str, Any] = {"sample": self.at_ranks(kept_ranks(self.size)).tolist()}
        else:
            whole, condensed = np.array([self.values, self.counts, self.sides]), self.condensed()
            exact = condensed.on(EXACT)
            kept = {"sample": exact.values.tolist(), "counts": exact.counts.tolist()}
            for key, side in (("at_least", AT_LEAST), ("at_most", AT_MOST)):
                part = condensed.on(side)
                kept[key] = np.column_stack([part.values, part.counts]).tolist() or None
        digest = hashlib.sha256(whole.astype("<f8").tobytes()).hexdigest()[:16]
        return kept | {"size": self.size, "digest": digest}


def kept_ranks(size: int) -> Array:
    """The ranks, from 0, of the measurements that are kept: evenly spaced on probability paper."""
    if size <= MOST_KEPT:
        return np.arange(size)
    scores = np.linspace(-1, 1, MOST_KEPT) * ndtri(1 - 0.5 / size)
    return np.unique(np.round(ndtr(scores) * size - 0.5).astype(int))


def _represented(ranks: Array) -> Array:
    """Each kept rank stands for itself, and for half of those between it and its neighbours."""
    padded = np.r_[ranks[0] - 1, ranks, ranks[-1] + 1]
    return (padded[2:] - padded[:-2]) / 2
