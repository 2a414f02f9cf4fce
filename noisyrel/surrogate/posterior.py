"""The exact posterior of the latent process, from one Cholesky factor.

    μ(x) = k(x)ᵀ K⁻¹ z,    s²(x) = k(x, x) − k(x)ᵀ K⁻¹ k(x)

The paper's predictive variance is s² + σn². Internally everything is in units of σ².
"""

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

PREDICTION_BLOCK = 512
# Past this many runs, leave-one-out works block by block and screening uses the first block.
LARGE_DESIGN = 2000


class Posterior:
    def __init__(self, family: Family, runs: Observations, vector: Array) -> None:
        self.family, self.runs, self.vector = family, runs, vector.copy()
        while not self._factorise():
            # Hyperparameters from a subset can be too sharp for the whole design.
            self.vector[LOG_NOISE] += 2
        self._whitened = blas.dtrsv(self._factor, self._targets, lower=1)
        self._alpha = blas.dtrsv(self._factor, self._whitened, lower=1, trans=1)
        misfit = float(self._whitened @ self._whitened)
        self.variance = process_variance(family, self.values.noise_odds, misfit, len(runs))
        self.noise_variance = self.values.noise_odds * self.variance
        self._scaled = self.values.scaled(runs.features)
        self._basis = self.values.basis(runs.features)
        self._columns = kernels.as_columns(self._scaled)
        origin_and_axes = np.vstack([np.zeros_like(self.values.lengths), np.eye(len(vector) - 4)])
        trend = self.values.basis(origin_and_axes) @ (self._alpha @ self._basis)
        self._intercept, self._slopes = self._centre + trend[0], trend[1:] - trend[0]
        self._single = self._columns.astype(np.float32), self._alpha.astype(np.float32)
        # Rounding errors of the terms add like a random walk; each grows with the squared norm.
        self._single_error = 4e-7 * float(np.linalg.norm(self._alpha * (1 + self._columns[-1])))
        self._screen = np.asfortranarray(self._factor[:LARGE_DESIGN, :LARGE_DESIGN])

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
        rough = kernels.weighted_sum(
            self.family.kernel, self.values.scaled(features), self._columns, self._alpha
        )
        return rough + self._intercept + features @ self._slopes

    def fast_mean(self, features: Array) -> Array:
        """The mean in float32 where that is safe, and in float64 wherever its sign is in doubt."""
        if self._single_error > 0.05 * math.sqrt(self.noise_variance):
            return self.mean(features)
        mean = kernels.weighted_sum(self.family.kernel, self.values.scaled(features), *self._single)
        mean += self._intercept + features @ self._slopes
        doubtful = np.abs(mean) < 4 * self._single_error
        if doubtful.any():
            mean[doubtful] = self.mean(features[doubtful])
        return mean

    def predict(self, features: Array, screening: bool = False) -> tuple[Array, Array]:
        """μ and s. With `screening`, s of a large design is a cheaper upper bound."""
        factor = self._screen if screening else self._factor
        mean, variance = np.empty((2, len(features)))
        for start in range(0, len(features), PREDICTION_BLOCK):
            rows = slice(start, start + PREDICTION_BLOCK)
            mean[rows], variance[rows], _ = self._project(features[rows], factor)
        return mean, np.sqrt(variance)

    def project(self, features: Array) -> tuple[Array, Array, Array]:
        """μ, s², and V (n, m) such that the covariance is `prior_covariance` − VᵀV."""
        mean, variance, whitened = self._project(features, self._factor)
        whitened *= math.sqrt(self.variance)
        return mean, variance, whitened

    def _project(self, features: Array, factor: Array) -> tuple[Array, Array, Array]:
        basis = self.values.basis(features)
        cross = kernels.correlation(self.family.kernel, self.values.scaled(features), self._scaled)
        cross = blas.dgemm(1.0, self._basis, basis, 1.0, cross.T, trans_b=1, overwrite_c=1)
        mean = self._centre + self._alpha @ cross
        if len(features) == 1:  # the matrix routine would first copy the whole factor
            whitened = blas.dtrsv(factor, cross[: len(factor), 0], lower=1)[:, None]
        else:
            whitened = blas.dtrsm(1.0, factor, cross[: len(factor)], lower=1, overwrite_b=1)
        variance = 1 + (basis**2).sum(axis=1) - np.einsum("ij,ij->j", whitened, whitened)
        return mean, self.variance * np.maximum(variance, 1e-3 * self.values.jitter), whitened

    def prior_covariance(self, left: Array, right: Array) -> Array:
        covariance = kernels.correlation(
            self.family.kernel, self.values.scaled(left), self.values.scaled(right)
        )
        covariance += self.values.basis(left) @ self.values.basis(right).T
        covariance *= self.variance
        return covariance

    def influence(self, whitened: Array) -> Array:
        """Up to a factor, each run's weight times its noise, in the sum that `project` whitened."""
        weights = blas.dtrsv(self._factor, whitened, lower=1, trans=1)
        return weights * np.sqrt(self.runs.noise_factors) * self._slope

    def fitted(self) -> Array:
        """The estimate of the noise-free y at each run."""
        noise = self.values.noise_odds * self.runs.noise_factors * self._slope**2
        return self.values.warp.inverse(self._centre + self._targets - noise * self._alpha)

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each run less its prediction from the others, and that prediction's latent variance.

        Both are in the units of y. In a large design, "the others" end with the run's own block.
        """
        count = len(self.runs)
        residuals, variances = np.empty((2, count))
        for rows in np.array_split(np.arange(count), math.ceil(count / LARGE_DESIGN)):
            block = slice(rows[0], rows[-1] + 1)
            inverse = lapack.dtrtri(self._factor[block, block], lower=1)[0]
            variances[block] = 1 / np.einsum("ij,ij->j", inverse, inverse)
            residuals[block] = self._whitened[block] @ inverse * variances[block]
        latent = variances / self._slope**2 - self.values.noise_odds * self.runs.noise_factors
        return residuals / self._slope, self.variance * np.maximum(latent, self.values.jitter)
