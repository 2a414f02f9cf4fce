"""A placeholder's format: the text that a number becomes, and the value that this text holds."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

# CalculiX and its kin read 20 characters of a number, so a full repr could lose its exponent.
DEFAULT_FORMAT = ".12g"

# Python's format specification, which `check_placeholders` has accepted by now.
_PARTS = re.compile(
    r"(?P<padding>.?[<>=^])?[-+ ]?z?#?0?(?P<width>\d*)[,_]?(?P<digits>(?:\.\d*[,_]?)?[a-zA-Z%]?)"
)
_MOST_DIGITS = 17


class TooWideError(ValueError):
    """No form of the value fits its field."""


@dataclass(frozen=True)
class NumberFormat:
    """With `fixed`, the text never outgrows the format's width, which would shift the line."""

    spec: str
    fixed: bool = False

    @property
    def width(self) -> int:
        return int(self._part("width") or 0)

    def text(self, value: float | int | str) -> str:
        text = format(value, self.spec or (DEFAULT_FORMAT if isinstance(value, float) else ""))
        if not self.fixed or len(text) <= self.width:
            return text
        forms = []
        if isinstance(value, int):
            # The last digits of a seed are as random as the whole.
            forms = [format(value % 10**n, self.spec) for n in range(self.width, 0, -1)]
        elif isinstance(value, float) and not self.spec.endswith("%"):
            forms = sorted(_forms(value), key=lambda form: abs(float(form) - value))
        pad = str.ljust if self._part("padding").endswith("<") else str.rjust
        for form in forms:
            if len(form) <= self.width:
                return pad(form, self.width)
        raise TooWideError(f"{text.strip()} does not fit into its {self.width} columns in any form")

    def written(self, value: float) -> float:
        """The value that a reader of `text(value)` gets."""
        if not self.spec or (self.fixed and len(format(value, self.spec)) > self.width):
            return float(self.text(value))
        text = format(value, re.sub("[,_]", "", self._part("digits")).replace("n", "g"))
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)

    def _part(self, name: str) -> str:
        parts = _PARTS.fullmatch(self.spec)
        return (parts[name] or "") if parts else ""


def _forms(value: float) -> Iterator[str]:
    """Ways to write the value that C, Python and Fortran all read alike, the plainest first.

    Each has a point, without which Fortran's F8.1 would take the last digit for a decimal.
    """
    for decimals in range(_MOST_DIGITS):
        yield f"{value:#.{decimals}f}"
    for decimals in range(_MOST_DIGITS):
        mantissa, exponent = f"{value:#.{decimals}E}".split("E")
        yield f"{mantissa}E{int(exponent)}"
    for decimals in range(1, _MOST_DIGITS):
        yield re.sub(r"^(-?)0\.", r"\1.", f"{value:.{decimals}f}")
