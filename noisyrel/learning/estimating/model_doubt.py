"""What the paths of one model leave out: other hyperparameters, and other models, fit too.

Each would give another Pf, and another width. The first adds an error. The second fattens the
tails, as an estimated variance turns a normal distribution into Student's.
"""

import math
from functools import cache

import numpy as np
from scipy.special import softmax, stdtr

from noisyrel.arrays import Array
from noisyrel.learning.estimating.interval import Z_95, LogInterval
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.surrogate.fitting import Fit
from noisyrel.surrogate.model_selection import CandidateModel
from noisyrel.surrogate.posterior import Posterior

HYPERPARAMETER_DRAWS = 6
# A rival with a smaller chance could not move the end of a 95% interval.
LEAST_CHANCE = 0.01
# An output with less of the limit state adds next to nothing to the doubt.
LEAST_SHARE = 0.06
# The band is drawn for one model, and cannot measure a smaller share of its Pf.
LEAST_RATIO = 0.1
# So many points of the limit state are enough to compare two models' variances.
COMPARED_POINTS = 100


def whole_spread(running: RunningEstimate, rng: np.random.Generator) -> LogInterval | None:
    """The paths' spread, with the doubt about each output's model."""
    if running.spread is None:
        return None
    variance, stretch = 0.0, 1.0
    for row in np.flatnonzero(running.shares > LEAST_SHARE).tolist():
        error, factor = _doubt(running, row, rng)
        variance += error**2
        stretch += running.variance_shares[row] * (factor**2 - 1)
    return running.spread.widened(math.sqrt(variance), math.sqrt(stretch))


def _doubt(running: RunningEstimate, row: int, rng: np.random.Generator) -> tuple[float, float]:
    """The root mean square change of log Pf, and the factor on the paths' spread."""
    fit, size = running.fit.used[row], running.size
    surrogate, leader, rows = fit.surrogate, fit.candidates[0], fit.fitted_rows
    means, tangents = running.means[:, :size].copy(), running.tangents.first(size)
    points, signs = _on_limit_state(running.surface_weights()[row])
    features = cache(lambda space: space.from_standard(running.u[:size]))
    observe = cache(lambda space: surrogate.runs_in(space).take(rows))

    def outcome(model: CandidateModel, vector: Array) -> tuple[float, float]:
        other = Posterior(model.family, observe(model.space), vector)
        values = other.values.warp.inverse(other.fast_mean(features(model.space)))
        means[row] = surrogate.from_g(surrogate.unit * values)
        mass = float(running.band.weights @ (tangents.margin(means) <= 0))
        return mass, other.variance_of_sum(features(model.space)[points], signs)

    chances, models = zip(*_plausible_models(fit, rng), strict=True)
    mass, variance = outcome(leader, leader.vector)
    masses, variances = np.transpose([outcome(*model) for model in models])
    changes = np.log(np.maximum(1 + (masses - mass) / running.pf, LEAST_RATIO))
    weights = np.array(chances)
    factor = _tail_factor(weights / weights.sum(), np.sqrt(variances / variance), len(rows))
    # Runs beyond those of the fit pin the mean further, whatever the model.
    return math.sqrt(weights @ changes**2 * len(rows) / len(surrogate.g)), factor


def _plausible_models(
    fit: Fit, rng: np.random.Generator
) -> list[tuple[float, tuple[CandidateModel, Array]]]:
    """Draws of the leader's hyperparameters, and its rivals with their chances.

    The draws weigh one in all, since a rival's hyperparameters are as uncertain.
    """
    leader, *rivals = fit.candidates
    others = softmax([-model.behind for model in fit.candidates])[1:].tolist()
    limits = leader.family.bounds(leader.space.inputs.dimension)
    draws = np.clip(fit.optimum.draw(HYPERPARAMETER_DRAWS, rng), *limits)
    return [(1 / len(draws), (leader, vector)) for vector in draws] + [
        (chance, (rival, rival.vector))
        for chance, rival in zip(others, rivals, strict=True)
        if chance > LEAST_CHANCE
    ]


def _on_limit_state(weights: Array) -> tuple[Array, Array]:
    """Rows that stand for the weighted points, and the signs of their weights."""
    mass = np.cumsum(np.abs(weights))
    rows = np.searchsorted(mass, mass[-1] * (np.arange(COMPARED_POINTS) + 0.5) / COMPARED_POINTS)
    return rows, np.where(weights[rows] < 0, -1.0, 1.0)


def _tail_factor(chances: Array, scales: Array, runs: int) -> float:
    """The 97.5% quantile of a mixture of Student's distributions, over the normal one."""
    factors = np.geomspace(1, 1 / LEAST_RATIO, 200)
    levels = stdtr(runs - 1, Z_95 * factors[:, None] / scales) @ chances
    return float(np.interp(0.975, levels, factors))
