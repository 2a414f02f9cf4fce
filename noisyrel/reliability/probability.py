"""A precise Pf: subset simulation finds the failure regions, importance sampling weighs them."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from noisyrel.arrays import Array, LimitFunction
from noisyrel.reliability.mixture import Mixture
from noisyrel.reliability.sampled_pf import FARTHEST, Probability
from noisyrel.reliability.subset import QUICK_LEVEL, subset_simulation

# Points are drawn in blocks, and only so many are kept, which bounds the memory.
BLOCK, MOST_KEPT_POINTS = 4096, 20_000
# By default, Pf is good to a percent.
PRECISE_COV, PRECISE_SAMPLES = 0.005, 1_000_000
# A level of the search gets this share of the samples, which leaves most for the refinement.
SEARCH_SHARE = 1 / 40
# With fewer samples, a search loses regions and a pilot places their centres badly.
FEWEST_SEARCHED, FEWEST_IN_PILOT = 600, 1500
# Pilots are repeated, a few times at most, until one is worth a hundred independent points.
MOST_PILOTS, PILOT_COV = 3, 0.1
# The last proposal keeps this share, in case the pilot has lost a region.
KEPT_SHARE = 0.2
# Above this Pf, plain sampling is as good as any.
COMMON = 0.1
# Errors are far apart at this many standard deviations, and far too large at this multiple.
FAR = 4
# The last resort is a subset simulation with this share of the search's error.
LAST_RESORT = 1 / 3
# The standard deviation of a wide sample, in which a few points reach β = 6 in any direction.
WIDE_STD = 2.5

Found = TypeVar("Found", bound=Probability)


def failure_probability(
    function: LimitFunction,
    dimension: int,
    rng: np.random.Generator,
    target_cov: float = PRECISE_COV,
    max_samples: int = PRECISE_SAMPLES,
    earlier: Probability | None = None,
    thin: bool = False,
) -> Probability:
    """P(function <= 0), sampled until `target_cov` or `max_samples`, in constant memory.

    A small search can lose a region by chance; the `earlier` result for a like function keeps it.
    `thin` is as for `Mixture.fit`.
    """
    search_samples = int(np.clip(SEARCH_SHARE * max_samples, FEWEST_SEARCHED, MOST_KEPT_POINTS))
    search = subset_simulation(function, dimension, rng, search_samples, QUICK_LEVEL)
    points, weights = search.points, search.weights
    if search.pf == 0:
        points = _failed_in_wide_sample(function, dimension, search_samples, rng)
        weights = np.ones(len(points))
    if len(points) == 0:
        return search
    order = rng.permutation(len(points))
    proposal = Mixture.fit(points[order], weights[order], rng, thin)
    if earlier is not None and earlier.pf > 0:
        proposal = Mixture.blend((0.5, proposal), (0.5, Mixture.around(earlier, rng)))
    # Chains give few independent points, so pilot samples fit the proposal again.
    pilot_samples = max(FEWEST_IN_PILOT, search_samples)
    for _ in range(MOST_PILOTS):
        pilot = _importance_sampling(function, proposal, rng, 0, pilot_samples)
        if pilot.pf > 0:
            refitted = Mixture.fit(pilot.points, pilot.weights, rng, thin)
            proposal = Mixture.blend((KEPT_SHARE, proposal), (1 - KEPT_SHARE, refitted))
        if pilot.cov < PILOT_COV:
            break
    if search.pf > COMMON and not thin:
        proposal = Mixture.centred(dimension)
    refined = _importance_sampling(function, proposal, rng, target_cov, max_samples)
    if search.pf == 0:
        return refined if refined.pf > 0 else search
    # A proposal that misses part of the region gives a low Pf and hides it in a low variance.
    agrees = refined.pf > 0 and math.log(search.pf / refined.pf) <= FAR * (search.cov + refined.cov)
    if agrees and refined.cov <= max(LAST_RESORT * search.cov, FAR * target_cov):
        return refined
    return subset_simulation(function, dimension, rng, round(search_samples / LAST_RESORT**2))


def probability_near(
    function: LimitFunction,
    proposal: Mixture,
    rng: np.random.Generator,
    target_cov: float,
    max_samples: int,
) -> Probability:
    """As `failure_probability`, but without its search if the `proposal` turns out to suit."""
    found = _importance_sampling(function, proposal, rng, target_cov, max_samples)
    if found.cov <= FAR * target_cov:
        return found
    return failure_probability(
        function, proposal.centres.shape[1], rng, target_cov, max_samples, found
    )


def sharpened(
    function: LimitFunction,
    found: Found,
    rng: np.random.Generator,
    target_cov: float,
    max_samples: int,
) -> Found:
    """With further samples, until both sets together reach `target_cov`."""
    if not target_cov < found.cov < math.inf:
        return found
    wide = Mixture.centred(found.points.shape[1])
    proposal = wide if found.pf > COMMON else Mixture.around(found, rng)
    wanted = (target_cov**-2 - found.cov**-2) ** -0.5
    more = _importance_sampling(function, proposal, rng, wanted, max_samples)
    tolerance = FAR * (found.cov + more.cov)
    if not 0 < more.cov < math.inf or abs(math.log(more.pf / found.pf)) > tolerance:
        return found
    precision = found.cov**-2 + more.cov**-2
    pf = (found.pf / found.cov**2 + more.pf / more.cov**2) / precision
    return replace(found, pf=pf, cov=precision**-0.5, weights=found.weights * pf / found.pf)


def _failed_in_wide_sample(
    function: LimitFunction, dimension: int, count: int, rng: np.random.Generator
) -> Array:
    """For a function that is too flat to lead a chain anywhere."""
    points = WIDE_STD * rng.standard_normal((count, dimension))
    points = points[np.abs(points).max(axis=1) < FARTHEST]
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
