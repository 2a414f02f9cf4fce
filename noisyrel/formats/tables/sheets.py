"""The cells of a table file, in each of the layouts that the file might have."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from noisyrel.errors import InvalidInputError
from noisyrel.formats.limits import (
    MAX_TABLE_BYTES,
    MAX_TABLE_COLUMNS,
    MAX_TABLE_LINES,
    MAX_TABLE_ROWS,
)
from noisyrel.formats.tables.cells import Row
from noisyrel.formats.tables.workbook import read_workbook
from noisyrel.formats.text import decode, read_bytes

_DELIMITERS = (",", ";", "\t", "|", " ")
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    """One way to read the file: a worksheet, or the text split at one delimiter."""

    place: str
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    text: str = field(default="", repr=False, compare=False)


def read_sheets(path: Path, most_lines: int = MAX_TABLE_LINES) -> list[Sheet]:
    content = read_bytes(path, MAX_TABLE_BYTES, "table")
    if content.startswith(b"PK\x03\x04"):
        sheets = read_workbook(content, path)
        return [Sheet(place, rows) for place, rows in sheets.items()]
    if content.startswith(_OLD_EXCEL_MARK):
        raise InvalidInputError(
            f"{path}: an .xls or password-protected workbook. Save it as plain .xlsx or as CSV."
        )
    if max(content.count(b"\n"), content.count(b"\r")) > most_lines:
        raise too_many_rows(str(path), most_lines // 2)
    text = decode(content, path)
    return [Sheet(str(path), partial(split_text, text, d, path), d, text) for d in _DELIMITERS]


def too_many_rows(place: str, most: int = MAX_TABLE_ROWS) -> InvalidInputError:
    return InvalidInputError(f"{place}: more than the limit of {most:,} rows. Keep fewer of them.")


def split_text(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    def lines() -> Iterator[str]:
        for number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", text), 1):
            line = match[0]
            if delimiter == " ":
                line = " ".join(line.split(None, MAX_TABLE_COLUMNS))
            if line.count(delimiter) >= MAX_TABLE_COLUMNS:
                raise InvalidInputError(
                    f"{path}, line {number}: more than the limit of {MAX_TABLE_COLUMNS:,} "
                    "columns. Keep only those that are needed."
                )
            yield line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            # An unclosed quote in a note would swallow the rows after it without a trace.
            spans_lines = reader.line_num > start
            if spans_lines and any(_holds_rows(cell, delimiter, len(cells)) for cell in cells):
                raise csv.Error("a quoted cell runs on over the next rows")
            yield start, [cell.strip() for cell in cells]
            start = reader.line_num + 1
    except csv.Error as error:
        raise InvalidInputError(
            f"{path}, line {start}: cannot be split into cells ({error}). "
            "Look for a quotation mark that is not closed."
        ) from None


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    return any(
        line.count(delimiter) >= max(1, width - 2) and re.search(r"\d", line)
        for line in cell.split("\n")[1:]
    )
