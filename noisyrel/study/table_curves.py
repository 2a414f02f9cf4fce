"""The outputs that are arrays, in the tables of `data` and `tell` and in design.csv."""

import numpy as np

from noisyrel.arrays import Array
from noisyrel.curve import Curve, Output
from noisyrel.errors import InvalidInputError
from noisyrel.formats.tables.table import Table
from noisyrel.study.output_spec import OutputSpec


def coordinate_column(column: str) -> str:
    return f"{column}.along"


def coordinate_columns(column: str, spec: OutputSpec | None) -> list[str]:
    """Where a table may give the coordinate, in the order of preference."""
    has_name = spec and spec.along and spec.pattern is None and not spec.along[0].isdigit()
    return [coordinate_column(column), *([str(spec.along)] if spec and has_name else [])]


def read_output(table: Table, column: str, spec: OutputSpec | None) -> list[Output]:
    """For each row a number, or a Curve that may have gaps. NaN stands for no value at all."""
    along = next(filter(table.is_array, coordinate_columns(column, spec)), None)
    _check_form(table, column, along, spec)
    if not table.is_array(column):
        return table.numbers(column, allow_missing=True).tolist()
    values = table.arrays(column)
    steps = None if along is None else table.arrays(along)
    if steps is not None and steps.shape != values.shape:
        raise _invalid_header(
            table,
            f"{column} has {values.shape[1]} columns, but its coordinate {along} has "
            f"{steps.shape[1]}. Give one for each value.",
        )
    return [
        _curve(table, row, column, values[row], None if steps is None else steps[row])
        for row in range(len(table))
    ]


def _curve(table: Table, row: int, column: str, values: Array, steps: Array | None) -> Output:
    if np.isnan(values).all():
        return np.nan
    if steps is not None:
        is_used = ~(np.isnan(values) & np.isnan(steps))
        return Curve(values[is_used], steps[is_used]).in_order()
    if table.elements(row, column)[-1] == "":
        raise table.invalid(
            row,
            f"{column}[{len(values)}]",
            f"this row has fewer than {len(values)} values of {column}. If runs differ in their "
            f"steps, add the coordinate as {coordinate_column(column)}[1] and so on. If the "
            "value is missing, write `nan`.",
        )
    return Curve(values)


def _check_form(table: Table, column: str, along: str | None, spec: OutputSpec | None) -> None:
    """The table must hold what the command gives."""
    if spec is None:
        return
    if spec.is_array and not table.is_array(column):
        fault = f"is an array in the study. Give it as the columns {column}[1], {column}[2] ..."
    elif table.is_array(column) and not spec.is_array:
        fault = "is an array here, but one number in the study. Write `take: all` there."
    elif spec.along and not along:
        name = coordinate_columns(column, spec)[-1]
        fault = f"has `along` in the study. Add its coordinate as {name}[1], {name}[2] ..."
    elif along and not spec.along:
        fault = f"has a coordinate here, but no `along` in the study. Add that, or remove {along}."
    else:
        return
    raise _invalid_header(table, f"{column} {fault}")


def _invalid_header(table: Table, message: str) -> InvalidInputError:
    return InvalidInputError(f"{table.header.sheet.place}, line {table.header.line}: {message}")


def table_block(column: str, outputs: list[Output | None]) -> tuple[list[str], list[list[object]]]:
    """The headings of one output, and each run's cells under them. An array fills several."""
    curves = [each for each in outputs if isinstance(each, Curve)]
    if not curves:
        return [column], [[each] for each in outputs]
    has_steps = curves[0].coordinate is not None
    # A lone T[1] would be read back as one number.
    width = max(1 + has_steps, *(curve.size for curve in curves))
    names = [column, coordinate_column(column)][: 1 + has_steps]

    def cells(output: Output | None) -> list[object]:
        if not isinstance(output, Curve):
            return [None] * (width * len(names))
        rest = [None] * (width - output.size)
        return [output.values, *rest, *([output.steps, *rest] * has_steps)]

    headings = [f"{name}[{number}]" for name in names for number in range(1, width + 1)]
    return headings, [cells(each) for each in outputs]
