"""The posterior mean of the latent process, μ(x) = k(x)ᵀ K⁻¹ z, for millions of points."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import blas, lapack

from noisyrel.arrays import Array
from noisyrel.surrogate import kernels
from noisyrel.surrogate.evidence import Observations, process_variance
from noisyrel.surrogate.hyperparameters import LOG_NOISE, Family

if TYPE_CHECKING:
    from noisyrel.surrogate.gpytorch_model import GaussianProcess

# The relative error of a term in float32, and a multiple of the sum's that is as good as never met.
SINGLE_ROUNDING, ROUNDING_MARGIN = 4e-7, 4
# Rounding below this share of the noise is lost in it.
HIDDEN_ROUNDING = 0.05


class PosteriorMean:
    def __init__(self, family: Family, runs: Observations, vector: Array) -> None:
        self.family, self.runs, self.vector = family, runs, vector.copy()
        while not self._factorise():
            # Hyperparameters from a subset can be too sharp for the whole design.
            self.vector[LOG_NOISE] += 2
        self._whitened = blas.dtrsv(self._factor, self._targets, lower=1)
        self._alpha = blas.dtrsv(self._factor, self._whitened, lower=1, trans=1)
        misfit = float(self._whitened @ self._whitened)
        self.variance = process_variance(family, self.values.noise_odds, misfit, len(runs))
        self._columns = kernels.as_columns(self.values.scaled(runs.features))
        self._trend_weights = self._alpha @ self.values.basis(runs.features)
        self._polynomial = self.values.polynomial(self._trend_weights)
        self._single = self._columns.astype(np.float32), self._alpha.astype(np.float32)
        # Rounding errors of the terms add like a random walk; each grows with the squared norm.
        self._single_error = SINGLE_ROUNDING * float(
            np.linalg.norm(self._alpha * (1 + self._columns[-1]))
        )

    @property
    def noise_variance(self) -> float:
        return self.values.noise_odds * self.variance

    def _factorise(self) -> bool:
        self.values = self.family.unpack(self.vector)
        self._targets, self._centre, self._slope = self.runs.targets(
            self.values.warp, self.family.trend
        )
        matrix = self.model(variance=1.0).run_covariance()
        self._factor, failed = lapack.dpotrf(matrix, lower=1, overwrite_a=1)
        return not failed

    def model(self, variance: float | None = None) -> GaussianProcess:
        """The GPyTorch model of the centred targets, whose posterior this is."""
        from noisyrel.surrogate.gpytorch_model import GaussianProcess  # torch takes seconds to load

        factors = self.runs.noise_factors * self._slope**2
        variance = self.variance if variance is None else variance
        return GaussianProcess(
            self.family, self.values, variance, self.runs.features, self._targets, factors
        )

    def mean(self, features: Array) -> Array:
        return self._mean(features, self._columns, self._alpha)

    def fast_mean(self, features: Array) -> Array:
        """The mean in float32 where that is safe, and in float64 wherever its sign is in doubt."""
        if self._single_error > HIDDEN_ROUNDING * math.sqrt(self.noise_variance):
            return self.mean(features)
        mean = self._mean(features, *self._single)
        doubtful = np.abs(mean) < ROUNDING_MARGIN * self._single_error
        if doubtful.any():
            mean[doubtful] = self.mean(features[doubtful])
        return mean

    def _mean(self, features: Array, columns: Array, alpha: Array) -> Array:
        v, (intercept, slopes, squares) = self.values.coordinates(features), self._polynomial
        mean = kernels.weighted_sum(self.family.kernel, v * self.values.stretch, columns, alpha)
        mean += self._centre + intercept + v @ slopes
        return mean + v**2 @ squares if self.family.quadratic else mean

    def slopes(self, features: Array, first: int = 0) -> Array:
        """Of the mean along each coordinate from the `first` on, the others being held."""
        values, v = self.values, self.values.coordinates(features)
        rough = kernels.weighted_slopes(
            self.family.kernel, v * values.stretch, self._columns, self._alpha, first
        )
        trend = values.trend_slopes(v, self._trend_weights)
        return rough * values.stretch[first:] + trend[:, first:]

    def fitted(self) -> Array:
        """The estimate of the noise-free y at each run."""
        noise = self.values.noise_odds * self.runs.noise_factors * self._slope**2
        return self.values.warp.inverse(self._centre + self._targets - noise * self._alpha)
