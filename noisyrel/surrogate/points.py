"""Points at which a surrogate is evaluated: values of the physical inputs, by name."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs


class Points:
    """n points. Where scatter counts, `scatter` (n, k) holds its standard normal variables."""

    def __init__(self, columns: Mapping[str, Array], scatter: Array | None = None) -> None:
        self._columns, self.scatter = dict(columns), scatter
        # The coordinates in each space that has asked for them, which several outputs share.
        self.features: dict[object, Array] = {}

    @staticmethod
    def of(names: Sequence[str], x: Array, scatter: Array | None = None) -> Points:
        """From a table x (n, names)."""
        return Points(dict(zip(names, x.T, strict=True)), scatter)

    @property
    def names(self) -> list[str]:
        return list(self._columns)

    def __len__(self) -> int:
        return len(next(iter(self._columns.values())))

    def columns(self, names: Iterable[str]) -> dict[str, Array]:
        return {name: self._columns[name] for name in names}

    def table(self, names: Iterable[str]) -> Array:
        """x (n, names)."""
        return np.column_stack(list(self.columns(names).values()))

    def take(self, rows: Array | slice) -> Points:
        taken = Points({name: column[rows] for name, column in self._columns.items()})
        taken.features = {space: each[rows] for space, each in self.features.items()}
        return taken

    def with_values(self, values: Mapping[str, Array | float]) -> Points:
        changed = {name: np.broadcast_to(value, len(self)) for name, value in values.items()}
        return Points(self._columns | changed) if changed else self


class SampledPoints(Points):
    """Given as standard normal points `u` of some inputs. Only what is read is computed.

    Columns of `u` after those of the inputs are the scatter's.
    """

    def __init__(self, inputs: JointInputs, u: Array) -> None:
        has_scatter = u.shape[1] > inputs.dimension
        super().__init__({}, u[:, inputs.dimension :] if has_scatter else None)
        self.inputs, self.u = inputs, u[:, : inputs.dimension]

    def __len__(self) -> int:
        return len(self.u)

    @cached_property
    def z(self) -> Array:
        """The dependent normals (n, d)."""
        return self.inputs.normals(self.u)

    def columns(self, names: Iterable[str]) -> dict[str, Array]:
        names = list(names)
        if missing := [name for name in names if name not in self._columns]:
            self._columns |= self.inputs.values(self.u, missing, self.z)
        return super().columns(names)

    def take(self, rows: Array | slice) -> Points:
        return SampledPoints(self.inputs, self.u[rows])
