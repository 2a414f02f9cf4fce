"""Tables as spreadsheets and scripts save them: CSV in any usual dialect, or .xlsx."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from noisyrel.arrays import Array
from noisyrel.errors import InvalidInputError
from noisyrel.formats.limits import MAX_TABLE_ROWS
from noisyrel.formats.tables.array_columns import Elements
from noisyrel.formats.tables.cells import NO_VALUE, Cell, Unusable, Waiting, fault_of
from noisyrel.formats.tables.headers import Header, find_header
from noisyrel.formats.tables.rows import data_rows, with_units
from noisyrel.formats.tables.sheets import read_sheets, too_many_rows
from noisyrel.formats.tables.units import is_same_unit
from noisyrel.formats.text import printable, quote
from noisyrel.formats.typed_numbers import read_number

# Most cells, which can skip the slow search for other readings; 1.234 is not among them.
_PLAIN_NUMBER = re.compile(r"-?\d{1,20}(?:\.(?!\d{3}$)\d{1,20})?(?:[eE][-+]?\d{1,3})?", re.ASCII)


class Table:
    """The wanted columns of a table. Rows count from 0; `lines` says where each is in the file.

    `left_out` gives the reason for each line that looks like a row, and is not among the rows.
    """

    def __init__(
        self,
        header: Header,
        lines: list[int],
        cells: dict[str, list[Cell]],
        left_out: Mapping[int, str] | None = None,
    ) -> None:
        self.header = header
        self.lines = lines
        self.left_out = dict(left_out or {})
        self._cells = cells

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, column: str) -> bool:
        return column in self._cells

    def is_array(self, column: str) -> bool:
        return column in self.header.arrays

    def elements(self, row: int, column: str) -> list[Cell]:
        """The row's cells of an array, or else its one cell."""
        cell = self._cells[column][row]
        return cell.cells if isinstance(cell, Elements) else [cell]

    def cell(self, row: int, column: str) -> Cell:
        return self._cells[column][row]

    def with_cells(self, column: str, changes: Mapping[int, Cell]) -> "Table":
        """With other cells in these rows of the column."""
        cells = [changes.get(row, cell) for row, cell in enumerate(self._cells[column])]
        return Table(self.header, self.lines, self._cells | {column: cells}, self.left_out)

    def texts(self, column: str) -> list[str]:
        return [str(cell) for cell in self._cells[column]]

    def waits_for(self, row: int, column: str) -> str | None:
        """The empty cell of the workbook on which this one's formula rests, if any."""
        cells = self.elements(row, column) if self.header.sheet.delimiter is None else ()
        return next((cell.source for cell in cells if isinstance(cell, Waiting)), None)

    def without(self, rows: Collection[int]) -> "Table":
        kept = [row for row in range(len(self)) if row not in rows]
        cells = {name: [column[row] for row in kept] for name, column in self._cells.items()}
        return Table(self.header, [self.lines[row] for row in kept], cells, self.left_out)

    def check_unit(self, column: str, expected: str | None) -> None:
        """Refuse a column whose header, or row of units, states another unit than the study."""
        unit = self.header.unit(column) if self.has(column) else None
        if unit and expected and not is_same_unit(unit, expected):
            raise InvalidInputError(
                f"{self.header.sheet.place}, line {self.header.line}: {column} is in {quote(unit)} "
                f"here but in {quote(expected)} in the study. Units are not converted: write "
                f"`unit: {printable(unit)}` in the study, and its numbers in that unit."
            )

    def numbers(self, column: str, allow_missing: bool = False) -> Array:
        """The column as floats (n,). With `allow_missing`, a cell without a value gives NaN."""
        values = np.empty(len(self))
        for row, cell in enumerate(self._cells[column]):
            if (value := self.number(row, column)) is not None:
                values[row] = value
            elif (fault := fault_of(cell)) and not (allow_missing and isinstance(cell, Waiting)):
                raise self.invalid(row, column, fault)
            elif allow_missing and str(cell).lower() in NO_VALUE:
                values[row] = np.nan
            else:
                found = f"{quote(cell)} is not a finite number" if cell else "the cell is empty"
                other = (
                    "write `failed` for a run without one" if allow_missing else "remove the row"
                )
                raise self.invalid(row, column, f"{found}. Enter the number alone, or {other}.")
        return values

    def arrays(self, column: str) -> Array:
        """An array's columns as floats (n, m), with NaN for each cell without a value."""
        rows = [self.elements(row, column) for row in range(len(self))]
        shape, sheet = (len(rows), len(self.header.arrays[column])), self.header.sheet
        # Where no comma can be a decimal mark, millions of cells need no second reading.
        if sheet.delimiter == "," or (sheet.delimiter and "," not in sheet.text):
            with suppress(ValueError):
                floats = (float(cell or "nan") for cells in rows for cell in cells)
                values = np.fromiter(floats, float).reshape(shape)
                return np.where(np.isfinite(values), values, np.nan)
        joined = self._cells | {column: [cell for cells in rows for cell in cells]}
        lines = np.repeat(self.lines, shape[1]).tolist()
        return _JoinedColumns(self.header, lines, joined).numbers(column, True).reshape(shape)

    def number(self, row: int, column: str) -> float | None:
        """None unless the cell holds a finite number."""
        cell = self._cells[column][row]
        value = self._number(cell, row, column) if isinstance(cell, str) else cell
        return value if value is not None and math.isfinite(value) else None

    def invalid(self, row: int, column: str, message: str) -> InvalidInputError:
        place = f"{self.header.sheet.place}, line {self.lines[row]}"
        return InvalidInputError(f"{place}, column {column}: {message}")

    def _number(self, text: str, row: int, column: str) -> float | None:
        if _PLAIN_NUMBER.fullmatch(text):
            return float(text)
        # Spreadsheets keep a number as text by writing '1.5 or ="1.5".
        text = text.removeprefix("'").removeprefix("=").strip('"')
        with_point, with_comma = read_number(text, "."), read_number(text, ",")
        if with_point is None or with_comma is None or with_point == with_comma:
            return with_comma if with_point is None else with_point
        mark = self._settle("." if "." in text else ",", column)
        if mark is None:
            raise self.invalid(
                row,
                column,
                f"{quote(text)} could be {with_point:.15g} or {with_comma:.15g}, and the other "
                "cells do not settle it. Save the table with one kind of decimal mark and no "
                "thousands separators.",
            )
        return with_point if mark == "." else with_comma

    def _settle(self, seen: str, column: str) -> str | None:
        """The decimal mark for a cell like 1,234 or 1.234, which holds the mark `seen`.

        A wrong guess is a factor of 1000, so a thousands separator needs proof in its own column.
        """
        other = "," if seen == "." else "."
        own = self._marks_in_use[column]
        if f"thousands{seen}" in own and seen not in own:
            return other
        marks = own or set().union(*self._marks_in_use.values())
        is_usual = seen in marks or seen == "." or self.header.sheet.delimiter == ";"
        return seen if is_usual and other not in marks else None

    @cached_property
    def _marks_in_use(self) -> dict[str, set[str]]:
        """Each column's decimal marks and thousands separators, from cells with one reading."""
        marks: dict[str, set[str]] = {column: set() for column in self._cells}
        for column, cells in self._cells.items():
            for text in (cell for cell in cells if isinstance(cell, str)):
                for mark, other in (".,", ",."):
                    if read_number(text, other) is None and read_number(text, mark) is not None:
                        marks[column] |= {mark, f"thousands{other}"} if other in text else {mark}
        return marks


