"""Which of the rows below a table's header hold runs."""

import re
from collections.abc import Iterator
from dataclasses import replace

from noisyrel.errors import InvalidInputError
from noisyrel.formats.tables.array_columns import Elements
from noisyrel.formats.tables.cells import BROKEN_FORMULA, NO_VALUE, Cell, Row, Waiting
from noisyrel.formats.tables.headers import Header
from noisyrel.formats.tables.units import units_in
from noisyrel.formats.text import quote
from noisyrel.formats.typed_numbers import read_number

# Anything that begins like a number or a formula, however it goes on; but 1/s is a unit.
_NUMERIC = re.compile(r"=\?|\W*(?!1/)\d")
_SPOILT_NUMBER = re.compile(r"(?i)\d[.,]\d|\s\d+$|^[-+]?inf|^fail")
_SUMMARY = re.compile(
    r"(?i)((grand |sub)?totals?|sum|summe|somme|average|avg|mean|mittelwert|moyenne|median"
    r"|std|st\.? ?dev|standard deviation)[.:]?"
)
_EXTREME = re.compile(r"(?i)(min|max)(imum)?[.:]?")


def with_units(header: Header) -> Header:
    """The header with the units that stand between it and the first row of values."""
    for _, cells in _rows_below(header):
        if not is_comment(cells) and not _is_words(_wanted(header, cells)):
            break
        if units := _units(header, cells):
            return replace(header, units=units)
    return header


def data_rows(header: Header, left_out: dict[int, str]) -> Iterator[tuple[int, dict[str, Cell]]]:
    """The line and the wanted cells of each row, without comments, units and empty rows.

    Any other line that is passed over is entered in `left_out`, with the reason.
    """
    count = 0
    for line, cells in _rows_below(header):
        row = _wanted(header, cells)
        if is_comment(cells):
            if all(_NUMERIC.match(str(cell)) for cell in row.values()):
                left_out[line] = "marked as a comment"
        elif all(cell == "" for cell in row.values()):
            is_waiting = any(isinstance(cell, Waiting) for cell in row.values())
            left_out[line] = "a formula that rests on empty cells" if is_waiting else "no value"
        elif count == 0 and _is_words(row):
            if not _units(header, cells) and any(str(cell).strip("-=_:+ ") for cell in cells):
                left_out[line] = "words in place of numbers"
        else:
            check_width(header, line, cells)
            if count > 1 and (label := _summary_label(header, cells)):
                raise InvalidInputError(
                    f"{header.sheet.place}, line {line}: {quote(label)} looks like a summary of "
                    "the rows above. Remove this row or, if it is a run, give it another label."
                )
            count += 1
            yield line, row


def _rows_below(header: Header) -> Iterator[Row]:
    for line, cells in header.sheet.rows():
        is_filled = any(cell != "" or isinstance(cell, Waiting) for cell in cells)
        if line > header.line and is_filled and cells != header.cells:
            yield line, cells


def _wanted(header: Header, cells: list[Cell]) -> dict[str, Cell]:
    cells = cells + [""] * (len(header.cells) - len(cells))
    arrays = {name: Elements([cells[i] for i in each]) for name, each in header.arrays.items()}
    return {name: arrays.get(name, cells[i]) for name, i in header.positions.items()}


def is_comment(cells: list[Cell]) -> bool:
    """A line that begins with #, unless that is a label such as #3 or an error such as #N/A."""
    first = str(cells[0]) if cells else ""
    if re.fullmatch("#{3,}", first) and any(_NUMERIC.match(str(cell)) for cell in cells):
        return False  # A number in a column that was too narrow.
    if first.lower() in NO_VALUE or BROKEN_FORMULA.fullmatch(first):
        return False
    return first.startswith("#") and (first[1:2] in ("", " ", "#") or len(cells) == 1)


def _is_words(row: dict[str, Cell]) -> bool:
    """Whether this may be a second header row, such as `kN, [mm], -`, or a rule of dashes."""
    # With one column, no neighbour shows that `ca. 38` was meant as a value.
    if len(row) == 1 and _SPOILT_NUMBER.search(str(*row.values())):
        return False
    return all(
        isinstance(cell, str)
        and not (isinstance(cell, Waiting) or _NUMERIC.match(cell) or BROKEN_FORMULA.match(cell))
        for cell in row.values()
    )


def _units(header: Header, cells: list[Cell]) -> list[str]:
    """The units in this row, or none at all if it is no row of units."""
    texts = [str(cells[0]).lstrip("# "), *map(str, cells[1:])]
    if header.sheet.delimiter == " ":
        texts = re.findall(r"[(\[][^)\]]*[)\]](?!\S)|\S+", " ".join(texts))
    # Between spaces or in a comment, only a cell for each column shows which is whose.
    is_placed = len(texts) == len(header.cells) or not (
        header.sheet.delimiter == " " or is_comment(cells)
    )
    # A specimen that is labelled A or (b) has numbers beside its label.
    has_number = any(read_number(text, mark) not in (None, 1) for text in texts for mark in ".,")
    units = units_in(texts) if is_placed and not has_number else []
    return units if any(units) else []


def is_summary_word(cell: Cell) -> bool:
    """Whether a row with this label may sum up the others."""
    return bool(_SUMMARY.fullmatch(str(cell)) or _EXTREME.fullmatch(str(cell)))


def _summary_label(header: Header, cells: list[Cell]) -> str | None:
    """The first cell, if it says that the row sums up the others."""
    index, first = next((index, cell) for index, cell in enumerate(cells) if cell != "")
    is_label = index not in header.positions.values() and _SUMMARY.fullmatch(str(first))
    return str(first) if is_label else None


def check_width(header: Header, line: int, cells: list[Cell]) -> None:
    """Refuse a row whose cells may have slipped into the wrong columns."""
    delimiter, width = header.sheet.delimiter, len(header.cells)
    if delimiter is None:
        return
    while header.cells[width - 1] == "":
        width -= 1
    is_long = len(cells) > len(header.cells)
    # A decimal comma can push its digits into a last column that would otherwise be empty.
    may_be_pushed = (
        is_long
        and delimiter == ","
        and width - 1 not in header.positions.values()
        and str(cells[width - 1]).isdecimal()
        and not any("." in str(cell) for cell in cells)
    )
    # Between spaces an empty cell cannot be seen, so a short row is as doubtful as a long one.
    is_short = delimiter == " " and len(cells) < width
    if (is_long and any(cells[width:])) or may_be_pushed or is_short:
        cause = (
            "If the numbers have decimal commas, separate the columns by semicolons."
            if delimiter == ","
            else "Give each column a name and each row one cell per column."
        )
        raise InvalidInputError(
            f"{header.sheet.place}, line {line}: {len(cells)} cells, but the header has "
            f"{width}. {cause}"
        )
