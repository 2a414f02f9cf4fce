"""All inputs together: the map between independent standard normal u and physical x."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, Self

import numpy as np

from noisyrel.arrays import Array
from noisyrel.formats.yaml.source import KeyFault, KeyPath
from noisyrel.inputs.conditional import (
    REACH,
    Conditional,
    ConditionalMarginal,
    Values,
    evaluated,
    invalid_parameters,
    probes,
    sample_within_reach,
)
from noisyrel.inputs.dependence import Dependence, build_copulas
from noisyrel.inputs.discrete import Discrete
from noisyrel.inputs.marginal import Marginal
from noisyrel.inputs.rig import Rig, nearest_value
from noisyrel.inputs.transforms import Transform
from noisyrel.study.inputs.copula_blocks import copula_blocks
from noisyrel.study.inputs.formulas import Formulas
from noisyrel.study.inputs.input_spec import InputSpec
from noisyrel.study.schema import Study

# Stands in for the infinite z of a value on or beyond a bound. Φ(-8.2) is one rounding error of 1.
_AT_BOUND = 8.2


class JointInputs:
    """x_i = F_i⁻¹(Φ(z_i)), where the copulas give z of u, and F_i may depend on other inputs.

    u and z have a column per random input; x has one per input, constants included. The entry of
    a conditional input in `marginals` is its distribution on its own, and is not that F_i.
    """

    def __init__(self, study: Study) -> None:
        self.names, self.random_names = list(study.inputs), study.random_names
        self.random = np.flatnonzero([name in self.random_names for name in self.names])
        self.dimension = len(self.random)
        self.study = study
        self._constants = {k: v.value for k, v in study.inputs.items() if v.value is not None}
        formulas = Formulas(study.inputs)
        self.ancestors = formulas.ancestors
        self.conditionals = {
            name: Conditional(study.inputs[name], formulas.of[name], formulas.parents[name])
            for name in self.ancestors
        }
        self._order = [*(k for k in self.random_names if k not in self.ancestors), *self.ancestors]
        self._marginals: dict[str, Marginal] = {}
        for name in self._order:
            with self._placed("inputs", name):
                self._marginals[name] = (
                    ConditionalMarginal(self.conditionals[name], partial(self._parents, name))
                    if name in self.conditionals
                    else Marginal(evaluated(study.inputs[name], formulas.of[name], self._constants))
                )
        self.marginals = [self._marginals[name] for name in self.random_names]
        with self._placed():
            self.blocks = copula_blocks(study.copula, study.inputs, self.ancestors)
            copulas = build_copulas(self.blocks, self.random_names, self._marginals)
        self.dependence = Dependence(*copulas)
        # Of the Gaussian blocks alone.
        self.correlation = self.dependence.correlation
        self._rigs = {}
        for name in self._order:
            with self._placed("inputs", name):
                if name in self.conditionals:
                    self._values(probes(self.dependence, self._sources(name)), [name])
                if study.inputs[name].step or study.inputs[name].testable:
                    self._rigs[name] = Rig(self._marginals[name])
        # The random inputs whose value is given, as in a fragility curve.
        self.given_values: dict[str, float] = {}
        # Those that are a smooth function of their own z alone, which a table can hold.
        self.smooth_marginals = {
            name: own
            for name, own in zip(self.random_names, self.marginals, strict=True)
            if not (own.is_discrete or own.is_conditional)
        }
        # Whether `settable` moves any point.
        self.restricted = bool(self._rigs) or any(each.is_discrete for each in self.marginals)

    @classmethod
    def from_study(cls, study: Study) -> Self:
        return cls(study)

    def with_specs(self, specs: Mapping[str, InputSpec]) -> "JointInputs":
        """The same inputs and copulas, with these inputs stated differently."""
        return JointInputs(self.study.model_copy(update={"inputs": {**self.study.inputs, **specs}}))

    def correlate(self, u: Array) -> Array:
        """The dependent normals z (n, d) of u (n, d)."""
        return self.dependence.correlate(u)

    def to_physical(self, u: Array) -> Array:
        """x (n, all inputs) of u (n, d)."""
        values = self._values(u, self._order, self.normals(u).T) | self.given_values
        x = np.empty((len(self.names), len(u)))
        for row, name in enumerate(self.names):
            x[row] = values[name]
        return x.T

    def normals(self, u: Array) -> Array:
        """z as `values` takes it. It differs from `correlate` only where an input is given."""
        return self.correlate(u)

    def values(self, u: Array, names: Sequence[str], z: Array) -> dict[str, Array]:
        """Some inputs (n,) at u (n, d) and its z, at the cost of those and their ancestors."""
        values = self._values(u, names, z.T) | self.given_values
        return {name: np.broadcast_to(values[name], len(u)) for name in names}

    @np.errstate(all="ignore")
    def to_standard(self, x: Array) -> Array:
        """u (n, d) of x (n, all inputs). Always finite, even outside the inputs' support."""
        values = dict(zip(self.names, np.asarray(x, float).T, strict=True))
        z = np.array([self.given(k, values).to_normal(values[k]) for k in self.random_names])
        z = np.nan_to_num(z, nan=0.0, posinf=_AT_BOUND, neginf=-_AT_BOUND)
        return self.dependence.decorrelate(z.T)

    def drivers(self, names: Iterable[str]) -> list[int]:
        """The columns of u on which these inputs depend."""
        sources = {each for name in names for each in (name, *self.ancestors.get(name, ()))}
        columns = [place for place, name in enumerate(self.random_names) if name in sources]
        free = (name not in self.given_values for name in self.random_names)
        drivers = self.dependence.drivers(columns)
        return [place for place, is_free in enumerate(free) if is_free and place in drivers]

    def given(self, name: str, values: Values) -> Transform:
        """F of a random input, at points (n,) with these values of all inputs."""
        if name in self.conditionals:
            return self.conditionals[name].given(values)
        return self._marginals[name].transform

    @np.errstate(all="ignore")
    def settable(self, x: Array) -> Array:
        """The points nearest to x (n, all inputs) at which the model or the rig can be run."""
        values = dict(zip(self.names, np.array(x, float).T, strict=True))
        for name in self._order if self.restricted else ():
            rig, transform = self._rigs.get(name), self.given(name, values)
            if isinstance(transform, Discrete):
                moved = nearest_value(transform, values[name], self._marginals[name].spec.testable)
            elif rig is not None or name in self.conditionals:
                # Moving a parent can move the bounds of its child.
                low, high = (transform.from_normal(np.full(len(x), z)) for z in (-np.inf, np.inf))
                moved = values[name].clip(low, high)
                moved = moved if rig is None else rig.nearest(moved, (low, high))
            else:
                continue
            values[name] = np.where(np.isnan(moved), values[name], moved)
        return np.column_stack([values[name] for name in self.names])

    def central_point(self) -> dict[str, float]:
        """The means, each given its parents', or the nearest values that exist."""
        point = dict(self._constants)
        for name in self._order:
            values = {key: np.array([value]) for key, value in point.items()}
            transform, marginal = self.given(name, values), self._marginals[name]
            if isinstance(transform, Discrete):
                point[name] = nearest_value(transform, np.array([marginal.centre]), None).item()
                continue
            with self._placed("inputs", name):
                given = self.conditionals[name].at(point) if marginal.is_conditional else marginal
            point[name] = given.centre
        return {name: point[name] for name in self.names}

    def _values(self, u: Array, wanted: Sequence[str], rows: Array | None = None) -> dict[str, Any]:
        rows = self.dependence.rows(u) if rows is None else rows
        z = dict(zip(self.random_names, rows, strict=True))
        needed = set(wanted).union(*(self.ancestors.get(name, ()) for name in wanted))
        values: dict[str, Any] = dict(self._constants)
        for name in (name for name in self._order if name in needed):
            if name not in self.conditionals:
                values[name] = self._marginals[name].from_normal(z[name])
                continue
            values[name] = self.conditionals[name].from_normal(z[name], values)
            if (lost := np.isnan(values[name])).any():
                values[name][lost] = self._beyond_reach(name, u, z[name], values, lost)
        return values

    def _beyond_reach(self, name: str, u: Array, z: Array, values: Values, lost: Array) -> Array:
        """Invalid parameters are refused within reach. Beyond it, the parents' medians stand in."""
        drivers = self.dependence.drivers(self._sources(name))
        radius = np.where(lost, np.linalg.norm(u[:, drivers], axis=1), np.inf)
        if radius[nearest := radius.argmin()] <= REACH:
            point = {k: float(np.broadcast_to(v, len(u))[nearest]) for k, v in values.items()}
            with self._placed("inputs", name):
                raise invalid_parameters(self.conditionals[name], point, radius[nearest])
        medians = self._values(np.zeros((lost.sum(), self.dimension)), list(self.ancestors[name]))
        return self.conditionals[name].from_normal(np.clip(z[lost], -REACH, REACH), medians)

    def _sources(self, name: str) -> list[int]:
        return [self.random_names.index(each) for each in sorted(self.ancestors[name])]

    def _parents(self, name: str) -> tuple[Values, Array]:
        u, weights = sample_within_reach(self.dependence, self._sources(name))
        return self._values(u, list(self.ancestors[name])), weights

    @contextmanager
    def _placed(self, *keys: str) -> Iterator[None]:
        try:
            yield
        except KeyFault as fault:
            place: KeyPath = (*keys, *fault.keys)
            raise self.study.invalid(place, str(fault)) from None
