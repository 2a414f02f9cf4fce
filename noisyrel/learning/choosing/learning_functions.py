"""Learning functions that judge each point by itself, and their candidates.

To add one, add it to `POINTWISE`.
Each takes the mean μ, the paper's standard deviation σ, which includes the noise, and σn.
The highest score wins.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import chdtri, log_ndtr, ndtr

from noisyrel.arrays import Array
from noisyrel.reliability.subset import levels
from noisyrel.system.margin import SystemMargin

# A small subset simulation stands in for the paper's large one, since it only supplies candidates.
SAMPLES_PER_LEVEL, LEVEL_PROBABILITY = 3000, 0.15
# Scoring needs the variance, which is the costly part of a prediction.
MOST_SCORED = 12_000
# The small first level lacks the far tail, so the outermost points of a full-sized one are added.
FULL_SAMPLES, OUTERMOST = 50_000, 500

LearningFunction = Callable[[Array, Array, Array], Array]


def log_u_n(mean: Array, std: Array, noise_std: Array) -> Array:
    """The logarithm, which keeps the ranking in the tails, of the paper's

    U_N = Φ(−|μ|/σ) − Φ(−|μ| · √(σ² + σn²) / (σ · σn)).
    """
    # A criterion of unread inputs alone has no variance, and its distance must stay finite.
    distance = np.clip(np.abs(mean) / np.maximum(std, 1e-100), 1e-12, 1e6)
    now = log_ndtr(-distance)
    after = log_ndtr(
        -distance * np.hypot(1, np.clip(std / np.maximum(noise_std, 1e-300), 1, 1e100))
    )
    return now + np.log(-np.expm1(after - now))


def negative_u(mean: Array, std: Array, noise_std: Array) -> Array:
    """U = |μ|/σ (Echard, Gayton and Lemaire, 2011), of which the lowest wins."""
    return -np.abs(mean) / std


def expected_feasibility(mean: Array, std: Array, noise_std: Array) -> Array:
    """EFF = E[max(0, 2σ − |g|)] (Bichon and others, 2008)."""

    def shortfall(t: Array) -> Array:
        return t * ndtr(t) + np.exp(-0.5 * t**2) / np.sqrt(2 * np.pi)

    t = -np.abs(mean) / std
    return std * (shortfall(t + 2) - 2 * shortfall(t) + shortfall(t - 2))


POINTWISE: dict[str, LearningFunction] = {
    "un": log_u_n,
    "u": negative_u,
    "eff": expected_feasibility,
}


def subset_candidates(
    margin: SystemMargin, score: LearningFunction, count: int, rng: np.random.Generator
) -> Array:
    """Samples of a subset simulation on μ, cut to the best-scoring half and a random half."""
    dimension = margin.dimension
    samples = max(SAMPLES_PER_LEVEL, count)
    found = levels(margin.mean, dimension, rng, samples, LEVEL_PROBABILITY)
    u = np.vstack([level.points for level in found])
    u = rng.permutation(u[np.unique(u[:, 0], return_index=True)[1]])[: max(MOST_SCORED, count)]
    u = np.vstack([u, _outermost(dimension, rng)])
    governing = margin.governing(u, screening=True)
    noise = np.sqrt([each.noise_std**2 for each in margin.models] @ governing.slopes**2)
    scores = score(governing.mean, np.hypot(np.sqrt(governing.variance), noise) + 1e-300, noise)
    scores[: count // 2] = np.inf
    return u[np.argsort(-scores, kind="stable")[:count]]


def _outermost(dimension: int, rng: np.random.Generator) -> Array:
    """The far tail of a first level of full size, which is where U_N finds new regions."""
    directions = rng.standard_normal((OUTERMOST, dimension))
    radii = np.sqrt(chdtri(dimension, rng.random(OUTERMOST) * OUTERMOST / FULL_SAMPLES))
    return directions * (radii / np.linalg.norm(directions, axis=1))[:, None]
