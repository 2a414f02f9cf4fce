"""How values are written into a command and its templates."""

import re
from collections.abc import Mapping

from noisyrel.formats.placeholders import PLACEHOLDER

Values = Mapping[str, float | int | str]

# CalculiX and its kin read 20 characters of a number, so a full repr could lose its exponent.
_DEFAULT_FORMAT = ".12g"


def fill(text: str, values: Values) -> str:
    """`text` with every placeholder replaced. What is filled in is not searched again."""

    def render(mark: re.Match[str]) -> str:
        value = values[mark["name"]]
        return format(value, mark["format"] or (_DEFAULT_FORMAT if type(value) is float else ""))

    return PLACEHOLDER.sub(render, text)
