"""Numbers as an engineer writes them, for the page and the plots alike."""

import math
from typing import Any

MISSING = "–"
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def scientific(value: float, digits: int = 3, *, trim: bool = False) -> str:
    """As in 4.46 × 10⁻³. With `trim`, without trailing zeros or a factor of 1."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = "10" + str(int(exponent)).translate(SUPERSCRIPTS)
    if trim:
        mantissa = f"{float(mantissa):g}"
    return power if mantissa == "1" else f"{mantissa}\u202f×\u202f{power}".replace("-", "−")


def probability(value: float | None) -> str:
    if value is None:
        return MISSING
    if value in (0, 1):
        return f"{value:.0f}"
    if value > 0.99:
        # Enough decimals that a probability short of 1 never reads as 1.
        return f"{value:.{1 - math.floor(math.log10(1 - value))}f}"
    return f"{value:.3f}" if value >= 0.1 else scientific(value)


def quantity(value: float | None, digits: int = 4) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    if value and not 1e-3 <= abs(value) < 1e6:
        return scientific(value, digits, trim=True)
    return f"{float(f'{value:.{digits}g}') + 0.0:.{max(digits, 6)}g}".replace("-", "−")


def index(value: float | None) -> str:
    """A reliability index."""
    return MISSING if value is None else f"{round(value, 2) + 0.0:.2f}".replace("-", "−")


def percent(value: float | None, *, signed: bool = False) -> str:
    if value is None:
        return MISSING
    decimals = 1 if 0 < abs(value) < 0.0995 or 0.995 <= value < 1 else 0
    return f"{value:{'+' if signed else ''},.{decimals}%}".replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def fractile(value: float) -> str:
    """A percentage with the decimals that tell a far tail from 0% or 100%."""
    tail = max(min(value, 1 - value), 1e-9)
    return f"{value:.{max(0, -1 - math.floor(math.log10(tail)))}%}"


def described(fields: dict[str, Any]) -> str:
    """The plain entries of a JSON object, such as the surrogate's summary, as running text."""
    return ", ".join(
        f"{key.replace('_', ' ')} {quantity(value, 3) if isinstance(value, float) else value}"
        for key, value in fields.items()
        if isinstance(value, str | float | int)
    )


def listed(words: list[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
