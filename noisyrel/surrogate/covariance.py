"""The process's prior covariance at given hyperparameters.

    covariance = σ² · (R + a · (1 + Σ λ_j v_j v′_j) + b · Σ λ_j q_j q′_j + c · Q Q′ + η · noise)

The coordinates v are the M features, and then the features' projections on any learned
directions. R is the correlation, and η = τ/(1 − τ) for the paper's noise ratio τ. q = (v² − 1)/√2
gives each coordinate a curvature of its own, and Q = Σ q_j/√M over the features one that they
share. The weights λ_j ∝ 1/ℓ_j² sum to one: a coordinate that matters to the trend matters to the
rest, which halves what has to be learned.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noisyrel.arrays import Array
from noisyrel.surrogate.warp import Warp


@dataclass(frozen=True)
class Hyperparameters:
    lengths: Array  # ℓ (d + k,)
    directions: Array  # (k, d) of unit length
    noise_odds: float  # η
    trend: float  # a
    own_curvature: float  # b
    shared_curvature: float  # c
    warp: Warp

    @property
    def noise_ratio(self) -> float:
        return self.noise_odds / (1 + self.noise_odds)

    @property
    def dimension(self) -> int:
        return self.directions.shape[1]

    @cached_property
    def relevance(self) -> Array:
        """The trend's weights λ."""
        return self.lengths**-2 / (self.lengths**-2).sum()

    @cached_property
    def stretch(self) -> Array:
        """What turns coordinates into points as the functions in `kernels` take them."""
        return math.sqrt(5) / self.lengths

    @property
    def jitter(self) -> float:
        """What keeps the matrix positive definite in float64, relative to σ²."""
        return 1e-11 * (1 + self.trend + self.own_curvature + self.shared_curvature)

    def coordinates(self, features: Array) -> Array:
        if not len(self.directions):
            return features
        return np.hstack([features, features @ self.directions.T])

    def scaled(self, features: Array) -> Array:
        return self.coordinates(features) * self.stretch

    def basis(self, features: Array) -> Array:
        """B such that the trend's covariance is σ² · B Bᵀ. Its columns are 1, v, q and Q."""
        v = self.coordinates(features)
        columns = [np.ones((len(v), 1)), v]
        if self.own_curvature:
            squares = v**2 - 1
            columns += [squares, squares[:, : self.dimension].sum(axis=1, keepdims=True)]
        return np.hstack(columns) * self.column_sizes

    @cached_property
    def column_sizes(self) -> Array:
        variances = self.trend * np.append(1, self.relevance)
        if self.own_curvature:
            squares = self.own_curvature * self.relevance, self.shared_curvature / self.dimension
            variances = np.append(variances, np.append(*squares) / 2)
        return np.sqrt(variances)

    def polynomial(self, weights: Array) -> tuple[Array, Array, Array]:
        """`basis` @ weights as its value at zero and its coefficients of v and of v².

        The columns run along the last axis of `weights`.
        """
        terms, count = weights * self.column_sizes, len(self.lengths)
        slopes, squares = terms[..., 1 : count + 1], np.zeros((*terms.shape[:-1], count))
        if self.own_curvature:
            squares += terms[..., count + 1 : -1]
            squares[..., : self.dimension] += terms[..., -1:]
        return terms[..., 0] - squares.sum(axis=-1), slopes, squares

    def trend_slopes(self, coordinates: Array, weights: Array) -> Array:
        """Of `basis` @ weights along each coordinate."""
        _, slopes, squares = self.polynomial(weights)
        return slopes + 2 * squares * coordinates

    def turns(self, features: Array, slopes: Array) -> Array:
        """(n, k·d): how values with these `slopes` (n, k) along the directions change as each
        direction turns towards each feature."""
        along = features @ self.directions.T
        across = features[:, None] - along[:, :, None] * self.directions
        return (across * slopes[:, :, None]).reshape(len(features), self.directions.size)
