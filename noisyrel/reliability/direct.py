"""Pf by sampling a cheap model itself, with no surrogate: the yardstick for an analysis."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.curve import Output, least
from noisyrel.errors import ModelFailureError
from noisyrel.formats.expressions.expression import Expression
from noisyrel.inputs.input_warnings import beyond_vine
from noisyrel.inputs.joint import JointInputs
from noisyrel.models.added_noise import Levels, with_noise
from noisyrel.models.build import build_cheap_model
from noisyrel.output_columns import column_of, over_runs, width_of
from noisyrel.random_streams import stream
from noisyrel.reliability.probability import failure_probability
from noisyrel.reliability.sampled_pf import Probability
from noisyrel.study.binary_outputs import NO_RESULT
from noisyrel.study.schema import Study

_PROBE_POINTS = 50
# Stands for g among the names of outputs.
_ON_G = ""
# The model is called on so few points that their outputs hold no more values than this.
_MOST_VALUES = 2**22

# The inputs (n,) and the columns of the outputs, by name.
Values = dict[str, Any]
Margin = Callable[[Values], Array]


@dataclass(frozen=True)
class Simulation:
    """`noisy` counts the added noise and `clean` does not; without any, they are the same."""

    clean: Probability
    noisy: Probability
    evaluations: int
    # Pf if the points where the model gives no value fail; None if there were no such points.
    pf_if_undefined_fails: float | None
    # The model has noise of its own, which cannot be switched off, so `clean` includes it.
    model_is_noisy: bool
    # Each criterion on its own, with the added noise only if that is physical.
    criteria: dict[str, Probability]


def simulate_study(
    study: Study,
    noise_std: Levels,
    target_cov: float,
    max_samples: int,
    each_criterion: bool = False,
) -> Simulation:
    """Sample each probability until its coefficient of variation is `target_cov`."""
    if study.time or study.observed:
        raise study.invalid(
            "time" if study.time else "observed",
            "direct sampling knows neither a service life nor observations. Use `noisyrel run`.",
        )
    model, criteria = _SampledModel(study), study.parse_criteria()
    model_is_noisy = model.probe()
    collapse: Probability | None = None
    elements = stream(study.seed, "simulate-elements")

    def probability(
        margin: Margin, key: int, std: Levels = None, undefined: float = np.inf
    ) -> Probability:
        stated = std if isinstance(std, Mapping) else {_ON_G: std}
        levels = {name: study.parse_level(level) for name, level in stated.items() if level}

        def noisy_margin(values: Values) -> Array:
            def noisy(name: str, value: Any) -> Any:
                # A number's noise is one more standard normal input. An array has too many
                # elements for that, so theirs is drawn afresh.
                return with_noise(
                    value,
                    levels[name](values),
                    lambda shape: elements.standard_normal(shape) if shape else values[f"u {name}"],
                )

            if _ON_G in levels:
                return noisy(_ON_G, margin(values))
            return margin(values | {name: noisy(name, values[name]) for name in levels})

        def at_some(u: Array) -> Array:
            values = model.values(u[:, : model.dimension])
            values |= {f"u {name}": u[:, i] for i, name in enumerate(levels, model.dimension)}
            g = over_runs(noisy_margin, values)
            if NO_RESULT in values and margin in (model.margin, criteria.g):
                g = np.where(values[NO_RESULT] < 0, -np.inf, g)
            model.was_undefined |= bool(np.isnan(g).any())
            return np.where(np.isnan(g), undefined, g)

        def function(u: Array) -> Array:
            parts = 1 + len(u) * model.width // _MOST_VALUES
            return np.concatenate([at_some(part) for part in np.array_split(u, parts)])

        dimension = model.dimension + len(levels)
        rng = stream(study.seed, "simulate", key)
        earlier = None
        if collapse is not None and margin in (model.margin, criteria.g):
            # No slope of g leads to where the model collapses.
            noises = rng.standard_normal((len(collapse.points), dimension - model.dimension))
            earlier = replace(collapse, points=np.hstack([collapse.points, noises]))
        return failure_probability(function, dimension, rng, target_cov, max_samples, earlier)

    def on_outputs(names: Container[str]) -> Levels:
        levels = noise_std if isinstance(noise_std, Mapping) else {}
        return {name: level for name, level in levels.items() if name in names}

    if criteria.binary_outputs.no_result:
        collapse = probability(lambda values: values[NO_RESULT], len(criteria.formulas) + 2)
    clean = noisy = probability(model.margin, 0)
    if refusal := beyond_vine(model.inputs, clean.pf):
        raise study.invalid("copula", refusal)
    if isinstance(noise_std, Mapping):
        noisy = probability(model.margin, 1, on_outputs(criteria.needed_outputs))
    elif noise_std:
        noisy = probability(criteria.g, 1, noise_std)
    worst = None
    if model.was_undefined:
        worst = max(probability(model.margin, 0, undefined=-np.inf).pf, clean.pf)
    by_criterion = {}
    for key, name in enumerate(study.limit_state.criteria if each_criterion else (), 2):
        formula = criteria.formulas[name]
        scatter = on_outputs(formula.names) if study.counts_scatter else None
        by_criterion[name] = probability(partial(_least_of, formula), key, scatter)
    if collapse is not None and each_criterion:
        by_criterion[NO_RESULT] = collapse
    return Simulation(clean, noisy, model.evaluations, worst, model_is_noisy, by_criterion)


def _least_of(formula: Expression, values: Values) -> Array:
    return over_runs(lambda each: least(formula(each)), values)


def _scatter(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.std()) if len(finite) > 1 and np.ptp(finite) > 0 else 1.0


class _SampledModel:
    """The model as a function of standard normal u, with a new seed for each call."""

    def __init__(self, study: Study) -> None:
        self._model, self._criteria = build_cheap_model(study), study.parse_criteria()
        self.inputs = JointInputs.from_study(study)
        self._rng = stream(study.seed, "simulate-model")
        self.dimension = self.inputs.dimension
        self.evaluations, self.width = 0, 1
        self.was_undefined = False
        keys = study.limit_state
        calls_each = keys.kind == "python" and not keys.vectorized
        self._tells_kinds_apart = calls_each and isinstance(keys.no_result, tuple)
        self._scales = dict.fromkeys(self._criteria.system.leaves, 1.0)
        self._formulas = list(self._criteria.formulas.values())

    def values(self, u: Array) -> Values:
        x, seed = self.inputs.to_physical(u), int(self._rng.integers(2**31))
        self.evaluations += len(x)
        values: Values = dict(zip(self.inputs.names, x.T, strict=True))
        binary_outputs = self._criteria.binary_outputs
        if self._tells_kinds_apart:
            return values | self._one_by_one(x)
        values |= self._model.outputs_many(x, seed)
        if binary_outputs.no_result:
            collapsed = ~np.isfinite(self._criteria.g(values)) & binary_outputs.counts("nan")
            values[NO_RESULT] = np.where(collapsed, -1.0, 1.0)
        return values

    def _one_by_one(self, x: Array) -> Values:
        """Only a single run has a status."""
        columns: dict[str, list[Output]] = {n: [] for n in (*self._criteria.outputs, NO_RESULT)}
        for row, seed in zip(x.tolist(), self._rng.integers(2**31, size=len(x)), strict=True):
            point = dict(zip(self.inputs.names, row, strict=True))
            run = self._model.evaluate(point, int(seed), Path())
            given = ({} if run.g is None else {"g": run.g}) | run.outputs
            given[NO_RESULT] = -1.0 if self._criteria.binary_outputs.counts(run.status) else 1.0
            for name, column in columns.items():
                column.append(given.get(name, np.nan))
        return {name: column_of(column) for name, column in columns.items()}

    def margin(self, values: Values) -> Array:
        """The system's, with each criterion in units of its scatter, so that none hides another."""
        scaled = {i: _least_of(self._formulas[i], values) / s for i, s in self._scales.items()}
        return self._criteria.system.margin(scaled)

    def probe(self) -> bool:
        """Whether the same points give other values a second time. Raises if none gives one."""
        u = self._rng.standard_normal((_PROBE_POINTS, self.dimension))
        values = self.values(u)
        self.width = sum(width_of(values[name]) for name in self._criteria.outputs)
        first, second = self._criteria.g(values), self._criteria.g(self.values(u))
        if len(self._scales) > 1:
            self._scales = {i: _scatter(_least_of(self._formulas[i], values)) for i in self._scales}
        if np.isnan(first).all():
            x = dict(zip(self.inputs.names, self.inputs.to_physical(u)[0].tolist(), strict=True))
            raise ModelFailureError(
                f"the model gave no value at any of {_PROBE_POINTS} random points. Correct it, "
                f"and try it with `noisyrel check`.\n{self._model.evaluate(x, 0, Path()).detail}"
            )
        both = np.isfinite(first) & np.isfinite(second)
        return bool(both.any()) and not np.allclose(
            first[both], second[both], rtol=0, atol=1e-9 * np.abs(first[both]).max()
        )
