"""From the outputs' processes to each branch's margin and tangent, on a common scale."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.random_streams import stream
from noisyrel.study.criteria import Gate
from noisyrel.surrogate.surrogate import Surrogate
from noisyrel.system.branches import Branch
from noisyrel.system.joint_scatter import JointScatter
from noisyrel.system.output_runs import ABOVE, BELOW, Range
from noisyrel.system.projection import Root, nearest_root
from noisyrel.system.tangents import Tangents

# In the output's spreads: the margin where no value of the outputs would change the verdict.
OUT_OF_REACH = 50.0
# A scale need only be right to about a tenth.
SCALE_PROBES = 128
# In the output's spreads. A margin that is flat among likely inputs must not be blown up.
LEAST_SCALE = 0.25


@dataclass(frozen=True)
class Linearisation:
    """The leaves of `gate` are places in `branches`. Rows by output follow `outputs`."""

    inputs: JointInputs
    gate: Gate
    branches: Sequence[Branch]
    outputs: Mapping[str, Surrogate]
    ranges: Mapping[str, Range]
    scatter: JointScatter | None

    def inputs_at(self, u: Array) -> dict[str, Array]:
        """The inputs by name, if any branch reads one."""
        if not self._reads_inputs:
            return {}
        x = self.inputs.to_physical(u[:, : self.inputs.dimension])
        return dict(zip(self.inputs.names, x.T, strict=True))

    def root(self, branch: Branch, outputs: Mapping[str, Array], x: Mapping[str, Array]) -> Root:
        values = np.array([outputs[name] for name in branch.outputs])
        if branch.is_output:
            return Root(np.zeros_like(values), np.ones_like(values), values[0] <= 0)
        return nearest_root(branch, values, x, [self.ranges[name] for name in branch.outputs])

    def tangents(self, u: Array, means: Array) -> Tangents:
        """On a common scale, so that no criterion's units decide a sampler's levels."""
        plain = self._plain_tangents(u, means)
        if len(self.branches) == 1:
            return plain
        scales = self._scales[:, None]
        slopes = plain.slopes / scales[plain.branch_of]
        return replace(plain, offsets=plain.offsets / scales, slopes=slopes)

    @cached_property
    def _reads_inputs(self) -> bool:
        return any(not b.outputs or b.formula.names - {*b.outputs} for b in self.branches)

    @cached_property
    def _spreads(self) -> dict[str, float]:
        """Of each output, on the scale of its process."""
        return {
            name: self.ranges[name].spread * float(s.slope(np.array(self.ranges[name].typical)))
            for name, s in self.outputs.items()
        }

    @cached_property
    def _scales(self) -> Array:
        """How much each margin varies over the inputs, so that margins compare as β does."""
        own = self.inputs.dimension
        dimension = own + (len(self.scatter.of) if self.scatter else 0)
        u = stream(0, "scales").standard_normal((SCALE_PROBES, dimension))
        means = np.array([each.mean(u[:, :own]) for each in self.outputs.values()])
        means = means.reshape(-1, len(u))
        margins = np.nan_to_num(self._plain_tangents(u, means).margins(means))
        low, high = np.quantile(margins, [BELOW, ABOVE], axis=1)
        least = [
            LEAST_SCALE * self._spreads[b.outputs[0]] if b.outputs else 0 for b in self.branches
        ]
        scales = np.hypot((high - low) / 2, least)
        return np.where(scales > 0, scales, 1.0)

    def _plain_tangents(self, u: Array, means: Array) -> Tangents:
        """Each in the units of the process of its branch's first output."""
        x, places = self.inputs_at(u), {name: row for row, name in enumerate(self.outputs)}
        offsets, slopes, terms = np.zeros((len(self.branches), len(u))), [], []
        for row, branch in enumerate(self.branches):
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
        return Tangents(self.gate, offsets, np.vstack([offsets[:0], *slopes]), branch_of, output_of)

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
