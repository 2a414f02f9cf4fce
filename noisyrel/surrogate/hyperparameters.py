"""The hyperparameters as one vector, with their bounds and priors.

    covariance = σ² · (R + a · (1 + Σ λ_j x_j x′_j) + η · noise factors)

R is the correlation, and η = τ/(1 − τ) for the paper's noise ratio τ. The trend's weights
λ_j ∝ 1/ℓ_j² sum to one: an input that matters to the trend matters to the rest, which halves
what has to be learned. σ² has a closed form, so it is not in the vector.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from noisyrel.arrays import Array
from noisyrel.surrogate.warp import Warp

# The vector is log ℓ for each input, then these four.
LENGTHS = slice(0, -4)
LOG_NOISE, LOG_TREND, LOG_REACH, SKEW = -4, -3, -2, -1
# The warp is then logarithmic from a tenth of the output's usual size on.
LOGARITHMIC_REACH = -3.0


@dataclass(frozen=True)
class Family:
    """Which model to fit. All off is the paper's: zero trend, plain maximum likelihood."""

    kernel: str = "matern"
    trend: bool = False
    priors: bool = False
    warp: bool = False
    noise_ratio: float | None = None  # a fixed τ
    noise_std: float | None = None  # a known σn
    length_spread: float = 1.0  # the prior's standard deviation among the inputs' log ℓ
    shortest_length: float = 0.03  # with priors
    logarithmic: bool = False  # whether the warp's prior is centred on log |y|
    probit: bool = False  # whether the runs are sites that stand for verdicts

    def bounds(self, dimension: int) -> tuple[Array, Array]:
        """Lower and upper limits; they are equal where a value is not fitted."""
        lengths = (self.shortest_length, 3000.0) if self.priors else (1e-3, 10.0)
        noise = (1e-9, 1e6) if self.priors else (1e-6, 1e6)
        if self.noise_std is not None:
            noise = (1e-12, 1e6)
        if self.noise_ratio is not None:
            odds = max(self.noise_ratio / (1 - self.noise_ratio), 1e-12)
            noise = (odds, odds)
        trend = (1e-5, 1e7) if self.trend else (1.0, 1.0)
        reach = (1e-5, 1e4) if self.warp else (1.0, 1.0)
        limits = np.log([*[lengths] * dimension, noise, trend, reach])
        limits = np.vstack([limits, (-3.0, 3.0) if self.warp else (0.0, 0.0)])
        return limits[:, 0], limits[:, 1]

    def start(
        self, dimension: int, length: float = 1.0, log_noise: float = -3, log_trend: float = 0
    ) -> Array:
        """By default the priors' centre. `length` multiplies the length scales."""
        vector = np.zeros(dimension + 4)
        vector[LENGTHS] = math.log(2 * length * math.sqrt(dimension))
        vector[[LOG_NOISE, LOG_TREND, LOG_REACH]] = log_noise, log_trend, 1.5
        if self.logarithmic:
            vector[LOG_REACH] = LOGARITHMIC_REACH
        return np.clip(vector, *self.bounds(dimension))

    def prior_precision(self, dimension: int) -> Array:
        """The inverse covariance of the Gaussian prior about `start`; zero without priors."""
        precision = np.zeros((dimension + 4, dimension + 4))
        if self.priors:
            # Each log ℓ is a shared level plus its own part, so that many inputs pool evidence.
            precision[LENGTHS, LENGTHS] = np.linalg.inv(
                1 + self.length_spread**2 * np.eye(dimension)
            )
            others = [LOG_NOISE, LOG_TREND, LOG_REACH, SKEW]
            precision[others, others] = 1 / np.array([8.0, 6.0, 1.5, 1.5]) ** 2
        return precision

    def unpack(self, vector: Array) -> Hyperparameters:
        return Hyperparameters(
            lengths=np.exp(vector[LENGTHS]),
            noise_odds=math.exp(vector[LOG_NOISE]),
            trend=math.exp(vector[LOG_TREND]) if self.trend else 0.0,
            warp=Warp(math.exp(vector[LOG_REACH]), float(vector[SKEW])) if self.warp else Warp(),
        )


@dataclass(frozen=True)
class Hyperparameters:
    lengths: Array  # ℓ (d,)
    noise_odds: float  # η
    trend: float  # a
    warp: Warp

    @property
    def noise_ratio(self) -> float:
        return self.noise_odds / (1 + self.noise_odds)

    @property
    def relevance(self) -> Array:
        """The trend's weights λ."""
        return self.lengths**-2 / (self.lengths**-2).sum()

    @property
    def jitter(self) -> float:
        """What keeps the matrix positive definite in float64, relative to σ²."""
        return 1e-11 * (1 + self.trend)

    def scaled(self, features: Array) -> Array:
        """Points as the functions in `kernels` take them."""
        return features * (math.sqrt(5) / self.lengths)

    def basis(self, features: Array) -> Array:
        """B (n, d + 1) such that the trend's covariance is σ² · B Bᵀ."""
        basis = np.ones((len(features), features.shape[1] + 1))
        basis[:, 1:] = features * np.sqrt(self.relevance)
        return basis * math.sqrt(self.trend)
