"""Split an expression into numbers, names and symbols."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from noisyrel.errors import InvalidInputError
from noisyrel.formats.text import printable, quote
from noisyrel.formats.typed_numbers import MINUS_SIGNS

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FROM_SUPERSCRIPT = str.maketrans(_SUPERSCRIPTS + "⁻", "0123456789-")
_TO_ASCII = str.maketrans(dict.fromkeys(MINUS_SIGNS, "-") | dict.fromkeys("×·⋅∗", "*") | {"÷": "/"})
_SPELLINGS = {"^": "**", "≤": "<=", "≥": ">=", "≠": "!=", "&": "and", "|": "or"}
_TOKEN = re.compile(
    r"(?P<space>\s+)"
    r"|(?P<number>(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)"
    rf"|(?P<exponent>⁻?[{_SUPERSCRIPTS}]+)"
    # Combining accents belong to a name; a superscript after one is a power.
    rf"|(?P<name>(?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])+)"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/^(),<>≤≥≠&|])"
)
_ADVICE = {
    "=": "Write only the right-hand side of g = ..., and name other values under `let`.",
    ".": "Call functions by their plain names, such as sqrt(x).",
    "#": "Move the comment to a line outside the expression.",
    ";": "Separate arguments by commas, and write numbers with a decimal point.",
    "%": "Write a percentage as a fraction, and a remainder as mod(a, b).",
    "√": "Write sqrt(x).",
    **dict.fromkeys("[]{}", "Use round brackets, and the inputs' own names."),
    **dict.fromkeys("\"'“”‘’", "Remove the quotation marks."),
}


class Token(NamedTuple):
    kind: Literal["number", "name", "symbol", "end"]
    text: str
    start: int


class ExpressionError(InvalidInputError):
    """A fault in an expression; `definition` names the entry of `let` that holds it, if any."""

    definition: str | None = None


def fault_at(text: str, position: int, message: str) -> ExpressionError:
    """The message, followed by the part of `text` around `position` with a caret under it."""
    start = max(0, position - 45)
    before = "..." * (start > 0) + printable(re.sub(r"\s", " ", text[start:position]))
    after = printable(re.sub(r"\s", " ", text[position : position + 25])).rstrip()
    more = "..." * bool(text[position + 25 :].strip())
    return ExpressionError(f"{message}\n    {before}{after}{more}\n    {' ' * len(before)}^")


def tokenize(text: str) -> Iterator[Token]:
    plain = text.translate(_TO_ASCII)
    position = 0
    while position < len(plain):
        match = _TOKEN.match(plain, position)
        if match is None:
            char = plain[position]
            advice = _ADVICE.get(char, "The operators are + - * / ** and ^.")
            raise fault_at(text, position, f"{quote(char)} cannot be used here. {advice}")
        if match.lastgroup == "number":
            yield Token("number", match[0], position)
        elif match.lastgroup == "name":
            yield Token("name", match[0], position)
        elif match.lastgroup == "symbol":
            yield Token("symbol", _SPELLINGS.get(match[0], match[0]), position)
        elif match.lastgroup == "exponent":
            yield Token("symbol", "**", position)
            yield Token("number", match[0].translate(_FROM_SUPERSCRIPT), position)
        position = match.end()
    yield Token("end", "", len(text.rstrip()))
