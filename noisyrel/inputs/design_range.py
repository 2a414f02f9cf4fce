"""The designs that `optimize` may choose from: their inputs, their cost and their requirements.

A design is a point t of the unit cube, with a coordinate for each entry of `vary`.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.errors import InvalidInputError
from noisyrel.even_points import latin_hypercubes
from noisyrel.formats.expressions.expression import Expression
from noisyrel.inputs.joint import JointInputs
from noisyrel.inputs.moments import with_mean
from noisyrel.random_streams import stream
from noisyrel.study.inputs.formulas import Formulas
from noisyrel.study.schema import Study

PROBES = 128
# In a requirement's spread over the range: what is kept in hand so that rounding cannot break it.
SPARE = 1e-10
EQUATION_TOLERANCE = 1e-8


def study_at(study: Study, values: Mapping[str, float]) -> Study:
    """The study with the inputs of one design."""
    inputs = {name: with_mean(study.inputs[name], value) for name, value in values.items()}
    return study.model_copy(update={"inputs": study.inputs | inputs})


class DesignRange:
    """Raises InvalidInputError for a range in which the inputs or the formulas make no sense."""

    def __init__(self, study: Study) -> None:
        assert study.optimize is not None
        self._study, self.names = study, list(study.optimize.vary)
        self.dimension = len(self.names)
        self._low, self._high = np.array(list(study.optimize.vary.values())).T
        self._stated = JointInputs.from_study(study)
        self._centres = self._stated.central_point()
        # The random inputs whose distribution depends on the design.
        self.moved = _moved_by(study, self.names)
        self.is_constant = np.array([study.inputs[name].is_constant for name in self.names])
        self.columns = np.array([self._stated.names.index(name) for name in self.names])
        self._inputs_of = lru_cache(2 * self.dimension + 4)(self._build_inputs)
        self._cost = study.optimize.parse_cost(study.inputs, study.limit_state)
        self._rules = study.optimize.parse_requirements(study.inputs, study.limit_state)
        self._check_ends()
        probes = stream(0, "designs").random((PROBES, self.dimension))
        self._rule_scales = [_spread(self._evaluate(rule.slack, probes)) for rule in self._rules]
        self._fallback = self._some_allowed(probes)
        allowed = np.vstack([self._fallback, probes[self._violations(probes) == 0]])
        self.cost_scale = self._checked_cost_scale(probes, allowed)

    def values(self, t: Array) -> dict[str, float]:
        return dict(zip(self.names, self._in_own_units(t).tolist(), strict=True))

    def coordinates(self, x: Array) -> Array:
        """t of points (n, all inputs). Only those of the constants tell of the design."""
        return (x[:, self.columns] - self._low) / (self._high - self._low)

    def inputs(self, t: Array) -> JointInputs:
        return self._inputs_of(tuple(t.tolist()))

    def physical(self, t: Array, u: Array) -> Array:
        """x of standard normal points under one design."""
        if self.moved:
            return self.inputs(t).to_physical(u)
        x = self._stated.to_physical(u)
        x[:, self.columns] = self._in_own_units(t)
        return x

    def cost(self, t: Array) -> float:
        return float(self._evaluate(self._cost, t[None])[0])

    def constraints(self) -> list[dict[str, Any]]:
        """The requirements, for scipy's SLSQP. Its variables may go on after those of t."""

        def constraint(index: int) -> dict[str, Any]:
            is_equation = self._rules[index].is_equation
            spare = 0 if is_equation else SPARE
            return {
                "type": "eq" if is_equation else "ineq",
                "fun": lambda t: self._slack(index, t[None, : self.dimension]) - spare,
            }

        return [constraint(index) for index in range(len(self._rules))]

    def nearest_allowed(self, t: Array, otherwise: Array | None = None) -> Array:
        moved = self._projected(np.clip(t, 0, 1))
        if self._violations(moved[None])[0] == 0:
            return moved
        return self._fallback if otherwise is None else otherwise

    def spread_out(self, count: int, rng: np.random.Generator) -> Array:
        """Allowed designs over the whole range: a Latin hypercube, where that is allowed."""
        (designs,) = latin_hypercubes(1, count, self.dimension, rng)
        spares = rng.random((PROBES + 8 * count, self.dimension))
        others = iter(spares[self._violations(spares) == 0])
        for row in np.flatnonzero(self._violations(designs)):
            other = next(others, None)
            designs[row] = self.nearest_allowed(designs[row]) if other is None else other
        return designs

    def _in_own_units(self, t: Array) -> Array:
        return np.clip((1 - t) * self._low + t * self._high, self._low, self._high)

    def _build_inputs(self, t: tuple[float, ...]) -> JointInputs:
        values = self.values(np.array(t))
        try:
            return JointInputs.from_study(study_at(self._study, values))
        except InvalidInputError as error:
            raise InvalidInputError(
                f"{error} That is at {_shown(values)}: narrow the range in `optimize.vary`."
            ) from None

    def _evaluate(self, formula: Expression, t: Array) -> Array:
        """At designs (n, dimension)."""
        values: dict[str, Any] = dict(self._centres)
        for name in formula.names & {*self.moved} - {*self.names}:
            values[name] = np.array([self.inputs(each).central_point()[name] for each in t])
        values |= zip(self.names, self._in_own_units(t).T, strict=True)
        return formula(values) + np.zeros(len(t))

    def _slack(self, index: int, t: Array) -> Array:
        slack = self._evaluate(self._rules[index].slack, t) / self._rule_scales[index]
        return np.clip(np.nan_to_num(slack, nan=-1.0), -1e6, 1e6)

    def _violations(self, t: Array) -> Array:
        total = np.zeros(len(t))
        for index, rule in enumerate(self._rules):
            slack = self._slack(index, t)
            total += np.maximum(abs(slack) - EQUATION_TOLERANCE if rule.is_equation else -slack, 0)
        return total

    def _projected(self, t: Array) -> Array:
        if self._violations(t[None])[0] == 0:
            return t
        from scipy.optimize import minimize

        found = minimize(
            lambda other: (((other - t) ** 2).sum() / 2, other - t),
            t,
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * self.dimension,
            constraints=self.constraints(),
            options={"ftol": 1e-13},
        )
        return np.clip(found.x, 0, 1)

    def _some_allowed(self, probes: Array) -> Array:
        for start in probes[np.argsort(self._violations(probes), kind="stable")[:5]]:
            if self._violations((moved := self._projected(start))[None])[0] == 0:
                return moved
        raise self._study.invalid(
            ("optimize", "require"),
            "no design in the ranges of `vary` obeys all of this. Check the signs and the units, "
            "or widen the ranges.",
        )

    def _check_ends(self) -> None:
        for name, *ends in zip(self.names, self._low.tolist(), self._high.tolist(), strict=True):
            if self._study.inputs[name].is_predictive:
                raise self._study.invalid(
                    ("optimize", "vary", name),
                    f"{name} is `predictive`, so it has no mean that could be varied. Vary a "
                    "constant that multiplies it or adds to it.",
                )
            for value in ends:
                try:
                    with_mean(self._study.inputs[name], value)
                except ValueError:
                    raise self._study.invalid(
                        ("optimize", "vary", name),
                        f"{name} cannot have the mean {value:g} with its other parameters. Narrow "
                        "the range, or state the input by `mean` and `std`.",
                    ) from None

    def _checked_cost_scale(self, probes: Array, allowed: Array) -> float:
        costs = self._evaluate(self._cost, allowed)
        if not np.isfinite(costs).all():
            values = self.values(allowed[np.isfinite(costs).argmin()])
            fault = f"has no finite value at {_shown(values)}. Correct it, or narrow the ranges."
        elif np.ptp(np.nan_to_num(everywhere := self._evaluate(self._cost, probes))) == 0:
            fault = "is the same for every design. Write it in the inputs that `vary` names."
        else:
            return _spread(everywhere)
        raise self._study.invalid(("optimize", "minimize"), fault)


def _moved_by(study: Study, varied: list[str]) -> list[str]:
    formulas, moved = Formulas(study.inputs), set(varied)
    # Parents come before their children among the ancestors' keys.
    for name in (*study.inputs, *formulas.ancestors):
        if any(formula.names & moved for formula in formulas.of[name].values()):
            moved.add(name)
    return [name for name in study.random_names if name in moved]


def _spread(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(np.ptp(np.quantile(finite, [0.05, 0.95])) if len(finite) else 0) or 1.0


def _shown(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in values.items())
