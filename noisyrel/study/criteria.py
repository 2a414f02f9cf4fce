"""The design's checks, and the `system` that joins them by `and`, `or`, brackets and `at_least`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.curve import Curve, Output, array_values, least
from noisyrel.formats.expressions.expression import Expression, parse_expression
from noisyrel.formats.expressions.functions import OutsideRangeError
from noisyrel.formats.expressions.tokens import ExpressionError, Token, fault_at, tokenize
from noisyrel.formats.limits import MAX_ARRAY_VALUES, MAX_EXPRESSION_DEPTH
from noisyrel.formats.text import canonical, did_you_mean, listing, quote
from noisyrel.output_columns import over_runs
from noisyrel.study.binary_outputs import BAD_ARRAY, BinaryOutputs

# design.csv has these beside a column for each input and output.
DESIGN_COLUMNS = ("id", "iteration", "g", "status")

# The input that `time` adds.
PERIOD = "t"

KEYWORDS = ("series", "parallel", "and", "or", "at_least")
_TOO_MANY = (
    "has {:,} values, and a run's arrays with {:,} in all are more than the limit of {:,}. Keep "
    "the nodes or steps that can come near to failure"
)


@dataclass(frozen=True)
class Gate:
    """Fails when at least `needed` of its parts do. A part is a gate, or a margin's index."""

    needed: int
    parts: tuple[Gate | int, ...]

    @property
    def leaves(self) -> Iterator[int]:
        for part in self.parts:
            yield from part.leaves if isinstance(part, Gate) else [part]

    def margin(self, margins: Sequence[Array] | Mapping[int, Array] | Array) -> Array:
        """The `needed`-th smallest of the parts' margins, which is <= 0 where the gate fails."""
        values = [p.margin(margins) if isinstance(p, Gate) else margins[p] for p in self.parts]
        if self.needed in (1, len(values)):
            return reduce(np.minimum if self.needed == 1 else np.maximum, values)
        stacked = np.sort(np.broadcast_arrays(*values), axis=0)
        return np.where(np.isnan(stacked[-1]), np.nan, stacked[self.needed - 1])

    def replaced(self, leaves: Mapping[int, Gate | int]) -> Gate | None:
        """With other leaves. Those not listed never fail; None if the gate then cannot."""
        parts = (p.replaced(leaves) if isinstance(p, Gate) else leaves.get(p) for p in self.parts)
        kept = tuple(part for part in parts if part is not None)
        return Gate(self.needed, kept) if len(kept) >= self.needed else None


@dataclass(frozen=True)
class Observation:
    """The `formula` was `measured` with a normal error; or else it is above zero, or at it."""

    text: str
    formula: Expression
    measured: float | None = None
    std: float | None = None
    is_strict: bool = False
    # By their names in the formula: outputs of a model that reads t, each in one period.
    periods: Mapping[str, tuple[str, float]] = field(default_factory=dict)

    def fault(self, runs: Iterable[Mapping[str, Any]]) -> str | None:
        """Why it has no meaning, by the first of these runs' values that has all that it reads."""
        names = self.formula.names - self.formula.definitions.keys()
        if (values := next((each for each in runs if names <= each.keys()), None)) is None:
            return None
        if why := self.formula.fault(values):
            return f"{self.text}: {why}."
        if self.std is not None and isinstance(self.formula(values), Curve):
            return f"{self.text}: it is an array. Say where it was measured, as in at(wall, 20)."
        return None


