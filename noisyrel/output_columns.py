"""One output over n runs, as tables and cheap models give it.

A column is (n,) numbers, a Curve of (n, m) values, or (n,) objects, each a Curve with steps of
its own. NaN stands for a run that lacks the output.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.curve import Curve, Output

Column = Array | Curve


def column_of(values: Sequence[Output | None]) -> Array:
    if not any(isinstance(value, Curve) for value in values):
        return np.array(values, dtype=float)
    return np.array([np.nan if value is None else value for value in values], dtype=object)


def is_given(column: Array) -> Array:
    if column.dtype != object:
        return np.isfinite(column)
    return np.array([isinstance(value, Curve) or np.isfinite(value) for value in column], bool)


def as_numbers(column: Array) -> Array:
    """Each Curve as a checksum, so that runs can be compared."""
    if column.dtype != object:
        return column
    sums = [int(each.digest()[:13], 16) if isinstance(each, Curve) else each for each in column]
    return np.array(sums, float)


def without_gaps(column: Column) -> Column:
    """A run with a value that is not finite lacks the whole output."""
    if isinstance(column, Curve):
        is_whole = np.isfinite(column.values).all(axis=-1, keepdims=True)
        return column.with_values(np.where(is_whole, column.values, np.nan))
    return np.where(np.isfinite(column), column, np.nan)


def row_of(columns: Mapping[str, Array], row: int) -> dict[str, Output]:
    """The outputs that one run gave."""
    cells = {name: column[row] for name, column in columns.items()}
    return {
        name: cell if isinstance(cell, Curve) else float(cell)
        for name, cell in cells.items()
        if isinstance(cell, Curve) or np.isfinite(cell)
    }


def width_of(column: Column) -> int:
    """The most values that a run has in it."""
    if isinstance(column, Curve):
        return column.size
    return max((value.size for value in column if isinstance(value, Curve)), default=1)


def over_runs(function: Callable[[dict[str, Any]], Array], columns: dict[str, Any]) -> Array:
    """A number for each run: from one call if the runs share their steps, or else one for each."""
    of_objects = {name: each for name, each in columns.items() if _has_objects(each)}
    if not of_objects:
        return function(columns)
    stacked = {name: _stacked(column) for name, column in of_objects.items()}
    if not any(map(_has_objects, stacked.values())):
        return function(columns | stacked)
    runs = range(len(next(iter(of_objects.values()))))
    return np.array([function({n: _cell(c, run) for n, c in columns.items()}) for run in runs])


def _has_objects(column: Any) -> bool:
    return isinstance(column, np.ndarray) and column.dtype == object


def _cell(column: Any, run: int) -> Any:
    if isinstance(column, Curve):
        return column.with_values(column.values[run])
    return column[run] if np.ndim(column) else column


def _stacked(column: Array) -> Column:
    given = is_given(column)
    curves = column[given]
    if not any(isinstance(each, Curve) for each in curves):
        return column.astype(float)
    if not all(isinstance(each, Curve) and each.has_steps_of(curves[0]) for each in curves):
        return column
    values = np.full((len(column), curves[0].size), np.nan)
    values[given] = [each.values for each in curves]
    return Curve(values, curves[0].coordinate)
