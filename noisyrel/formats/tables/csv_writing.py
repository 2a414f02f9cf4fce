"""CSV that a spreadsheet opens without running anything, and that reads back exactly."""

import csv
import io
import math
from collections.abc import Iterable
from functools import lru_cache
from numbers import Integral, Real

import numpy as np

from noisyrel.formats.typed_numbers import read_number

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """The table with numbers in full precision. None and NaN become empty cells.

    An array of finite doubles fills a cell with each of them.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cells, rows))
    return text.getvalue()


def _cells(row: Iterable[object]) -> list[object]:
    cells: list[object] = []
    for value in row:
        cells += _digits(value.tobytes()) if isinstance(value, np.ndarray) else [_cell(value)]
    return cells


@lru_cache(maxsize=16)
def _digits(doubles: bytes) -> list[str]:
    """Most of the time goes into these, and a coordinate is often the same in every row."""
    return list(map(repr, np.frombuffer(doubles).tolist()))


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return "" if math.isnan(value) else repr(float(value))
    text = str(value).replace("\r", "\n")
    # A leading apostrophe is how spreadsheets mark a cell as text.
    is_formula = text.lstrip().startswith(_FORMULA_STARTS) and read_number(text, ".") is None
    return f"'{text}" if is_formula else text
