"""The lines of a solver's file, split into cells in each layout that the file may have."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from noisyrel.formats.tables.cells import NO_VALUE, Cell, fault_of
from noisyrel.formats.tables.sheets import Sheet, split_text
from noisyrel.models.command.reading.solver_numbers import NOT_FINITE, TRUTH_VALUES

_LINES_SAMPLED = 500
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
# A date or a time of day.
_DATE = re.compile(
    rf"(?i)\b(?:\d{{1,4}}([-/.])\w{{1,3}}\1\d{{2,4}}|\d\d?:\d\d"
    rf"|(?:\d\d?\.? {_MONTH}|{_MONTH} +\d\d?),? \d{{4}})(?![\d.]*E[-+]?\d)"
)
# A number may be damaged and still hold its place in a row. Reading it will say what is wrong.
_NUMBER = re.compile(
    rf"""(?!\dD$)['="]*[-+−–]?[.,]?\d(?:[-+−\d.,'_EeDdQq*]| \d{{3}})*(?<!,)"?|{NOT_FINITE}"""
)
_WORDS_FOR_VALUES = {*(word for word in NO_VALUE if len(word) > 1), *TRUTH_VALUES, "novalue"}
_COMMENT_MARK = re.compile(r'\s*"?(?:#+(?![#\d])|[%!]|//)')
_RULE = re.compile(r"[-=_~+|:#,;\s─-╿]*[-=_~─-╿]{2}[-=_~+|:#,;\s─-╿]*|\s*\*{40,}\s*")
# `Step: 3` or `time = 0.5`.
_NOTE = re.compile(r"\W*[^\W\d][\w .]*?(?::\s| = )")
# Abaqus puts `@Loc 1` under a heading.
_WORD = re.compile(r'"[^"]*"(?!\S)|@\w+ \d+|\S+')
# Fields of fixed width touch where a minus sign fills the gap.
_TOUCHING = re.compile(r"(?<=\d)(?=-\d*\.\d+(?:[EeDd\s-]|$))")
_BRACKETS = str.maketrans("()[]{}", "      ")


@dataclass(eq=False)
class Line:
    """A vector gives one of the `cells` for each component. `fields` then counts them."""

    sheet: Sheet
    number: int
    text: str
    cells: list[Cell]
    fields: list[int] | None = None

    @cached_property
    def shape(self) -> str:
        """A letter for each cell: n for a number, v for a word such as `failed`, e or w."""
        return "".join(map(kind_of, self.cells))

    @property
    def is_delimited(self) -> bool:
        return self.sheet.delimiter != " "

    @cached_property
    def first(self) -> Cell:
        return next((cell for cell in self.cells if cell != ""), "")

    @property
    def is_numeric(self) -> bool:
        """Whether it begins with a number, or has nothing but missing values."""
        if kind_of(self.first) == "n":
            return not _DATE.match(self.text.lstrip())
        return bool(self.cells) and "w" not in self.shape

    @cached_property
    def is_comment(self) -> bool:
        return bool(_COMMENT_MARK.match(self.text)) and kind_of(self.first) != "v"

    @cached_property
    def is_note(self) -> bool:
        return bool(_NOTE.match(self.text)) and not (self.is_delimited and len(self.cells) > 1)

    @property
    def has_date(self) -> bool:
        return bool(_DATE.search(self.text))

    @cached_property
    def is_layout(self) -> bool:
        """Whether it is blank, or a rule such as a row of dashes."""
        return not self.cells or bool(_RULE.fullmatch(self.text[:1000]))

    @property
    def ends_file(self) -> bool:
        """Whether the file stops at this line's last character, with no line end."""
        text = self.sheet.text
        return text[-1:].strip() != "" and text.count("\n") + 1 == self.number

    @property
    def uncommented(self) -> str:
        """The text with blanks for its comment mark, so that headings keep their places."""
        mark = _COMMENT_MARK.match(self.text)
        return " " * mark.end() + self.text[mark.end() :] if mark else self.text


