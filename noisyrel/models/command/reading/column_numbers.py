"""The numbers in a column of a solver's table, once it is found."""

import math
import re
from dataclasses import dataclass

from noisyrel.formats.tables.cells import Cell, fault_of
from noisyrel.formats.tables.headers import Header
from noisyrel.formats.tables.table import Table
from noisyrel.formats.tables.units import is_same_unit
from noisyrel.formats.text import quote
from noisyrel.models.command.reading.solver_numbers import (
    Numbers,
    OutputError,
    Parser,
    describe_line,
    parse_element,
)
from noisyrel.models.command.reading.table_headings import Labels, full_names
from noisyrel.models.command.reading.table_lines import Line
from noisyrel.models.command.reading.table_sequence import SolverTable
from noisyrel.study.output_spec import OutputSpec


@dataclass(frozen=True)
class Column:
    """`name` is the line of the heading by which it was found, unless that was by position."""

    table: SolverTable
    heading: list[Labels]
    index: int
    name: Labels | None = None

    def cell(self, row: Line) -> Cell:
        return row.cells[self.index] if self.index < len(row.cells) else ""


def read_column(columns: list[Column], spec: OutputSpec, needed: slice, parse: Parser) -> Numbers:
    """The `needed` ones of the numbers in these columns, joined from the top."""
    name = str(spec.column)
    _check_units(columns, name, spec.unit)
    rows = [(column, row) for column in columns for row in column.table.rows]
    cells = [column.cell(row) for column, row in rows]
    # The whole column settles which decimal mark a cell such as 1,234 has.
    header = Header(rows[0][1].sheet, 0, [], {name: 0})
    table = Table(header, [row.number for _, row in rows], {name: cells})
    taken = range(len(rows))[needed]
    if taken[-1] == len(rows) - 1 and _is_cut(columns[-1]):
        raise OutputError(f"the file stops within line {table.lines[-1]}, so it is cut short")
    values = [_number(table, at, *rows[at], parse) for at in taken]

    def source(index: int) -> str:
        column, row = rows[taken[index]]
        labels = filter(None, full_names(column.heading)[column.index :][:1])
        place = f"column {column.index + 1}" + "".join(f" ({label})" for label in labels)
        return f"{place}, {describe_line(row.number, row.text)}"

    return Numbers(values, source)


def _number(table: Table, at: int, column: Column, row: Line, parse: Parser) -> float:
    cell = column.cell(row)
    # Between blanks an empty cell cannot be seen, so the others may have moved.
    if column.heading and not row.is_delimited and len(row.cells) != len(column.heading[0].texts):
        raise OutputError(f"line {row.number} does not have a cell for each heading")
    if (value := table.number(at, *table.header.positions)) is not None:
        return value
    if fault := fault_of(cell):
        raise OutputError(f"on line {row.number}, {fault}".rstrip("."))
    if cell == "" and parse is parse_element:
        return math.nan
    if cell == "":
        raise OutputError(f"line {row.number} has nothing in this column")
    try:
        return parse(str(cell))
    except OutputError as error:
        raise OutputError(f"on line {row.number}, {error}", error.status) from None


def _check_units(columns: list[Column], name: str, expected: str | None) -> None:
    """A unit follows the column's name, or stands on a line below it."""
    stated: list[tuple[str, int]] = []
    for column in columns:
        heading, index = column.heading, column.index
        if not heading or index >= len(heading[0].texts):
            continue
        names = column.name or next((each for each in heading[::-1] if not each.units), heading[0])
        below = (each.units for each in heading if each.line.number > names.line.number)
        label = name if column.name else names.texts[index] or f"column {name}"
        line, units = names.line, next(filter(None, below), [])
        header = Header(line.sheet, line.number, [*names.texts], {label: index}, units)
        Table(header, [], {label: []}).check_unit(label, expected)
        if unit := header.unit(label):
            stated.append((unit, line.number))
            if not is_same_unit(unit, stated[0][0]):
                raise OutputError(
                    f"the column is in {quote(stated[0][0])} on line {stated[0][1]}, but in "
                    f"{quote(unit)} on line {line.number}. Choose one with `table`"
                )


def _is_cut(column: Column) -> bool:
    """Many programs omit the last line end. It is a sign if the row is unlike those above."""
    *above, last = column.table.rows
    if not above or column.index < len(last.cells) - 1 or not last.ends_file:
        return False
    if len(last.cells) < len(above[-1].cells):
        return True
    tails = [str(column.cell(row)).partition(".")[2] for row in above]
    # Only a fixed format keeps a zero at the end of its digits.
    is_fixed = any(re.fullmatch(r"\d+0([EeDd].*)?", tail) for tail in tails)
    lengths = set(map(len, tails))
    cut = str(last.cells[-1]).partition(".")[2]
    return is_fixed and len(lengths) == 1 and last.shape[-1] == "n" and len(cut) < min(lengths)
