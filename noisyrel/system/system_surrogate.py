"""The system's margin as a function of standard normal points. One g is its smallest case."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.random_streams import stream
from noisyrel.study.criteria import Criteria, Gate
from noisyrel.study.verdicts import NO_RESULT
from noisyrel.surrogate.surrogate import Surrogate
from noisyrel.system.branches import Branch, Branches, split_criteria
from noisyrel.system.joint_scatter import JointScatter
from noisyrel.system.output_runs import Range
from noisyrel.system.projection import Root, nearest_root
from noisyrel.system.tangents import Governing, Tangents

STATE_FORMAT = 2
# In the output's spreads: the margin where no value of the outputs would change the verdict.
OUT_OF_REACH = 50.0
SCALE_PROBES = 128


@dataclass(frozen=True)
class SystemSurrogate:
    """`gate` is the event in question, and its leaves are places in `branches.all`.

    `outputs` holds a surrogate of each output that may matter, and `ranges` those of all. With
    `scatter`, points have its variables after the inputs' own; a point without them has no scatter.
    """

    inputs: JointInputs
    criteria: Criteria
    branches: Branches
    gate: Gate
    outputs: Mapping[str, Surrogate]
    ranges: Mapping[str, Range]
    scatter: JointScatter | None = None
    # Of a view under other inputs: the one that was fitted, and that is stored.
    fitted: SystemSurrogate | None = None

    @classmethod
    def of(
        cls,
        inputs: JointInputs,
        criteria: Criteria,
        outputs: Mapping[str, Surrogate],
        ranges: Mapping[str, Range],
    ) -> SystemSurrogate:
        """A branch with an output that has no surrogate is taken never to fail."""
        branches = split_criteria(criteria, inputs, ranges)
        whole = cls(inputs, criteria, branches, branches.system, outputs, ranges)
        if (system := whole._within_reach(branches.system)) is None:
            raise LookupError("the system needs an output that has no surrogate")
        return system

    def of_criterion(self, name: str) -> SystemSurrogate | None:
        """The event that this criterion fails; None if it is too remote to have been fitted."""
        gate = self.branches.of_criterion.get(name)
        return None if gate is None else self._within_reach(gate)

    def of_output(self, name: str) -> SystemSurrogate:
        """The event that any branch of the gate fails which uses this output."""
        using = (leaf for leaf in self._leaves if name in self.branches.all[leaf].outputs)
        return replace(self, gate=Gate(1, tuple(using)))

    @property
    def dimension(self) -> int:
        return self.inputs.dimension + (len(self.scatter.of) if self.scatter else 0)

    @cached_property
    def names(self) -> list[str]:
        """The outputs that the gate depends on. Arrays by output have this order."""
        return self.branches.outputs_of(self.gate)

    @property
    def counts_no_result(self) -> bool:
        """Whether the gate has the boundary beyond which runs give no result."""
        return bool(self.criteria.verdicts.no_result) and NO_RESULT in self.names

    @cached_property
    def surrogates(self) -> list[Surrogate]:
        return [self.outputs[name] for name in self.names]

    @cached_property
    def used_branches(self) -> list[Branch]:
        """In the order of the tangents."""
        return [self.branches.all[leaf] for leaf in self._leaves]

    def means(self, u: Array) -> Array:
        """Each output's process (k, n), on the scale of its own transform."""
        u = u[:, : self.inputs.dimension]
        return np.array([each.mean(u) for each in self.surrogates]).reshape(-1, len(u))

    def mean(self, u: Array) -> Array:
        """The margin at the outputs' means: <= 0 exactly where the criteria say so."""
        means = self.means(u)
        return self.tangents(u, means).margin(means)

    def fails(self, u: Array, values: Array) -> Array:
        """Whether runs at `u` failed that gave these outputs (k, n)."""
        pairs = zip(self.surrogates, values, strict=True)
        means = np.array([each.from_g(row) for each, row in pairs]).reshape(values.shape)
        return self.tangents(u, means).margin(means) <= 0

    def posterior(self, u: Array, screening: bool = False) -> tuple[Tangents, Array, Array]:
        """The tangents, and each output's mean and variance (k, n)."""
        both = np.array(
            [each.predict(u[:, : self.inputs.dimension], screening) for each in self.surrogates]
        )
        means, stds = both.reshape(-1, 2, len(u)).transpose(1, 0, 2)
        return self.tangents(u, means), means, stds**2

    def governing(self, u: Array, screening: bool = False) -> Governing:
        tangents, means, variances = self.posterior(u, screening)
        return tangents.governing(means, variances)

    def predict(self, u: Array, screening: bool = False) -> tuple[Array, Array]:
        """The governing branch's margin, and its standard deviation without the noise."""
        governing = self.governing(u, screening)
        return governing.mean, np.sqrt(governing.variance)

    def folded(self, u: Array, deviations: float = 0.0) -> Array:
        """The criteria in their own units, with the margin moved by so many of its deviations."""
        tangents, means, variances = self.posterior(u)
        governing = tangents.governing(means, variances)
        moves = governing.slopes * variances / np.sqrt(governing.variance + 1e-300)
        values = self.inputs_at(u) | self.in_own_units(means + deviations * moves)
        return self._gate.margin([branch.formula(values) for branch in self.used_branches])

    def in_own_units(self, means: Array) -> dict[str, Array]:
        rows = zip(self.names, self.surrogates, means, strict=True)
        return {name: surrogate.to_g(mean) for name, surrogate, mean in rows}

    def inputs_at(self, u: Array) -> dict[str, Array]:
        """The inputs by name, if any branch reads one."""
        if not self._reads_inputs:
            return {}
        return dict(
            zip(
                self.inputs.names,
                self.inputs.to_physical(u[:, : self.inputs.dimension]).T,
                strict=True,
            )
        )

    def root(self, branch: Branch, outputs: Mapping[str, Array], x: Mapping[str, Array]) -> Root:
        values = np.array([outputs[name] for name in branch.outputs])
        if branch.is_output:
            return Root(np.zeros_like(values), np.ones_like(values), values[0] <= 0)
        return nearest_root(branch, values, x, [self.ranges[name] for name in branch.outputs])

    def tangents(self, u: Array, means: Array) -> Tangents:
        """On a common scale, so that no criterion's units decide a sampler's levels."""
        plain = self._plain_tangents(u, means)
        if len(self._leaves) == 1:
            return plain
        scales = self._scales[:, None]
        slopes = plain.slopes / scales[plain.branch_of]
        return replace(plain, offsets=plain.offsets / scales, slopes=slopes)

    def state(self) -> dict[str, Any]:
        """Plain values from which `from_state` rebuilds the same surrogate without a fit."""
        if self.fitted is not None:
            return self.fitted.state()
        outputs = {name: surrogate.state() for name, surrogate in self.outputs.items()}
        if self.criteria == Criteria.of_g() and self.scatter is None and len(self.ranges) == 1:
            return outputs["g"]
        return {
            "format": STATE_FORMAT,
            "learns_g": self.criteria == Criteria.of_g(),
            "outputs": outputs,
            "ranges": dict(self.ranges),
            "scatter": self.scatter.state() if self.scatter else None,
        }

    @classmethod
    def from_state(
        cls, inputs: JointInputs, criteria: Criteria, state: dict[str, Any]
    ) -> SystemSurrogate:
        if "outputs" not in state:
            ranges = {"g": Range.of(np.array(state["g"]))}
            state = {"learns_g": True, "outputs": {"g": state}, "ranges": ranges, "scatter": None}
        criteria = criteria.folded() if state["learns_g"] else criteria
        outputs = {name: Surrogate.from_state(inputs, s) for name, s in state["outputs"].items()}
        ranges = {name: Range(*values) for name, values in state["ranges"].items()}
        scatter = JointScatter.from_state(state["scatter"]) if state["scatter"] else None
        return replace(cls.of(inputs, criteria, outputs, ranges), scatter=scatter)

    def __getattr__(self, name: str) -> Any:
        """Scripts that learn one g reach its `Surrogate` through this one."""
        if name.startswith("_") or name == "outputs" or self.outputs.keys() - {NO_RESULT} != {"g"}:
            raise AttributeError(name)
        return getattr(self.outputs["g"], name)

    def _within_reach(self, gate: Gate) -> SystemSurrogate | None:
        fitted = self.outputs.keys()
        kept = gate.replaced(
            {i: i for i in gate.leaves if {*self.branches.all[i].outputs} <= fitted}
        )
        return None if kept is None else replace(self, gate=kept)

    @cached_property
    def _leaves(self) -> list[int]:
        return list(dict.fromkeys(self.gate.leaves))

    @cached_property
    def _gate(self) -> Gate:
        return self.gate.replaced({leaf: row for row, leaf in enumerate(self._leaves)}) or self.gate

    @cached_property
    def _reads_inputs(self) -> bool:
        return any(not b.outputs or b.formula.names - {*b.outputs} for b in self.used_branches)

    @cached_property
    def _spreads(self) -> dict[str, float]:
        """Of each output, on the scale of its process."""
        return {
            name: self.ranges[name].spread * float(s.slope(np.array(self.ranges[name].typical)))
            for name, s in zip(self.names, self.surrogates, strict=True)
        }

    @cached_property
    def _scales(self) -> Array:
        """How much each margin varies over the inputs, so that margins compare as β does."""
        u = stream(0, "scales").standard_normal((SCALE_PROBES, self.dimension))
        means = self.means(u)
        margins = np.nan_to_num(self._plain_tangents(u, means).margins(means))
        low, high = np.quantile(margins, [0.16, 0.84], axis=1)
        # A margin that is flat among likely inputs must not be blown up.
        least = [0.25 * self._spreads[b.outputs[0]] if b.outputs else 0 for b in self.used_branches]
        scales = np.hypot((high - low) / 2, least)
        return np.where(scales > 0, scales, 1.0)

    def _plain_tangents(self, u: Array, means: Array) -> Tangents:
        """Each in the units of the process of its branch's first output."""
        x, places = self.inputs_at(u), {name: row for row, name in enumerate(self.names)}
        offsets, slopes, terms = np.zeros((len(self._leaves), len(u))), [], []
        for row, branch in enumerate(self.used_branches):
            rows = [places[name] for name in branch.outputs]
            terms += [(row, output) for output in rows]
            if branch.is_output and u.shape[1] == self.inputs.dimension:
                slopes.append(np.ones((1, len(u))))
            elif not rows:
                offsets[row] = np.clip(np.nan_to_num(branch.formula(x), nan=1.0), -1e100, 1e100)
            else:
                offsets[row], own = self._tangent(branch, u, means[rows], x)
                slopes.append(own)
        branch_of, output_of = np.array(terms, int).reshape(-1, 2).T
        return Tangents(
            self._gate, offsets, np.vstack([offsets[:0], *slopes]), branch_of, output_of
        )

    def _tangent(
        self, branch: Branch, u: Array, means: Array, x: Mapping[str, Array]
    ) -> tuple[Array, Array]:
        surrogates = [self.outputs[name] for name in branch.outputs]
        values = np.array([s.to_g(mean) for s, mean in zip(surrogates, means, strict=True)])
        scattered, gains = values, np.ones_like(values)
        if self.scatter and u.shape[1] > self.inputs.dimension:
            both = [
                self.scatter.applied(n, u, v) for n, v in zip(branch.outputs, values, strict=True)
            ]
            scattered, gains = np.swapaxes(both, 0, 1)
        root = self.root(branch, dict(zip(branch.outputs, scattered, strict=True)), x)
        # The noise-free values at which the scattered ones would lie on the root.
        pairs = list(zip(surrogates, values + (root.values - scattered) / gains, strict=True))
        spreads = np.array([[self._spreads[name]] for name in branch.outputs])
        slopes = root.normal * gains / np.array([s.slope(at) for s, at in pairs])
        slopes /= np.abs(slopes).max(axis=0) + 1e-300
        slopes *= spreads[0] / (np.sqrt(((slopes * spreads) ** 2).sum(axis=0)) + 1e-300)
        margin = (slopes * (means - np.array([s.from_g(at) for s, at in pairs]))).sum(axis=0)
        distance = np.where(root.found, np.abs(margin), OUT_OF_REACH * spreads[0])
        return np.where(root.failed, -distance, distance) - (slopes * means).sum(axis=0), slopes
