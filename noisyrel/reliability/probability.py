"""A precise Pf: subset simulation finds the failure regions, importance sampling weighs them."""

import math

import numpy as np

from noisyrel.arrays import Array, LimitFunction
from noisyrel.reliability.mixture import Mixture
from noisyrel.reliability.sampled_pf import Probability
from noisyrel.reliability.subset import subset_simulation

BLOCK = 4096
MOST_KEPT_POINTS = 20_000


def failure_probability(
    function: LimitFunction,
    dimension: int,
    rng: np.random.Generator,
    target_cov: float = 0.005,
    max_samples: int = 1_000_000,
    earlier: Probability | None = None,
) -> Probability:
    """P(function <= 0), sampled until `target_cov` or `max_samples`, in constant memory.

    A small search can lose a region by chance; the `earlier` result for a like function keeps it.
    """
    search_samples = int(np.clip(max_samples // 40, 600, 20_000))
    search = subset_simulation(function, dimension, rng, search_samples, 0.2)
    points, weights = search.points, search.weights
    if search.pf == 0:
        points = _scatter(function, dimension, search_samples, rng)
        weights = np.ones(len(points))
    if len(points) == 0:
        return search
    order = rng.permutation(len(points))
    proposal = Mixture.fit(points[order], weights[order], rng)
    if earlier is not None and earlier.pf > 0:
        proposal = Mixture.blend((0.5, proposal), (0.5, Mixture.around(earlier, rng)))
    # Chains give few independent points, so a pilot sample fits the proposal once more.
    pilot = _importance_sampling(function, proposal, rng, 0, max(1500, search_samples))
    if pilot.pf > 0:
        proposal = Mixture.blend(
            (0.2, proposal), (0.8, Mixture.fit(pilot.points, pilot.weights, rng))
        )
    if search.pf > 0.1:
        proposal = Mixture.centred(dimension)
    refined = _importance_sampling(function, proposal, rng, target_cov, max_samples)
    if search.pf == 0:
        return refined if refined.pf > 0 else search
    # A proposal that misses part of the region gives a low Pf and hides it in a low variance.
    agrees = refined.pf > 0 and math.log(search.pf / refined.pf) <= 4 * search.cov + 4 * refined.cov
    # The subset simulation below has a third of the search's error. A quick estimate spares it.
    good_enough = target_cov * (10 if max_samples < 100_000 else 4)
    if agrees and refined.cov <= max(search.cov / 3, good_enough):
        return refined
    return subset_simulation(function, dimension, rng, int(np.clip(max_samples // 4, 600, 100_000)))


def _scatter(
    function: LimitFunction, dimension: int, count: int, rng: np.random.Generator
) -> Array:
    """Failed points among far-flung ones, for a function too flat to lead a chain anywhere."""
    points = 2.5 * rng.standard_normal((count, dimension))
    points = points[np.abs(points).max(axis=1) < 8]
    return points[function(points) <= 0]


def _importance_sampling(
    function: LimitFunction,
    proposal: Mixture,
    rng: np.random.Generator,
    target_cov: float,
    max_samples: int,
) -> Probability:
    """Pf = mean of 1[function <= 0] · φ/q over draws from the proposal q."""
    kept_points: list[Array] = []
    kept_weights: list[Array] = []
    drawn, total, squares, cov = 0, 0.0, 0.0, math.inf
    while drawn < max_samples and cov > target_cov:
        points, weights = proposal.draw(min(BLOCK, max_samples - drawn), rng)
        drawn += len(points)
        failed = function(points) <= 0
        weights = weights[failed]
        total, squares = total + float(weights.sum()), squares + float(weights @ weights)
        if squares > 0:
            cov = math.sqrt(max(squares / total**2 - 1 / drawn, 0.0))
        if sum(map(len, kept_weights)) < MOST_KEPT_POINTS:
            kept_points.append(points[failed])
            kept_weights.append(weights)
    pf, weights = min(total / drawn, 1.0), np.concatenate(kept_weights)
    if pf == 0:
        return Probability(0.0, math.inf, 1.0, kept_points[0][:0], np.empty(0))
    bound = min(1.0, pf * math.exp(2 * cov))
    return Probability(pf, cov, bound, np.concatenate(kept_points), weights * pf / weights.sum())
