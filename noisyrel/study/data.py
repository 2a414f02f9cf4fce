"""Earlier evaluations, from the table that a study names as `data`."""

import numpy as np

from noisyrel.arrays import Array
from noisyrel.errors import InvalidInputError
from noisyrel.formats.limits import MAX_POINTS
from noisyrel.formats.tables.table import Table, read_table
from noisyrel.formats.text import canonical, quote
from noisyrel.study.schema import Study

_SUCCESS = ("", "ok", "success", "done", "completed", "finished", "converged")


def read_data(study: Study) -> tuple[Array, Array] | None:
    """The inputs x (n, all inputs) and g (n,), which is NaN for the runs that failed."""
    if study.data is None:
        return None
    constants = [name for name, spec in study.inputs.items() if spec.is_constant]
    table = read_table(study.data, [*study.random_names, "g"], [*constants, "status"])
    if len(table) > MAX_POINTS:
        raise study.invalid(
            "data",
            f"{len(table):,} rows are more than the limit of {MAX_POINTS:,} points. Keep fewer.",
        )
    x = np.column_stack([_input_column(table, study, name) for name in study.inputs])
    g = read_outputs(table)[0]
    values = np.column_stack(
        [*(x[:, i] for i, n in enumerate(study.inputs) if n not in constants), g]
    )
    sums = np.nansum(values[:-1], axis=0)
    if len(g) > 4 and sums.all() and np.allclose(values[-1], sums, rtol=1e-6, atol=0):
        raise table.invalid(len(g) - 1, "g", "this row is the sum of the others. Remove it.")
    return x, g


def read_outputs(table: Table) -> tuple[Array, list[str]]:
    """The column g (n,), with NaN for each run that failed, and each row's status."""
    g = table.numbers("g", allow_missing=True)
    marks = table.texts("status") if table.has("status") else [""] * len(table)
    statuses = []
    for row, mark in enumerate(mark.lower() for mark in marks):
        if np.isnan(g[row]):
            statuses.append("failed" if mark in _SUCCESS else mark)
        elif mark in _SUCCESS:
            statuses.append("ok")
        else:
            # "failed" may mean that the specimen broke. Dropping such rows would hide failures.
            raise table.invalid(
                row,
                "status",
                f"the status is {quote(marks[row])}, yet g has a value. If the value is valid, "
                "even one below zero, write `ok`; if the run gave no result, empty its g.",
            )
    return g, statuses


def _input_column(table: Table, study: Study, name: str) -> Array:
    spec = study.inputs[name]
    unit = table.header.unit(name) if table.has(name) else None
    if unit and spec.unit and _plain_unit(unit) != _plain_unit(spec.unit):
        raise InvalidInputError(
            f"{table.header.sheet.place}, line {table.header.line}: {name} is in {quote(unit)} "
            f"here but in {quote(spec.unit)} in the study. Units are not converted; use one."
        )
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


def _plain_unit(unit: str) -> str:
    return canonical(unit).translate(str.maketrans("", "", " ^*·"))
