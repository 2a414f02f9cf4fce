"""A column of a solver's file: which tables have it, and which of them the study means."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

from noisyrel.errors import InvalidInputError
from noisyrel.formats.tables.headers import is_named
from noisyrel.formats.tables.sheets import Sheet, read_sheets
from noisyrel.formats.text import did_you_mean, listing, quote
from noisyrel.models.command.reading.column_numbers import Column, read_column
from noisyrel.models.command.reading.solver_numbers import (
    Numbers,
    OutputError,
    Parser,
    describe_line,
    without_escapes,
)
from noisyrel.models.command.reading.table_headings import full_names
from noisyrel.models.command.reading.table_lines import Line, likely_layouts, lines_of
from noisyrel.models.command.reading.table_sequence import SolverTable, tables_in
from noisyrel.study.output_spec import OutputSpec

# A time history is longer than any table of runs.
_MOST_LINES = 2_000_000
_BY_NUMBER = re.compile(r"(?:(position|heading) +)?(\d{1,9})", re.ASCII)


class TableFile:
    """Split into tables once, however many columns are read."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._faults: list[InvalidInputError] = []
        self._layouts = cache(self._find_layouts)
        self._tables = cache(self._split)

    def numbers(
        self, spec: OutputSpec, needed: slice, parse: Parser, along: str | None = None
    ) -> Numbers:
        """The `needed` ones of the numbers in the output's column, or beside them in `along`."""
        try:
            columns = _chosen(self._columns(str(spec.column)), spec.table, needed)
            if along is not None:
                chosen = {id(column.table) for column in columns}
                columns = [each for each in self._columns(along) if id(each.table) in chosen]
                spec = spec.model_copy(update={"column": along, "unit": None})
                if not columns:
                    raise OutputError(f"the column {quote(along)} is only in another table")
            return read_column(columns, spec, needed, parse)
        except InvalidInputError as error:
            message = str(error).removeprefix(str(self._path)).lstrip(",: ")
            raise OutputError(message.rstrip(".")) from None

    def _find_layouts(self) -> list[tuple[Sheet, ...]]:
        """The ways to read the file. A workbook has one, which is all its sheets."""
        sheets = read_sheets(self._path, _MOST_LINES)
        if not sheets or sheets[0].delimiter is None:
            return [tuple(sheets)]
        text = without_escapes(sheets[0].text)
        return [(sheet,) for sheet in likely_layouts([replace(s, text=text) for s in sheets])]

    def _split(self, layout: tuple[Sheet, ...]) -> list[SolverTable]:
        try:
            return [t for sheet in layout for t in tables_in(list(lines_of(sheet, self._path)))]
        except InvalidInputError as fault:
            self._faults.append(fault)
            return []

    def _columns(self, column: str) -> list[Column]:
        by_number = _BY_NUMBER.fullmatch(column)
        if not column.isdecimal():
            names = [column, by_number[2]] if by_number and by_number[1] == "heading" else [column]
            for tables in map(self._tables, self._layouts()):
                for name, loosely in ((name, loosely) for name in names for loosely in (0, 1)):
                    if found := [c for t in tables for c in _named(t, name, bool(loosely))]:
                        return found
        tables = self._tables(self._layouts()[0])
        if self._faults and not tables:
            raise self._faults[0]
        if tables and by_number and by_number[1] != "heading":
            return _at_position(tables, int(by_number[2]), may_be_name=not by_number[1])
        raise OutputError(self._absence(tables, column))

    def _absence(self, tables: list[SolverTable], column: str) -> str:
        sheets = self._layouts()[0]
        if not any(sheet.text.strip() or sheet.delimiter is None for sheet in sheets):
            return "it is empty"
        if not tables:
            return "it has no row of numbers. To read a number among words, use a `pattern`"
        names = [name for table in tables for name in full_names(table.heading) if name]
        word = re.compile(rf"(?<!\w){re.escape(column)}(?!\w)")
        for table in tables:
            for line in (line for line in table.words[::-1] if word.search(line.text)):
                if not any(labels.line is line for labels in table.heading):
                    return (
                        f"line {line.number} has {quote(column)}, but its headings cannot be "
                        f"matched to the {table.width} cells of line {table.rows[0].number}. Give "
                        "the column's number, or use a `pattern`"
                    )
        if not names:
            return f"no header names {quote(column)}. Without one, give the column's number"
        advice = did_you_mean(column, names) or f" The columns are: {listing(dict.fromkeys(names))}"
        return f"there is no column {quote(column)}.{advice}"


