"""Principal components of the runs' curves, and a Gaussian process of the inputs for each.

The processes share one kernel, so a single eigendecomposition fits them all.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noisyrel.arrays import Array
from noisyrel.surrogate.kernels import correlation, correlation_and_slope

# A singular value counts if it exceeds the largest that noise alone would give by this factor.
ABOVE_NOISE = 1.02
# More components add cost, and none of the curves that were tried needed them.
MOST_COMPONENTS = 40
# Each component's variance without the kernel, over that with it, is the best of these.
NUGGET_RATIOS = np.logspace(-8, 3, 34)
# The length scales come from so many runs and components, in so many steps of the search.
KERNEL_RUNS, KERNEL_COMPONENTS, KERNEL_STEPS = 120, 12, 15
# In standard deviations of the runs' inputs.
SHORTEST, LONGEST = 0.3, 100.0


def components_of(table: Array, noise: float) -> tuple[Array, Array]:
    """The directions (k, m) that stand out of white noise of this variance in a table (n, m), and
    the share of each that is not noise, by the law of the singular values of large random
    matrices."""
    n, m = table.shape
    squares, vectors = np.linalg.eigh(table @ table.T if n < m else table.T @ table)
    edge = noise * (ABOVE_NOISE * (n**0.5 + m**0.5)) ** 2
    count = min(int((squares > edge).sum()), min(n, m) // 2, MOST_COMPONENTS)
    squares, vectors = squares[::-1][:count], vectors[:, ::-1][:, :count]
    directions = (vectors / np.sqrt(squares)).T @ table if n < m else vectors.T
    excess = squares / noise - n - m
    signal = (excess + np.sqrt(excess**2 - 4 * n * m)) / 2
    return directions, signal / (signal + m)


@dataclass(frozen=True)
class SharedKernel:
    """Matérn plus a linear trend, at n runs whose scores were divided by their `scales`."""

    u: Array
    scales: Array
    lengths: Array

    @classmethod
    def fitted(cls, u: Array, scales: Array, scores: Array) -> SharedKernel:
        """By the marginal likelihood of the leading components' `scores` (n, k)."""
        rows, dimension = slice(None, None, -(-len(u) // KERNEL_RUNS)), u.shape[1]
        some = scores[rows, :KERNEL_COMPONENTS]

        def cost(logs: Array) -> tuple[float, Array]:
            return cls(u[rows], scales[rows], np.exp(logs))._cost(some)

        logs = np.full(dimension, np.log(2 * dimension**0.5))
        if some.size:
            from scipy.optimize import minimize

            bounds = [(np.log(SHORTEST), np.log(LONGEST))] * dimension
            options = {"maxfun": KERNEL_STEPS, "ftol": 1e-4}
            logs = minimize(cost, logs, jac=True, bounds=bounds, options=options).x
        return cls(u, scales, np.exp(logs))

    def between(self, u: Array) -> Array:
        """The covariance (points, n) of unscaled scores at these points with the runs' scores."""
        matern = correlation("matern", self._stretched(u), self._stretched(self.u))
        return (matern + 1 + u @ self.u.T / u.shape[1]) / self.scales

    @staticmethod
    def prior_variance(u: Array) -> Array:
        return 2 + (u**2).mean(axis=1)

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        values, vectors = np.linalg.eigh(self.between(self.u) / self.scales[:, None])
        return np.maximum(values, 0), vectors

    def regression(self, scores: Array) -> Regression:
        values, vectors = self.spectrum
        rotated, totals = vectors.T @ scores, values + NUGGET_RATIOS[:, None]
        variances = (1 / totals) @ rotated**2 / len(scores) + 1e-300
        costs = len(scores) * np.log(variances) + np.log(totals).sum(axis=1, keepdims=True)
        best = costs.argmin(axis=0)
        variance = variances[best, np.arange(len(best))]
        return Regression(self, rotated, variance, variance * NUGGET_RATIOS[best])

    def _stretched(self, u: Array) -> Array:
        return u * (5**0.5 / self.lengths)

    def _cost(self, scores: Array) -> tuple[float, Array]:
        """Minus the mean log likelihood, and its gradient by the log lengths."""
        fit, vectors, z = self.regression(scores), self.spectrum[1], self._stretched(self.u)
        outer = (fit.weights * fit.variance) @ fit.weights.T
        outer -= vectors * (fit.variance / fit.totals).sum(axis=1) @ vectors.T
        outer *= correlation_and_slope("matern", z)[1] / np.outer(self.scales, self.scales)
        gradient = ((outer @ z) * z).sum(axis=0) - outer.sum(axis=1) @ z**2
        return float(np.log(fit.totals).mean() / 2), gradient / scores.size


@dataclass(frozen=True)
class Regression:
    """Of k components. The `nugget` of each is the variance that the inputs do not explain."""

    kernel: SharedKernel
    rotated: Array
    variance: Array
    nugget: Array

    @cached_property
    def totals(self) -> Array:
        return self.kernel.spectrum[0][:, None] * self.variance + self.nugget

    @cached_property
    def weights(self) -> Array:
        """(n, k). Times a variance of the noise, they are the noise's posterior mean."""
        return self.kernel.spectrum[1] @ (self.rotated / self.totals)

    @property
    def residuals(self) -> Array:
        """Each run's leave-one-out errors (n, k), in standard deviations."""
        return self.weights / np.sqrt(self.kernel.spectrum[1] ** 2 @ (1 / self.totals))

    def predict(self, u: Array) -> tuple[Array, Array]:
        """The scores' means and variances (points, k), without the nugget."""
        between = self.kernel.between(u)
        explained = (between @ self.kernel.spectrum[1]) ** 2 @ (self.variance / self.totals)
        left = np.maximum(self.kernel.prior_variance(u)[:, None] - explained, 0)
        return between @ self.weights * self.variance, left * self.variance
