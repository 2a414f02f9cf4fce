"""A column of a solver's table, in any of the dialects that `data` may have.

Nobody looks at these tables, so a row that is doubtful fails the output rather than being skipped.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from noisyrel.errors import InvalidInputError
from noisyrel.formats.tables.cells import NO_VALUE, Cell, Row, fault_of
from noisyrel.formats.tables.headers import Header, match_columns, may_name
from noisyrel.formats.tables.rows import check_width, is_comment, is_summary_word
from noisyrel.formats.tables.sheets import Sheet, read_sheets
from noisyrel.formats.tables.table import Table
from noisyrel.formats.text import canonical, did_you_mean, listing, quote
from noisyrel.formats.typed_numbers import read_number
from noisyrel.models.command.reading.solver_numbers import (
    NOT_FINITE,
    OutputError,
    parse_number,
    read_text,
)

# A time history is longer than any table of runs.
_MOST_LINES = 2_000_000
_ROWS_SEARCHED = 100  # For the names to offer in place of a missing column.
_VALUE = re.compile(rf"""['="]*(?!1/)[-+−–(]?[.,]?\d|{NOT_FINITE}\Z""")
_NO_RESULT = {word for word in NO_VALUE if len(word) > 1}


class SolverTable:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._rows: dict[Sheet, list[Row]] = {}
        self._faults: list[InvalidInputError] = []

    def numbers(self, column: str, needed: slice, unit: str | None) -> list[float]:
        """The `needed` ones of the numbers in the column with this name, or in this position."""
        try:
            return self._numbers(column, needed, unit)
        except InvalidInputError as error:
            message = str(error).removeprefix(str(self._path)).lstrip(",: ")
            raise OutputError(message.rstrip(".")) from None

    def _numbers(self, column: str, needed: slice, unit: str | None) -> list[float]:
        if not self._rows:
            self._rows = {s: self._split(s) for s in read_sheets(self._path, _MOST_LINES)}
        header = self._header(column)
        index = header.positions[column]
        written = header.unit(column)
        if unit and written and written not in column and _plain(written) != _plain(unit):
            raise OutputError(
                f"the column is in {quote(written)}, but the output's `unit` is {quote(unit)}. "
                "Units are not converted"
            )
        steps = list(self._steps(header))
        if not steps:
            raise OutputError(f"there is no row of numbers below the header on line {header.line}")
        cells = [row[index] if index < len(row) else "" for _, row in steps]
        table = Table(header, [line for line, _ in steps], {column: cells})
        rows = range(len(steps))[needed]
        if rows[-1] == len(steps) - 1 and self._is_cut(header, steps, index):
            raise OutputError(f"the file stops within line {steps[-1][0]}, so it is cut short")
        return [_number(table, row, column, cells[row]) for row in rows]

    def _split(self, sheet: Sheet) -> list[Row]:
        try:
            return [(line, cells) for line, cells in sheet.rows() if any(c != "" for c in cells)]
        except InvalidInputError as fault:
            self._faults.append(fault)
            return []

    def _header(self, column: str) -> Header:
        """The row that names the column and has numbers below it. A title may name it too."""
        named, headers = [], list[Header]()
        for sheet, rows in self._rows.items():
            for at, (line, cells) in enumerate(rows):
                if _is_value(cells[0]) or not may_name(cells, column):
                    continue
                labels = _labels(cells, sheet)
                if positions := match_columns(labels, [column], f"{sheet.place}, line {line}"):
                    named.append(Header(sheet, line, labels, positions))
                    if _heads_numbers(named[-1], rows, at):
                        headers.append(named[-1])
            if headers and sheet.delimiter:
                break
        for other in headers[1:]:
            if (other.sheet, other.cells) != (headers[0].sheet, headers[0].cells):
                raise OutputError(
                    f"lines {headers[0].line} and {other.line} each begin a table with this "
                    "column. Write one table to a file, or use a `pattern`"
                )
        if not headers and column.isdecimal():
            return self._header_by_position(column)
        if not named:
            raise self._faults[0] if self._faults else OutputError(self._absence(column))
        return (headers or named)[0]

    def _header_by_position(self, column: str) -> Header:
        """Stands above the first row that is all numbers."""
        starts: list[tuple[int, int, int, Sheet]] = []
        for sheet, rows in self._rows.items():
            for line, cells in rows:
                if all(_is_number(cell) for cell in cells if cell != ""):
                    starts.append((line, -len(cells), len(starts), sheet))
                    break
        if not starts:
            raise self._faults[0] if self._faults else OutputError("no row holds numbers alone")
        line, minus_width, _, sheet = min(starts)
        if not 1 <= int(column) <= -minus_width:
            raise OutputError(f"line {line} has {-minus_width} columns, which are counted from 1")
        labels: list[Cell] = [f"column {n + 1}" for n in range(-minus_width)]
        return Header(sheet, line - 1, labels, {column: int(column) - 1})

    def _absence(self, column: str) -> str:
        if not any(self._rows.values()):
            return "it is empty"
        headers = [
            _labels(above, sheet)
            for sheet, rows in self._rows.items()
            for (_, above), (_, below) in pairwise(rows[:_ROWS_SEARCHED])
            if not any(map(_is_value, above)) and any(map(_is_number, below))
        ]
        if not headers:
            return f"no header names {quote(column)}. Without one, give the column's number"
        labels = [str(label) for label in max(headers, key=len)]
        advice = did_you_mean(column, labels) or f" The columns are: {listing(labels)}"
        return f"there is no column {quote(column)}.{advice}"

    def _steps(self, header: Header) -> Iterator[Row]:
        """The rows below the header, without comments, repeated headers and lines of words."""
        starts_with_number = None
        for line, cells in self._rows[header.sheet]:
            if line <= header.line or not _holds_values(cells):
                continue
            if not _is_value(cells[0]) and _labels(cells, header.sheet) == header.cells:
                continue
            if starts_with_number is None:
                starts_with_number = _is_value(cells[0])
            elif (starts_with_number and not _is_value(cells[0])) or is_summary_word(cells[0]):
                raise OutputError(
                    f"line {line} begins with {quote(cells[0])}, and looks like a summary or a "
                    "note among the rows. Leave it out of the file, or use a `pattern`"
                )
            check_width(header, line, cells)
            yield line, cells

    def _is_cut(self, header: Header, steps: list[Row], index: int) -> bool:
        """Many programs omit the last line end. It is a sign if the row is unlike those above."""
        if header.sheet.delimiter is None or steps[-1] != self._rows[header.sheet][-1]:
            return False
        *above, last = (cells for _, cells in steps)
        if not above or index < len(last) - 1 or read_text(self._path, 4)[-1:].isspace():
            return False
        if len(last) < len(above[-1]):
            return True
        tails = [str(cells[index]).partition(".")[2] for cells in above if index < len(cells)]
        # Only a fixed format keeps a zero at the end of its digits.
        is_fixed = any(re.fullmatch(r"\d+0([EeDd].*)?", tail) for tail in tails)
        lengths = set(map(len, tails))
        cut = str(last[-1]).partition(".")[2]
        return is_fixed and len(lengths) == 1 and _is_number(last[-1]) and len(cut) < min(lengths)


def _heads_numbers(header: Header, rows: list[Row], at: int) -> bool:
    [(column, index)] = header.positions.items()
    for below in range(at + 1, len(rows)):
        cells = rows[below][1]
        if _holds_values(cells):
            fits = header.sheet.delimiter != " " or len(cells) == len(header.cells)
            return fits and index < len(cells) and (cells[index] == "" or _is_value(cells[index]))
        if may_name(cells, column) and match_columns(cells, [column], header.sheet.place):
            return False
    return False


def _labels(cells: list[Cell], sheet: Sheet) -> list[Cell]:
    """Between spaces, `# t [s] M [kN m]` is two labels."""
    if sheet.delimiter != " ":
        return cells
    line = " ".join(map(str, cells)).lstrip("#%! ")
    return re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)


