"""Read measurements as laboratories and stations record them: censored, counted, with gaps."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from noisyrel.arrays import Array
from noisyrel.formats.tables.cells import fault_of
from noisyrel.formats.tables.table import Table, read_table
from noisyrel.formats.text import quote
from noisyrel.study.fields import fold
from noisyrel.study.inputs.fit_spec import FitSpec
from noisyrel.study.inputs.fits.measurements import AT_LEAST, AT_MOST, EXACT, Measurements

# These rows are left out, with a warning. A cell that says `failed` is refused instead: it may be
# the weakest specimen.
_NOT_MEASURED = ("", "-", "–", "—", "nan", "na", "n/a", "none", "null")
_VALUE_ERRORS = ("#n/a", "#div/0!", "#num!", "#value!")
# The reason that a table gives for an empty cell.
_EMPTY = "no value"

_SIGNS = dict.fromkeys((">", ">=", "≥", "⩾", "＞"), AT_LEAST)
_SIGNS |= dict.fromkeys(("<", "<=", "≤", "⩽", "＜"), AT_MOST)
_BOUND = re.compile(rf"'?({'|'.join(sorted(_SIGNS, key=len, reverse=True))})\s*(.+)")
# What a column of marks may hold, once folded. Spreadsheets save TRUE in their own language.
_MARKED = {"true", "t", "yes", "y", "x", "*", "+", "✓", "wahr", "ja", "vrai", "oui", "verdadero"}
_MARKED |= {"runout", "censored", "suspended", "stopped", "survived"}
_UNMARKED = {"", "–", "—", "=", "false", "f", "no", "n", "falsch", "nein", "faux", "non", "falso"}
_UNMARKED |= {"failed", "failure", "broke", "broken", "fracture", "exact", "uncensored"}
_MOST_COUNTED = 1e12


@dataclass(frozen=True)
class Recorded:
    """The rows that were taken, as arrays (n,), and the reason for each line that was not."""

    table: Table
    lines: Array
    values: Array
    counts: Array
    sides: Array
    left_out: dict[int, str]
    # The number of further rows, which hold one of the `missing` codes.
    coded: int

    @property
    def measurements(self) -> Measurements:
        return Measurements.of(self.values, self.counts, self.sides)

    @property
    def is_plain(self) -> bool:
        return bool((self.counts == 1).all() and (self.sides == EXACT).all())


def read_measurements(fit: FitSpec, path: Path, unit: str | None) -> Recorded:
    table = read_table(path, fit.columns)
    table.check_unit(fit.column, unit)
    texts = table.texts(fit.column)
    bounds = {row: match for row, text in enumerate(texts) if (match := _BOUND.fullmatch(text))}
    table = table.with_cells(fit.column, {row: match[2] for row, match in bounds.items()})
    codes = {code.lower() if isinstance(code, str) else code for code in fit.missing or ()}
    rows, left_out = [], table.left_out | _blank_lines(table)
    coded = [line for line, reason in left_out.items() if reason == _EMPTY and "" in codes]
    for row, text in enumerate(texts):
        value = table.number(row, fit.column)
        if value in codes or text.lower() in codes:
            coded.append(table.lines[row])
            continue
        if value is None:
            left_out[table.lines[row]] = _reason(table, row, fit.column, text)
            continue
        sides = {_SIGNS[bounds[row][1]]} if row in bounds else set()
        for column, side in ((fit.at_least, AT_LEAST), (fit.at_most, AT_MOST)):
            sides |= {marked_side(table, row, column, side)} - {EXACT} if column else set()
        if len(sides) > 1:
            raise table.invalid(
                row,
                fit.column,
                "this row is marked both as `at_least` and as `at_most`. Keep one mark, or write "
                "> or < for it.",
            )
        count = _count(table, row, fit.count) if fit.count else 1
        rows.append((table.lines[row], value, count, sides.pop() if sides else EXACT))
    lines, values, counts, sides_taken = np.array(rows, float).reshape(-1, 4).T
    for line in coded:
        left_out.pop(line, None)
    return Recorded(table, lines.astype(int), values, counts, sides_taken, left_out, len(coded))


def marked_side(table: Table, row: int, column: str, side: int) -> int:
    """`side` if the row is marked in this column, and EXACT if not. A sign says its own side."""
    cell = table.cell(row, column)
    if fault := fault_of(cell):
        raise table.invalid(row, column, fault)
    number, word = table.number(row, column), fold(str(cell))
    if word in _SIGNS:
        return _SIGNS[word]
    if number == 1 or word in _MARKED:
        return side
    if number == 0 or word in _UNMARKED:
        return EXACT
    raise table.invalid(
        row,
        column,
        f"{quote(cell)} does not say whether the row is censored. Write 1, yes or x where it is, "
        "and 0, no or nothing where it is not.",
    )


def _count(table: Table, row: int, column: str) -> float:
    count, cell = table.number(row, column), table.cell(row, column)
    if count is None or not (0 <= count <= _MOST_COUNTED and count.is_integer()):
        found = f"{quote(cell)} is no count" if cell != "" else "the count is missing"
        advice = f"{found}. Enter the whole number of measurements, not their share."
        raise table.invalid(row, column, fault_of(cell) or advice)
    may_be_thousands = count < 1000 and re.fullmatch(r"[1-9]\d{0,2}[.,]000", str(cell))
    if may_be_thousands and any(text.isdecimal() for text in table.texts(column)):
        advice = f"{quote(cell)} could be {count:g} or {count:g}000. Write it in digits alone."
        raise table.invalid(row, column, advice)
    return count


def _reason(table: Table, row: int, column: str, text: str) -> str:
    """Why a row without a number is left out. Raises if it may have been meant as a measurement."""
    if table.waits_for(row, column):
        return "a formula that rests on empty cells"
    if text.lower() in (*_NOT_MEASURED, *_VALUE_ERRORS):
        return text or _EMPTY
    advice = (
        f"{quote(text)} is no measurement. Enter the number alone, or a bound such as >105, or "
        "the middle of a class. If it means that nothing was measured, list it under `missing`."
    )
    raise table.invalid(row, column, fault_of(table.cell(row, column)) or advice)


def _blank_lines(table: Table) -> dict[int, str]:
    """In a table of one column, a blank line between two values is a row without a value."""
    if len(table.header.cells) > 1 or not table.lines:
        return {}
    filled = {line for line, cells in table.header.sheet.rows() if any(c != "" for c in cells)}
    blank = set(range(table.lines[0], table.lines[-1])) - filled - set(table.left_out)
    # A file with doubled line ends has a blank line after every row.
    return dict.fromkeys(blank, _EMPTY) if np.any(np.diff(table.lines) == 1) else {}
