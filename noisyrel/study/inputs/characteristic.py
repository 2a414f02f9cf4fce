"""An input's `characteristic`: the fractile to which its partial factor refers."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from noisyrel.study.fields import Number, Section, to_number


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
