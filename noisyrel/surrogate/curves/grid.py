"""The arrays of n runs as one table, although each run may have its own steps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.ndimage import uniform_filter1d

from noisyrel.arrays import Array


@dataclass(frozen=True)
class Grid:
    """A common coordinate `along` for one array, and linear maps to it and back.

    Values at the runs' own steps are one flat vector, run after run, divided at `ends`.
    """

    along: Array
    ends: Array
    # None where all runs have the common steps.
    _to_common: sparse.csr_array | None = None
    _to_own: sparse.csr_array | None = None

    @classmethod
    def of(cls, steps: Sequence[Array]) -> Grid:
        ends = np.cumsum([0, *map(len, steps)])
        if all(own is steps[0] or np.array_equal(own, steps[0]) for own in steps):
            return cls(steps[0], ends)
        # As dense as a usual run is, since a denser grid would repeat each value's noise.
        shares = np.linspace(0, 1, int(np.median(np.diff(ends))))
        along = np.unique(np.quantile(np.concatenate(steps), shares))
        to_common = sparse.block_diag([_interpolation(own, along) for own in steps], "csr")
        to_own = sparse.block_diag([_interpolation(along, own) for own in steps], "csr")
        return cls(along, ends, to_common, to_own)

    def table(self, flat: Array) -> Array:
        """(n, m), on the common grid."""
        common = flat if self._to_common is None else self._to_common @ flat
        return common.reshape(-1, len(self.along))

    def flat(self, table: Array) -> Array:
        return table.ravel() if self._to_own is None else self._to_own @ table.ravel()


def _interpolation(known: Array, wanted: Array) -> sparse.csr_array:
    """Beyond its ends a curve keeps its last value."""
    places = np.interp(wanted, known, np.arange(len(known)))
    below = places.astype(int)
    columns = np.concatenate([below, np.minimum(below + 1, len(known) - 1)])
    weights = np.concatenate([1 - (places - below), places - below])
    rows = np.tile(np.arange(len(wanted)), 2)
    return sparse.csr_array((weights, (rows, columns)), (len(wanted), len(known)))


@dataclass(frozen=True)
class Grids:
    """Of several arrays: their tables' columns are joined, and so are their vectors."""

    each: Sequence[Grid]

    @property
    def widths(self) -> list[int]:
        return [len(grid.along) for grid in self.each]

    def vectors(self, flat: Array) -> list[Array]:
        """Each array's part of a joined vector."""
        return np.split(flat, np.cumsum([grid.ends[-1] for grid in self.each[:-1]], dtype=int), -1)

    def tables(self, table: Array) -> list[Array]:
        """Each array's columns of a joined table."""
        return np.split(table, np.cumsum(self.widths[:-1], dtype=int), axis=-1)

    def table(self, flat: Array) -> Array:
        return _joined([g.table(own) for g, own in zip(self.each, self.vectors(flat), strict=True)])

    def flat(self, table: Array) -> Array:
        return _joined([g.flat(own) for g, own in zip(self.each, self.tables(table), strict=True)])

    def smoothed(self, table: Array, width: int) -> Array:
        """Along each array, by a moving average of this `width` that is taken twice."""
        parts = self.tables(table)
        # An even width shifts the curve by half a step, which the second pass undoes.
        for origin in (0, width % 2 - 1) if width > 1 else ():
            parts = [uniform_filter1d(own, width, origin=origin) for own in parts]
        return _joined(parts)


def _joined(parts: list[Array]) -> Array:
    return np.hstack(parts) if len(parts) > 1 else parts[0]
