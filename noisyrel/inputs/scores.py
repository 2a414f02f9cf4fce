"""Scores s(u) by each input's mean and standard deviation θ: d E[h(X)]/dθ = E[h(X) · s(U)].

A change of θ moves an input's own normal z at the speed v(z) = (∂x/∂θ) / (∂x/∂z), so that

    s = −v(z) · ∂log p(z)/∂z − v′(z),

with p the density of the dependent normals. It needs no density of x, and so holds for any family.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from noisyrel.arrays import Array
from noisyrel.inputs.copulas.gaussian import pearson_changes
from noisyrel.inputs.dependence import Copula
from noisyrel.inputs.joint import JointInputs
from noisyrel.inputs.marginal import Marginal
from noisyrel.inputs.moments import stated_moments, with_mean, with_std

GRID = np.linspace(-9, 9, 361)
# Of θ in standard deviations, and of a copula's normals.
STEP, COPULA_STEP = 1e-3, 1e-2
# The slab at a bound that moves holds at most these shares of the input and of the weights.
SLAB_PROBABILITY, SLAB_SHARE = 0.1, 0.2


def moment_scores(
    inputs: JointInputs, u: Array, weights: Array, rng: np.random.Generator
) -> Iterator[tuple[str, str, Array]]:
    """The input, "mean" or "std", and the score at `u`, for each moment that can vary alone.

    `weights` say where among the points h matters.
    """
    z, precision = inputs.correlate(u), np.linalg.inv(inputs.correlation)
    pulls, tied = z @ precision, {name for block in inputs.blocks for name in block.names}
    for columns, copula in inputs.dependence.ties:
        pulls[:, columns] = _pulls(copula, u[:, columns], z[:, columns], rng)
    for index, name in enumerate(inputs.random_names):
        marginal, own = inputs.marginals[index], z[:, index]
        if marginal.is_discrete and not marginal.is_conditional and name not in tied:
            # The values stay and their probabilities tilt, as Poisson's do when its mean moves.
            yield name, "mean", (marginal.from_normal(own) - marginal.mean) / marginal.std**2
        cell = np.clip(np.searchsorted(GRID, own) - 1, 0, len(GRID) - 2)
        for moment in ("mean", "std"):
            if (pair := _moved(marginal, moment)) is None:
                continue
            *ends, step = pair
            speed = _speed(marginal, ends, own, weights) / step
            slope = (np.diff(speed) / np.diff(GRID))[cell]
            score = (speed[cell] + slope * (own - GRID[cell])) * pulls[:, index] - slope
            # A stated Pearson correlation stays, so that of the normals moves.
            for other, change in _correlation_changes(inputs, index, ends).items():
                by_correlation = pulls[:, index] * pulls[:, other] - precision[index, other]
                score += change / step * by_correlation
            yield name, moment, score


def _moved(marginal: Marginal, moment: str) -> tuple[Marginal, Marginal, float] | None:
    """With the moment a little lower and higher while the other stays, and the distance between."""
    is_smooth = not (marginal.is_conditional or marginal.is_discrete)
    if not is_smooth or (moments := stated_moments(marginal.spec)) is None:
        return None
    (mean, std), spec = moments, marginal.spec
    try:
        low, high = (
            with_std(spec, std + step)
            if moment == "std"
            else with_mean(with_std(spec, std), mean + step)
            for step in (-STEP * std, STEP * std)
        )
        return Marginal(low), Marginal(high), 2 * STEP * std
    except ValueError:
        return None


@np.errstate(all="ignore")
def _speed(marginal: Marginal, ends: list[Marginal], z: Array, weights: Array) -> Array:
    """How far each z of the grid moves from one of the `ends` to the other."""
    low, high = ends
    slope = (marginal.from_normal(GRID + STEP) - marginal.from_normal(GRID - STEP)) / (2 * STEP)
    speed = (high.from_normal(GRID) - low.from_normal(GRID)) / slope
    speed = np.nan_to_num(speed, nan=0.0, posinf=0.0, neginf=0.0)
    for side, direction in enumerate((-1, 1)):
        if low.support[side] != high.support[side]:
            speed = direction * _tapered(direction * speed[::direction], direction * z, weights)
            speed = speed[::direction]
    return speed


def _tapered(speed: Array, z: Array, weights: Array) -> Array:
    """At an upper bound that moves, probability flows out, and no score can say so.

    In a thin slab the flow is led down to zero along a parabola with the same integral. That is
    exact if E[h | z] is linear in probability across the slab.
    """
    tail, density = ndtr(-GRID), np.exp(-0.5 * GRID**2)
    edge = np.quantile(z, 1 - SLAB_SHARE, weights=weights, method="inverted_cdf")
    slab = np.flatnonzero((tail <= SLAB_PROBABILITY) & (min(edge, 5) <= GRID))
    share, flow = tail[slab] / tail[slab[0]], (speed * density)[slab]
    bulge = 6 * np.trapezoid(flow, -share) - 3 * flow[0]
    tapered = speed.copy()
    tapered[slab] = share * (flow[0] + bulge * (1 - share)) / density[slab]
    return tapered


def _correlation_changes(inputs: JointInputs, index: int, ends: list[Marginal]) -> dict[int, float]:
    name = inputs.random_names[index]
    if not any(b.spec.measure == "pearson" and name in b.names for b in inputs.blocks):
        return {}
    row = inputs.correlation[index]
    others = [other for other in np.flatnonzero(row).tolist() if other != index]
    changes = pearson_changes(
        ends[0], ends[1], [inputs.marginals[other] for other in others], row[others]
    )
    return dict(zip(others, changes, strict=True))


def _pulls(copula: Copula, u: Array, z: Array, rng: np.random.Generator) -> Array:
    """−∂log p/∂z_i = u · J − div J, with J = ∂u/∂z_i. A random probe gives the divergence."""
    probe = COPULA_STEP * rng.choice([-1.0, 1.0], u.shape)
    ahead, behind = copula.correlate(u + probe), copula.correlate(u - probe)
    pulls = np.empty_like(u)
    for index, step in enumerate(COPULA_STEP * np.eye(u.shape[1])):
        front, back = (
            (copula.decorrelate(at + step) - copula.decorrelate(at - step)) / (2 * COPULA_STEP)
            for at in (ahead, behind)
        )
        divergence = ((front - back) * probe).sum(axis=1) / (2 * COPULA_STEP**2)
        pulls[:, index] = (u * (front + back) / 2).sum(axis=1) - divergence
    return np.nan_to_num(pulls, nan=0.0, posinf=0.0, neginf=0.0)
