"""Criteria taken apart at their `min` and `max`, so that each way to fail has its own margin.

    2 − max(d1, d2) <= 0   where   2 − d1 <= 0   or   2 − d2 <= 0.

Left whole, a maximum would hide d2 wherever d1 is predicted to be larger, however little is known
of d2. A split is kept only if it gives the formula's own values.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import log_ndtr

from noisyrel.arrays import Array
from noisyrel.formats.expressions.expression import Expression, parse_expression
from noisyrel.formats.expressions.parser import Step
from noisyrel.inputs.joint import JointInputs
from noisyrel.random_streams import stream
from noisyrel.study.binary_outputs import NO_RESULT
from noisyrel.study.criteria import Criteria, Gate, Observation
from noisyrel.surrogate.dataset import Dataset, Range
from noisyrel.system.problem import Problem

Steps = tuple[Step, ...]
# The key of a formula's own steps beside those of `let`, where no entry has an empty name.
RESULT = ""

# Of all criteria together, and of one formula with the entries of `let` that it uses.
MOST_BRANCHES, MOST_STEPS = 600, 5000
# Nested or added extremes multiply their branches. So that the cost follows a criterion's length,
# it gets at most this many branches for each argument of a `min` or `max` that is written in it.
BRANCHES_PER_ARGUMENT = 2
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
        known: dict[str, float] = dict.fromkeys(self.outputs, 1)
        for name, steps in _programs(self.formula).items():
            degrees: list[float] = []
            for step in steps:
                own = [degrees.pop() for _ in range(step.arguments)][::-1]
                if not own:
                    degrees.append(known.get(step.text, 0) if step.action == "name" else 0)
                elif step.text in ("+", "-", "negate") or not any(own):
                    degrees.append(max(own))
                elif step.text == "*" or (step.text == "/" and not own[1]):
                    degrees.append(sum(own))
                else:
                    degrees.append(math.inf)
            (known[name],) = degrees
        return known[RESULT] == 1


@dataclass(frozen=True)
class Branches:
    """The leaves of the gates are places in `all`."""

    all: tuple[Branch, ...]
    of_criterion: dict[str, Gate]
    system: Gate
    # These are <= 0 where an observation holds. Those of a measurement use one of the `tolerances`.
    observed: tuple[Gate | int, ...] = ()
    tolerances: tuple[str, ...] = ()

    def outputs_of(self, gate: Gate) -> list[str]:
        return list(dict.fromkeys(name for leaf in gate.leaves for name in self.all[leaf].outputs))

    @property
    def of_failure(self) -> list[Branch]:
        return [self.all[leaf] for gate in self.of_criterion.values() for leaf in gate.leaves]

    @property
    def needed_outputs(self) -> list[str]:
        return self.outputs_of(Gate(1, (self.system, *self.observed)))


def tolerances(z: Array) -> Array:
    """Rayleigh variables w, of standard normal ones.

    P(|r| <= w) = exp(−r²/2), which is the likelihood of a reading that is missed by r standard
    deviations. So a measurement holds as two inequalities do.
    """
    return np.sqrt(-2 * log_ndtr(-z))


@lru_cache(maxsize=1)
def branches_of(problem: Problem, data: Dataset) -> Branches | None:
    """The fit of each output and the margin all ask for the same ones."""
    return split_criteria(data.lowered(problem.criteria), problem.inputs, data.ranges)


def split_criteria(
    criteria: Criteria, inputs: JointInputs, ranges: Mapping[str, Range]
) -> Branches | None:
    """A criterion is left out if it needs an output that has no entry in `ranges`. None if the
    system then cannot fail.

    `no_result` is one more branch, in series with the system.
    """
    probes: dict[str, Array] = {}
    found: list[Branch] = []
    room = 0  # How many more branches the present criterion may get.

    def used(formula: Expression) -> tuple[str, ...]:
        return tuple(name for name in criteria.outputs if name in formula.names)

    def split(formula: Expression, sparingly: bool) -> Gate | int:
        nonlocal room
        for parts in _alternatives(formula, criteria.outputs) if room >= 0 else ():
            if sparingly and all(used(part) == used(formula) for part in parts):
                continue
            probes.update(probes or _probes(inputs, ranges))
            if needed := _needed_to_fail(formula, parts, probes):
                room -= len(parts) - 1
                if room < 0:
                    break
                return Gate(needed, tuple(split(part, sparingly) for part in parts))
        found.append(Branch(formula, used(formula)))
        return len(found) - 1

    gates = {}
    for name, formula in criteria.formulas.items():
        first = len(found)
        # Where not every branch has room, only the splits that separate outputs are worth the cost.
        for sparingly in (False, True) if ranges.keys() >= {*used(formula)} else ():
            del found[first:]
            room = min(_most_branches(formula), MOST_BRANCHES - first) - 1
            gates[name] = Gate(1, (split(formula, sparingly),))
            if room >= 0:
                break
    places = {place: gates[name] for place, name in enumerate(criteria.formulas) if name in gates}
    if (system := criteria.system.replaced(places)) is None:
        return None
    if criteria.binary_outputs.no_result and NO_RESULT in ranges:
        found.append(Branch(parse_expression(NO_RESULT, [NO_RESULT]), (NO_RESULT,)))
        gates[NO_RESULT] = Gate(1, (len(found) - 1,))
        system = Gate(1, (system, gates[NO_RESULT]))
    observed: list[Gate | int] = []
    for name, own in criteria.observed.items():
        if lacking := [each for each in used(own.formula) if each not in ranges]:
            message = (
                f"{own.text} needs {lacking[0]}, which too few runs gave. Remove it, or add runs."
            )
            raise inputs.study.invalid("observed", message)
        for formula in _holding(name, own):
            room = _most_branches(formula) - 1 if own.std is None else -1
            observed.append(split(formula, sparingly=False))
    measured = tuple(name for name, own in criteria.observed.items() if own.std is not None)
    return Branches(tuple(found), gates, system, tuple(observed), measured)


def _holding(name: str, own: Observation) -> list[Expression]:
    """Formulas that are all <= 0 where the observation holds. Its tolerance has its `name`."""

    def followed_by(*steps: Step) -> Expression:
        return Expression(own.formula.definitions, (*own.formula.steps, *steps))

    def number(value: float) -> Step:
        return Step("number", number=value)

    minus, over = (Step("operator", text, arguments=2) for text in "-/")
    negate = Step("operator", "negate", arguments=1)
    if own.measured is None or own.std is None:
        return [followed_by(number(1e-300 * own.is_strict), minus, negate)]
    missed = (number(own.measured), minus, number(own.std), over)
    return [followed_by(*missed, *side, Step("name", name), minus) for side in ((), (negate,))]


def _needed_to_fail(formula: Expression, parts: list[Expression], probes: dict[str, Array]) -> int:
    """1 if the formula is the least of these parts, all if it is the largest, and otherwise 0."""
    whole, values = formula(probes), [part(probes) for part in parts]
    for needed in (1, len(parts)) if np.isfinite(whole).any() else ():
        joined = Gate(needed, tuple(range(len(parts)))).margin(values)
        if np.allclose(joined, whole, ROUNDING, 0, equal_nan=True):
            return needed
    return 0


def _probes(inputs: JointInputs, ranges: Mapping[str, Range]) -> dict[str, Array]:
    """Inputs and outputs over and beyond their usual values, but of their usual signs."""
    rng = stream(0, "branches")
    x = inputs.to_physical(PROBE_SPREAD * rng.standard_normal((PROBES, inputs.dimension)))
    values = dict(zip(inputs.names, x.T, strict=True))
    for name, (low, _, high) in ranges.items():
        values[name] = rng.uniform(low, high, PROBES) * np.exp(rng.standard_normal(PROBES))
    return values


def _programs(formula: Expression) -> dict[str, Steps]:
    """The steps of each entry of `let` that the formula uses, and then its own."""
    used = {name: steps for name, steps in formula.definitions.items() if name in formula.names}
    return used | {RESULT: formula.steps}


def _is_extreme(step: Step) -> bool:
    return step.action == "function" and step.text in ("min", "max") and step.arguments > 1


def _most_branches(formula: Expression) -> int:
    steps = [step for program in _programs(formula).values() for step in program]
    arguments = sum(step.arguments for step in steps if _is_extreme(step))
    return BRANCHES_PER_ARGUMENT * arguments if len(steps) <= MOST_STEPS else 0


def _alternatives(formula: Expression, outputs: tuple[str, ...]) -> Iterator[list[Expression]]:
    """For each `min` or `max` of outputs, outermost first: the formula with each argument.

    One in `let` is replaced there, since writing `let` out can double a formula at each entry.
    """
    programs, of_outputs = _programs(formula), set(outputs)

    def uses_output(steps: Steps) -> bool:
        return any(step.action == "name" and step.text in of_outputs for step in steps)

    for name, steps in programs.items():
        if uses_output(steps):
            of_outputs.add(name)
    for name, steps in reversed(programs.items()):
        for end in (end for end in reversed(range(len(steps))) if _is_extreme(steps[end])):
            arguments, start = [], end
            for _ in range(steps[end].arguments):
                stop, start = start, _start_of_value(steps, start)
                arguments.append(steps[start:stop])
            if uses_output(steps[start:end]):
                changed = (steps[:start] + each + steps[end + 1 :] for each in arguments[::-1])
                yield [_formula_of(programs | {name: each}) for each in changed]


def _formula_of(programs: dict[str, Steps]) -> Expression:
    """The inverse of `_programs`, without the entries that are no longer used."""
    steps = programs.pop(RESULT)
    while len(steps) == 1 and steps[0].text in programs:
        steps = programs[steps[0].text]
    used = Expression(programs, steps).names
    return Expression({name: each for name, each in programs.items() if name in used}, steps)


def _start_of_value(steps: Steps, stop: int) -> int:
    """Where the steps begin that compute the value on top of the stack after `steps[:stop]`."""
    missing = 1
    while missing:
        stop -= 1
        missing += steps[stop].arguments - 1
    return stop
