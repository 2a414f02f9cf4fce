"""The hyperparameters of the prior covariance, and their bounds and priors.

    covariance = σ² · (R + a · (1 + Σ λ_j v_j v′_j) + b · Σ λ_j q_j q′_j + c · Q Q′ + η · noise)

The coordinates v are the M features, and then the features' projections on any learned
directions. R is the correlation, and η = τ/(1 − τ) for the paper's noise ratio τ. q = (v² − 1)/√2
gives each coordinate a curvature of its own, and Q = Σ q_j/√M over the features one that they
share. The weights λ_j ∝ 1/ℓ_j² sum to one: a coordinate that matters to the trend matters to the
rest, which halves what has to be learned.

The optimiser's vector holds log ℓ of each coordinate, the directions, log b and log c if the trend
is quadratic, and then the four entries that are named below. σ² has a closed form instead.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noisyrel.arrays import Array
from noisyrel.surrogate.warp import Warp

LOG_NOISE, LOG_TREND, LOG_REACH, SKEW = -4, -3, -2, -1
LOG_CURVATURES = slice(-6, -4)
# The priors' centres and standard deviations. They are wide, and matter only with few runs.
NOISE_PRIOR, TREND_PRIOR, CURVATURE_PRIOR = (-3.0, 8.0), (0.0, 6.0), (-4.0, 4.0)
REACH_PRIOR, SKEW_PRIOR = (1.5, 1.5), (0.0, 1.5)
DIRECTION_LENGTH_PRIOR = (1.5, 1.5)
# The warp is then logarithmic from a tenth of the output's usual size on.
LOGARITHMIC_REACH = -3.0
# These are the paper's limits.
PAPER_LENGTHS, PAPER_NOISE = (1e-3, 10.0), (1e-6, 1e6)
# With priors, limits only keep the covariance within float64. A known noise may be far smaller
# than one that could be learned.
SHORTEST_LENGTH, LONGEST_LENGTH, LEAST_NOISE, LEAST_KNOWN_NOISE = 0.03, 3000.0, 1e-9, 1e-12
TREND_LIMITS, REACH_LIMITS, LARGEST_SKEW = (1e-8, 1e7), (1e-5, 1e4), 3.0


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
        """The factors √5/ℓ by which the functions in `kernels` expect coordinates scaled."""
        return math.sqrt(5) / self.lengths

    @property
    def jitter(self) -> float:
        """The share of σ² on the diagonal that keeps the matrix positive definite in float64."""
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
        """The slopes of `basis` @ weights along each coordinate."""
        _, slopes, squares = self.polynomial(weights)
        return slopes + 2 * squares * coordinates

    def direction_jacobian(self, features: Array, slopes: Array) -> Array:
        """The derivatives (n, k·d), by the directions' entries, of a function that has these
        `slopes` (n, k) along the directions. Each direction keeps its unit length."""
        along = features @ self.directions.T
        across = features[:, None] - along[:, :, None] * self.directions
        return (across * slopes[:, :, None]).reshape(len(features), self.directions.size)


@dataclass(frozen=True)
class Family:
    """Which model to fit. The default is the paper's: zero trend, plain maximum likelihood."""

    kernel: str = "matern"
    trend: bool = False
    priors: bool = False
    warp: bool = False
    noise_ratio: float | None = None  # a fixed τ
    noise_std: float | None = None  # a known σn
    noise_may_exceed: bool = False  # whether that is only a lower bound
    length_spread: float = 1.0  # the prior's standard deviation among the inputs' log ℓ
    shortest_length: float = SHORTEST_LENGTH  # with priors
    logarithmic: bool = False  # whether the warp's prior is centred on log |y|
    probit: bool = False  # whether the runs are Gaussian sites for binary outcomes
    quadratic: bool = False  # whether the trend has squares
    directions: int = 0  # how many are learned

    @property
    def fixes_noise(self) -> bool:
        return self.noise_std is not None and not self.noise_may_exceed

    def lengths_at(self, dimension: int) -> slice:
        return slice(0, dimension + self.directions)

    def directions_at(self, dimension: int) -> slice:
        first = dimension + self.directions
        return slice(first, first + self.directions * dimension)

    def bounds(self, dimension: int) -> tuple[Array, Array]:
        """Lower and upper limits; they are equal where a value is not fitted."""
        lengths = (self.shortest_length, LONGEST_LENGTH) if self.priors else PAPER_LENGTHS
        noise = (LEAST_NOISE, PAPER_NOISE[1]) if self.priors else PAPER_NOISE
        if self.noise_std is not None:
            noise = (LEAST_KNOWN_NOISE, noise[1])
        if self.noise_ratio is not None:
            odds = max(self.noise_ratio / (1 - self.noise_ratio), LEAST_KNOWN_NOISE)
            noise = (odds, odds)
        trend = TREND_LIMITS if self.trend else (1.0, 1.0)
        reach = REACH_LIMITS if self.warp else (1.0, 1.0)
        limits = np.vstack(
            [
                np.tile(np.log(lengths), (dimension + self.directions, 1)),
                np.tile((-np.inf, np.inf), (self.directions * dimension, 1)),
                np.log([*[TREND_LIMITS] * 2 * self.quadratic, noise, trend, reach]),
                (-LARGEST_SKEW, LARGEST_SKEW) if self.warp else (0.0, 0.0),
            ]
        )
        return limits[:, 0], limits[:, 1]

    def start(
        self,
        dimension: int,
        length: float = 1.0,
        log_noise: float = NOISE_PRIOR[0],
        log_trend: float = TREND_PRIOR[0],
    ) -> Array:
        """A first vector, by default the priors' centre. `length` multiplies the features' ℓ."""
        vector = np.concatenate(
            [
                np.full(dimension, math.log(2 * length * math.sqrt(dimension))),
                np.full(self.directions, DIRECTION_LENGTH_PRIOR[0]),
                np.zeros(self.directions * dimension),
                np.full(2 * self.quadratic, CURVATURE_PRIOR[0] + log_trend),
                [log_noise, log_trend, LOGARITHMIC_REACH if self.logarithmic else REACH_PRIOR[0]],
                [SKEW_PRIOR[0]],
            ]
        )
        return np.clip(vector, *self.bounds(dimension))

    def prior_precision(self, dimension: int) -> Array:
        """The inverse covariance of the Gaussian prior about `start`; zero without priors.

        Every direction is as likely as another, so their entries are zero.
        """
        spreads = [np.inf] * dimension + [DIRECTION_LENGTH_PRIOR[1]] * self.directions
        spreads += [np.inf] * self.directions * dimension
        spreads += [CURVATURE_PRIOR[1]] * 2 * self.quadratic
        spreads += [prior[1] for prior in (NOISE_PRIOR, TREND_PRIOR, REACH_PRIOR, SKEW_PRIOR)]
        precision = np.diag(np.array(spreads) ** -2.0)
        # Each log ℓ is a shared level plus its own part, so that many inputs pool evidence.
        own = self.length_spread**2
        precision[:dimension, :dimension] = (np.eye(dimension) - 1 / (own + dimension)) / own
        return precision * self.priors

    def with_direction(self, vector: Array, direction: Array) -> Array:
        """This family's `vector` as a start for the one that learns a further direction."""
        place = self.directions_at(len(direction))
        lengths, directions, rest = np.split(vector, [place.start, place.stop])
        return np.concatenate([lengths, DIRECTION_LENGTH_PRIOR[:1], directions, direction, rest])

    def unpack(self, vector: Array) -> Hyperparameters:
        dimension = (len(vector[:LOG_NOISE]) - 2 * self.quadratic - self.directions) // (
            1 + self.directions
        )
        directions = vector[self.directions_at(dimension)].reshape(self.directions, dimension)
        own, shared = np.exp(vector[LOG_CURVATURES]).tolist() if self.quadratic else (0.0, 0.0)
        return Hyperparameters(
            lengths=np.exp(vector[self.lengths_at(dimension)]),
            directions=directions / np.linalg.norm(directions, axis=1, keepdims=True),
            noise_odds=math.exp(vector[LOG_NOISE]),
            trend=math.exp(vector[LOG_TREND]) if self.trend else 0.0,
            own_curvature=own,
            shared_curvature=shared,
            warp=Warp(math.exp(vector[LOG_REACH]), float(vector[SKEW])) if self.warp else Warp(),
        )
