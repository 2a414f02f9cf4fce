"""The units that a table states. They are compared with the study's, and never converted."""

import re
from collections.abc import Sequence

from noisyrel.formats.tables.cells import Cell
from noisyrel.formats.text import canonical

_BRACKETED = re.compile(r"[(\[{](.*)[)\]}]")
# Enough of the usual symbols to tell a row of units from a second row of names.
_SYMBOL = (
    r"(?:[pnμumcdhkKMG]?(?:Nm{0,2}|Pa|bar|Hz|Wh?|rad|[Oo]hm|[mgstJVAKlΩ])|°[CF]?|deg[CF]?|%|sec"
    r"|min|hr?|days?|years?|cycles|rpm|in|ft|[kp]s[if]|kips?|lb[fs]?|tonnes?)(?:\^?-?[1-4])?"
)
_UNIT = re.compile(rf"(?:1/)?{_SYMBOL}(?:[-/*·. ]{_SYMBOL})*")
_OTHER_SPELLINGS = {
    **{"sec": "s", "hr": "h", "deg": "°", "degC": "°C", "degF": "°F", "um": "μm", "KN": "kN"},
    **{"N/m2": "Pa", "kN/m2": "kPa", "N/mm2": "MPa", "MN/m2": "MPa", "kN/mm2": "GPa", "1": "-"},
}


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(canonical(text)))


def units_in(row: Sequence[Cell]) -> list[str]:
    """The unit in each cell of a row under the header; "" where a cell states none.

    Without brackets, a word is a unit if it is a usual symbol, or if most of the row's words are.
    """
    texts = [str(cell).strip() for cell in row]
    words = [text for text in texts if text.strip("-")]
    is_all_units = 2 * sum(map(is_unit, words)) > len(words)
    units = []
    for text in texts:
        # By themselves, A may be a label and min a name.
        is_symbol = len(text) > 1 and text not in ("in", "min") and is_unit(text)
        found = _BRACKETED.fullmatch(text)
        units.append(found[1].strip() if found else text * (is_all_units or is_symbol))
    return units


def is_same_unit(first: str, second: str) -> bool:
    """True for two spellings of one unit, such as kN-m and kNm, or N/mm² and MPa."""
    return _plain(first) == _plain(second)


def _plain(unit: str) -> str:
    words = re.sub(r"[A-Za-z]+", lambda word: _usual(word[0]), canonical(unit).replace("−", "-"))
    return _usual(re.sub(r"[\s^*·⋅.]|-(?=[^\W\d])", "", words))


def _usual(spelling: str) -> str:
    return _OTHER_SPELLINGS.get(spelling, spelling)
