"""The 95% interval of Pf, from the surrogate's, the hyperparameters' and the sampler's errors."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import cache

import numpy as np
from scipy.special import softmax

from noisyrel.arrays import Array
from noisyrel.surrogate.fitting import Fit
from noisyrel.surrogate.model_selection import CandidateModel
from noisyrel.surrogate.posterior_mean import PosteriorMean

Z_95 = 1.959964
HYPERPARAMETER_DRAWS = 6
# A rival with a smaller chance could not move the end of a 95% interval.
LEAST_CHANCE = 0.01
# The band is drawn for one model, and cannot measure a smaller share of its Pf.
LEAST_RATIO = 0.1


@dataclass(frozen=True)
class LogInterval:
    """Distances in log Pf: from the estimate to the interval's ends, and from Pf of the mean."""

    below: float
    above: float
    # From Pf of the mean to the paths' median, and to the estimate.
    shift: float
    correction: float = 0.0

    @property
    def half_width(self) -> float:
        return max(self.below, self.above)

    def scaled(self, factor: float) -> LogInterval:
        return LogInterval(*(factor * distance for distance in astuple(self)))

    def widened(self, std: float) -> LogInterval:
        """With an independent error of this standard deviation added."""
        below, above = (math.hypot(side, Z_95 * std) for side in (self.below, self.above))
        return replace(self, below=below, above=above)

    def around(self, pf_of_mean: float) -> tuple[float, float, float]:
        """The interval's bottom, the estimate and the interval's top."""
        logs = math.log(pf_of_mean) + self.correction + np.array([-self.below, 0, self.above])
        low, pf, high = np.exp(np.minimum(logs, 0)).tolist()
        return low, pf, high


def posterior_interval(pf: float, paths: Array, corrected: bool) -> LogInterval:
    """The paths' 2.5% and 97.5% quantiles, joined with the same interval centred on `pf`.

    The mean is smoother than g, so its Pf is too low, and the paths' median is nearer the truth.
    But variance that no run has reached inflates every path as noise would. The `corrected`
    estimate therefore goes part of the way, and never far beyond the paths' own scatter.
    """
    quantiles = np.maximum(np.quantile(paths, [0.025, 0.5, 0.975]), 1e-3 * pf)
    low, shift, high = np.log(quantiles / pf).tolist()
    limit = (high - low) / 3
    correction = float(np.clip(2 / 3 * shift, -limit, limit)) if corrected and pf < 1 else 0.0
    low, high = low - max(shift, 0), high - min(shift, 0)
    return LogInterval(max(correction - low, 0), max(high - correction, 0), shift, correction)


def model_error(
    fit: Fit, pf: float, u: Array, failed_mass: Callable[[Array], float], rng: np.random.Generator
) -> float:
    """The root mean square change of log Pf over one output's plausible models.

    Those are draws of the leader's hyperparameters, and its rivals by their posterior chances.
    `failed_mass` takes that output's process at the standard normal points `u`.
    """
    surrogate, leader, rows = fit.surrogate, fit.candidates[0], fit.fitted_rows
    runs, features = (
        surrogate.posterior.runs.take(rows),
        cache(lambda space: space.from_standard(u)),
    )

    def mass(model: CandidateModel, vector: Array) -> float:
        own = runs
        if model.space is not leader.space:
            own = replace(runs, features=model.space.from_physical(surrogate.x[rows]))
        other = PosteriorMean(model.family, own, vector)
        values = other.values.warp.inverse(other.fast_mean(features(model.space)))
        return failed_mass(surrogate.from_g(surrogate.unit * values))

    chances = softmax([-model.behind for model in fit.candidates])
    limits = leader.family.bounds(runs.features.shape[1])
    draws = np.clip(fit.optimum.draw(HYPERPARAMETER_DRAWS, rng), *limits)
    weighted = [(1 / len(draws), mass(leader, vector)) for vector in draws]
    weighted += [
        (chance, mass(rival, rival.vector))
        for chance, rival in zip(chances[1:], fit.candidates[1:], strict=True)
        if chance > LEAST_CHANCE
    ]
    weights, masses = np.transpose(weighted)
    changes = np.log(np.maximum(1 + (masses - mass(leader, leader.vector)) / pf, LEAST_RATIO))
    # Runs beyond those of the fit pin the mean further, whatever the model.
    return math.sqrt(weights @ changes**2 * len(runs) / len(surrogate.g))
