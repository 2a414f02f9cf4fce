"""The marginal likelihood of the runs, with its gradient and curvature in closed form.

With C the covariance over σ² and z the targets, the paper's concentrated likelihood is

    σ² = zᵀC⁻¹z / N,    cost = ½ · (log det C + N · log(2π σ²) + N).

With a known σn, σ² = σn²/η instead. Closed forms are several times cheaper than automatic
differentiation, and give the average information (Gilmour, Thompson and Cullis, 1995) as a
curvature almost for free, so that a refit takes a few Newton steps.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from noisyrel.arrays import Array
from noisyrel.surrogate import kernels
from noisyrel.surrogate.hyperparameters import (
    LOG_CURVATURES,
    LOG_NOISE,
    LOG_REACH,
    LOG_TREND,
    SKEW,
    Family,
)
from noisyrel.surrogate.warp import Warp

# This keeps a constant g from giving a zero variance. Values of g are scaled to about one.
SMALLEST_VARIANCE = 1e-20
# Central differences with this step are good to eight digits.
WARP_STEP = 1e-4


@dataclass(frozen=True)
class Observations:
    """The runs of one output, as scaled features and values."""

    features: Array  # (n, d)
    y: Array  # (n,)
    anchors: Array  # (n,) estimates of the noise-free y, where the warp is linearised
    noise_factors: Array  # (n,) each run's noise variance over σn²

    def __len__(self) -> int:
        return len(self.y)

    def take(self, rows: Array) -> Observations:
        return Observations(
            self.features[rows], self.y[rows], self.anchors[rows], self.noise_factors[rows]
        )

    def targets(self, warp: Warp, centred: bool) -> tuple[Array, float, Array]:
        """The targets less their centre, that centre, and the warp's slope at each run."""
        targets, slope = warp.linearise(self.y, self.anchors)
        centre = float(np.median(warp.forward(self.anchors))) if centred else 0.0
        return targets - centre, centre, slope


