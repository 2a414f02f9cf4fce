"""A fit seen under other inputs or criteria, without a refit.

A surrogate is a function of physical x. So only the way from a standard normal point to x changes,
and the runs, the hyperparameters and the noise stay as they were fitted.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace
from typing import Any

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.study.criteria import Criteria
from noisyrel.surrogate.noise.scatter import Scatter
from noisyrel.surrogate.noise.shape import OF_LEVEL, NoiseShape
from noisyrel.surrogate.spaces import Space
from noisyrel.surrogate.surrogate import Surrogate
from noisyrel.system.joint_scatter import JointScatter
from noisyrel.system.system_fit import SystemFit
from noisyrel.system.system_surrogate import SystemSurrogate

_SAME_EVERYWHERE = ("constant", *OF_LEVEL)


def seen_under(fit: SystemFit, inputs: JointInputs, criteria: Criteria | None = None) -> SystemFit:
    """`inputs` have the names of the fit's own, in their order; a random one may now be constant.

    Points of the new fit's `surrogate` are standard normal under `inputs`. Its `fits` and `runs`
    keep their own coordinates, as does `surrogate_at_runs`.
    """
    own = fit.surrogate_at_runs
    if criteria is not None and criteria != own.criteria:
        other = SystemSurrogate.of(own.inputs, criteria, own.outputs, own.ranges)
        own = replace(other, scatter=own.scatter)
    if inputs is own.inputs:
        return SystemFit(own, fit.fits, fit.runs, fit.rough_betas)
    change = _Change(own.inputs, inputs)
    outputs = {name: change.surrogate(each) for name, each in own.outputs.items()}
    seen = replace(own, inputs=inputs, outputs=outputs, scatter=change.scatter(own.scatter))
    seen = replace(seen, fitted=own)
    return _SeenFit(seen, fit.fits, fit.runs, fit.rough_betas, change=change, own=own)


def seen_alone(surrogate: Surrogate, inputs: JointInputs) -> Surrogate:
    return _Change(surrogate.space.inputs, inputs).surrogate(surrogate)


@dataclass(frozen=True)
class _Change:
    own: JointInputs
    other: JointInputs

    def own_points(self, u: Array) -> Array:
        return self.own.to_standard(self.other.to_physical(u))

    def surrogate(self, own: Surrogate) -> Surrogate:
        seen = copy(own)
        seen.space = _SeenSpace(own.space, self.other)
        seen.shape = _SeenShape(**vars(own.shape), change=self)
        return seen

    def scatter(self, joint: JointScatter | None) -> JointScatter | None:
        if joint is None:
            return None
        each = {name: _SeenScatter(**vars(own), change=self) for name, own in joint.of.items()}
        return replace(joint, of=each)


class _SeenSpace(Space):
    def __init__(self, own: Space, other: JointInputs) -> None:
        vars(self).update(vars(own))
        self._other = other

    def from_standard(self, u: Array) -> Array:
        return self.from_physical(self._other.to_physical(u))


@dataclass(frozen=True, kw_only=True)
class _SeenShape(NoiseShape):
    change: _Change

    def factors(self, u: Array, levels: Array) -> Array:
        own = u if self.form in _SAME_EVERYWHERE else self.change.own_points(u)
        return super().factors(own, levels)


@dataclass(frozen=True, kw_only=True)
class _SeenScatter(Scatter):
    change: _Change

    def std(self, u: Array, value: Array) -> Array:
        return super().std(u if self.form in _SAME_EVERYWHERE else self.change.own_points(u), value)

    def skew(self, u: Array) -> Array:
        return super().skew(u if self.skew_terms == 1 else self.change.own_points(u))


@dataclass(frozen=True, kw_only=True)
class _SeenFit(SystemFit):
    change: _Change
    own: SystemSurrogate

    @property
    def surrogate_at_runs(self) -> SystemSurrogate:
        scatter = self.own.scatter if self.surrogate.scatter else None
        return replace(self.own, gate=self.surrogate.gate, scatter=scatter)

    def with_scatter(self, *args: Any, **options: Any) -> SystemFit:
        scatter = super().with_scatter(*args, **options).surrogate.scatter
        seen = replace(self.surrogate, scatter=self.change.scatter(scatter))
        return replace(self, surrogate=seen, own=replace(self.own, scatter=scatter))