def _named(table: SolverTable, name: str, loosely: bool) -> Iterator[Column]:
    """The table's column of this name, if it has one."""
    for heading in filter(None, (table.heading, (table.continues or table).heading)):
        whole = replace(heading[0], texts=full_names(heading))
        # A title may have the name too, so the lower lines come first.
        for labels in sorted([*heading[::-1], whole], key=lambda labels: bool(labels.units)):
            found = [i for i, text in enumerate(labels.texts) if is_named(text, name, loosely)]
            exact = [index for index in found if labels.texts[index] == name]
            columns = [Column(table, heading, index, labels) for index in exact or found]
            cells_by_row = ({each.cell(row) for each in columns} for row in table.rows)
            if len(found) > 1 and any(len(cells) > 1 for cells in cells_by_row):
                names = [whole.texts[each.index] for each in columns]
                are_distinct = len(set(names)) == len(names)
                own = f"name, as in {quote(names[0])}" if are_distinct else "number"
                raise OutputError(
                    f"on line {labels.line.number}, {quote(name)} heads the columns "
                    f"{listing(str(each.index + 1) for each in columns)}, which differ. Give the "
                    f"column's {own}"
                )
            if columns:
                yield columns[0]
                return


def _at_position(tables: list[SolverTable], position: int, may_be_name: bool) -> list[Column]:
    # Between blanks, lines of a log such as `Error 3` would pass for rows with labels.
    filled = [t for t in tables if t.heading or t.continues or t.rows[0].shape.strip("e")]
    numeric = [t for t in filled if (t.continues or t).is_numeric]
    tables = numeric or [t for t in filled if t.rows[0].is_delimited or (t.continues or t).rows[1:]]
    if not tables:
        raise OutputError("it has no row of numbers. To read a number among words, use a `pattern`")
    columns = []
    for table in tables:
        first = table.continues or table
        heading = table.heading or (first.heading if table.width <= first.width else [])
        for labels in (each for each in heading if may_be_name and not each.line.is_comment):
            if str(position) in labels.texts and labels.texts.index(str(position)) != position - 1:
                raise OutputError(
                    f"{position} may be a position, or the heading {position} on line "
                    f"{labels.line.number}. Write `column: position {position}` or "
                    f"`column: heading {position}`"
                )
        if 1 <= position <= max(table.width, first.width):
            columns.append(Column(table, heading, position - 1))
    if not columns:
        widest = max(tables, key=lambda table: table.width)
        raise OutputError(
            f"line {widest.rows[0].number} has {widest.width} columns, which are counted from 1"
        )
    return columns


def _chosen(columns: list[Column], table: str | None, needed: slice) -> list[Column]:
    """Those in the tables that the study asks for. By default, they must be parts of one table."""
    starts = listing((str(column.table.rows[0].number) for column in columns), 10)
    if table is None:
        first = columns[0]
        for column in columns[1:]:
            if (ambiguity := column.table.ambiguity) and needed.stop != 1:
                raise OutputError(_describe_ambiguity(ambiguity, first.table))
            if not ambiguity and _identity(column) != _identity(first):
                raise OutputError(
                    f"lines {starts} each begin a table with this column. Choose with `table`: a "
                    "table's number among these, some words above it, or `all`"
                )
        return columns
    if table == "all":
        return columns
    if re.fullmatch(r"-?\d{1,9}", table):
        chosen = columns[int(table) - (int(table) > 0) :][:1] * (abs(int(table)) <= len(columns))
    else:
        words = r"\s+".join(map(re.escape, table.split()))
        title = re.compile(rf"(?<!\w){words}(?!\w|\.\d)", re.IGNORECASE)
        chosen = [column for column in columns if title.search(_title(column.table))]
    if not chosen:
        raise OutputError(
            f"`table: {table}` is none of the tables with this column, which begin on lines "
            f"{starts}. Give a table's number among these, or some words above it"
        )
    return chosen


def _identity(column: Column) -> object:
    """Equal for the columns of tables that have the same heading, as at each step or page."""
    first = column.table.continues or column.table
    return first.rows[0].sheet, column.name or tuple(first.heading) or first


def _title(table: SolverTable) -> str:
    sheet = table.rows[0].sheet.place.partition(", sheet ")[2]
    return "\n".join([sheet, *(line.text for line in table.words)])


def _describe_ambiguity(line: Line, table: SolverTable) -> str:
    if line.is_numeric and len(line.cells) < table.width and line.ends_file:
        return f"the file stops within line {line.number}, so it is cut short"
    where = describe_line(line.number, line.text)
    if line.is_numeric and len(line.cells) != table.width:
        is_pushed = line.sheet.delimiter == "," and len(line.cells) > table.width
        return (
            f"{where}, has {len(line.cells)} cells where the table has {table.width}"
            f"{', as with decimal commas' * is_pushed}. If it is no row of the table, add "
            "`table: 1`; otherwise use a `pattern`"
        )
    return (
        f"{where}, may be part of the table or may end it. Add `table: 1` to stop above it, or "
        "`table: all` to read on"
    )
