"""The cells of an .xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from noisyrel.errors import InvalidInputError
from noisyrel.formats.limits import MAX_TABLE_BYTES, MAX_TABLE_COLUMNS, MAX_TABLE_LINES
from noisyrel.formats.text import quote

# A workbook's numbers arrive as floats, so no decimal mark can be mistaken in them.
Cell = str | float
# A row's line number and its cells.
Row = tuple[int, list[Cell]]

# A formula without a stored result, which must not pass for the empty cell of a failed run.
UNCOMPUTED = "=?"

_LAST_EXCEL_ROW = 2**20


def read_workbook(content: bytes, path: Path) -> dict[str, Callable[[], Iterator[Row]]]:
    """For each worksheet, its name as messages give it, and a function that yields its rows."""
    import openpyxl

    # A damaged workbook can raise nearly anything, from the zip, XML and openpyxl layers alike.
    try:
        _check_size(zipfile.ZipFile(io.BytesIO(content)), path)
        with warnings.catch_warnings(action="ignore"):
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only)
                for only in (True, False)
            )
    except InvalidInputError:
        raise
    except Exception:
        raise _unreadable(str(path)) from None
    places = {f"{path}, sheet {quote(sheet.title)}": sheet for sheet in results.worksheets}
    return {p: partial(_rows, sheet, formulas[sheet.title], p) for p, sheet in places.items()}


def _check_size(archive: zipfile.ZipFile, path: Path) -> None:
    """Judged on the raw XML, which is a hundred times faster than parsing it."""
    sheets = (name for name in archive.namelist() if "worksheets/" in name)
    if sum(part.file_size for part in archive.infolist()) > MAX_TABLE_BYTES:
        excess = f"unpacks to more than the limit of {MAX_TABLE_BYTES / 1e6:g} MB"
    elif any(archive.read(name).count(b"</row>") > MAX_TABLE_LINES for name in sheets):
        excess = f"a sheet has more than the limit of {MAX_TABLE_LINES:,} rows, empty ones included"
    else:
        return
    raise InvalidInputError(f"{path}: {excess}. Save the sheet with the runs as CSV.")


def _rows(results: Any, formulas: Any, place: str) -> Iterator[Row]:
    # Some programs record a wrong size for the sheet, which would cut rows off.
    results.reset_dimensions()
    formulas.reset_dimensions()
    try:
        pairs = zip(results.iter_rows(), formulas.iter_rows(), strict=True)
        for line, (shown, typed) in enumerate(pairs, 1):
            if line > _LAST_EXCEL_ROW:
                raise _unreadable(place)
            if shown:
                yield line, list(map(_to_cell, shown[:MAX_TABLE_COLUMNS], typed))
    except Exception:
        raise _unreadable(place) from None


def _to_cell(shown: Any, typed: Any) -> Cell:
    if shown.value is None:
        # A formula whose result is empty text has another type than "n".
        return UNCOMPUTED if typed.data_type == "f" and shown.data_type == "n" else ""
    if isinstance(shown.value, int | float) and not isinstance(shown.value, bool):
        return float(shown.value)
    return str(shown.value).strip()


def _unreadable(place: str) -> InvalidInputError:
    return InvalidInputError(f"{place}: not a readable .xlsx workbook. Save it again, or as CSV.")
