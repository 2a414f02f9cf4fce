"""The kinds of value in an input: parameters, which may be formulas, bounds and fractiles."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema

from noisyrel.formats.typed_numbers import MINUS_SIGNS
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.fields import Number, Section, describe, to_number

COMMA_ADVICE = "Inside brackets, write numbers with a decimal point, not a comma."

_INFINITIES = ("inf", ".inf", "infinity", "∞")
# Text with no name or operator, or a number with a unit after it, is a mistyped number.
_MISTYPED_NUMBER = re.compile(
    rf"[-+{MINUS_SIGNS}]?(?:|\.?nan|\.?inf"
    rf"|[\d.,][\d.,_'’\s]*+(?:[ed][-+{MINUS_SIGNS}]?\d+)?+\s*(?:%|[^\W\d].*)?)",
    re.IGNORECASE,
)


def to_parameter(value: Any) -> float | str:
    """A number, or the text of a formula, which is parsed once all the inputs are known."""
    try:
        return to_number(value)
    except ValueError:
        if not isinstance(value, str) or _MISTYPED_NUMBER.fullmatch(value.strip()):
            raise
    return " ".join(value.split())


def to_constant(value: Any) -> float:
    if isinstance(parameter := to_parameter(value), str):
        raise ValueError(
            f"{describe(value)} is not a number. A value that follows from other inputs is no "
            "input: compute it under the limit state's `let`, or in the model."
        )
    return parameter


def _to_positive(value: Any, advice: str = "") -> float | str:
    parameter = to_parameter(value)
    if not isinstance(parameter, str) and parameter <= 0:
        raise ValueError(f"must be greater than 0, not {parameter:.6g}.{advice}")
    return parameter


def _to_pair(value: Any, form: str) -> tuple[Any, Any]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"expected {form}, found {describe(value)}. {COMMA_ADVICE}")
    return value[0], value[1]


def _to_bounds(value: Any, formulas: bool) -> tuple[float | str | None, ...]:
    ends = _to_pair(value, "[low, high] with null for an open end")
    read = to_parameter if formulas else to_number
    low, high = (
        None if _is_open(end, sign) else read(end) for end, sign in zip(ends, (-1, 1), strict=True)
    )
    if isinstance(low, float) and isinstance(high, float) and low >= high:
        raise ValueError(f"the low end, {low:g}, must lie below the high end, {high:g}.")
    return low, high


def _is_open(value: Any, sign: int) -> bool:
    word = str(value).lower()
    unsigned = word.lstrip("+" if sign > 0 else "-" + MINUS_SIGNS)
    return word == "none" or (unsigned in _INFINITIES and (sign > 0 or unsigned != word))


def _to_fractile(value: Any) -> tuple[float, float | str]:
    probability, quantile = _to_pair(value, "[probability, value], such as [0.05, 355]")
    if not 0 < (probability := to_number(probability)) < 1:
        raise KeyFault(
            f"the probability comes first and lies between 0 and 1, but this is {probability:g}. "
            "For a 5% fractile of 355, write [0.05, 355].",
            0,
        )
    return probability, to_parameter(quantile)


def _schema(**bounds: float) -> WithJsonSchema:
    # A formula holds a name or an operator.
    formula = {"type": "string", "pattern": r"[^-+\d.,\s]|\d\s*[-+]"}
    return WithJsonSchema({"anyOf": [{"type": "number", **bounds}, formula]})


_FIXED = " For a fixed input, write `{distribution: constant, value: ...}`."

# Each is a float or a formula; while a conditional input is evaluated, an array.
Parameter = Annotated[Any, BeforeValidator(to_parameter), _schema()]
Positive = Annotated[Any, BeforeValidator(_to_positive), _schema(gt=0)]
Spread = Annotated[Any, BeforeValidator(partial(_to_positive, advice=_FIXED)), _schema(gt=0)]

_End = Annotated[Any, WithJsonSchema({"type": ["number", "string", "null"]})]
Cuts = Annotated[tuple[_End, _End], BeforeValidator(partial(_to_bounds, formulas=True))]
Bounds = Annotated[
    tuple[float | None, float | None], BeforeValidator(partial(_to_bounds, formulas=False))
]
Fractile = Annotated[tuple[float, Annotated[Any, _schema()]], BeforeValidator(_to_fractile)]


def _to_probability(value: Any) -> float:
    if not 0 < (number := to_number(value)) < 1:
        raise ValueError(
            f"must lie between 0 and 1, not {number:g}. It is a fraction: write 0.05 for 5%."
        )
    return number


Probability = Annotated[float, BeforeValidator(_to_probability), Field(gt=0, lt=1)]


class Characteristic(Section):
    """A fractile of the extreme of a stated number of periods."""

    example = "{fractile: 0.98, periods: 1}"

    fractile: Probability
    """The probability of not exceeding the characteristic value."""
    periods: Number | None = Field(default=None, gt=0)
    """Takes the place of `maximum_of` or `minimum_of` for this fractile. Default: their number."""


def _to_characteristic(value: Any) -> Characteristic | float | None:
    if isinstance(value, Mapping | Characteristic):
        return Characteristic.model_validate(value)
    return None if value is None else _to_probability(value)


StatedCharacteristic = Annotated[
    Probability | Characteristic | None, BeforeValidator(_to_characteristic)
]
