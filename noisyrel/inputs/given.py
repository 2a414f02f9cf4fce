"""The inputs' distribution given the value of one of them.

Points keep their dimension. The given input's own variable says nothing any more, except where in
its interval a discrete value lies.
"""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import ndtr, ndtri

from noisyrel.arrays import Array
from noisyrel.errors import InvalidInputError
from noisyrel.inputs.discrete import Discrete
from noisyrel.inputs.joint import JointInputs
from noisyrel.study.inputs.input_spec import InputSpec

GRID = np.linspace(-8, 8, 1601)
STEP = 1e-4
# What the normals z (n, d) of the points u (n, d) become.
Conditioning = Callable[[Array, Array], Array]


class GivenInputs(JointInputs):
    """Only the way from u to x differs from the inputs that it is made of."""

    def __init__(self, inputs: JointInputs, name: str, value: float) -> None:
        vars(self).update(vars(inputs))
        self.given_values = {name: value}
        self.smooth_marginals = {k: m for k, m in inputs.smooth_marginals.items() if k != name}
        self._conditioned = _conditioning(inputs, name, value)

    def with_specs(self, specs: Mapping[str, InputSpec]) -> JointInputs:
        ((name, value),) = self.given_values.items()
        return GivenInputs(super().with_specs(specs), name, value)

    def normals(self, u: Array) -> Array:
        return self._conditioned(u, np.array(self.correlate(u)))


def _conditioning(inputs: JointInputs, name: str, value: float) -> Conditioning:
    index, tied = inputs.random_names.index(name), {n for b in inputs.blocks for n in b.names}
    parents = [each for each in inputs.ancestors.get(name, ()) if each in inputs.random_names]
    ties = [tie for tie in inputs.dependence.ties if index in tie.columns]
    marginal = inputs.marginals[index]
    if len(parents) == 1 and not tied & {name, *parents}:
        return _of_parent(inputs, name, parents[0], value)
    if parents or any(len(tie.columns) > 2 or marginal.is_discrete for tie in ties):
        raise InvalidInputError(
            f"The other inputs' distribution given {name} cannot be computed. That needs an input "
            "that is independent, in a Gaussian copula, continuous and in another copula of two, "
            "or a formula of one independent input. Choose such an input."
        )
    low = high = float(marginal.to_normal([value])[0])
    if isinstance(marginal.transform, Discrete):
        low, high = (edge.item() for edge in marginal.transform.edges(np.array([value])))
    has_dependents = name in tied or any(name in each for each in inputs.ancestors.values())
    if has_dependents and (low == high if marginal.is_discrete else not np.isfinite(low)):
        raise InvalidInputError(
            f"{name} cannot be {value:g}, so the inputs that depend on it have no distribution "
            "there. Choose values that its distribution can take."
        )
    if not has_dependents:
        return lambda u, z: z
    if ties:
        return _of_partner(inputs, ties[0].columns, index, low)

    def gaussian(u: Array, z: Array) -> Array:
        own = z[:, index]
        side = -1 if low > 0 else 1  # the lower tail has the digits
        within = ndtr(side * low) + ndtr(own) * (ndtr(side * high) - ndtr(side * low))
        return z + np.outer(side * ndtri(within) - own, inputs.correlation[index])

    return gaussian


def _of_partner(inputs: JointInputs, pair: list[int], index: int, score: float) -> Conditioning:
    (other,) = set(pair) - {index}
    z = np.zeros((len(GRID), inputs.dimension))
    z[:, index], z[:, other] = score, GRID
    steps = STEP * np.eye(inputs.dimension)[pair]
    u, *moved = (inputs.dependence.decorrelate(z + step)[:, pair] for step in (0, *steps))
    volumes = np.abs(np.linalg.det(np.stack([each - u for each in moved], axis=1)))
    quantile = _quantile_function(volumes * np.exp(-0.5 * (u**2).sum(axis=1)))

    def conditioned(u: Array, z: Array) -> Array:
        z[:, index], z[:, other] = score, quantile(u[:, other])
        return z

    return conditioned


@np.errstate(all="ignore")
def _of_parent(inputs: JointInputs, name: str, parent: str, value: float) -> Conditioning:
    """By Bayes' rule on a grid of the parent."""
    index, other = inputs.random_names.index(name), inputs.random_names.index(parent)
    u = np.outer(GRID, np.eye(inputs.dimension)[other])
    given = inputs.given(name, dict(zip(inputs.names, inputs.to_physical(u).T, strict=True)))
    values = np.full(len(GRID), value)
    if isinstance(given, Discrete):
        low, high = given.edges(values)
    else:
        step = STEP * inputs.marginals[index].spread
        low, high = given.to_normal(values - step), given.to_normal(values + step)
    likelihood = np.nan_to_num(np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low)))
    if not likelihood.max() > 0:
        raise InvalidInputError(f"{name} cannot be {value:g}, whatever {parent}. Choose another.")
    quantile = _quantile_function(likelihood * np.exp(-0.5 * GRID**2))

    def conditioned(u: Array, z: Array) -> Array:
        # The child's own score matters to its children in turn.
        z[:, other] = quantile(u[:, other])
        x = inputs.values(u, [parent], z)[parent]
        at = inputs.given(name, inputs.central_point() | {parent: x})
        z[:, index] = np.nan_to_num(at.to_normal(np.full(len(u), value))).clip(GRID[0], GRID[-1])
        return z

    return conditioned


def _quantile_function(density: Array) -> Callable[[Array], Array]:
    """From a standard normal to the variable with this density on the grid."""
    masses = np.nan_to_num(density) / np.nansum(density)
    below, above = np.cumsum(masses) - masses / 2, np.cumsum(masses[::-1])[::-1] - masses / 2
    kept = masses > 0
    scores = np.where(below < 0.5, ndtri(below), -ndtri(above))[kept]
    return lambda u: np.interp(u, scores, GRID[kept])
