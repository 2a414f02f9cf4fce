"""Arithmetic in the names of a study's inputs: parsed by us and never handed to `eval`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.curve import Curve
from noisyrel.formats.expressions.functions import FUNCTIONS, OPERATORS, CurveError, apply_to_curves
from noisyrel.formats.expressions.parser import COMPARISONS, Step, compile_steps
from noisyrel.formats.expressions.tokens import ExpressionError
from noisyrel.formats.limits import MAX_EXPRESSION_CHARACTERS
from noisyrel.formats.text import canonical


@dataclass(frozen=True)
class Expression:
    """Call it on a mapping from names to floats, arrays or Curves. Undefined values are NaN."""

    definitions: Mapping[str, tuple[Step, ...]]
    steps: tuple[Step, ...]

    @cached_property
    def names(self) -> frozenset[str]:
        """The names that the result depends on, through `let` too."""
        used = _names_in(self.steps)
        for name, steps in reversed(list(self.definitions.items())):
            if name in used:
                used |= _names_in(steps)
        return frozenset(used)

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """An array with a value for each point, or a Curve if the formula's value is one."""
        return self._evaluate(values, None)

    def fault(self, values: Mapping[str, Any]) -> CurveError | None:
        """Why the formula has no value for one run, if that lies in its use of arrays."""
        faults: list[CurveError] = []
        self._evaluate(values, faults)
        return faults[0] if faults else None

    def _evaluate(self, values: Mapping[str, Any], faults: list[CurveError] | None) -> Any:
        # All arithmetic is in floats, so 9**9**9**9 overflows at once instead of hanging.
        used = self.names
        known = {name: _as_floats(values[name]) for name in used if name in values}
        if faults is None and any(isinstance(value, Curve) for value in known.values()):
            faults = []
        # A formula of constants still gives a value for each point.
        shapes = set(map(_shape_of_points, known.values())) - {()}
        arrays = (value for value in values.values() if not isinstance(value, float))
        shape = np.broadcast_shapes(*(shapes or map(_shape_of_points, arrays)))
        with np.errstate(all="ignore"):
            for name, steps in self.definitions.items():
                if name in used:
                    known[name] = _run(steps, known, faults)
            result = _run(self.steps, known, faults)
        if isinstance(result, Curve):
            return result.with_values(np.broadcast_to(result.values, (*shape, result.size)))
        return result + np.zeros(shape)


def parse_expression(
    text: str, names: Iterable[str], let: Mapping[str, str] | None = None, may_compare: bool = False
) -> Expression:
    """Parse `text` in the given names. Each entry of `let` may use the entries above it."""
    let = let or {}
    if len(text) + sum(map(len, let.values())) > MAX_EXPRESSION_CHARACTERS:
        raise ExpressionError(
            f"longer than the limit of {MAX_EXPRESSION_CHARACTERS:,} characters, `let` included. "
            "Write the model as a Python function."
        )
    known = {canonical(name): name for name in names}
    definitions = {}
    for name, definition in let.items():
        try:
            definitions[name] = compile_steps(definition, known, later=let)
        except ExpressionError as error:
            error.definition = name
            raise
        known[canonical(name)] = name
    steps = compile_steps(text, known)

    last = steps[-1]
    while last.action == "name" and last.text in definitions:
        last = definitions[last.text][-1]
    if not may_compare and last.action == "operator" and last.text in (*COMPARISONS, "and", "or"):
        raise ExpressionError(
            "this is a condition, but g must be a margin, with failure where g <= 0. "
            "For failure where S > R, write R - S; with `binary`, where(S > R, 0, 1)."
        )
    return Expression(definitions, steps)


def _names_in(steps: tuple[Step, ...]) -> set[str]:
    return {step.text for step in steps if step.action == "name"}


def _as_floats(value: Any) -> Array | Curve:
    return value if isinstance(value, Curve) else np.asarray(value, dtype=float)


def _shape_of_points(value: Any) -> tuple[int, ...]:
    return value.values.shape[:-1] if isinstance(value, Curve) else np.shape(value)


def _run(steps: tuple[Step, ...], known: Mapping[str, Any], faults: list[CurveError] | None) -> Any:
    """`faults` collects the misuses of arrays. It is None for a quicker run without any array."""
    stack: list[Any] = []
    for step in steps:
        if step.action == "number":
            stack.append(np.float64(step.number))
        elif step.action == "name":
            stack.append(known[step.text])
        elif step.action == "table":
            stack.append(np.take(step.entries, stack.pop().astype(np.intp) - 1, mode="clip"))
        else:
            function = (OPERATORS if step.action == "operator" else FUNCTIONS)[step.text]
            arguments = stack[-step.arguments :]
            if faults is None:
                value = function.apply(*arguments)
            else:
                try:
                    value = apply_to_curves(function, arguments)
                except CurveError as error:
                    value = np.float64("nan")
                    faults.append(error)
            stack[-step.arguments :] = [value]
    return stack[0]