class Evidence:
    """The negative log marginal likelihood, `cost`, at one hyperparameter vector."""

    def __init__(self, family: Family, runs: Observations, vector: Array) -> None:
        self._family, self._runs, self._vector = family, runs, vector
        self._values = values = family.unpack(vector)
        self._targets, _, slope = runs.targets(values.warp, family.trend)
        self._noise = values.noise_odds * runs.noise_factors * slope**2
        self._scaled, self._basis = values.scaled(runs.features), values.basis(runs.features)
        matrix, self._slope = kernels.correlation_and_slope(family.kernel, self._scaled)
        matrix.flat[:: len(runs) + 1] = 1 + self._noise + values.jitter
        matrix = blas.dsyrk(1.0, self._basis, 1.0, matrix.T, lower=1, overwrite_c=1)
        self._factor, failed = lapack.dpotrf(matrix, lower=1, overwrite_a=1)
        self.cost, self.variance = math.inf, math.nan
        if failed:
            return
        self._whitened = blas.dtrsv(self._factor, self._targets, lower=1)
        misfit = float(self._whitened @ self._whitened)
        self.variance = process_variance(family, values.noise_odds, misfit, len(runs))
        self.cost = float(
            np.log(self._factor.diagonal()).sum()
            + 0.5 * len(runs) * math.log(2 * math.pi * self.variance)
            + 0.5 * misfit / self.variance
            - np.log(slope).sum()
        )

    def derivatives(self) -> tuple[Array, Array]:
        """The gradient ½ · (tr(C⁻¹Ċ) − αᵀĊα/σ²) and the curvature ½ · (Ċα)ᵀC⁻¹(Ċα)/σ²."""
        alpha = blas.dtrsv(self._factor, self._whitened, lower=1, trans=1)
        inverse = lapack.dpotri(self._factor, lower=1)[0]
        diagonal = inverse.diagonal().copy()
        size = len(self._vector)
        traces, products = np.zeros(size), np.zeros((len(alpha), size))  # tr(C⁻¹Ċ) and Ċα
        lengths = self._family.lengths_at(self._values.dimension)
        inverse *= self._slope.T
        traces[lengths], products[:, lengths] = self._length_terms(inverse, alpha)
        traces[LOG_NOISE], products[:, LOG_NOISE] = diagonal @ self._noise, self._noise * alpha
        if self._family.trend:
            self._add_trend_terms(alpha, traces, products)
        gradient = 0.5 * (traces - alpha @ products / self.variance)
        if self._family.warp:
            self._set_warp_terms(alpha, diagonal, gradient, products)
        if self._family.directions:
            self._set_direction_terms(inverse, alpha, gradient, products)
        whitened = blas.dtrsm(1.0, self._factor, products, lower=1)
        misfit = float(self._whitened @ self._whitened)
        if self.variance == max(misfit / len(alpha), SMALLEST_VARIANCE):
            # σ² is refitted after every step, which absorbs the part along the targets.
            along = self._whitened @ whitened / max(misfit, SMALLEST_VARIANCE)
            whitened -= np.outer(self._whitened, along)
        else:
            gradient[LOG_NOISE] -= 0.5 * (len(alpha) - misfit / self.variance)
            whitened[:, LOG_NOISE] -= self._whitened
        return gradient, 0.5 * whitened.T @ whitened / self.variance

    def _length_terms(self, weighted: Array, alpha: Array) -> tuple[Array, Array]:
        """`weighted` is the lower triangle of C⁻¹ times the kernel's G, entry by entry."""
        z, dimension = self._scaled, self._scaled.shape[1]
        sums = weighted.sum(axis=0) + weighted.sum(axis=1)
        traces = 2 * (sums @ z**2 - 2 * np.einsum("ij,ij->j", z, weighted @ z))
        moments = self._slope @ (alpha[:, None] * np.column_stack([np.ones(len(z)), z, z**2]))
        first, second = moments[:, 1 : dimension + 1], moments[:, dimension + 1 :]
        return traces, z**2 * moments[:, :1] - 2 * z * first + second

    def _add_trend_terms(self, alpha: Array, traces: Array, products: Array) -> None:
        # For each column of the basis, the first row holds tr(C⁻¹Ċ) and the others Ċα.
        each = np.vstack(
            [(self._whitened_basis**2).sum(axis=0), self._basis * (alpha @ self._basis)]
        )
        terms, relevance = np.zeros((len(each), len(traces))), self._values.relevance
        count = len(relevance)
        terms[:, LOG_TREND], weighted = each[:, : count + 1].sum(axis=1), each[:, 1 : count + 1]
        if self._family.quadratic:
            squares = each[:, count + 1 : -1]
            terms[:, LOG_CURVATURES] = np.column_stack([squares.sum(axis=1), each[:, -1]])
            weighted = weighted + squares
        # ∂log λ_k / ∂log ℓ_j = 2 · (λ_j − δ_jk)
        terms[:, :count] = 2 * (np.outer(weighted.sum(axis=1), relevance) - weighted)
        traces += terms[0]
        products += terms[1:]

    @cached_property
    def _whitened_basis(self) -> Array:
        return blas.dtrsm(1.0, self._factor, self._basis, lower=1)

    def _set_direction_terms(
        self, weighted: Array, alpha: Array, gradient: Array, products: Array
    ) -> None:
        """Rotating a direction moves the fitted values, so the curvature is Gauss-Newton's."""
        values, features, dimension = self._values, self._runs.features, self._values.dimension
        v, z = values.coordinates(features), self._scaled[:, dimension:]
        ones_and_z = np.column_stack([np.ones(len(z)), z])

        def slopes(moments: Array, trend_weights: Array) -> Array:
            stationary = (moments[:, 1:] - z * moments[:, :1]) * values.stretch[dimension:]
            return stationary + values.trend_slopes(v, trend_weights)[:, dimension:]

        of_mean = slopes(self._slope @ (alpha[:, None] * ones_and_z), alpha @ self._basis)
        of_trace = slopes(
            weighted @ ones_and_z + weighted.T @ ones_and_z,
            blas.dtrsm(1.0, self._factor, self._whitened_basis, lower=1, trans_a=1),
        )
        place = self._family.directions_at(dimension)
        gradients = of_trace - alpha[:, None] * of_mean / self.variance
        gradient[place] = values.direction_jacobian(features, gradients).sum(axis=0)
        products[:, place] = math.sqrt(2) * values.direction_jacobian(features, of_mean)

    def _set_warp_terms(
        self, alpha: Array, diagonal: Array, gradient: Array, products: Array
    ) -> None:
        """The warp acts on each run alone, so differences cost next to nothing."""
        step, runs = WARP_STEP, self._runs
        for index in (LOG_REACH, SKEW):
            ends = []
            for sign in (1, -1):
                moved = self._vector.copy()
                moved[index] += sign * step
                targets, _, slope = runs.targets(
                    self._family.unpack(moved).warp, self._family.trend
                )
                signal = targets - slope * (runs.y - runs.anchors)
                ends.append(np.array([targets, np.log(slope), signal]))
            targets, log_slope, signal = (ends[0] - ends[1]) / (2 * step)
            by_noise = self._noise * (diagonal - alpha**2 / self.variance) - 1
            gradient[index] = alpha @ targets / self.variance + by_noise @ log_slope
            products[:, index] = -math.sqrt(2) * signal


def process_variance(family: Family, noise_odds: float, misfit: float, count: int) -> float:
    """σ² in closed form, unless a known noise fixes it or bounds it from below."""
    of_noise = (family.noise_std or 0.0) ** 2 / noise_odds
    return of_noise if family.fixes_noise else max(misfit / count, of_noise, SMALLEST_VARIANCE)
