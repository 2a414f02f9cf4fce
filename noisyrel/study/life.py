"""A service life: the `time` section, and the inputs that are `renewed` during it.

The period is one more input, `t`, which takes each of its values with the same probability. So a
model, a criterion or another input's parameters can use it like any other.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar

from pydantic import Field

from noisyrel.formats.text import canonical, listing
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.criteria import PERIOD
from noisyrel.study.fields import Integer, Section, Text
from noisyrel.study.inputs.input_spec import InputSpec

# Each period costs a sampling, and each failed sample a history of all periods.
MOST_PERIODS = 500


class Time(Section):
    """The service life. The criteria are checked in each of its periods, t = 1, 2, 3 and so on."""

    example = "{periods: 50, unit: year}"
    advice: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ("years", "steps", "life", "end"), "Did you mean 'periods'?"
    )

    periods: Integer = Field(ge=2)
    """How many periods the life has."""
    unit: Text = "period"
    """What one period is called. Nothing is converted."""

    def with_period(self, inputs: Mapping[str, InputSpec]) -> dict[str, InputSpec]:
        if self.periods > MOST_PERIODS:
            raise KeyFault(
                f"{self.periods:,} are more than the limit of {MOST_PERIODS}. Use longer periods, "
                "and state each renewed load as its largest value in one of them.",
                *("time", "periods"),
            )
        for name in (name for name in inputs if canonical(name) == PERIOD):
            raise KeyFault(
                f"with `time`, {PERIOD} is the period. Rename this input, or remove it.",
                *("inputs", name),
            )
        values = tuple(range(1, self.periods + 1))
        return {**inputs, PERIOD: InputSpec(distribution="discrete", values=values, unit=self.unit)}


def check_renewed(
    inputs: Mapping[str, InputSpec], time: Time | None, blocks: Sequence[Sequence[str]]
) -> None:
    """`blocks` holds the names that each copula joins."""
    for name in (name for name, spec in inputs.items() if spec.renewed):
        if time is None:
            raise KeyFault(
                f"needs a service life in which to be drawn afresh. Add `time: {Time.example}`.",
                *("inputs", name, "renewed"),
            )
        if inputs[name].is_constant:
            raise KeyFault("a constant is never drawn. Remove this.", "inputs", name, "renewed")
    for names in blocks if time else ():
        if PERIOD in names or len({inputs[name].renewed for name in names}) > 1:
            raise KeyFault(
                f"joins {listing(names)}, which are not drawn at the same times. Give them the "
                "same `renewed`, or make a parameter of one a formula of the other.",
                "copula",
            )


def changing_names(inputs: Mapping[str, InputSpec], ancestors: Mapping[str, set[str]]) -> set[str]:
    """In a service life, the inputs that differ from one period to another."""
    sources = {PERIOD, *(name for name, spec in inputs.items() if spec.renewed)}
    return sources | {name for name, own in ancestors.items() if not sources.isdisjoint(own)}
