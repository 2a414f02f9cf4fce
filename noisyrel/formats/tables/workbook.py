"""The cells of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

from noisyrel.errors import InvalidInputError
from noisyrel.formats.limits import MAX_TABLE_LINES, MAX_WORKBOOK_BYTES
from noisyrel.formats.tables.cells import Cell, Row, Unusable, Waiting
from noisyrel.formats.tables.formulas import Formulas, Grid
from noisyrel.formats.text import quote

# Formats alone can reach to the last column, so more are read only once a row fills this many.
_USUAL_COLUMNS = 2_000
_LAST_EXCEL_ROW = 2**20
# A program that cannot calculate stores 0 as each result, and leaves the rest to the spreadsheet.
_LEFT_UNCALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"|calcOnSave="(?:0|false)"')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
# LibreOffice saves those zeros as if they were results. Arithmetic that gives this many is theirs.
_FEWEST_FALSE_ZEROS = 3


def read_workbook(content: bytes, path: Path) -> dict[str, Callable[[], Iterator[Row]]]:
    """For each worksheet, its name as messages give it, and a function that yields its rows."""
    # A damaged workbook can raise nearly anything, from the zip, XML and openpyxl layers alike.
    try:
        book = _Workbook(content, path)
    except InvalidInputError:
        raise
    except Exception:
        raise _unreadable(str(path)) from None
    places = {f"{path}, sheet {quote(title)}": title for title in book.titles}
    return {place: partial(book.rows, title, place) for place, title in places.items()}


class _Workbook:
    def __init__(self, content: bytes, path: Path) -> None:
        import openpyxl

        self._archive = zipfile.ZipFile(io.BytesIO(content))
        _check_size(self._archive, path)
        with warnings.catch_warnings(action="ignore"):
            self._results, self._typed = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only)
                for only in (True, False)
            )
        self.titles: list[str] = [sheet.title for sheet in self._results.worksheets]
        # openpyxl reports fullCalcOnLoad as set even where the file lacks it.
        books = (name for name in self._archive.namelist() if name.endswith("workbook.xml"))
        self._uncalculated = any(_LEFT_UNCALCULATED.search(self._archive.read(n)) for n in books)
        self._grid = cache(self._read_grid)
        self._zero_columns = cache(self._find_zero_columns)
        self._formulas = Formulas(self._grid)

    def rows(self, title: str, place: str) -> Iterator[Row]:
        try:
            merged = self._merged(title)
            for line, pairs in self._pairs(title):
                cells = [self._cell(title, line, at, *pair) for at, pair in enumerate(pairs, 1)]
                _mark_merged(cells, merged.get(line, []), line)
                if cells:
                    yield line, cells
        except Exception:
            raise _unreadable(place) from None

    def _pairs(self, title: str) -> Iterator[tuple[int, list[tuple[Any, str | None]]]]:
        """Each row's stored values and formulas."""
        sheets = self._results[title], self._typed[title]
        for sheet in sheets:
            # Some programs record a wrong size for the sheet, which would cut rows off.
            sheet.reset_dimensions()
        rows = zip(*(sheet.iter_rows() for sheet in sheets), strict=True)
        width = _USUAL_COLUMNS
        for line, (shown, typed) in enumerate(rows, 1):
            if line > _LAST_EXCEL_ROW:
                raise ValueError("too many rows")
            if len(shown) > width and shown[width - 1].value is not None:
                width = len(shown)
            yield line, list(map(_pair, shown[:width], typed))

    def _cell(self, title: str, line: int, column: int, value: Any, formula: str | None) -> Cell:
        if formula is not None and value != "":
            if "#REF!" in formula:
                return "#REF!"
            if source := self._formulas.empty_source(title, line, column):
                return Waiting(source)
            is_false_zero = value == 0 and (
                self._uncalculated or column in self._zero_columns(title)
            )
            if value is None or is_false_zero:
                return _never_calculated(formula)
        if isinstance(value, int | float) and not isinstance(value, bool):
            return float(value)
        return "" if value is None else str(value).strip()

    def _read_grid(self, title: str) -> Grid | None:
        if title not in self.titles:
            return None
        return {
            line: {at: pair for at, pair in enumerate(pairs, 1) if pair != (None, None)}
            for line, pairs in self._pairs(title)
            if pairs
        }

    def _find_zero_columns(self, title: str) -> set[int]:
        """Those whose formulas all show 0, if no formula in the sheet shows any other number."""
        zeros: dict[int, int] = {}
        for cells in (self._grid(title) or {}).values():
            for column, (value, formula) in cells.items():
                if formula and value:
                    return set()
                if formula and not re.search(r"(?i)(?:IF|MAX|MIN)\(", formula):
                    zeros[column] = zeros.get(column, 0) + 1
        return {column for column, count in zeros.items() if count >= _FEWEST_FALSE_ZEROS}

    def _merged(self, title: str) -> dict[int, list[str]]:
        """The merged ranges that reach into each row. openpyxl's fast reader passes over them."""
        from openpyxl.utils import range_boundaries

        ranges: dict[int, list[str]] = {}
        for found in _MERGED.finditer(self._archive.read(self._results[title]._worksheet_path)):
            left, top, _, bottom = range_boundaries(name := found[1].decode())
            if left in (self._grid(title) or {}).get(top, {}):
                for line in range(top, min(bottom, MAX_TABLE_LINES) + 1):
                    ranges.setdefault(line, []).append(name)
        return ranges


def _pair(shown: Any, typed: Any) -> tuple[Any, str | None]:
    if typed.data_type != "f":
        return shown.value, None
    # A formula whose result is empty text has another type than "n".
    value = "" if shown.value is None and shown.data_type != "n" else shown.value
    return value, str(getattr(typed.value, "text", typed.value))


def _mark_merged(cells: list[Cell], ranges: list[str], line: int) -> None:
    """Only a merged range's first cell holds its value. The others would pass for empty."""
    from openpyxl.utils import range_boundaries

    for name in ranges:
        left, top, right, _ = range_boundaries(name)
        right = min(right, max(_USUAL_COLUMNS, len(cells)))
        cells += [""] * (right - len(cells))
        cause = f"the cells {name} are merged. Unmerge them, and give each run its own value."
        for column in range(left + (line == top), right + 1):
            cells[column - 1] = Unusable("", cause)


def _never_calculated(formula: str) -> Unusable:
    return Unusable(
        "=?",
        f"the cell holds a formula, {quote(formula)}, that was never calculated, so its result is "
        "not in the file. Open the workbook in a spreadsheet program, recalculate it (in "
        "LibreOffice, Ctrl+Shift+F9) and save it; or write numbers in place of the formulas.",
    )


def _check_size(archive: zipfile.ZipFile, path: Path) -> None:
    """Judged on the raw XML, which is a hundred times faster than parsing it."""
    sheets = (name for name in archive.namelist() if "worksheets/" in name)
    if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK_BYTES:
        excess = f"unpacks to more than the limit of {MAX_WORKBOOK_BYTES / 1e6:g} MB"
    elif any(archive.read(name).count(b"</row>") > MAX_TABLE_LINES for name in sheets):
        excess = f"a sheet has more than the limit of {MAX_TABLE_LINES:,} rows, empty ones included"
    else:
        return
    raise InvalidInputError(f"{path}: {excess}. Save the sheet with the runs as CSV.")


def _unreadable(place: str) -> InvalidInputError:
    return InvalidInputError(f"{place}: not a readable .xlsx workbook. Save it again, or as CSV.")
