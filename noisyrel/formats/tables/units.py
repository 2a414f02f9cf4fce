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

    Without brackets, words are units only in a row that has a usual symbol, such as kN.
    """
    texts = [str(cell).strip() for cell in row]
    symbols = "".join(filter(is_unit, texts))
    # One letter among words is more likely a label, as for a specimen A.
    has_symbol = len(symbols) > 1 or (symbols != "" and symbols == "".join(texts).strip("-"))
    return [
        found[1].strip() if (found := _BRACKETED.fullmatch(text)) else text * has_symbol
        for text in texts
    ]


def is_same_unit(first: str, second: str) -> bool:
    """True for two spellings of one unit, such as kN-m and kNm, or N/mm² and MPa."""
    return _plain(first) == _plain(second)


def _plain(unit: str) -> str:
    words = re.sub(r"[A-Za-z]+", lambda word: _usual(word[0]), canonical(unit).replace("−", "-"))
    return _usual(re.sub(r"[\s^*·⋅.]|-(?=[^\W\d])", "", words))


def _usual(spelling: str) -> str:
    return _OTHER_SPELLINGS.get(spelling, spelling)