class _JoinedColumns(Table):
    """An array's cells as one column, so that together they settle its decimal mark."""

    def invalid(self, row: int, column: str, message: str) -> InvalidInputError:
        number = row % len(self.header.arrays[column]) + 1
        return super().invalid(row, f"{column}[{number}]", message)


def read_table(
    path: Path, columns: Sequence[str], optional: Sequence[str] = (), arrays: Sequence[str] = ()
) -> Table:
    """The named columns, wherever they stand. Titles, empty rows and other columns are skipped."""
    header = with_units(find_header(read_sheets(Path(path)), columns, optional, arrays))
    lines: list[int] = []
    kept: dict[str, list[Cell]] = {name: [] for name in header.positions}
    left_out: dict[int, str] = {}
    for line, row in data_rows(header, left_out):
        if len(lines) == MAX_TABLE_ROWS:
            raise too_many_rows(header.sheet.place)
        lines.append(line)
        for name, cell in row.items():
            # A cell that reads as empty would otherwise be passed over as a test still to come.
            if cell == "" and isinstance(cell, Unusable) and name in columns:
                place = f"{header.sheet.place}, line {line}, column {name}"
                raise InvalidInputError(f"{place}: {cell.cause}")
            kept[name].append(cell)
    return Table(header, lines, kept, left_out)
