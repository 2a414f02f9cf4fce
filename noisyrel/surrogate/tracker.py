"""The posterior at a fixed set of points, kept exact as runs arrive between refits."""

import math
from typing import Protocol

import numpy as np
from scipy.linalg import blas

from noisyrel.arrays import Array
from noisyrel.surrogate.points import Points
from noisyrel.surrogate.posterior import Posterior
from noisyrel.surrogate.spaces import Space

# A run further than this many standard deviations from its prediction is a surprise. Gaussian
# noise does that once in 16,000 runs.
SURPRISE = 4.0


class Tracked(Protocol):
    """What a tracker needs of a `ProcessModel`."""

    space: Space
    posterior: Posterior
    unit: float

    def features(self, x: Points) -> Array: ...

    def equivalent_noise(self, x: Points, f: Array, variance: Array) -> Array: ...

    def as_gaussian(
        self, x: Points, y: float, f: Array, variance: float
    ) -> tuple[float, float]: ...


class Tracker:
    """Rank-one updates at fixed hyperparameters: O(n·m) a run, for n runs and m points."""

    def __init__(self, model: Tracked, x: Points) -> None:
        self._model, self._x, self._count = model, x, len(x)
        self._points = model.posterior.embed(model.features(x))
        mean, variance, self._whitened = model.posterior.project(self._points)
        self.mean, self.variance = model.unit * mean, model.unit**2 * variance
        self._smallest = 1e-6 * self.variance
        # The runs since the fit: their points, projections, factor, innovations and updates.
        self._runs = np.empty((0, self._points.shape[1]))
        self._run_whitened = np.empty((0, len(self._whitened)))
        self._run_factor = np.empty((0, 0))
        self._innovations = np.empty(0)
        self._updates = np.empty((0, len(x)))

    def covariance(self, count: int) -> Array:
        """The latent covariance of the first `count` points."""
        points, whitened = self._points[:count], self._whitened[:, :count]
        covariance = self._model.posterior.prior_covariance(points, points)
        covariance -= whitened.T @ whitened
        covariance *= self._model.unit**2
        if len(self._updates):
            covariance -= self._updates[:, :count].T @ self._updates[:, :count]
        return covariance

    def noise_variance(self) -> Array:
        """Of a run at each point, on the scale of the predictions."""
        return self._model.equivalent_noise(self._x, self.mean, self.variance)

    def foresee(self, x: Points) -> Array:
        """B, such that runs at `x` will take BᵀB from the covariance, whatever they give."""
        posterior, unit, count = self._model.posterior, self._model.unit, self._count
        points = self._embed(x)
        mean, variance, whitened = posterior.project(points)
        prior = posterior.prior_covariance(points, np.vstack([self._points, points]))
        cross = unit**2 * (prior - np.hstack([whitened.T @ self._whitened, whitened.T @ whitened]))
        mean, variance = unit * mean, unit**2 * variance
        if len(self._runs):
            to_runs = posterior.prior_covariance(self._runs, points)
            to_runs = unit**2 * (to_runs - self._run_whitened @ whitened)
            to_runs = blas.dtrsm(1.0, self._run_factor, to_runs, lower=1)
            cross -= to_runs.T @ np.hstack([self._updates, to_runs])
            mean = mean + self._innovations @ to_runs
            variance = np.maximum(variance - (to_runs**2).sum(axis=0), 1e-6 * variance)
        noises = self._model.equivalent_noise(x, mean, variance) + 1e-6 * variance
        noises += unit**2 * posterior.variance * posterior.values.jitter
        for row, noise in enumerate(noises):  # A Cholesky factorisation that rounding cannot stop.
            latent = cross[row, count + row]
            cross[row] *= 1 / math.sqrt(latent + noise) if latent > 0 else 0.0
            cross[row + 1 :] -= np.outer(cross[row, count + row + 1 :], cross[row])
        return cross[:, :count]

    def influence(self, count: int) -> Array:
        """How one standard deviation of each fitted run's noise (n, count) moves the mean at the
        first `count` points."""
        return self._model.unit * self._model.posterior.influence(self._whitened[:, :count])

    def observe(self, x: Points, y: float) -> Array:
        """Condition on one run. Returns b, the covariance having lost b·bᵀ."""
        posterior, unit = self._model.posterior, self._model.unit
        point = self._embed(x)
        mean, variance, whitened = posterior.project(point)
        prior = posterior.prior_covariance(point, np.vstack([self._points, self._runs]))[0]
        to_points = unit**2 * (prior[: self._count] - whitened[:, 0] @ self._whitened)
        to_runs = unit**2 * (prior[self._count :] - self._run_whitened @ whitened[:, 0])
        if len(to_runs):
            to_runs = blas.dtrsv(self._run_factor, to_runs, lower=1)
        mean = unit * mean + to_runs @ self._innovations
        latent = max(unit**2 * variance[0] - to_runs @ to_runs, 0.0)
        target, noise = self._model.as_gaussian(x, y, mean, latent)
        noise += unit**2 * posterior.variance * posterior.values.jitter
        spread = math.sqrt(latent + noise)
        error = float(target - mean[0])
        if abs(error) > SURPRISE * spread:
            # Until the next fit judges it, it may be nonsense: it must not drag the mean along.
            spread = min(abs(error) / SURPRISE, 1e100)
        update = (to_points - to_runs @ self._updates) / spread
        innovation = float(np.clip(error / spread, -SURPRISE, SURPRISE))
        self.mean += update * innovation
        self.variance = np.maximum(self.variance - update**2, self._smallest)

        factor = np.zeros((len(to_runs) + 1,) * 2, order="F")
        factor[:-1, :-1], factor[-1, :-1], factor[-1, -1] = self._run_factor, to_runs, spread
        self._run_factor = factor
        self._runs = np.vstack([self._runs, point])
        self._run_whitened = np.vstack([self._run_whitened, whitened.T])
        self._innovations = np.append(self._innovations, innovation)
        self._updates = np.vstack([self._updates, update])
        return update

    def _embed(self, x: Points) -> Array:
        """Of runs, each of which is in its own period."""
        return self._model.posterior.embed(self._model.space.features(x))
