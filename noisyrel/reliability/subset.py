"""Subset simulation (Au and Beck, 2001) with adaptive conditional sampling in normal space."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from noisyrel.arrays import Array, LimitFunction
from noisyrel.reliability.sampled_pf import Probability

# The search ends here: no design code asks about smaller probabilities.
SMALLEST_PROBABILITY = 1e-16
# Levels of a fifth get there in 23. The rest allow for ties, which make a level larger.
MOST_LEVELS = 40
# The paper's samples and probability for each level. With few samples, larger levels lose less.
SAMPLES, LEVEL, QUICK_LEVEL = 100_000, 0.15, 0.2
# The first step, and the acceptance that it adapts to, are those of Papaioannou et al. (2015).
FIRST_STEP, TARGET_ACCEPTANCE = 0.6, 0.44
# Links come one after the other, whereas chains go side by side.
LONGEST_CHAIN = 20
# For each level of a search that only has to find a tail, and not to measure it.
TAIL_SAMPLES = 300
# Any float to this power is under 1,300 in size, so that the lift makes it positive.
FLATTENING, LIFT = 0.01, 1e4


@dataclass(frozen=True)
class Level:
    """Samples (n, d) of one nested region, their values, and the region's probability."""

    points: Array
    values: Array
    probability: float
    # The first sample of each point's ancestry, which is what makes samples dependent.
    roots: Array


def subset_simulation(
    function: LimitFunction,
    dimension: int,
    rng: np.random.Generator,
    samples: int = SAMPLES,
    level_probability: float = LEVEL,
) -> Probability:
    """Pf = Π P(level i + 1 | level i), with `samples` points in each level."""
    for level in levels(function, dimension, rng, samples, level_probability):
        last = level
    failed = last.values <= 0
    count = int(failed.sum())
    weight = last.probability / len(failed)
    if count == 0:
        # The rule of three, for about one independent sample in each chain.
        independent = len(failed) * (1 if last.probability == 1 else level_probability)
        bound = last.probability * min(1.0, 3 / independent)
        return Probability(0.0, math.inf, bound, last.points[:0], np.empty(0))
    # Families of different roots are independent, so their shares give the variance of the
    # whole product, correlation between levels included (Chan and Lai, 2013).
    shares = np.bincount(last.roots[failed]) / count
    cov = math.sqrt(max(float(shares @ shares) - 1 / samples, 0.0))
    pf = weight * count
    bound = min(1.0, pf * math.exp(2 * cov))
    return Probability(pf, cov, bound, last.points[failed], np.full(count, weight))


def levels(
    function: LimitFunction,
    dimension: int,
    rng: np.random.Generator,
    samples: int,
    level_probability: float,
) -> Iterator[Level]:
    """Ever rarer regions, until one holds enough failures or the function stops falling."""
    points = rng.standard_normal((samples, dimension))
    level = Level(points, function(points), 1.0, np.arange(samples))
    step = FIRST_STEP
    for _ in range(MOST_LEVELS):
        yield level
        threshold = _next_threshold(level.values, level_probability)
        if threshold <= 0 or level.probability < SMALLEST_PROBABILITY:
            return
        level, step = _grow_chains(function, level, threshold, samples, step, rng)


def lowest_points(
    function: LimitFunction, dimension: int, probability: float, rng: np.random.Generator
) -> Array:
    """Samples of the region of this probability where the function is lowest, failed or not."""

    def lifted(u: Array) -> Array:
        # Above zero, where the levels would end. They depend on the order alone.
        values = function(u)
        return np.sign(values) * np.abs(values) ** FLATTENING + LIFT

    for level in levels(lifted, dimension, rng, TAIL_SAMPLES, QUICK_LEVEL):
        if level.probability * QUICK_LEVEL <= probability:
            break
    share = np.clip(probability / level.probability, QUICK_LEVEL, 1)
    return level.points[level.values <= np.quantile(level.values, share)]


def _next_threshold(values: Array, level_probability: float) -> float:
    """The next level's bound, or 0 if there is nowhere lower to go."""
    rank = max(int(level_probability * len(values)) - 1, 0)
    threshold = float(np.partition(values, rank)[rank])
    if threshold <= 0 or np.mean(values <= threshold) < 0.5:
        return threshold
    # The quantile fell on a plateau, as with a clipped output: step off its edge.
    below = values[values < threshold]
    return float(below.max()) if len(below) else 0.0


def _grow_chains(
    function: LimitFunction,
    level: Level,
    threshold: float,
    samples: int,
    step: float,
    rng: np.random.Generator,
) -> tuple[Level, float]:
    """Fill the region `function <= threshold` by moves that leave the normal law unchanged."""
    inside = np.flatnonzero(level.values <= threshold)
    probability = level.probability * len(inside) / len(level.values)
    # A handful of seeds starts several chains each, so that chains stay short.
    seeds = np.tile(inside, math.ceil(samples / (LONGEST_CHAIN * len(inside))))
    length = max(2, round(samples / len(seeds)))
    points = np.empty((length, len(seeds), level.points.shape[1]))
    values = np.empty((length, len(seeds)))
    current, current_values = level.points[seeds], level.values[seeds]
    for link in range(length):
        proposed = math.sqrt(1 - step**2) * current + step * rng.standard_normal(current.shape)
        proposed_values = function(proposed)
        accepted = proposed_values <= threshold
        current[accepted], current_values[accepted] = proposed[accepted], proposed_values[accepted]
        points[link], values[link] = current, current_values
        step = min(1.0, step * math.exp((accepted.mean() - TARGET_ACCEPTANCE) / (link + 1) ** 0.5))
    roots = np.tile(level.roots[seeds], length)
    return Level(points.reshape(values.size, -1), values.ravel(), probability, roots), step
