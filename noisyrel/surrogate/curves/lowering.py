"""Criteria of arrays, rewritten as criteria of numbers that each run can be reduced to.

    fy − abs(stress) <= 0 for some element   where   fy − max(abs(stress)) <= 0.

What is not an array is taken out of a maximum wherever that leaves the formula's values as they
are. It can then be edited with no new fit, and an input that the model does not read needs no runs.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from noisyrel.formats.expressions.expression import Expression
from noisyrel.formats.expressions.parser import Step

Steps = tuple[Step, ...]

MAX, MIN, ABS = (Step("function", name, arguments=1) for name in ("max", "min", "abs"))
REDUCING = {("max", 1), ("min", 1), ("mean", 1), ("sum", 1), ("at", 2)}
# Only the innermost so many operations are tried, so that the cost follows a formula's length.
MOST_TRIED = 12
ROUNDING = 1e-9


@dataclass(frozen=True)
class Reduction:
    """A formula of arrays whose value is a number."""

    formula: Expression

    @cached_property
    def name(self) -> str:
        return text_of(self.formula.steps)

    @property
    def extreme(self) -> Step | None:
        last = self.formula.steps[-1]
        return last if last in (MAX, MIN) else None

    @property
    def sign(self) -> int:
        """The extreme is where the elements times this are largest."""
        return -1 if self.extreme == MIN else 1

    @cached_property
    def elements(self) -> Expression:
        """The array of which it is the `extreme`."""
        return Expression(self.formula.definitions, self.formula.steps[:-1])


class _Nesting(NamedTuple):
    """An array's steps as `before + inner + after`, where only `inner` has arrays."""

    before: Steps
    inner: Steps
    after: Steps


def lower(
    formulas: Mapping[str, Expression],
    arrays: Collection[str],
    unread: Collection[str],
    probes: Sequence[Mapping[str, Any]],
) -> tuple[dict[str, Expression], dict[str, Reduction]]:
    """The formulas with a name in place of each reduction, and those reductions.

    The `probes` are values of all names, at which a rewritten formula must equal the stated one.
    """
    lowered = dict(formulas)
    reductions: dict[str, Reduction] = {}
    for key, formula in formulas.items():
        if not formula.names.isdisjoint(arrays):
            rewritten = _Rewriter(arrays, unread, probes).rewritten(formula)
            lowered[key], found = _with_names(rewritten, arrays)
            reductions |= found
    return lowered, reductions


class _Rewriter:
    def __init__(
        self, arrays: Collection[str], unread: Collection[str], probes: Sequence[Mapping[str, Any]]
    ) -> None:
        self._unread, self._probes = unread, probes
        self._definitions: dict[str, Steps] = {}
        # Of each array, from the innermost nesting to the whole.
        self._nestings = {name: [_Nesting((), (Step("name", name),), ())] for name in arrays}

    def rewritten(self, formula: Expression) -> Expression:
        for name, steps in formula.definitions.items():
            if name in formula.names:
                self._definitions[name], nestings = self._walk(steps)
                if nestings:
                    self._nestings[name] = [*nestings, _Nesting((), (Step("name", name),), ())]
        steps, nestings = self._walk(formula.steps)
        return Expression(self._definitions, self._extreme(nestings, MIN) if nestings else steps)

    def _walk(self, steps: Steps) -> tuple[Steps, list[_Nesting]]:
        stack: list[tuple[Steps, list[_Nesting]]] = []
        for step in steps:
            parts = [stack.pop() for _ in range(step.arguments)][::-1]
            own = (*(each for part, _ in parts for each in part), step)
            places = [place for place, (_, nestings) in enumerate(parts) if nestings]
            if step.action == "name":
                stack.append((own, self._nestings.get(step.text, [])))
            elif places and step in (MAX, MIN):
                stack.append((self._extreme(parts[0][1], step), []))
            elif not places or reduces(step):
                stack.append((own, []))
            else:
                start = sum(len(part) for part, _ in parts[: places[0]])
                array, nestings = parts[places[0]]
                before, after = own[:start], own[start + len(array) :]
                inside = nestings[:MOST_TRIED] if len(places) == 1 else []
                outer = [_Nesting(before + n.before, n.inner, n.after + after) for n in inside]
                stack.append((own, [*outer, _Nesting((), own, ())]))
        return stack[0]

    def _extreme(self, nestings: list[_Nesting], extreme: Step) -> Steps:
        def drawbacks(nesting: _Nesting) -> tuple[bool, bool]:
            names = Expression(self._definitions, nesting.inner).names
            # Under `abs`, the side that no run has had on top may be the one that fails.
            return not names.isdisjoint(self._unread), ABS in nesting.after

        whole = (*nestings[-1].inner, extreme)
        stated = self._values(whole)
        if not np.isfinite(stated).any():
            return whole
        for before, inner, after in sorted(nestings, key=drawbacks):
            high, low = ((*before, *inner, end, *after) for end in (MAX, MIN))
            for steps in (high, low, (*high, *low, extreme._replace(arguments=2))):
                if np.allclose(self._values(steps), stated, ROUNDING, 0, equal_nan=True):
                    return steps
        return whole

    def _values(self, steps: Steps) -> Any:
        formula = Expression(self._definitions, steps)
        given = (probe for probe in self._probes if formula.names <= {*probe, *self._definitions})
        return np.concatenate([[], *(np.ravel(formula(probe)) for probe in given)])


def reduces(step: Step) -> bool:
    return step.action == "function" and (step.text, step.arguments) in REDUCING


def _with_names(
    formula: Expression, arrays: Collection[str]
) -> tuple[Expression, dict[str, Reduction]]:
    reductions, arrays = {}, set(arrays)

    def named(steps: Steps) -> Steps | None:
        """None for an array."""
        stack: list[tuple[int, Steps | None]] = []
        for place, step in enumerate(steps):
            parts = [stack.pop() for _ in range(step.arguments)][::-1]
            start, own = parts[0][0] if parts else place, [part for _, part in parts]
            if None in own and reduces(step):
                reduction = Reduction(Expression(formula.definitions, steps[start : place + 1]))
                reductions[reduction.name] = reduction
                stack.append((start, (Step("name", reduction.name),)))
            elif None in own or (step.action == "name" and step.text in arrays):
                stack.append((start, None))
            else:
                stack.append((start, (*(each for part in own for each in part or ()), step)))
        return stack[0][1]

    definitions = {}
    for name, steps in formula.definitions.items():
        if (own := named(steps)) is None:
            arrays.add(name)
        else:
            definitions[name] = own
    result = Expression(definitions, named(formula.steps) or ())
    return result, {name: each for name, each in reductions.items() if name in result.names}


def text_of(steps: Steps) -> str:
    """A formula as it might have been written, with brackets around every inner operation."""
    stack: list[tuple[str, bool]] = []
    for step in steps:
        parts = [stack.pop() for _ in range(step.arguments)][::-1]
        if step.action == "function":
            stack.append((f"{step.text}({', '.join(text for text, _ in parts)})", False))
        elif parts:
            texts = [f"({text})" if is_operation else text for text, is_operation in parts]
            stack.append((f" {step.text} ".join(texts) if texts[1:] else f"-{texts[0]}", True))
        else:
            stack.append((step.text or f"{step.number:.15g}", False))
    return stack[0][0]
