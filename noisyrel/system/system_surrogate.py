"""The system's margin as a function of standard normal points. One g is its smallest case."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.study.criteria import Criteria, Gate
from noisyrel.study.verdicts import NO_RESULT
from noisyrel.surrogate.surrogate import Surrogate
from noisyrel.system.branches import Branch, Branches, split_criteria
from noisyrel.system.joint_scatter import JointScatter
from noisyrel.system.linearisation import Linearisation
from noisyrel.system.output_runs import Range
from noisyrel.system.projection import Root
from noisyrel.system.tangents import Governing, Tangents

STATE_FORMAT = 2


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
        return self._linearisation.inputs_at(u)

    def root(self, branch: Branch, outputs: Mapping[str, Array], x: Mapping[str, Array]) -> Root:
        return self._linearisation.root(branch, outputs, x)

    def tangents(self, u: Array, means: Array) -> Tangents:
        return self._linearisation.tangents(u, means)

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
    def _linearisation(self) -> Linearisation:
        outputs = dict(zip(self.names, self.surrogates, strict=True))
        return Linearisation(
            self.inputs, self._gate, self.used_branches, outputs, self.ranges, self.scatter
        )
