"""An input's `fit`: the column of measurements, and what was found in it."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, WithJsonSchema, model_validator

from noisyrel.formats.text import quote
from noisyrel.formats.typed_numbers import read_number
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.fields import Flag, Integer, Number, Section, Text, to_number, to_text

# The keys of a fit that name a further column.
COLUMN_KEYS = ("at_least", "at_most", "count")


def _to_codes(given: Any) -> tuple[float | str, ...]:
    """One code may be written without the brackets."""
    texts = map(to_text, given if isinstance(given, list | tuple) else [given])
    return tuple(
        text
        if read_number(text, ".") is None and read_number(text, ",") is None
        else to_number(text)
        for text in texts
    )


_CODE = {"type": ["number", "string"]}
Codes = Annotated[
    tuple[float | str, ...],
    BeforeValidator(_to_codes),
    WithJsonSchema({"anyOf": [_CODE, {"type": "array", "items": _CODE}]}),
]
# Pairs of a value and the number of measurements that it stands for.
Counted = tuple[tuple[Number, Number], ...]


class FoundFit(Section):
    """Written into a run's copy of the study, so that the run needs the table no longer."""

    example = "{file: cubes.csv, column: strength}"

    of: Text
    """What was fitted to which column. If the study says otherwise, the table is read again."""
    digest: Text
    """Of all the measurements."""
    size: Integer
    """The number of measurements, with the censored ones."""
    parameters: dict[str, Number]
    """The estimates of maximum likelihood."""
    p_value: Number
    """Of the test of the fit."""
    sample: tuple[Number, ...]
    """The uncensored measurements in order; of a large sample, mainly those in the tails."""
    counts: tuple[Number, ...] | None = None
    """Of a censored or counted sample: how many measurements each of those stands for."""
    at_least: Counted | None = None
    """The measurements that are lower bounds, each with its count."""
    at_most: Counted | None = None
    """The measurements that are upper bounds, each with its count."""
    coded: Integer | None = None
    """The number of rows that hold one of the `missing` codes."""
    warnings: dict[str, Text] | None = None
    """What the table gave reason to doubt, by the warning's code."""


class FitSpec(Section):
    """Measurements to which the input's family is fitted by maximum likelihood."""

    example = "{file: cubes.csv, column: strength}"
    advice = {  # noqa: RUF012
        **dict.fromkeys(
            ("censored", "runout", "runouts", "right_censored", "left_censored"),
            "Name the column that marks such rows under `at_least` or `at_most`.",
        ),
        **dict.fromkeys(("weight", "weights", "frequency"), "Did you mean 'count'?"),
        **dict.fromkeys(("na", "na_values", "nodata"), "Did you mean 'missing'?"),
    }

    file: Text
    """A CSV or .xlsx table."""
    column: Text
    """The name of the column that holds the measurements."""
    at_least: Text | None = None
    """The column that marks rows whose true value is at least the one given, such as run-outs."""
    at_most: Text | None = None
    """The column that marks rows whose true value is at most the one given."""
    count: Text | None = None
    """The column that says how many measurements each row stands for."""
    missing: Codes | None = None
    """Codes for "not measured", such as [-9.9, 999]."""
    predictive: Flag | None = None
    """Whether the distribution includes the uncertainty of its fitted parameters. Default: no."""
    found: FoundFit | None = None
    """Filled in by noisyrel."""

    @property
    def columns(self) -> list[str]:
        """All that are read, each once."""
        names = (getattr(self, key) for key in ("column", *COLUMN_KEYS))
        return list(dict.fromkeys(name for name in names if name is not None))

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in COLUMN_KEYS:
            name = getattr(self, key)
            if name == self.column:
                raise KeyFault(
                    f"{quote(name)} holds the measurements, so name another column. A cell such "
                    "as >105 needs no key.",
                    key,
                )
            if key != "count" and name is not None and name == self.count:
                raise KeyFault(f"{quote(name)} holds the counts, so name another column.", key)
        return self
