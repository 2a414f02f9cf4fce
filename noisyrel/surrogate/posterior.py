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
from noisyrel.surrogate.warp import Logarithm, Warp

if TYPE_CHECKING:
    from noisyrel.surrogate.gpytorch_model import GaussianProcess, PhysicalInputs

# Blocks of so many points and columns give fast matrix products, and still fit the cache.
PREDICTION_BLOCK, QR_BLOCK = 512, 32
# Past this many runs, leave-one-out works block by block and screening uses the first block.
LARGE_DESIGN = 2000
# A term in float32 has this relative error, and a sum's error stays within this many of its RMS.
SINGLE_ROUNDING, ROUNDING_MARGIN = 4e-7, 4
# Rounding errors below this share of the noise do not matter.
NEGLIGIBLE_ROUNDING = 0.05


class PosteriorMean:
    """The mean alone, which is fast enough for millions of points."""

    def __init__(self, family: Family, runs: Observations, vector: Array) -> None:
        self.family, self.runs, self.vector = family, runs, vector.copy()
        while not self._factorise():
            # Hyperparameters from a subset can leave the whole design's matrix singular.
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
        matrix = self.model(1.0).run_covariance()
        self._factor, failed = lapack.dpotrf(matrix, lower=1, overwrite_a=1)
        return not failed

    def model(
        self,
        variance: float,
        unit: float = 1.0,
        inputs: PhysicalInputs | None = None,
        transform: Warp | Logarithm | None = None,
    ) -> GaussianProcess:
        """The GPyTorch model whose posterior this is, with the σ² `variance`."""
        from noisyrel.surrogate.gpytorch_model import GaussianProcess  # torch takes seconds to load

        runs = self.runs.features, self._targets, self.runs.noise_factors * self._slope**2
        return GaussianProcess(
            self.family, self.values, variance, runs, self._centre, unit, inputs, transform
        )

    def mean(self, features: Array) -> Array:
        return self._mean(features, self._columns, self._alpha)

    def fast_mean(self, features: Array) -> Array:
        """The mean in float32 where that is safe, and in float64 wherever its sign is uncertain."""
        if self._single_error > NEGLIGIBLE_ROUNDING * math.sqrt(self.noise_variance):
            return self.mean(features)
        mean = self._mean(features, *self._single)
        uncertain = np.abs(mean) < ROUNDING_MARGIN * self._single_error
        if uncertain.any():
            mean[uncertain] = self.mean(features[uncertain])
        return mean

    def _mean(self, features: Array, columns: Array, alpha: Array) -> Array:
        v, (intercept, slopes, squares) = self.values.coordinates(features), self._polynomial
        mean = kernels.weighted_sum(self.family.kernel, v * self.values.stretch, columns, alpha)
        mean += self._centre + intercept + v @ slopes
        return mean + v**2 @ squares if self.family.quadratic else mean

    def slopes(self, features: Array, first: int = 0) -> Array:
        """The mean's partial derivatives by each coordinate from the `first` on."""
        values, v = self.values, self.values.coordinates(features)
        stationary = kernels.weighted_slopes(
            self.family.kernel, v * values.stretch, self._columns, self._alpha, first
        )
        trend = values.trend_slopes(v, self._trend_weights)
        return stationary * values.stretch[first:] + trend[:, first:]

    def fitted(self) -> Array:
        """The estimate of the noise-free y at each run."""
        noise = self.values.noise_odds * self.runs.noise_factors * self._slope**2
        return self.values.warp.inverse(self._centre + self._targets - noise * self._alpha)