def _holds_values(cells: list[Cell]) -> bool:
    return any(map(_is_value, cells)) and not is_comment(cells)


def _is_value(cell: Cell) -> bool:
    """Whether the cell begins like a number, or says that there is none."""
    if not isinstance(cell, str) or _VALUE.match(cell):
        return True
    return cell.lower() in _NO_RESULT or (cell[:1] in ("=", "#") and fault_of(cell) is not None)


def _is_number(cell: Cell) -> bool:
    with suppress(OutputError):
        parse_number(str(cell))
        return True
    is_comma_number = " " not in str(cell) and read_number(str(cell), ",") is not None
    return is_comma_number or bool(re.fullmatch(NOT_FINITE, str(cell)))


def _number(table: Table, row: int, column: str, cell: Cell) -> float:
    if fault := fault_of(cell):
        raise OutputError(f"on line {table.lines[row]}, {fault}".rstrip("."))
    if cell == "":
        raise OutputError(f"line {table.lines[row]} has nothing in this column")
    value = table.number(row, column)
    try:
        return parse_number(str(cell)) if value is None else value
    except OutputError as error:
        raise OutputError(f"on line {table.lines[row]}, {error}", error.status) from None


def _plain(unit: str) -> str:
    return re.sub(r"[\s^*·.]", "", canonical(unit))