def kind_of(cell: Cell) -> str:
    """n for a number, v for a word in place of one, e for an empty cell, and w for other words."""
    if not isinstance(cell, str):
        return "n"
    if _NUMBER.fullmatch(cell):
        return "v" if cell[0] == "*" else "w" if _DATE.match(cell) else "n"
    if cell.lower() in _WORDS_FOR_VALUES or (cell[:1] in "=#" and fault_of(cell)):
        return "v"
    return "w" if cell else "e"


def likely_layouts(sheets: list[Sheet]) -> list[Sheet]:
    """The delimiters that occur in the text, first the one that gives the most numbers."""
    texts = sheets[0].text.split("\n")
    sample = texts[:: 1 + len(texts) // _LINES_SAMPLED]

    def numbers_found(sheet: Sheet) -> tuple[int, float]:
        counts = []
        for text in sample:
            fields = words_of(text) if sheet.delimiter == " " else text.split(sheet.delimiter)
            shape = _line(sheet, 0, text, [field.strip(' \t"') for field in fields]).shape
            counts.append((shape.count("n"), shape.count("w")))
        return sum(n for n, w in counts if not w), sum(n * n / (n + w) for n, w in counts if n)

    used = [s for s in sheets if s.delimiter == " " or str(s.delimiter) in s.text]
    # Where they give as many, a comma is more likely a decimal mark than a tab is part of a label.
    return sorted(
        used, key=lambda s: (numbers_found(s), s.delimiter not in (",", " ")), reverse=True
    )


def lines_of(sheet: Sheet, path: Path) -> Iterator[Line]:
    """A blank line has no cells. One of delimiters alone, as pandas writes NaN, has empty ones."""
    if sheet.delimiter is None:
        expected = 1
        for number, cells in sheet.rows():
            if any(kind_of(cell) != "e" for cell in cells):
                yield from [Line(sheet, number - 1, "", [])] * (number > expected)
                yield _line(sheet, number, "  ".join(map(str, cells)), cells)
                expected = number + 1
        return
    texts = sheet.text.split("\n")
    if sheet.delimiter == " ":
        for number, text in enumerate(texts, 1):
            yield _line(sheet, number, text, [*words_of(_TOUCHING.sub(" ", text))])
        return
    for number, cells in split_text(sheet.text, sheet.delimiter, path):
        text = texts[number - 1]
        yield _line(sheet, number, text, cells if text.strip() or len(cells) > 1 else [])


def words_of(text: str) -> list[str]:
    """What stands between blanks. Blanks within brackets or quotation marks do not count."""
    if not re.search(r'["@(\[{]', text):
        return text.split()
    words: list[str] = []
    group: list[str] = []
    depth = 0
    for word in _WORD.findall(text):
        group.append(word.strip('"'))
        depth += sum(map(word.count, "([{")) - sum(map(word.count, ")]}"))
        if depth <= 0:
            words.append(" ".join(group))
            group, depth = [], 0
    return words + group


def _line(sheet: Sheet, number: int, text: str, fields: list[Cell]) -> Line:
    if not re.search(r"[()\[\]{}]", text):
        return Line(sheet, number, text, fields)
    parts = [_components(field) for field in fields]
    cells = [cell for part in parts for cell in part]
    sizes = [len(part) for part in parts if part]
    return Line(sheet, number, text, cells, sizes if len(sizes) < len(cells) else None)


def _components(field: Cell) -> list[Cell]:
    """The numbers of a vector such as `((1 2) (3 4))` or `[1, 2]`. Any other field stays whole."""
    if not isinstance(field, str) or (inner := field.translate(_BRACKETS)) == field:
        return [field]
    # Beside blanks that separate numbers, a comma is a decimal mark.
    separator = r"[\s;]+" if re.search(r"\d\s+[-+.]?\d", inner) else r"[\s;,]+"
    # SPICE writes a complex number as (-3dB,45°).
    parts = [re.sub(r"(dB|°)$", "", part) for part in re.split(separator, inner) if part]
    # One number in brackets may be a unit, or an accountant's negative number.
    is_alone = len(parts) < 2 and re.fullmatch(r"[(\[{].*[)\]}]", field)
    is_vector = not is_alone and all(kind_of(part) in "nv" for part in parts)
    return [*parts] if is_vector else [field]
