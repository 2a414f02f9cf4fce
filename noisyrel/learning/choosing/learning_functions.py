"""Learning functions that judge each point by itself. To add one, add it to `POINTWISE`.

Each takes the mean μ, the paper's standard deviation σ, which includes the noise, and σn.
The highest score wins.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtr

from noisyrel.arrays import Array

LearningFunction = Callable[[Array, Array, Array], Array]


def log_u_n(mean: Array, std: Array, noise_std: Array) -> Array:
    """The logarithm, which keeps the ranking in the tails, of the paper's

    U_N = Φ(−|μ|/σ) − Φ(−|μ| · √(σ² + σn²) / (σ · σn)).
    """
    distance = np.maximum(np.abs(mean) / std, 1e-12)
    now = log_ndtr(-distance)
    after = log_ndtr(-distance * np.hypot(1, std / np.maximum(noise_std, 1e-100 * std)))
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