@dataclass(frozen=True)
class Criteria:
    """Formulas of a model's `outputs` and of the inputs. Each fails where it is <= 0."""

    outputs: tuple[str, ...]
    formulas: Mapping[str, Expression]
    system: Gate
    # They say how outputs are learned, and leave the value of g alone.
    binary_outputs: BinaryOutputs = field(default=BinaryOutputs(), compare=False)
    # Tells the margin g from an output that only has the same name.
    is_of_g: bool = False
    # In a service life, a criterion that is an array has an element for each of so many periods.
    periods: int | None = field(default=None, compare=False)
    # Whether the model reads t, and so cannot give such an array.
    reads_period: bool = field(default=False, compare=False)
    # They leave the value of g alone too.
    observed: Mapping[str, Observation] = field(default_factory=dict, compare=False)

    @classmethod
    def of_g(cls, binary_outputs: BinaryOutputs | None = None) -> Criteria:
        """A model that gives g itself has one output and one criterion."""
        formulas = {"g": parse_expression("g", ["g"])}
        return cls(("g",), formulas, Gate(1, (0,)), binary_outputs or BinaryOutputs(), is_of_g=True)

    def folded(self) -> Criteria:
        """Where g is learned as one number."""
        return replace(Criteria.of_g(self.binary_outputs.folded()), observed=self.observed)

    @cached_property
    def outputs_in_periods(self) -> dict[str, tuple[str, float]]:
        return {name: at for own in self.observed.values() for name, at in own.periods.items()}

    @cached_property
    def needed_names(self) -> frozenset[str]:
        """The inputs, outputs and entries of `let` without which the system's state is unknown."""
        formulas = list(self.formulas.values())
        names = frozenset().union(*(formulas[index].names for index in self.system.leaves))
        return names | {PERIOD} if self.periods else names

    @cached_property
    def needed_outputs(self) -> list[str]:
        return [name for name in self.outputs if name in self.needed_names]

    @cached_property
    def names(self) -> frozenset[str]:
        """All that the criteria and the observations use, whether or not the system does."""
        formulas = (*self.formulas.values(), *(own.formula for own in self.observed.values()))
        in_periods = (output for output, _ in self.outputs_in_periods.values())
        return self.needed_names.union(in_periods, *(formula.names for formula in formulas))

    @cached_property
    def columns(self) -> dict[str, str]:
        """Each output's column in a table. That is `g` only for an output g that is the margin."""
        first, *others = self.formulas.values()
        is_g = not others and [step.text for step in first.steps] == ["g"]
        taken = set(DESIGN_COLUMNS) - ({"g"} if is_g else set())
        return {name: f"output_{name}" if name in taken else name for name in self.outputs}

    def g(self, values: Mapping[str, Any]) -> Array:
        """The criteria folded into one number, <= 0 where the system fails.

        `values` holds inputs and outputs. The result is NaN where a needed output is missing.
        A criterion that is an array counts with its least element, or with that of the period.
        """
        values = {**dict.fromkeys(self.outputs, np.nan), **values}
        return over_runs(self._g, values)

    def flaws(self, outputs: Mapping[str, Output]) -> dict[str, tuple[str, str]]:
        """A status and a reason for each of one run's outputs that cannot be used."""
        count = array_values(outputs)
        flaws = {}
        for name, value in outputs.items():
            if not isinstance(value, Curve):
                status, flaw = "nan", None if math.isfinite(value) else f"is {value}"
            elif count > MAX_ARRAY_VALUES:
                status, flaw = BAD_ARRAY, _TOO_MANY.format(value.size, count, MAX_ARRAY_VALUES)
            elif name in self.binary_outputs.binary:
                status, flaw = BAD_ARRAY, "is an array, but a `binary` output is one number, 1 or 0"
            else:
                status, flaw = ("nan", gap) if (gap := value.gap()) else (BAD_ARRAY, value.repeat())
            if flaw:
                flaws[name] = status, f"the output {name} {flaw}"
        return flaws

    def fault(self, values: Mapping[str, Any]) -> tuple[str, str] | None:
        """A status and a reason, if one run has no g because of how a criterion uses arrays."""
        values = {**dict.fromkeys(self.outputs, np.nan), **values}
        formulas = list(self.formulas.items())
        for name, formula in (formulas[leaf] for leaf in self.system.leaves):
            if why := self._misfit(formula(values)):
                return why[0], f"the criterion {name} {why[1]}"
            if np.isnan(least(formula(values))) and (fault := formula.fault(values)):
                status = "nan" if isinstance(fault, OutsideRangeError) else BAD_ARRAY
                return status, f"the criterion {name} has no value: {fault}"
        return None

    def _g(self, values: Mapping[str, Any]) -> Array:
        formulas = list(self.formulas.values())
        return self.system.margin(
            {i: self._now(formulas[i](values), values) for i in self.system.leaves}
        )

    def _now(self, value: Array | Curve, values: Mapping[str, Any]) -> Array:
        if not (self.periods and isinstance(value, Curve)):
            return least(value)
        now = value.at(np.asarray(values[PERIOD], float)[..., None])[..., 0]
        return now * np.nan if self._misfit(value) else now

    def _misfit(self, value: Array | Curve) -> tuple[str, str] | None:
        """A status and a reason, if this is an array that does not suit the service life."""
        if not (self.periods and isinstance(value, Curve)):
            return None
        if self.reads_period:
            return BAD_ARRAY, (
                f"is an array, but the model reads {PERIOD} and so gives one period. Reduce the "
                "array with max or min. If it is over the periods, list the model's inputs under "
                f"`reads`, without {PERIOD}"
            )
        first, last = value.steps[[0, -1]]
        if np.isnan(Curve(value.steps, value.steps).at(np.array([1.0, self.periods]))).any():
            return BAD_ARRAY, (
                f"has values for the periods {first:g} to {last:g}, but the life has 1 to "
                f"{self.periods}. Extend the model's array, or lower `time.periods`"
            )
        return None


