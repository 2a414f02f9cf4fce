"""Numbers as engineers type them and as spreadsheets save them."""

import re

from noisyrel.formats.text import quote

# The minus sign, and the hyphens and dashes that word processors put in its place.
MINUS_SIGNS = "−‐‑‒–—－"
_TO_ASCII = str.maketrans(dict.fromkeys(MINUS_SIGNS, "-") | dict.fromkeys("\xa0\u202f\u2009", " "))


def _pattern(decimal_mark: str, group_marks: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{group_marks}])\d{{3}}(?:(?P=group)\d{{3}})*"
    return re.compile(
        rf"(?P<sign>[+-]?)(?=[{decimal_mark}]?\d)(?P<whole>{grouped}|\d*)"
        rf"(?:[{decimal_mark}](?P<fraction>\d*))?(?:[eEdD](?P<exponent>[+-]?\d+))?",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(".", ", _'’"), ",": _pattern(",", ". _'’")}
_LONGEST = 400


def read_number(text: str, decimal_mark: str) -> float | None:
    """The value of `text` given its decimal mark, "." or ","; None if it is no such number."""
    if len(text) > _LONGEST:
        return None
    match = _PATTERNS[decimal_mark].fullmatch(text.translate(_TO_ASCII).strip())
    if match is None or (match["group"] in (".", ",") and match["exponent"]):
        return None
    whole = match["whole"].replace(match["group"] or " ", "")
    return float(f"{match['sign']}0{whole}.{match['fraction'] or 0}e{match['exponent'] or 0}")


def parse_number(text: str) -> float:
    """A lone number with either decimal mark. Raises ValueError, with the remedy, otherwise."""
    with_point, with_comma = read_number(text, "."), read_number(text, ",")
    if with_point is not None and with_comma is not None and "," in text:
        raise ValueError(
            f"{quote(text)} could be {with_comma:.15g} or {with_point:.15g}. "
            "Write it with a decimal point and no thousands separator."
        )
    if with_point is not None:
        return with_point
    if with_comma is not None:
        return with_comma
    raise ValueError(f"{quote(text)} is not a number. {_advice(text)}")


def _advice(text: str) -> str:
    if text.endswith("%") and (percent := read_number(text[:-1], ".")) is not None:
        return f"For a fraction, write {percent / 100:g}."
    if re.fullmatch(r"[-+\d.,eE]{1,40} *[^\W\d].*", text):
        return "Write the number alone; an input's unit goes under `unit`."
    return "Write one such as 12, -0.5 or 2.1e7."
