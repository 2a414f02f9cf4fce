"""A solver's file as a sequence of tables: some text, and then rows of one shape.

The text above the rows holds the table's heading, its title, and the footer of the table before.
Nobody looks at these files, so rows that may or may not belong to a table are marked as ambiguous.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest

from noisyrel.formats.tables.rows import is_summary_word
from noisyrel.models.command.reading.table_headings import Labels, heading_of
from noisyrel.models.command.reading.table_lines import Line

# Many lines of a log look like a row with a label, so such rows need a heading close above them.
_LINES_ABOVE_LABELS = 5


@dataclass(eq=False)
class SolverTable:
    """`continues` is the earlier table whose columns these rows have as well.

    They may as well be another table if there is an `ambiguity`, which is the line that causes it.
    """

    above: list[Line]
    rows: list[Line]
    heading: list[Labels]
    continues: "SolverTable | None" = field(default=None, repr=False)
    ambiguity: Line | None = None

    @cached_property
    def is_numeric(self) -> bool:
        """Otherwise each row begins with a label."""
        return self.rows[0].is_numeric

    @cached_property
    def words(self) -> list[Line]:
        return [line for line in self.above if not line.is_layout]

    @cached_property
    def width(self) -> int:
        return max([len(self.rows[0].cells), *(len(labels.texts) for labels in self.heading)])

    @cached_property
    def notes(self) -> set[str]:
        """The text above it but for the names, without its numbers. It may recur at each step."""
        names = self.heading[0].line if self.heading else None
        return {_without_numbers(line) for line in self.words if line is not names}

    def takes(self, line: Line, is_adjacent: bool) -> bool:
        """Whether this line, with no words since the last row, is the next one.

        It `is_adjacent` if no blank line stands between them either.
        """
        if len(line.cells) != len(self.rows[0].cells):
            # Between delimiters, a row may leave its last cells out.
            fits = line.is_delimited and is_adjacent and len(line.cells) <= self.width
            if not (fits and "n" in line.shape and (line.is_numeric or not self.is_numeric)):
                return False
        if line.is_numeric or (re.match(r"[-+.]?\d", str(line.first)) and not line.has_date):
            return self.is_numeric or is_adjacent
        shapes = zip(line.shape, self.rows[0].shape, strict=False)
        return (
            not (self.is_numeric or line.is_comment or line.is_note or is_summary_word(line.first))
            and is_adjacent
            and not any(kinds in (("w", "n"), ("w", "v")) for kinds in shapes)
        )


def tables_in(lines: list[Line]) -> list[SolverTable]:
    tables: list[SolverTable] = []
    # By width and kind, the last table that later rows may continue.
    latest: dict[tuple[int, bool], SolverTable] = {}
    above: list[Line] = []
    has_words = False
    for line, below in zip_longest(lines, lines[1:]):
        last = tables[-1] if tables else None
        if (
            last
            and not has_words
            and last.takes(line, is_adjacent=all(each.cells for each in above))
        ):
            last.rows.append(line)
        elif not _begins_table(line, below, above, last):
            above.append(line)
            has_words = has_words or not line.is_layout
            continue
        else:
            table = SolverTable(above, [line], heading_of(above, line))
            kind = len(line.cells), table.is_numeric
            # With no words to set it off, it may be a row that has lost or gained cells.
            if last and not has_words:
                table.continues, table.ambiguity = last.continues or last, line
            elif (earlier := latest.get(kind)) and _join(table, earlier, earlier is last):
                table = tables.pop()
            if table.heading and not table.continues:
                latest.clear()
            tables.append(table)
            latest[kind] = table
        above, has_words = [], False
    # Under rows with labels, `wind,diverged` is a run without a value, and no footer.
    if tables and above and not (last := tables[-1]).is_numeric:
        is_row = above[0].is_delimited and len(above[0].cells) == last.width
        last.rows += above[:1] * (is_row and not (above[0].has_date or above[0].is_comment))
    return tables


def _begins_table(
    line: Line, below: Line | None, above: list[Line], last: SolverTable | None
) -> bool:
    if line.is_layout or line.is_comment or line.is_note or _is_pandas_heading(line, below):
        return False
    is_adjacent = last is not None and not above
    is_like_last = last is not None and line.shape == last.rows[-1].shape
    if set(line.shape) == {"w"}:
        return False
    heading = heading_of(above[-_LINES_ABOVE_LABELS:], line)
    has_names = any(labels.is_whole and not labels.has_number for labels in heading)
    if line.is_numeric and "n" in line.shape:
        is_mostly_numbers = line.shape.count("n") > line.shape.count("w")
        is_like_next = below is not None and line.shape == below.shape
        return is_mostly_numbers or is_adjacent or is_like_last or is_like_next or has_names
    if line.is_numeric:  # Of missing values alone, or a banner of asterisks.
        widths = {len(line.cells), *(len(labels.texts) for labels in heading)}
        return has_names and len(widths | {len(below.cells) if below else 0} - {0}) == 1
    if last and is_adjacent and last.is_numeric:
        return _resembles(line, last.rows[-1]) and not is_summary_word(line.first)
    if below and below.is_numeric and "n" in below.shape and not _resembles(line, below):
        return False
    if "n" in line.shape and (is_like_last or (is_adjacent and not line.has_date)):
        return True
    if line.is_delimited and line.has_date and re.fullmatch("wn+", line.shape):
        return str(line.first)[0].isdecimal()  # A logger's row, which begins with its time.
    return has_names and ("n" in line.shape or "w" not in line.shape[1:])


def _join(table: SolverTable, earlier: SolverTable, is_next: bool) -> bool:
    """Relate a table to an earlier one of its width. True if its rows were added to that one."""
    first = earlier.continues or earlier
    goes_on = is_next and _goes_on(earlier.rows, table.rows[0])
    restarts = not is_next or (table.width > 1 and table.rows[0].first == earlier.rows[0].first)
    is_commented = bool(table.words) and all(line.is_comment for line in table.words)
    is_apart = any(not line.cells for line in table.above) and not is_commented
    # A remark may have a word for each column by chance. It differs from the heading in style.
    has_names = any(
        labels.is_whole
        and not re.search(r"(?<!\S)[-+.]*\d", " ".join(labels.texts))
        and labels.line.is_comment <= all(each.line.is_comment for each in first.heading)
        for labels in table.heading
    )
    if table.heading and set(table.heading) <= set(first.heading):
        # A new page, unless it has a title of its own.
        texts = {line.text.strip() for line in earlier.words}
        is_joined = goes_on and all(line.text.strip() in texts for line in table.words)
    elif table.words and set(map(_without_numbers, table.words)) <= first.notes | earlier.notes:
        is_joined = False
    elif (has_names and (is_apart or restarts)) or any(
        labels.shares_label(other) for labels in table.heading for other in first.heading
    ):
        return False
    else:
        is_joined = goes_on and (table.is_numeric or is_commented) and not (is_apart or has_names)
        table.ambiguity = (table.words or table.rows)[0]
    table.continues = first
    if not table.ambiguity:
        table.heading, table.ambiguity = [], earlier.ambiguity
    earlier.rows += table.rows * is_joined
    return is_joined


def _goes_on(rows: list[Line], row: Line) -> bool:
    """False if a first column that rose, as time does, goes back in this row."""
    with suppress(ValueError):
        *before, now = (float(str(line.first).replace(",", ".")) for line in [*rows[-3:], row])
        return len(row.cells) == 1 or before != sorted(before) or now > before[-1]
    return row.first != rows[0].first


def _resembles(line: Line, row: Line) -> bool:
    """Whether a line with a label could be a row like this one, unlike `Step 2` among decimals."""
    is_whole = all(str(cell).isalpha() or str(cell).isdecimal() for cell in line.cells)
    is_title = is_whole and "." in row.text and not line.is_delimited
    return "n" in line.shape and line.shape[1:] == row.shape[1:] and not (is_title or line.has_date)


def _is_pandas_heading(line: Line, below: Line | None) -> bool:
    """pandas names the columns 0, 1, 2 if it is given no names."""
    names = line.text.removeprefix(",").split(",") if line.number == 1 else []
    is_count = len(line.cells) > 2 and names == [str(n) for n in range(len(names) or 1)]
    return is_count and below is not None and all("." in str(cell) for cell in below.cells[1:])


def _without_numbers(line: Line) -> str:
    return " ".join(re.sub(r"(?<=[\s=:])[-+.]*\d\S*", "0", line.text).split())
