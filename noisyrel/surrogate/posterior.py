"""The exact posterior of the latent process, from one Cholesky factor.

    μ(x) = k(x)ᵀ K⁻¹ z,    s²(x) = k(x, x) − k(x)ᵀ K⁻¹ k(x)

The paper's predictive variance is s² + σn². Internally everything is in units of σ².
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import blas, lapack

from noisyrel.arrays import Array
from noisyrel.surrogate import kernels
from noisyrel.surrogate.evidence import Observations
from noisyrel.surrogate.hyperparameters import Family
from noisyrel.surrogate.posterior_mean import PosteriorMean

# Points and columns at a time: enough for fast matrix products, few enough for the cache.
PREDICTION_BLOCK, QR_BLOCK = 512, 32
# Past this many runs, leave-one-out works block by block and screening uses the first block.
LARGE_DESIGN = 2000


class Posterior(PosteriorMean):
    def __init__(self, family: Family, runs: Observations, vector: Array) -> None:
        super().__init__(family, runs, vector)
        if family.directions:
            self._admit_turns()
        self._embedded = self.embed(runs.features)
        self._screen = np.asfortranarray(self._factor[:LARGE_DESIGN, :LARGE_DESIGN])

    def _admit_turns(self) -> None:
        """The directions are uncertain too. To first order, that is a further term of the trend,
        which the runs have already set to zero (Garnett, Osborne and Hennig, 2014)."""
        turns = self._turns(self.runs.features)
        # A QR factorisation updates the factor without forming, and so rounding, the matrix.
        block = min(len(turns), QR_BLOCK)
        self._factor = np.asfortranarray(lapack.dtpqrt(0, block, self._factor.T, turns.T)[0].T)
        self._whitened = blas.dtrmv(self._factor, self._alpha, lower=1, trans=1)
        if self.family.noise_std is None:
            # They have fitted some of the noise, as any parameters do.
            used = float((blas.dtrsm(1.0, self._factor, turns, lower=1) ** 2).sum())
            self.variance /= 1 - used / len(turns)

    def _turns(self, features: Array) -> Array:
        values = self.values
        slopes = self.slopes(features, values.dimension)
        return values.turns(features, slopes) / math.sqrt(values.dimension)

    def turned(self) -> Array:
        """The vector after a Gauss-Newton step of its directions on all these runs."""
        vector, dimension = self.vector.copy(), self.values.dimension
        weights = lapack.dpotrs(self._factor, self._targets, lower=1)[0]
        step = weights @ self._turns(self.runs.features) / math.sqrt(dimension)
        vector[self.family.directions_at(dimension)] += step
        return vector

    def embed(self, features: Array) -> Array:
        """Points as `prior_covariance` takes them: the kernel's coordinates, then the trend's."""
        columns = [self.values.scaled(features), self.values.basis(features)]
        return np.hstack([*columns, self._turns(features)] if self.family.directions else columns)

    def predict(self, features: Array, screening: bool = False) -> tuple[Array, Array]:
        """μ and s. With `screening`, s of a large design is a cheaper upper bound."""
        factor = self._screen if screening else self._factor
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
        """Between points from `embed`."""
        count = len(self.values.lengths)
        covariance = kernels.correlation(self.family.kernel, left[:, :count], right[:, :count])
        covariance += left[:, count:] @ right[:, count:].T
        covariance *= self.variance
        return covariance

    def variance_of_sum(self, features: Array, weights: Array) -> float:
        """Of Σ weights · process. Rounding cannot make it zero."""
        points = self.embed(features)
        explained = self.project(points)[2] @ weights
        prior = float(weights @ self.prior_covariance(points, points) @ weights)
        return max(prior - float(explained @ explained), 1e-14 * prior)

    def influence(self, whitened: Array) -> Array:
        """Up to a factor, each run's weight times its noise, in the sum that `project` whitened."""
        weights = blas.dtrsv(self._factor, whitened, lower=1, trans=1)
        return weights * np.sqrt(self.runs.noise_factors) * self._slope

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
