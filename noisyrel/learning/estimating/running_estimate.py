"""What the learner knows between two fits: Pf, its interval and the candidates, run by run."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import blas

from noisyrel.arrays import Array
from noisyrel.learning.estimating.band import Band, surface_weights
from noisyrel.learning.estimating.interval import (
    LogInterval,
    path_probabilities,
    posterior_interval,
)
from noisyrel.reliability.sampled_pf import Probability
from noisyrel.surrogate.fitting import Fit
from noisyrel.surrogate.noise.repeats import REPEAT_OFFSET
from noisyrel.surrogate.tracker import Tracker


class RunningEstimate:
    """Tracks the band, and after it any further `candidates`, as runs arrive."""

    def __init__(
        self,
        fit: Fit,
        failure: Probability,
        band: Band,
        candidates: Array,
        paths: int,
        corrected: bool,
        rng: np.random.Generator,
    ) -> None:
        self.fit, self.failure, self.band = fit, failure, band
        self.size = size = len(band.u)
        self.tracker = Tracker(fit.surrogate, np.vstack([band.u, candidates]))
        self.noise_variance = self.tracker.noise_variance()
        self.untried = np.ones(len(self.tracker.u), bool)
        self._covariance = self.tracker.covariance(size)
        self._owed: list[Array] = []
        mean = self.tracker.mean[:size]
        inflated = fit.noise.tails.inflation * self._covariance
        self._paths = path_probabilities(failure.pf, band, mean, inflated, paths, rng)
        self._first_mass = self._failed_mass()
        self._first_weights = self.surface_weights()
        self._first_variance = float(self._first_weights @ self._covariance @ self._first_weights)
        self._variance = self._first_variance
        self._spread = (
            posterior_interval(failure.pf, self._paths, corrected) if failure.pf > 0 else None
        )

    def observe(self, u: Array, g: float) -> bool:
        """Take in one run; returns whether it was a surprise."""
        update, surprised = self.tracker.observe(u, g)
        self._owed.append(update[: self.size])
        self._variance -= float(self._first_weights @ update[: self.size]) ** 2
        self.retire(u)
        return surprised

    def retire(self, u: Array) -> None:
        """Never ask for this point again."""
        near = np.flatnonzero(np.abs(self.tracker.u[:, 0] - u[0]) < REPEAT_OFFSET)
        self.untried[near[np.abs(self.tracker.u[near] - u).max(axis=1) < REPEAT_OFFSET]] = False

    @property
    def covariance(self) -> Array:
        """The band's latent covariance, brought up to date only for a criterion that reads it."""
        for update in self._owed:
            blas.dger(-1.0, update, update, a=self._covariance.T, overwrite_a=1)
        self._owed.clear()
        return self._covariance

    def surface_weights(self, doubt: float = 1.0) -> Array:
        """The band's weights on the limit state, with the latent error counted `doubt` times."""
        width = np.sqrt(doubt**2 * self.tracker.variance[: self.size] + self.band.bandwidth**2)
        return surface_weights(self.band.weights, self.tracker.mean[: self.size], width)

    @property
    def pf(self) -> float:
        """Of the mean: the fit's, plus the band's points whose predicted sign has changed since."""
        pf = self.failure.pf + (self._failed_mass() - self._first_mass)
        return min(pf if pf > 0 else self._failed_mass(), 1.0)

    @property
    def spread(self) -> LogInterval | None:
        """The fit's spread, narrowed as the variance of Pf has since.

        It leaves out the sampler's error, and is None if the fit saw no failure.
        """
        if self._spread is None:
            return None
        left = self._variance / self._first_variance if self._first_variance > 0 else 1.0
        return self._spread.scaled(math.sqrt(min(max(left, 0.05), 1.0)))

    @property
    def half_width(self) -> float:
        spread = self.spread
        return spread.half_width if spread else math.inf

    @property
    def upper_bound(self) -> float:
        """What Pf may be although the mean fails nowhere."""
        return max(float(np.quantile(self._paths, 0.975)), self.failure.upper_bound, self.pf)

    @property
    def noise_effect(self) -> float:
        """σn · hazard: the relative error in Pf that the noise of a single run amounts to."""
        return self.effect_of(self.noise_variance * self.fit.noise.tails.inflation)

    def effect_of(self, variance: Array) -> float:
        """The relative change in Pf if g moved by one standard deviation at every point."""
        width = np.hypot(self.band.bandwidth, 0.5 * np.sqrt(self.tracker.variance[: self.size]))
        weights = surface_weights(self.band.weights, self.tracker.mean[: self.size], width)
        pf = self.pf
        return float(weights @ np.sqrt(variance[: self.size])) / pf if pf > 0 else math.inf

    def _failed_mass(self) -> float:
        return float(self.band.weights @ (self.tracker.mean[: self.size] <= 0))
