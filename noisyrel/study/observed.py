"""The `observed` section: what is known of the real structure."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from noisyrel.formats.expressions.expression import Expression, parse_expression
from noisyrel.formats.expressions.parser import Step
from noisyrel.formats.expressions.tokens import ExpressionError
from noisyrel.formats.text import listing
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.criteria import Observation
from noisyrel.study.fields import Integer, Number, Section, Text
from noisyrel.study.life import Time

# Each measurement is one more variable for the samplers, and makes the event rarer.
MOST_OBSERVATIONS = 20
_MINUS, _AT = Step("operator", "-", arguments=2), Step("function", "at", arguments=2)
_FORMS = (
    "Write `{survived: 30}`, an inequality such as `R > 350`, or "
    "`{formula: R, measured: 10.6, std: 0.2}`."
)


class Observed(Section):
    """A survival, an inequality that holds, or a measurement with a normal error."""

    example = "{formula: wall, measured: 10.6, std: 0.2}"
    advice: ClassVar[Mapping[str, str]] = {
        "value": "Did you mean 'measured'?",
        **dict.fromkeys(("error", "sigma", "sd"), "Did you mean 'std'?"),
        "expression": "Did you mean 'formula'?",
    }

    survived: Integer | None = Field(default=None, ge=1)
    """There was no failure up to and including this period."""
    formula: Text | None = None
    """An inequality of outputs, inputs and `let`; or with `measured`, what was measured."""
    measured: Number | None = None
    """The reading."""
    std: Number | None = Field(default=None, gt=0)
    """The standard deviation of the reading's error."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = {key for key, value in vars(self).items() if value is not None}
        if given == {"formula", "measured"}:
            raise KeyFault("add `std`, the standard deviation of the reading's error.")
        if given not in ({"survived"}, {"formula"}, {"formula", "measured", "std"}):
            raise KeyFault(f"is no whole observation. {_FORMS}")
        return self


def _to_entries(value: Any) -> Any:
    entries = [value] if isinstance(value, str | Mapping) else value
    if not isinstance(entries, list | tuple):
        return value
    if len(entries) > MOST_OBSERVATIONS:
        raise ValueError(
            f"{len(entries)} are more than the limit of {MOST_OBSERVATIONS}. Give the mean of "
            "repeated readings, with its smaller `std`."
        )
    return [{"formula": each} if isinstance(each, str) else each for each in entries] or None


Observations = Annotated[tuple[Observed, ...] | None, BeforeValidator(_to_entries)]


def parse_observed(
    entries: Sequence[Observed],
    names: Sequence[str],
    let: Mapping[str, str],
    of_one_period: Collection[str] = (),
) -> dict[str, Observation]:
    """All but the survivals. A run gives the outputs `of_one_period` for its own period alone."""
    parsed = {}
    for place, entry in enumerate(entries):
        if entry.formula is None:
            continue
        try:
            formula = parse_expression(entry.formula, names, let, may_compare=entry.std is None)
        except ExpressionError as error:
            raise KeyFault(str(error), "observed", place) from None
        last, is_strict = formula.steps[-1], False
        if entry.std is None:
            if last.action != "operator" or last.text not in (">", ">=", "<", "<="):
                raise KeyFault(f"is not one inequality. {_FORMS}", "observed", place)
            turned = (Step("operator", "negate", arguments=1),) * last.text.startswith("<")
            formula = Expression(formula.definitions, (*formula.steps[:-1], _MINUS, *turned))
            is_strict = "=" not in last.text
        periods: dict[str, tuple[str, float]] = {}
        definitions = {
            name: _in_periods(steps, of_one_period, periods)
            for name, steps in formula.definitions.items()
            if name in formula.names
        }
        formula = Expression(definitions, _in_periods(formula.steps, of_one_period, periods))
        own = Observation(entry.formula, formula, entry.measured, entry.std, is_strict, periods)
        parsed[f"observed {place + 1}"] = own
    return parsed


def check_observed(
    entries: Sequence[Observed],
    parsed: Mapping[str, Observation],
    time: Time | None,
    changing: Collection[str],
) -> None:
    """`changing` names the inputs and outputs that differ from one period to another."""
    for place, entry in enumerate(entries):
        own, fault = parsed.get(f"observed {place + 1}"), None
        if own is None and time is None:
            fault = f"`survived` counts periods. Add `time: {Time.example}`."
        elif own is None and time and (entry.survived or 0) >= time.periods:
            fault = f"leaves none of the {time.periods} periods to fail in. Raise `time.periods`."
        elif own and (used := sorted(own.formula.names & {*changing})):
            fault = (
                f"uses {listing(used)}, which differs from period to period. Write an output as "
                "at(name, period), and a load that was carried as a number."
            )
        elif own and time:
            outside = (t for _, t in own.periods.values() if t not in range(1, time.periods + 1))
            fault = next(
                (f"{t:g} is none of the periods 1 to {time.periods}." for t in outside), None
            )
        if fault:
            raise KeyFault(fault, "observed", place)


def _in_periods(
    steps: tuple[Step, ...], outputs: Collection[str], periods: dict[str, tuple[str, float]]
) -> tuple[Step, ...]:
    """With one name for each at(output, number), which is added to `periods`."""
    kept: list[Step] = []
    for step in steps:
        if step == _AT and kept[-1].action == "number" and kept[-2].text in outputs:
            period, output = kept.pop().number, kept.pop().text
            step = Step("name", f"at({output}, {period:g})")
            periods[step.text] = output, period
        kept.append(step)
    return tuple(kept)