def parse_system(text: str, criteria: Sequence[str]) -> Gate:
    """A gate whose leaves are positions in `criteria`."""
    needed = {"series": 1, "parallel": len(criteria)}.get(text.strip().lower())
    if needed is not None:
        return Gate(needed, tuple(range(len(criteria))))
    return _SystemParser(text, criteria).parse()


class _SystemParser:
    def __init__(self, text: str, criteria: Sequence[str]) -> None:
        self._text, self._criteria = text, [canonical(name) for name in criteria]
        self._tokens = list(tokenize(text))[::-1]
        self._depth = 0

    def parse(self) -> Gate:
        gate = self._any()
        if self._tokens[-1].kind != "end":
            raise self._fault(self._tokens[-1], "join criteria with `and` or `or`.")
        return gate if isinstance(gate, Gate) else Gate(1, (gate,))

    def _any(self) -> Gate | int:
        self._depth += 1
        if self._depth > MAX_EXPRESSION_DEPTH:
            raise self._fault(self._tokens[-1], "nested too deeply. Remove some brackets.")
        parts = self._joined("or", self._all)
        self._depth -= 1
        return parts[0] if len(parts) == 1 else Gate(1, parts)

    def _all(self) -> Gate | int:
        parts = self._joined("and", self._part)
        return parts[0] if len(parts) == 1 else Gate(len(parts), parts)

    def _joined(self, word: str, read: Callable[[], Gate | int]) -> tuple[Gate | int, ...]:
        parts = [read()]
        while self._tokens[-1].text.lower() == word:
            self._tokens.pop()
            parts.append(read())
        return tuple(parts)

    def _part(self) -> Gate | int:
        token = self._tokens.pop()
        if token.text == "(":
            inner = self._any()
            self._expect(")")
            return inner
        if token.text == "at_least":
            return self._at_least()
        if token.kind != "name":
            raise self._fault(token, "expected the name of a criterion here.")
        if canonical(token.text) not in self._criteria:
            advice = did_you_mean(token.text, [*self._criteria, "series", "parallel", "at_least"])
            known = f" The criteria are {listing(self._criteria)}."
            raise self._fault(token, f"{quote(token.text)} is not a criterion.{advice or known}")
        return self._criteria.index(canonical(token.text))

    def _at_least(self) -> Gate:
        self._expect("(")
        count = self._tokens.pop()
        if not count.text.isdecimal() or len(count.text) > 9:
            raise self._fault(count, "begin with a whole number, as in at_least(2, a, b, c).")
        self._expect(",")
        parts = self._joined(",", self._any)
        self._expect(")")
        if not 1 <= int(count.text) <= len(parts):
            raise self._fault(count, f"must be from 1 to {len(parts)}, the number of its parts.")
        return Gate(int(count.text), parts)

    def _expect(self, symbol: str) -> None:
        if (token := self._tokens.pop()).text != symbol:
            raise self._fault(token, f"expected '{symbol}' here.")

    def _fault(self, token: Token, message: str) -> ExpressionError:
        return fault_at(self._text, token.start, message)