class Posterior(PosteriorMean):
    def __init__(self, family: Family, runs: Observations, vector: Array) -> None:
        super().__init__(family, runs, vector)
        if family.directions:
            self._add_direction_uncertainty()
        self._embedded = self.embed(runs.features)
        self._screening_factor = np.asfortranarray(self._factor[:LARGE_DESIGN, :LARGE_DESIGN])

    def _add_direction_uncertainty(self) -> None:
        """The directions are uncertain too. To first order, that is a further term of the trend,
        which the runs have already set to zero (Garnett, Osborne and Hennig, 2014)."""
        jacobian = self._direction_jacobian(self.runs.features)
        # A QR factorisation updates the factor without forming, and so rounding, the matrix.
        block = min(len(jacobian), QR_BLOCK)
        self._factor = np.asfortranarray(lapack.dtpqrt(0, block, self._factor.T, jacobian.T)[0].T)
        self._whitened = blas.dtrmv(self._factor, self._alpha, lower=1, trans=1)
        if not self.family.fixes_noise:
            # The directions have fitted some of the noise, as any parameters do.
            used = float((blas.dtrsm(1.0, self._factor, jacobian, lower=1) ** 2).sum())
            self.variance /= 1 - used / len(jacobian)

    def _direction_jacobian(self, features: Array) -> Array:
        values = self.values
        slopes = self.slopes(features, values.dimension)
        return values.direction_jacobian(features, slopes) / math.sqrt(values.dimension)

    def refined_vector(self) -> Array:
        """The vector after a Gauss-Newton step of its directions on all these runs."""
        vector, dimension = self.vector.copy(), self.values.dimension
        weights = lapack.dpotrs(self._factor, self._targets, lower=1)[0]
        step = weights @ self._direction_jacobian(self.runs.features) / math.sqrt(dimension)
        vector[self.family.directions_at(dimension)] += step
        return vector

    def embed(self, features: Array) -> Array:
        """Points as `prior_covariance` takes them: the kernel's coordinates, then the trend's."""
        columns = [self.values.scaled(features), self.values.basis(features)]
        if self.family.directions:
            columns.append(self._direction_jacobian(features))
        return np.hstack(columns)

    def predict(self, features: Array, screening: bool = False) -> tuple[Array, Array]:
        """μ and s. With `screening`, s of a large design is a cheaper upper bound."""
        factor = self._screening_factor if screening else self._factor
        mean, variance = np.empty((2, len(features)))
        for start in range(0, len(features), PREDICTION_BLOCK):
            rows = slice(start, start + PREDICTION_BLOCK)
            mean[rows], variance[rows], _ = self._project(self.embed(features[rows]), factor)
        return mean, np.sqrt(variance)

    def project(self, points: Array) -> tuple[Array, Array, Array]:
        """μ, s², and V (n, m) such that the covariance is `prior_covariance` − VᵀV.

        The `points` come from `embed`.
        """
        mean, variance, whitened = self._project(points, self._factor)
        whitened *= math.sqrt(self.variance)
        return mean, variance, whitened

    def _project(self, points: Array, factor: Array) -> tuple[Array, Array, Array]:
        count = len(self.values.lengths)
        scaled, basis = points[:, :count], points[:, count:]
        cross = kernels.correlation(self.family.kernel, scaled, self._embedded[:, :count])
        mean = self._centre + cross @ self._alpha
        mean += basis[:, : len(self._trend_weights)] @ self._trend_weights
        cross += basis @ self._embedded[:, count:].T
        if len(points) == 1:  # the matrix routine would first copy the whole factor
            whitened = blas.dtrsv(factor, cross[0, : len(factor)], lower=1)[:, None]
        else:
            whitened = blas.dtrsm(1.0, factor, cross.T[: len(factor)], lower=1, overwrite_b=1)
        variance = 1 + (basis**2).sum(axis=1) - np.einsum("ij,ij->j", whitened, whitened)
        return mean, self.variance * np.maximum(variance, self.values.jitter**2), whitened

    def prior_covariance(self, left: Array, right: Array) -> Array:
        """The prior covariance between points from `embed`."""
        count = len(self.values.lengths)
        covariance = kernels.correlation(self.family.kernel, left[:, :count], right[:, :count])
        covariance += left[:, count:] @ right[:, count:].T
        covariance *= self.variance
        return covariance

    def variance_of_sum(self, features: Array, weights: Array) -> float:
        """The posterior variance of Σ weights · process. Rounding cannot make it zero."""
        points = self.embed(features)
        explained = self.project(points)[2] @ weights
        prior = float(weights @ self.prior_covariance(points, points) @ weights)
        return max(prior - float(explained @ explained), 1e-14 * prior)

    def influence(self, whitened: Array) -> Array:
        """How one standard deviation of each run's noise (n, m) moves μ at the m points that
        `project` has whitened."""
        weights = blas.dtrsm(1.0, self._factor, whitened, lower=1, trans_a=1)
        return weights * self._noise_stds[:, None]

    @property
    def _noise_stds(self) -> Array:
        return np.sqrt(self.values.noise_odds * self.runs.noise_factors) * self._slope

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
