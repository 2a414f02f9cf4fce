"""Criteria taken apart at their `min` and `max`, so that each way to fail has its own margin.

    2 − max(d1, d2) <= 0   where   2 − d1 <= 0   or   2 − d2 <= 0.

Left whole, a maximum would hide d2 wherever d1 is predicted to be larger, however little is known
of d2. A split is kept only if it gives the formula's own values.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noisyrel.arrays import Array
from noisyrel.formats.expressions.expression import Expression, parse_expression
from noisyrel.formats.expressions.parser import Step
from noisyrel.inputs.joint import JointInputs
from noisyrel.random_streams import stream
from noisyrel.study.criteria import Criteria, Gate
from noisyrel.study.verdicts import NO_RESULT
from noisyrel.system.output_runs import Range

Steps = tuple[Step, ...]

# Sums of maxima multiply their branches, and `let` can double a formula at each line.
MOST_BRANCHES, MOST_STEPS = 600, 5000
# A split stands if it equals the whole formula, but for rounding, at so many points. Their inputs
# are spread this much wider than in service, as far as failures lie.
PROBES, ROUNDING, PROBE_SPREAD = 200, 1e-9, 2


@dataclass(frozen=True)
class Branch:
    formula: Expression
    outputs: tuple[str, ...]

    @property
    def is_output(self) -> bool:
        """Whether the output is a margin already, as g is."""
        return bool(self.outputs) and len(self.formula.steps) == 1 and not self.formula.definitions

    @cached_property
    def is_linear(self) -> bool:
        """In the outputs, as most checks are. False if that is not plain from the formula."""
        degrees: list[float] = []
        for step in _inlined(self.formula):
            own = [degrees.pop() for _ in range(step.arguments)][::-1]
            if not own:
                degrees.append(step.action == "name" and step.text in self.outputs)
            elif step.text in ("+", "-", "negate") or not any(own):
                degrees.append(max(own))
            elif step.text == "*" or (step.text == "/" and not own[1]):
                degrees.append(sum(own))
            else:
                degrees.append(math.inf)
        return degrees == [1]


@dataclass(frozen=True)
class Branches:
    """The leaves of the gates are places in `all`."""

    all: tuple[Branch, ...]
    of_criterion: dict[str, Gate]
    system: Gate

    def outputs_of(self, gate: Gate) -> list[str]:
        return list(dict.fromkeys(name for leaf in gate.leaves for name in self.all[leaf].outputs))


def split_criteria(
    criteria: Criteria, inputs: JointInputs, ranges: Mapping[str, Range]
) -> Branches:
    """A criterion is left out if it needs an output that has no entry in `ranges`.

    `no_result` is one more branch, in series with the system.
    """
    probes: dict[str, Array] = {}
    found: list[Branch] = []

    def split(formula: Expression) -> Gate | int:
        for parts in _alternatives(formula, criteria.outputs):
            probes.update(probes or _probes(inputs, ranges))
            whole, values = formula(probes), [part(probes) for part in parts]
            for needed in (1, len(parts)) if len(found) + len(parts) <= MOST_BRANCHES else ():
                joined = Gate(needed, tuple(range(len(parts)))).margin(values)
                equal = np.allclose(joined, whole, ROUNDING, 0, equal_nan=True)
                if np.isfinite(whole).any() and equal:
                    return Gate(needed, tuple(split(part) for part in parts))
        found.append(Branch(formula, tuple(n for n in criteria.outputs if n in formula.names)))
        return len(found) - 1

    gates = {
        name: Gate(1, (split(formula),))
        for name, formula in criteria.formulas.items()
        if all(output in ranges for output in criteria.outputs if output in formula.names)
    }
    places = {place: gates[name] for place, name in enumerate(criteria.formulas) if name in gates}
    system = criteria.system.replaced(places)
    assert system is not None, "a successful run has every output that the system needs"
    if criteria.verdicts.no_result and NO_RESULT in ranges:
        found.append(Branch(parse_expression(NO_RESULT, [NO_RESULT]), (NO_RESULT,)))
        gates[NO_RESULT] = Gate(1, (len(found) - 1,))
        system = Gate(1, (system, gates[NO_RESULT]))
    return Branches(tuple(found), gates, system)


def _probes(inputs: JointInputs, ranges: Mapping[str, Range]) -> dict[str, Array]:
    """Inputs and outputs over and beyond their usual values, but of their usual signs."""
    rng = stream(0, "branches")
    x = inputs.to_physical(PROBE_SPREAD * rng.standard_normal((PROBES, inputs.dimension)))
    values = dict(zip(inputs.names, x.T, strict=True))
    for name, (low, _, high) in ranges.items():
        values[name] = rng.uniform(low, high, PROBES) * np.exp(rng.standard_normal(PROBES))
    return values


def _alternatives(formula: Expression, outputs: tuple[str, ...]) -> Iterator[list[Expression]]:
    """For each `min` or `max` of outputs, outermost first: the formula with each argument."""
    steps = _inlined(formula)
    for end in reversed(range(len(steps))):
        if steps[end].action != "function" or steps[end].text not in ("min", "max"):
            continue
        arguments, start = [], end
        for _ in range(steps[end].arguments):
            stop, start = start, _start_of_value(steps, start)
            arguments.append(steps[start:stop])
        if len(arguments) > 1 and any(s.text in outputs for s in steps[start:end]):
            yield [Expression({}, steps[:start] + a + steps[end + 1 :]) for a in arguments[::-1]]


def _start_of_value(steps: Steps, stop: int) -> int:
    """Where the steps begin that compute the value on top of the stack after `steps[:stop]`."""
    missing = 1
    while missing:
        stop -= 1
        missing += steps[stop].arguments - 1
    return stop


def _inlined(formula: Expression) -> Steps:
    """The steps with `let` written out; none if they would be too many."""
    known: dict[str, Steps] = {}
    used = [(name, steps) for name, steps in formula.definitions.items() if name in formula.names]
    for name, steps in [*used, ("", formula.steps)]:
        parts = [known.get(s.text, (s,)) if s.action == "name" else (s,) for s in steps]
        if sum(map(len, parts)) > MOST_STEPS:
            return ()
        known[name] = tuple(step for part in parts for step in part)
    return known[""]
