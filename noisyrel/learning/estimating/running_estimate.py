"""What the learner knows between two fits: Pf, its interval and the candidates, run by run."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy.linalg import blas
from scipy.special import ndtr

from noisyrel.arrays import Array
from noisyrel.learning.estimating.band import Band, surface_weights
from noisyrel.learning.estimating.interval import TOP, LogInterval, posterior_interval
from noisyrel.learning.estimating.paths import path_failures
from noisyrel.learning.estimating.scatter_error import scatter_variance
from noisyrel.learning.estimating.shared_noise import shared_variance
from noisyrel.reliability.sampled_pf import Probability
from noisyrel.study.verdicts import NO_RESULT
from noisyrel.surrogate.boundary.tracker import tracker_for
from noisyrel.surrogate.noise.repeats import REPEAT_OFFSET
from noisyrel.system.system_fit import SystemFit

# The variance falls by first-order updates, which are not believed below this share of it.
LEAST_LEFT = 0.05


class RunningEstimate:
    """Tracks each output over the band, and after it any further `candidates`, as runs arrive.

    Arrays by output have a row for each of the surrogate's `names`.
    """

    def __init__(
        self,
        fit: SystemFit,
        failure: Probability,
        band: Band,
        candidates: Array,
        paths: int,
        corrected: bool,
        rng: np.random.Generator,
    ) -> None:
        self.fit, self.failure, self.band = fit, failure, band
        self.size = size = len(band.u)
        points = np.vstack([band.u, candidates])
        self.u = points[:, : fit.surrogate.inputs.dimension]
        self.trackers = [tracker_for(each, self.u) for each in fit.surrogate.surrogates]
        self.noise_variances = self._by_output([each.noise_variance() for each in self.trackers])
        self.inflations = np.array([each.noise.tails.inflation for each in fit.used])[:, None]
        self.untried = np.ones(len(self.u), bool)
        self.failure_seen = bool(fit.surrogate_at_runs.fails(*fit.complete_runs).any())
        self.failure_seen |= fit.surrogate.counts_no_result
        self.lacks_boundary = False  # Whether a run has collapsed where the fit allows for none.
        self.tangents = fit.surrogate.tangents(points, self.means)
        self._govern()
        self._covariances = [each.covariance(size) for each in self.trackers]
        self._owed: list[list[Array]] = [[] for _ in self.trackers]
        self._first_mass = self.failed_mass
        fails = path_failures(
            self.tangents.first(size),
            self.means[:, :size],
            self._covariances,
            self.inflations[:, 0],
            paths,
            rng,
        )
        self._paths = np.clip(failure.pf + band.weights @ fails - self._first_mass, 0, 1)
        self.path_changes = fails.astype(np.int8) - (self.governing.mean[:size, None] <= 0)
        self.paths_spread: LogInterval | None = None
        self._first_weights = self.surface_weights()
        pairs = zip(self._first_weights, self._covariances, strict=True)
        variances = np.array([weights @ covariance @ weights for weights, covariance in pairs])
        self._variance = self._first_variance = float(variances.sum())
        self.variance_shares = variances / (self._variance or 1.0)
        self._spread, self.scatter_error = None, 0.0
        if failure.pf > 0:
            on_surface = self.densities * self.governing.slopes[:, :size]
            of_scatter = scatter_variance(fit, band.u, self.means[:, :size], on_surface)
            shared = shared_variance(fit, self.trackers, self._first_weights, variances)
            self.scatter_error = math.sqrt(of_scatter) / failure.pf
            self.paths_spread = posterior_interval(failure.pf, self._paths, corrected)
            self._spread = self.paths_spread.widened(math.sqrt(shared + of_scatter) / failure.pf)

    def observe(self, u: Array, values: Mapping[str, float]) -> None:
        """Take in the outputs of one run."""
        for row, name in enumerate(self.fit.surrogate.names):
            if name in values:
                update = self.trackers[row].observe(u, values[name])
                self._owed[row].append(update[: self.size])
                self._variance -= float(self._first_weights[row] @ update[: self.size]) ** 2
                if self.trackers[row].surrogate.is_boundary:
                    self.noise_variances[row] = self.trackers[row].noise_variance()
        self._govern()
        system = self.fit.surrogate
        if system.criteria.verdicts.no_result and values.get(NO_RESULT, 1) < 0:
            self.lacks_boundary = not system.counts_no_result
        if not self.failure_seen and values.keys() >= {*system.names}:
            told = np.array([values[name] for name in system.names])[:, None]
            self.failure_seen = bool(system.fails(u[None], told)[0])
        # On a grid, a point that was run may well be the best one to run again.
        if not (values and system.inputs.restricted):
            self._retire(u)

    @property
    def means(self) -> Array:
        return self._by_output([each.mean for each in self.trackers])

    @property
    def variances(self) -> Array:
        return self._by_output([each.variance for each in self.trackers])

    @property
    def yields(self) -> Array:
        """By output, the chance that a run at each point gives it: a collapse gives no values."""
        chances, system = np.ones((len(self.trackers), len(self.u))), self.fit.surrogate
        if system.counts_no_result:
            own = self.trackers[row := system.names.index(NO_RESULT)]
            chances[np.arange(len(chances)) != row] = ndtr(own.mean / np.sqrt(1 + own.variance))
        return chances

    @property
    def covariances(self) -> list[Array]:
        """Over the band, brought up to date only for a learning function that reads them."""
        for covariance, owed in zip(self._covariances, self._owed, strict=True):
            for update in owed:
                blas.dger(-1.0, update, update, a=covariance.T, overwrite_a=1)
            owed.clear()
        return self._covariances

    def surface_weights(self, power: int = 1) -> Array:
        """How much Pf falls for each unit of error in each output at each point of the band.

        A `power` of 2 gives weights for its square.
        """
        governing, size = self.governing, self.size
        width = np.sqrt(governing.variance[:size] + self.band.bandwidth**2)
        weights = surface_weights(self.band.weights, governing.mean[:size], width)
        return weights * governing.slopes[:, :size] ** power

    @property
    def pf(self) -> float:
        """Of the mean: the fit's, plus the band's points whose predicted sign has changed since."""
        pf = self.failure.pf + (self.failed_mass - self._first_mass)
        return min(pf if pf > 0 else self.failed_mass, 1.0)

    @property
    def failed_mass(self) -> float:
        """Of the band's points where the mean fails."""
        return float(self.band.weights @ (self.governing.mean[: self.size] <= 0))

    @property
    def spread(self) -> LogInterval | None:
        """The fit's spread, narrowed as the variance of Pf has since.

        It leaves out the sampler's error, and is None if the fit saw no failure.
        """
        if self._spread is None:
            return None
        left = self._variance / self._first_variance if self._first_variance > 0 else 1.0
        return self._spread.scaled(math.sqrt(min(max(left, LEAST_LEFT), 1.0)))

    @property
    def half_width(self) -> float:
        spread = self.spread
        return spread.half_width if spread else math.inf

    @property
    def upper_bound(self) -> float:
        """What Pf may be although the mean fails nowhere."""
        return max(float(np.quantile(self._paths, TOP)), self.failure.upper_bound, self.pf)

    @cached_property
    def noise_std(self) -> float:
        """The typical noise in the units of the criterion that governs most of the limit state."""
        system, weights = self.fit.surrogate, self.densities
        branches = self.governing.branch[: self.size]
        # A boundary's noise has no units.
        has_units = [
            {*b.outputs}.isdisjoint(system.criteria.verdicts.learned) for b in system.used_branches
        ]
        leading = ((1e-300 + np.bincount(branches, weights, len(has_units))) * has_units).argmax()
        branch, point = system.used_branches[leading], [(weights * (branches == leading)).argmax()]
        if not (branch.outputs and has_units[leading]):
            return 0.0
        outputs, x = system.in_own_units(self.means[:, point]), system.inputs_at(self.u[point])
        slopes = system.root(branch, outputs, x).normal[:, 0]
        return math.hypot(*(slopes * [system.outputs[name].noise_std for name in branch.outputs]))

    @property
    def noise_effect(self) -> float:
        """Σ σn · hazard: the relative error in Pf that the noise of a single run amounts to."""
        return float(self.effects_of(self.noise_variances * self.inflations).sum())

    @property
    def scatter_effect(self) -> float:
        """The same of the noise alone: a verdict tells little even at a sharp boundary."""
        variances = self.noise_variances * self.inflations
        variances[[each.is_boundary for each in self.fit.surrogate.surrogates]] = 1.0
        return float(self.effects_of(variances).sum())

    def effects_of(self, variances: Array) -> Array:
        """By output, the relative change in Pf if it moved by one standard deviation everywhere."""
        if (pf := self.pf) == 0:
            return np.full(len(self.trackers), math.inf)
        moves = np.abs(self.governing.slopes) * np.sqrt(variances)
        return moves[:, : self.size] @ self.densities / pf

    @property
    def densities(self) -> Array:
        """The band's weights on the limit state itself, per unit of the margin."""
        governing, size = self.governing, self.size
        width = np.hypot(self.band.bandwidth, 0.5 * np.sqrt(governing.variance[:size]))
        return surface_weights(self.band.weights, governing.mean[:size], width)

    @property
    def shares(self) -> Array:
        """By output, the share of the limit state where it takes part in the governing branch."""
        weights = self.densities
        return (self.governing.slopes[:, : self.size] != 0) @ weights / (weights.sum() or 1.0)

    def _govern(self) -> None:
        self.governing = self.tangents.governing(self.means, self.variances, self.band.bandwidth)

    def _retire(self, u: Array) -> None:
        """Never ask for this point again."""
        near = np.flatnonzero(np.abs(self.u[:, 0] - u[0]) < REPEAT_OFFSET)
        self.untried[near[np.abs(self.u[near] - u).max(axis=1) < REPEAT_OFFSET]] = False

    def _by_output(self, rows: list[Array]) -> Array:
        return np.array(rows).reshape(-1, len(self.u))
