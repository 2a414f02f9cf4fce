"""A problem's margin on the outputs' surrogates. One g is its smallest case."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.random_streams import stream
from noisyrel.study.binary_outputs import NO_RESULT
from noisyrel.study.criteria import Criteria, Gate
from noisyrel.surrogate.dataset import ABOVE, BELOW, Dataset
from noisyrel.surrogate.noise.correlation import (
    by_run,
    correlation,
    correlation_near_failure,
    normal_scores,
)
from noisyrel.surrogate.output_model import Models, OutputModel
from noisyrel.surrogate.points import Points, SampledPoints
from noisyrel.system.branches import Branch, Branches, branches_of, tolerances
from noisyrel.system.problem import Problem
from noisyrel.system.projection import Root, nearest_root
from noisyrel.system.tangents import Governing, Tangents

# In the output's spreads: the margin where no value of the outputs would change the outcome.
OUT_OF_REACH = 50.0
# A scale need only be right to about a tenth.
SCALE_PROBES = 128
# In the output's spreads. A margin that is flat among likely inputs must not be magnified.
LEAST_SCALE = 0.25
# Many outputs cost more at each step, and the errors of their hyperparameters average out. So the
# interval between refits and the sampler's error grow as this power of the outputs' number.
COST_POWER = 1 / 3

# Points, or the standard normal points (n, d) of the problem that stand for them.
Where = Points | Array


@dataclass(frozen=True, eq=False)
class SystemMargin:
    """It is <= 0 where the `gate` fails, whose leaves are places in `branches.all`.

    The `conditions` must hold there too. In a service life, it is of the period that a point has.

    After the variables of the inputs, a standard normal point has one for each of the `scattered`
    outputs, and then one for each measurement. A point without them has no scatter.
    """

    outputs: Models
    data: Dataset
    problem: Problem
    branches: Branches
    gate: Gate
    conditions: tuple[Gate | int, ...] = ()

    @classmethod
    def of(cls, models: Models, data: Dataset, problem: Problem) -> SystemMargin | None:
        """A branch that lacks a model is taken never to fail. None if the system then cannot."""
        if (branches := branches_of(problem, data)) is None:
            return None
        whole = cls(models, data, problem, branches, branches.system, branches.observed)
        return whole.of_criterion(problem.event) if problem.event else whole._of_gate(whole.gate)

    def of_criterion(self, name: str) -> SystemMargin | None:
        """At the same standard normal points. None if the criterion has no models."""
        gate = self.branches.of_criterion.get(name)
        return None if gate is None else self._of_gate(gate)

    def of_output(self, name: str) -> SystemMargin:
        """That any branch fails which uses this output."""
        using = (leaf for leaf in self._leaves if name in self.branches.all[leaf].outputs)
        return replace(self, gate=Gate(1, tuple(using)), conditions=())

    @cached_property
    def unconditional(self) -> SystemMargin:
        """Of the failure alone, at the same standard normal points."""
        return replace(self, conditions=()) if self.conditions else self

    @cached_property
    def of_system(self) -> SystemMargin:
        """Of all criteria, where this is of one."""
        return (self.problem.event and self._of_gate(self.branches.system)) or self

    @cached_property
    def of_observations(self) -> SystemMargin | None:
        """It is <= 0 where they all hold."""
        gate = Gate(len(self.conditions), self.conditions)
        return replace(self, gate=gate, conditions=()) if self.conditions else None

    @property
    def inputs(self) -> JointInputs:
        return self.problem.inputs

    @cached_property
    def criteria(self) -> Criteria:
        return self.data.lowered(self.problem.criteria)

    @cached_property
    def names(self) -> list[str]:
        """The outputs that the gate depends on. Arrays by output have this order."""
        return self.branches.outputs_of(self._whole_gate)

    @cached_property
    def models(self) -> list[OutputModel]:
        return [self.outputs[name] for name in self.names]

    @cached_property
    def used_branches(self) -> list[Branch]:
        """In the order of the tangents."""
        return [self.branches.all[leaf] for leaf in self._leaves]

    @cached_property
    def scattered(self) -> list[str]:
        used = {name for branch in self.branches.all for name in branch.outputs}
        return [n for n in self._usable if n in used] if self.problem.physical else []

    @property
    def dimension(self) -> int:
        return self.inputs.dimension + len(self.scattered) + len(self.branches.tolerances)

    @property
    def is_thin(self) -> bool:
        """Whether observations may confine its region to a thin layer."""
        return bool(self.branches.observed)

    def has_scatter(self, x: Points) -> bool:
        return bool(self.scattered) and x.scatter is not None

    @cached_property
    def read_columns(self) -> list[int]:
        """Those of a standard normal point that the surrogates depend on."""
        return self.inputs.drivers(self.data.domain.names)

    @cached_property
    def unread_names(self) -> list[str]:
        """The inputs that the branches read, and the surrogates do not."""
        return [name for name in self._input_names if name not in self.data.domain.marginals]

    @property
    def counts_no_result(self) -> bool:
        """Whether the gate has the boundary beyond which runs give no result."""
        return bool(self.data.binary_outputs.no_result) and NO_RESULT in self.names

    @property
    def cost_scale(self) -> float:
        return max(len(self.names), 1) ** COST_POWER

    def points(self, x: Where) -> Points:
        return x if isinstance(x, Points) else SampledPoints(self.inputs, x)

    def standard(self, x: Points) -> Array:
        """The `read_columns` of the standard normal points of runs."""
        return self.inputs.to_standard(x.table(self.inputs.names))[:, self.read_columns]

    def from_read_columns(self, u: Array) -> Array:
        """Standard normal points that have the other inputs at their medians."""
        whole = np.zeros((len(u), self.inputs.dimension))
        whole[:, self.read_columns] = u
        return whole

    def means(self, x: Where) -> Array:
        """Each output's process (k, n), on the scale of its own transform."""
        x = self.points(x)
        return np.array([model.mean(x) for model in self.models]).reshape(-1, len(x))

    def mean(self, x: Where) -> Array:
        """The margin at the outputs' means: <= 0 exactly where the criteria say so."""
        x = self.points(x)
        means = self.means(x)
        return self.tangents(x, means).margin(means)

    def posterior(self, x: Where, screening: bool = False) -> tuple[Tangents, Array, Array]:
        """The tangents, and each output's mean and variance (k, n)."""
        x = self.points(x)
        both = np.array([model.predict(x, screening) for model in self.models])
        means, stds = both.reshape(-1, 2, len(x)).transpose(1, 0, 2)
        return self.tangents(x, means), means, stds**2

    def governing(self, x: Where, screening: bool = False) -> Governing:
        tangents, means, variances = self.posterior(x, screening)
        return tangents.governing(means, variances)

    def predict(self, x: Where, screening: bool = False) -> tuple[Array, Array]:
        """The governing branch's margin, and its standard deviation without the noise."""
        governing = self.governing(x, screening)
        return governing.mean, np.sqrt(governing.variance)

    def folded(self, x: Where, deviations: float = 0.0) -> Array:
        """The criteria in their own units, with the margin moved by so many of its deviations."""
        tangents, means, variances = self.posterior(x := self.points(x))
        governing = tangents.governing(means, variances)
        moves = governing.slopes * variances / np.sqrt(governing.variance + 1e-300)
        return self.joined(self.formulas(x, self.in_own_units(means + deviations * moves)))

    def joined(self, values: Array) -> Array:
        """Of a value (B, n) for each used branch."""
        return self._gate.margin(values)

    def predicted(self, x: Points) -> dict[str, Array]:
        """The outputs at their means, plus any scatter."""
        outputs = self.in_own_units(self.means(x))
        for name, own in outputs.items() if self.has_scatter(x) else ():
            outputs[name] = self.outputs[name].with_scatter(x, own, self.scatter_normal(name, x))[0]
        return outputs

    def formulas(self, x: Points, outputs: Mapping[str, Array]) -> Array:
        """Each used branch (B, n), in its own units, at these values of the outputs."""
        known = {**self._known(x), **outputs}
        return np.array([np.broadcast_to(b.formula(known), len(x)) for b in self.used_branches])

    def at_values(self, x: Points, outputs: Mapping[str, Array]) -> Array:
        """The criteria in their own units. A branch that lacks a value is taken to hold."""
        own = self.unconditional
        return own.joined(np.nan_to_num(own.formulas(x, outputs), nan=np.inf))

    def in_own_units(self, means: Array) -> dict[str, Array]:
        rows = zip(self.names, self.models, means, strict=True)
        return {name: model.to_output(mean) for name, model, mean in rows}

    def root(self, branch: Branch, outputs: Mapping[str, Array], x: Points) -> Root:
        """The nearest outputs at which the branch is at its limit."""
        values = np.array([outputs[name] for name in branch.outputs])
        if branch.is_output:
            return Root(np.zeros_like(values), np.ones_like(values), values[0] <= 0)
        ranges = [self.data.ranges[name] for name in branch.outputs]
        return nearest_root(branch, values, self._known(x), ranges)

    def scatter_normal(self, name: str, x: Points) -> Array:
        """This output's standard normal z. A Gaussian copula joins those of the outputs."""
        assert x.scatter is not None
        return (
            x.scatter[:, : len(self.scattered)] @ self._scatter_factor[self.scattered.index(name)]
        )

    @cached_property
    def noise_correlation(self) -> Array:
        """Between the outputs in `names`."""
        return (
            correlation(_residual_table(self.models))
            if len(self.names) > 1
            else np.eye(len(self.names))
        )

    def tangents(self, x: Points, means: Array) -> Tangents:
        """On a common scale, so that no criterion's units decide a sampler's levels."""
        plain = self._plain_tangents(x, means)
        if len(self.used_branches) == 1:
            return plain
        scales = self._scales[:, None]
        slopes = plain.slopes / scales[plain.branch_of]
        return replace(plain, offsets=plain.offsets / scales, slopes=slopes)

    def of_observations_at(self, tangents: Tangents, rows: Array) -> Tangents:
        """At these points, the failure is taken as given, so that only the conditions decide."""
        given = np.outer(np.isin(self._leaves, list(self.gate.leaves)), rows)
        offsets = np.where(given, -1e50, tangents.offsets)
        slopes = np.where(given[tangents.branch_of], 0, tangents.slopes)
        return replace(tangents, offsets=offsets, slopes=slopes)

    def state(self) -> dict[str, Any]:
        """What surrogate.json holds."""
        return {"format": 3, "outputs": {name: own.state() for name, own in self.outputs.items()}}

    if not TYPE_CHECKING:  # It would hide every misspelt attribute from the type checker.

        def __getattr__(self, name: str) -> Any:
            """Scripts that learn one g reach its model through `Conclusion.surrogate`."""
            if name[0] == "_" or name == "outputs" or self.outputs.keys() - {NO_RESULT} != {"g"}:
                raise AttributeError(name)
            released = {"to_g": "to_output", "from_g": "from_output"}
            return getattr(self.outputs["g"], released.get(name, name))

    def _known(self, x: Points) -> dict[str, Array]:
        """What the branches read besides the outputs."""
        known, names = x.columns(self._input_names), self.branches.tolerances
        if not names:
            return known
        z = np.zeros((len(x), len(names))) if x.scatter is None else x.scatter[:, -len(names) :]
        return known | dict(zip(names, tolerances(z).T, strict=True))

    def _plain_tangents(self, x: Points, means: Array) -> Tangents:
        """Each in the units of the process of its branch's first output."""
        places = {name: row for row, name in enumerate(self.names)}
        offsets, slopes, terms = np.zeros((len(self.used_branches), len(x))), [], []
        for row, branch in enumerate(self.used_branches):
            rows = [places[name] for name in branch.outputs]
            terms += [(row, output) for output in rows]
            if branch.is_output and not self.has_scatter(x):
                slopes.append(np.ones((1, len(x))))
            elif not rows:
                values = branch.formula(self._known(x))
                offsets[row] = np.clip(np.nan_to_num(values, nan=1.0), -1e100, 1e100)
            else:
                offsets[row], own = self._tangent(branch, x, means[rows])
                slopes.append(own)
        branch_of, output_of = np.array(terms, int).reshape(-1, 2).T
        return Tangents(
            self._gate, offsets, np.vstack([offsets[:0], *slopes]), branch_of, output_of
        )

    def _tangent(self, branch: Branch, x: Points, means: Array) -> tuple[Array, Array]:
        models = [self.outputs[name] for name in branch.outputs]
        values = np.array([m.to_output(mean) for m, mean in zip(models, means, strict=True)])
        scattered, gains = values, np.ones_like(values)
        if self.has_scatter(x):
            rows = zip(branch.outputs, models, values, strict=True)
            both = [m.with_scatter(x, own, self.scatter_normal(name, x)) for name, m, own in rows]
            scattered, gains = np.swapaxes(both, 0, 1)
        root = self.root(branch, dict(zip(branch.outputs, scattered, strict=True)), x)
        # The noise-free values at which the scattered ones would lie on the root.
        pairs = list(zip(models, values + (root.values - scattered) / gains, strict=True))
        spreads = np.array([[self._spreads[name]] for name in branch.outputs])
        slopes = root.normal * gains / np.array([m.slope(at) for m, at in pairs])
        slopes /= np.abs(slopes).max(axis=0) + 1e-300
        slopes *= spreads[0] / (np.sqrt(((slopes * spreads) ** 2).sum(axis=0)) + 1e-300)
        margin = (slopes * (means - np.array([m.from_output(at) for m, at in pairs]))).sum(axis=0)
        distance = np.where(root.found, np.abs(margin), OUT_OF_REACH * spreads[0])
        return np.where(root.failed, -distance, distance) - (slopes * means).sum(axis=0), slopes

    def _of_gate(self, gate: Gate) -> SystemMargin | None:
        usable, every = set(self._usable), self.branches.all
        kept = gate.replaced({i: i for i in gate.leaves if usable.issuperset(every[i].outputs)})
        return None if kept is None else replace(self, gate=kept)

    @property
    def _usable(self) -> list[str]:
        return [
            n for n in self.data.outputs if n in self.outputs and not self.outputs[n].never_fails
        ]

    @cached_property
    def _leaves(self) -> list[int]:
        return list(dict.fromkeys(self._whole_gate.leaves))

    @cached_property
    def _whole_gate(self) -> Gate:
        parts = (self.gate, *self.conditions)
        return Gate(len(parts), parts) if self.conditions else self.gate

    @cached_property
    def _gate(self) -> Gate:
        """With places in `used_branches` for its leaves."""
        rows = {leaf: row for row, leaf in enumerate(self._leaves)}
        return self._whole_gate.replaced(rows) or self.gate

    @cached_property
    def _input_names(self) -> list[str]:
        read = {name for b in self.used_branches for name in b.formula.names - {*b.outputs}}
        return [name for name in self.inputs.names if name in read]

    @cached_property
    def _scatter_factor(self) -> Array:
        """The symmetric root, which favours no output and copes with a correlation of one."""
        models = [self.outputs[name] for name in self.scattered]
        if len(models) < 2:
            return np.eye(len(models))
        order = np.argsort(self.data.ids)
        rows = order[np.isin(self.data.ids[order], np.concatenate([m.runs.ids for m in models]))]
        # The same for each criterion, whose margins must fit the system's points.
        without = replace(self, problem=replace(self.problem, physical=False), conditions=())
        system = without._of_gate(self.branches.system) or without
        matrix = correlation_near_failure(
            _residual_table(models), system.mean(self.data.x.take(rows))
        )
        values, vectors = np.linalg.eigh(matrix)
        return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T

    @cached_property
    def _spreads(self) -> dict[str, float]:
        """Of each output, on the scale of its process."""
        ranges = [self.data.ranges[name] for name in self.names]
        rows = zip(self.names, self.models, ranges, strict=True)
        return {n: own.spread * float(m.slope(np.array(own.typical))) for n, m, own in rows}

    @cached_property
    def _scales(self) -> Array:
        """How much each margin varies over the inputs, so that margins compare as β does."""
        x = self.points(stream(0, "scales").standard_normal((SCALE_PROBES, self.dimension)))
        means = self.means(x)
        margins = np.nan_to_num(self._plain_tangents(x, means).margins(means))
        low, high = np.quantile(margins, [BELOW, ABOVE], axis=1)
        spreads = [self._spreads[b.outputs[0]] if b.outputs else 0 for b in self.used_branches]
        scales = np.hypot((high - low) / 2, LEAST_SCALE * np.array(spreads))
        return np.where(scales > 0, scales, 1.0)


def _residual_table(models: Sequence[OutputModel]) -> Array:
    """The normal scores (k, runs) of the leave-one-out residuals."""
    scores = [normal_scores(model.residual_scores) for model in models]
    return by_run([model.runs.ids for model in models], scores)
