"""Earlier evaluations, from the table that a study names as `data`."""

from typing import Self

import numpy as np

from noisyrel.arrays import Array
from noisyrel.formats.limits import MAX_POINTS
from noisyrel.formats.tables.table import Table
from noisyrel.study.result_columns import ResultColumns, check_unit
from noisyrel.study.schema import Study


class Data(tuple[Array, Array]):
    """Unpacks as the inputs x (n, all inputs) and g (n,), which is NaN for the runs that failed.

    `outputs` has a column (n,) for each output, with NaN where a run lacks it; it is empty for a
    table of g alone. `copies` counts the rows that were left out as equal to an earlier one.
    """

    outputs: dict[str, Array]
    copies: int

    def __new__(
        cls, x: Array, g: Array, outputs: dict[str, Array] | None = None, copies: int = 0
    ) -> Self:
        data = super().__new__(cls, (x, g))
        data.outputs, data.copies = outputs or {}, copies
        return data

    def __getnewargs__(self) -> tuple[Array, Array]:
        return self[0], self[1]


def read_data(study: Study, *, as_format_1: bool = False) -> Data | None:
    """The study's `data`. Rows that are equal in every digit count once.

    `as_format_1` reads it as a run in that format did: every row, and g from its own column.
    """
    if study.data is None:
        return None
    constants = [name for name, spec in study.inputs.items() if spec.is_constant]
    columns = ResultColumns(study, g_only=as_format_1)
    table = columns.read_table(study.data, study.random_names, constants)
    if len(table) > MAX_POINTS:
        raise study.invalid(
            "data",
            f"{len(table):,} rows are more than the limit of {MAX_POINTS:,} points. Keep fewer.",
        )
    inputs = {name: _input_column(table, study, name) for name in study.inputs}
    g, _, outputs = columns.read(table, inputs)
    values = np.column_stack(
        [*(inputs[name] for name in study.random_names), *(outputs.values() or [g])]
    )
    sums = np.nansum(values[:-1], axis=0)
    if len(g) > 4 and sums.all() and np.allclose(values[-1], sums, rtol=1e-6, atol=0):
        column = columns.of(table)[0]
        raise table.invalid(len(g) - 1, column, "this row is the sum of the others. Remove it.")
    kept = np.arange(len(g)) if as_format_1 else _first_of_each(np.column_stack([values, g]))
    x = np.column_stack(list(inputs.values()))
    outputs = {name: column[kept] for name, column in outputs.items()}
    return Data(x[kept], g[kept], outputs, copies=len(g) - len(kept))


def copies_note(count: int) -> str:
    return (
        f"Rows that are equal in every digit count once, so {count:,} "
        f"{'copy was' if count == 1 else 'copies were'} left out. Real repeats need more digits."
    )


def _first_of_each(rows: Array) -> Array:
    """A copied row would pass for proof that the model has no noise."""
    return np.sort(np.unique(np.nan_to_num(rows, nan=np.inf), axis=0, return_index=True)[1])


def _input_column(table: Table, study: Study, name: str) -> Array:
    spec = study.inputs[name]
    check_unit(table, name, spec.unit)
    if spec.value is None:
        return table.numbers(name)
    if table.has(name):
        values = table.numbers(name)
        for row in np.flatnonzero(~np.isclose(values, spec.value, rtol=1e-5, atol=0)):
            raise table.invalid(
                int(row),
                name,
                f"{values[row]:g}, but the study holds {name} constant at {spec.value:g}. "
                "Remove the runs made at other values, or give the input a distribution.",
            )
    return np.full(len(table), spec.value)
