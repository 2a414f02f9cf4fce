"""Which of the rows below a table's header hold runs."""

import re
from collections.abc import Iterator

from noisyrel.errors import InvalidInputError
from noisyrel.formats.tables.cells import BROKEN_FORMULA, Cell, Waiting
from noisyrel.formats.tables.headers import Header
from noisyrel.formats.text import quote

# Anything that begins like a number or a formula, however it goes on; but 1/s is a unit.
_NUMERIC = re.compile(r"=\?|\W*(?!1/)\d")
_SPOILT_NUMBER = re.compile(r"(?i)\d[.,]\d|\s\d+$|^[-+]?inf|^fail")
_SUMMARY = re.compile(
    r"(?i)((grand |sub)?totals?|sum|summe|somme|average|avg|mean|mittelwert|moyenne|median"
    r"|std|st\.? ?dev|standard deviation)[.:]?"
)
_EXTREME = re.compile(r"(?i)(min|max)(imum)?[.:]?")


def data_rows(header: Header) -> Iterator[tuple[int, dict[str, Cell]]]:
    """The line and the wanted cells of each row, without comments, units and empty rows."""
    count = 0
    for line, cells in header.sheet.rows():
        if line <= header.line or is_comment(cells) or cells == header.cells:
            continue
        row = {name: cells[i] if i < len(cells) else "" for name, i in header.positions.items()}
        if all(cell == "" for cell in row.values()) or (count == 0 and _holds_units(row)):
            continue
        check_width(header, line, cells)
        if count > 1 and (label := _summary_label(header, cells)):
            raise InvalidInputError(
                f"{header.sheet.place}, line {line}: {quote(label)} looks like a summary of the "
                "rows above. Remove this row or, if it is a run, give it another label."
            )
        count += 1
        yield line, row


def is_comment(cells: list[Cell]) -> bool:
    """A line that begins with #, unless that is a label such as #3 or an error such as #N/A."""
    first = str(cells[0]) if cells else ""
    if re.fullmatch("#{3,}", first) and any(_NUMERIC.match(str(cell)) for cell in cells):
        return False  # A number in a column that was too narrow.
    return first.startswith("#") and (first[1:2] in ("", " ", "#") or len(cells) == 1)


def _holds_units(row: dict[str, Cell]) -> bool:
    """Whether this is a second header row, such as `kN, [mm], -`, or a rule of dashes."""
    # With one column, no neighbour shows that `ca. 38` was meant as a value.
    if len(row) == 1 and _SPOILT_NUMBER.search(str(*row.values())):
        return False
    return all(
        isinstance(cell, str)
        and not (isinstance(cell, Waiting) or _NUMERIC.match(cell) or BROKEN_FORMULA.match(cell))
        for cell in row.values()
    )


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
