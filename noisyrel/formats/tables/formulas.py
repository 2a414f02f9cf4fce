"""Whether a workbook's formula rests on empty cells, which spreadsheets count as zero."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from noisyrel.formats.tables.formula_branches import Branches, Call, Reference, Terms, parse_formula

# A cell's stored value and its formula, if any, by row and then by column. Empty ones are left out.
Grid = dict[int, dict[int, tuple[Any, str | None]]]

# These pass over empty cells, so one filled argument is enough for them.
_SKIPS_EMPTY = re.compile(r"SUM|SUMSQ|MIN|MAX|AVERAGE|MEDIAN|PRODUCT|STDEV[.A-Z]*")
_ASKS_IF_EMPTY = re.compile(r"ISBLANK|ISNUMBER|ISTEXT|COUNTA?|COUNTBLANK|LEN|N")
_TAKES_POSITION = re.compile(r"ROWS?|COLUMNS?|OFFSET")
_IN_THIS_ROW = re.compile(r"[^\[]*\[(?:\[#This Row\], ?|@)\[?(?P<label>[^\[\]]+)\]?\]")
_DEEPEST_CHAIN = 50


@dataclass(frozen=True)
class _Cells:
    text: str
    sheet: str
    rows: range
    columns: range

    @property
    def is_setting(self) -> bool:
        """A cell such as $B$1 is shared by all rows, so it says nothing about this one."""
        return bool(re.search(r"\$\d+$", self.text))


@dataclass
class _Uses:
    """The cells that a formula has used for its result."""

    # Of each group, one cell must be filled.
    groups: list[list[_Cells]] = field(default_factory=list)
    # Those that the formula itself tests for being empty.
    tested: list[_Cells] = field(default_factory=list)
    # Those that only choose a branch, as in C2="broke". An empty one means "no".
    marks: list[_Cells] = field(default_factory=list)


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
        resolve = partial(self._resolve, sheet=sheet, row=row)
        branches = Branches(lambda reference: self._values(resolve(reference)), value)
        uses = _Uses()
        _collect(parse_formula(formula or ""), branches, resolve, uses)
        untested = ([c for c in group if c not in uses.tested] for group in uses.groups)
        groups = [[c for c in group if not c.is_setting] or group for group in untested if group]
        # With nothing else to go by, or with a result of 0, it is waiting for the tested cells.
        if all(group[0].is_setting for group in groups) or (uses.tested and not value):
            groups.append(uses.tested + [cells for cells in uses.marks if not cells.is_setting])
        for group in filter(None, groups):
            sources = [self._emptiness(cells, depth) for cells in group]
            if all(sources):
                return sources[0]
        return None

    def _emptiness(self, cells: _Cells, depth: int) -> str | None:
        """None if any of the cells holds a value; otherwise the empty cell behind them."""
        if self._grid_of(cells.sheet) is None:  # Another workbook's.
            return None
        source = cells.text
        for row, column, value, formula in self._filled(cells):
            behind = formula and self.empty_source(cells.sheet, row, column, depth)
            is_blank = str(value).strip() == "" or (value is None and not formula)
            if not behind and not is_blank:
                return None
            source = behind or source
        return source

    def _values(self, cells: _Cells | None) -> list[Any] | None:
        if cells is None or self._grid_of(cells.sheet) is None:
            return None
        return [value for _, _, value, _ in self._filled(cells)]

    def _filled(self, cells: _Cells) -> Iterator[tuple[int, int, Any, str | None]]:
        grid = self._grid_of(cells.sheet) or {}
        rows = cells.rows if len(cells.rows) < len(grid) else grid
        for row in (row for row in rows if row in cells.rows):
            for column, (value, formula) in grid.get(row, {}).items():
                if column in cells.columns:
                    yield row, column, value, formula

    def _resolve(self, text: str, sheet: str, row: int) -> _Cells | None:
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
        return _Cells(str(text), title.strip("'").replace("''", "'") or sheet, rows, columns)


def _collect(
    terms: Terms,
    branches: Branches,
    resolve: Callable[[str], _Cells | None],
    uses: _Uses,
    is_condition: bool = False,
) -> None:
    """Add the cells of these terms to `uses`, but for those in branches that were not taken."""
    # A cell that is compared by size is a measurement, even within a condition.
    is_condition = is_condition and not any(term in ("<", ">", "<=", ">=") for term in terms)
    for at, term in enumerate(terms):
        if isinstance(term, Reference) and (cells := resolve(term)):
            if terms[at + 1 : at + 3] in (["=", '""'], ["<>", '""']):
                uses.tested.append(cells)
            elif is_condition:
                uses.marks.append(cells)
            else:
                uses.groups.append([cells])
        elif isinstance(term, Call) and not _TAKES_POSITION.fullmatch(term.name):
            conditions, arguments = branches.used(term)
            for condition in conditions:
                _collect(condition, branches, resolve, uses, is_condition=True)
            bare = [a for a in arguments if len(a) == 1 and isinstance(a[0], Reference)]
            group = [cells for [text] in bare if (cells := resolve(str(text)))]
            if _ASKS_IF_EMPTY.fullmatch(term.name):
                uses.tested += group
            elif _SKIPS_EMPTY.fullmatch(term.name) and not is_condition:
                uses.groups.append(group)
            else:
                bare = []
            for argument in (each for each in arguments if each not in bare):
                _collect(argument, branches, resolve, uses, is_condition)
