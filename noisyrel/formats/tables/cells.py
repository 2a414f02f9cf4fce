"""What a table's cell may hold, and the cells that show something which is no evidence."""

import re
from typing import Self

# A workbook's numbers arrive as floats, so no decimal mark can be mistaken in them.
Cell = str | float
# A row's line number and its cells.
Row = tuple[int, list[Cell]]

# What people and programs write where a number could not be had.
NO_VALUE = frozenset(
    {"", "-", "–", "—", "?", "nan", "-nan", "na", "n/a", "none", "null", "inf", "+inf", "-inf"}
    | {"fail", "failed", "error", "crash", "crashed", "timeout"}
    | {"#n/a", "#div/0!", "#num!", "#value!"}
)

# Errors of a formula itself, in the languages that spreadsheets save them in. #DIV/0! and its
# like are errors of a value, and stand for a run without one.
BROKEN_FORMULA = re.compile(
    r"(?i)#(?:REF|BEZUG|RIF|VERW|¡REF|NULL|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|UNKNOWN|ERROR)!"
    r"|#(?:NAME|NOM|NOME|NAAM|¿NOMBRE)\?|#GETTING_DATA|Err:\d{3}"
)


class Unusable(str):
    """A cell that must pass neither for a number nor for an empty one. `cause` says why."""

    cause: str

    def __new__(cls, shown: str, cause: str) -> Self:
        cell = super().__new__(cls, shown)
        cell.cause = cause
        return cell


class Waiting(str):
    """A formula that rests on the empty cell `source`. It reads as empty, whatever it shows."""

    source: str

    def __new__(cls, source: str) -> Self:
        cell = super().__new__(cls, "")
        cell.source = source
        return cell


def fault_of(cell: Cell) -> str | None:
    """Why this cell gives no number, with the remedy, where there is more to say than that."""
    if isinstance(cell, Unusable):
        return cell.cause
    if isinstance(cell, Waiting):
        return f"its formula rests on the empty cell {cell.source}. Fill that in, if only with 0."
    if BROKEN_FORMULA.fullmatch(str(cell)):
        return (
            f"{cell} marks a broken formula, such as one that refers to a deleted cell or to an "
            "unknown name. Mend it in the spreadsheet."
        )
    if re.fullmatch("#{3,}", str(cell)):
        return f"{cell} is how a column that is too narrow shows a number. Widen it and save again."
    return None
