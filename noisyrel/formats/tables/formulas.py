"""Whether a workbook's formula rests on empty cells, which spreadsheets count as zero."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

# A cell's stored value and its formula, if any, by row and then by column. Empty ones are left out.
Grid = dict[int, dict[int, tuple[Any, str | None]]]

# These pass over empty cells, so one filled argument is enough for them.
_SKIPS_EMPTY = re.compile(r"(?i)(?:SUM|SUMSQ|MIN|MAX|AVERAGE|MEDIAN|PRODUCT|STDEV[.A-Z]*)\(")
_ASKS_IF_EMPTY = re.compile(r"(?i)(?:ISBLANK|ISNUMBER|COUNTA?|COUNTBLANK|LEN|N)\(")
_TAKES_POSITION = re.compile(r"(?i)(?:ROWS?|COLUMNS?|OFFSET)\(")
_IN_THIS_ROW = re.compile(r"[^\[]*\[(?:\[#This Row\], ?|@)\[?(?P<label>[^\[\]]+)\]?\]")
_DEEPEST_CHAIN = 50


@dataclass(frozen=True)
class _Reference:
    text: str
    sheet: str
    rows: range
    columns: range

    @property
    def is_setting(self) -> bool:
        """A cell such as $B$1 is shared by all rows, so it says nothing about this one."""
        return bool(re.search(r"\$\d+$", self.text))


@dataclass
class _References:
    # Of each group, one cell must be filled.
    groups: dict[int, list[_Reference]] = field(default_factory=dict)
    # Those that the formula itself tests for being empty.
    tested: set[_Reference] = field(default_factory=set)


class Formulas:
    def __init__(self, grid_of: Callable[[str], Grid | None]) -> None:
        self._grid_of = grid_of
        self._sources: dict[tuple[str, int, int], str | None] = {}

    def empty_source(self, sheet: str, row: int, column: int, depth: int = 0) -> str | None:
        """The empty cell on which this formula rests, directly or through other formulas."""
        key = (sheet, row, column)
        if key not in self._sources and depth < _DEEPEST_CHAIN:
            self._sources[key] = None  # A circular reference ends here.
            self._sources[key] = self._search(sheet, row, column, depth + 1)
        return self._sources.get(key)

    def _search(self, sheet: str, row: int, column: int, depth: int) -> str | None:
        value, formula = (self._grid_of(sheet) or {})[row][column]
        found = self._references(formula or "", sheet, row)
        untested = ([r for r in group if r not in found.tested] for group in found.groups.values())
        groups = [[r for r in group if not r.is_setting] or group for group in untested if group]
        # With nothing else to go by, or with a result of 0, it is waiting for the tested cells.
        if found.tested and (all(group[0].is_setting for group in groups) or not value):
            groups.append(sorted(found.tested, key=lambda reference: reference.text))
        for group in groups:
            sources = [self._emptiness(reference, depth) for reference in group]
            if all(sources):
                return sources[0]
        return None

    def _emptiness(self, reference: _Reference, depth: int) -> str | None:
        """None if any of its cells holds a value; otherwise the empty cell behind it."""
        grid = self._grid_of(reference.sheet)
        if grid is None:  # Another workbook's.
            return None
        source = reference.text
        rows = reference.rows if len(reference.rows) < len(grid) else grid
        for row in (row for row in rows if row in reference.rows):
            for column, (value, formula) in grid.get(row, {}).items():
                if column not in reference.columns:
                    continue
                behind = formula and self.empty_source(reference.sheet, row, column, depth)
                is_blank = str(value).strip() == "" or (value is None and not formula)
                if not behind and not is_blank:
                    return None
                source = behind or source
        return source

    def _references(self, formula: str, sheet: str, row: int) -> _References:
        found = _References()
        for text, before, after, call, call_index, index in _operands(formula):
            reference = self._resolve(text, sheet, row)
            is_argument = before in (call, ",") and after[:1] in (",", ")")
            if reference is None or (is_argument and _TAKES_POSITION.fullmatch(call)):
                continue
            if after in ('=""', '<>""') or (is_argument and _ASKS_IF_EMPTY.fullmatch(call)):
                found.tested.add(reference)
            else:
                is_grouped = is_argument and _SKIPS_EMPTY.fullmatch(call)
                found.groups.setdefault(call_index if is_grouped else index, []).append(reference)
        return found

    def _resolve(self, text: str, sheet: str, row: int) -> _Reference | None:
        """None for a defined name, and for whatever else is no plain cell or range."""
        from openpyxl.utils import get_column_letter, range_boundaries

        if in_table := _IN_THIS_ROW.fullmatch(text):
            grid = self._grid_of(sheet) or {}
            for cells in (cells for line, cells in grid.items() if line < row):
                for column in (c for c, cell in cells.items() if cell[0] == in_table["label"]):
                    return self._resolve(f"{get_column_letter(column)}{row}", sheet, row)
            return None
        title, _, cells_text = text.rpartition("!")
        if not re.search(r"[A-Za-z]\$?\d|:", cells_text):
            return None
        try:
            left, top, right, bottom = range_boundaries(cells_text)
        except ValueError:
            return None
        rows = range(top or 1, (bottom or 2**20) + 1)
        columns = range(left or 1, (right or 2**14) + 1)
        return _Reference(text, title.strip("'").replace("''", "'") or sheet, rows, columns)


def _operands(formula: str) -> Iterator[tuple[str, str, str, str, int, int]]:
    """Each reference, the token before and two after it, the call around it, and both indices."""
    from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError

    try:
        tokens = [token for token in Tokenizer(formula).items if token.type != Token.WSPACE]
    except (TokenizerError, IndexError):
        return
    texts = [token.value for token in tokens]
    calls = [("", -1)]
    for index, token in enumerate(tokens):
        if token.subtype == Token.OPEN:
            calls.append((token.value, index))
        elif token.subtype == Token.CLOSE and len(calls) > 1:
            calls.pop()
        elif token.subtype == Token.RANGE:
            before, after = "".join(texts[index - 1 : index]), "".join(texts[index + 1 : index + 3])
            yield token.value, before, after, *calls[-1], index
