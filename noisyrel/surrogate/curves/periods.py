"""Criteria of arrays over a service life, rewritten as criteria of the element of one period."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from noisyrel.formats.expressions.expression import Expression
from noisyrel.formats.expressions.parser import Step
from noisyrel.study.criteria import PERIOD
from noisyrel.surrogate.curves.elements import ElementBasis
from noisyrel.surrogate.curves.lowering import Steps, reduces

PLUS, TIMES = (Step("operator", text, arguments=2) for text in "+*")


def element_name(name: str) -> str:
    return f"{name} in period {PERIOD}"


def in_period(formula: Expression, arrays: Collection[str]) -> Expression:
    """With an `element_name` for each array, except inside a reduction, which takes it whole."""
    arrays, definitions = set(arrays), {}

    def rewritten(steps: Steps) -> Steps:
        stack: list[tuple[Steps, Steps]] = []
        for step in steps:
            parts = [stack.pop() for _ in range(step.arguments)][::-1]
            whole, own = ((*(s for part in parts for s in part[i]), step) for i in (0, 1))
            if step.action == "name" and step.text in arrays:
                own = (Step("name", element_name(step.text)),)
            stack.append((whole, whole if reduces(step) else own))
        return stack[0][1]

    for name, steps in formula.definitions.items():
        definitions[name] = steps
        if (own := rewritten(steps)) != steps:
            definitions[element_name(name)] = own
            arrays.add(name)
    return Expression(definitions, rewritten(formula.steps))


def element_steps(basis: ElementBasis, periods: int) -> Steps:
    """The array's element in the period t, from the outputs that are its pivots."""

    def looked_up(column: np.ndarray) -> Steps:
        entries = np.interp(np.arange(1, periods + 1), basis.along, column).tolist()
        return Step("name", PERIOD), Step("table", arguments=1, entries=tuple(entries))

    steps = looked_up(basis.offsets)
    for name, weights in zip(basis.names, basis.weights.T, strict=True):
        steps += (*looked_up(weights), Step("name", name), TIMES, PLUS)
    return steps
