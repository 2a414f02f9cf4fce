"""What the paths of one model leave out: other hyperparameters, and other models, fit too.

Each would give another Pf and another width. The whole interval is that of their mixture.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import ndtr, stdtr

from noisyrel.arrays import Array
from noisyrel.learning.estimating.interval import TOP, Z_95, LogInterval
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.surrogate.model_selection import CandidateModel
from noisyrel.surrogate.posterior import Posterior

# Each costs a factorisation.
HYPERPARAMETER_DRAWS = 6
# A rival with smaller odds could not move the end of a 95% interval.
LEAST_ODDS = 0.01
# An output with less of the limit state adds next to nothing to the doubt.
LEAST_SHARE = 0.06
# The band is drawn for one model, and cannot measure a smaller share of its Pf.
LEAST_RATIO = 0.1
# So many points of the limit state are enough to compare two models' variances.
COMPARED_POINTS = 100
# They place an end of the interval to a fraction of a percent of its width.
QUANTILE_STEPS = 400


def whole_spread(running: RunningEstimate, rng: np.random.Generator) -> LogInterval | None:
    """The paths' spread, with the doubt about each output's model."""
    spread = running.spread
    for row in np.flatnonzero(running.shares > LEAST_SHARE).tolist():
        spread = spread and _with_doubt(spread, running, row, rng)
    return spread


def _with_doubt(
    spread: LogInterval, running: RunningEstimate, row: int, rng: np.random.Generator
) -> LogInterval:
    fit = running.fit.used[row]
    leader, count = fit.candidates[0], HYPERPARAMETER_DRAWS
    odds = np.exp([-model.behind for model in fit.candidates[1:]])
    rivals = [
        model for model, own in zip(fit.candidates[1:], odds, strict=True) if own > LEAST_ODDS
    ]
    chances = np.append(np.full(count, 1 / count), odds[odds > LEAST_ODDS])
    limits = leader.family.bounds(leader.space.inputs.dimension)
    models = [(leader, vector) for vector in np.clip(fit.optimum.draw(count, rng), *limits)]
    shifts, scales = _against_leader(running, row, models + [(r, r.vector) for r in rivals])
    # So few draws show how far the hyperparameters move Pf, but not the tails of that.
    error, shifts[:count] = Z_95 * math.sqrt(np.mean(shifts[:count] ** 2)), 0
    below, above = (
        _reach(side, chances, sign * shifts, np.hypot(side * scales, error), len(fit.fitted_rows))
        for side, sign in ((spread.below, -1), (spread.above, 1))
    )
    return replace(spread, below=below, above=above)


def _against_leader(
    running: RunningEstimate, row: int, models: list[tuple[CandidateModel, Array]]
) -> tuple[Array, Array]:
    """By how much each model of one output moves log Pf, and by what factor the paths' spread."""
    fit, size = running.fit.used[row], running.size
    surrogate, leader, rows = fit.surrogate, fit.candidates[0], fit.fitted_rows
    means, variances = running.means[:, :size].copy(), running.variances[:, :size].copy()
    tangents = running.tangents.first(size)
    points, signs = _on_limit_state(running.surface_weights()[row])
    slopes = running.governing.slopes[row, :size]
    to_limit = np.divide(
        running.governing.mean[:size], slopes, out=means[row].copy(), where=slopes != 0
    )
    own_limits = means[row] - to_limit
    limits = surrogate.to_g(own_limits)
    # Under a what-if, the band's inputs are not those that the models were fitted under.
    x = running.fit.surrogate.inputs.to_physical(running.u[:size])
    features = cache(lambda space: space.from_physical(x))
    observe = cache(lambda space: surrogate.runs_in(space).take(rows))

    def outcome(model: CandidateModel, vector: Array) -> tuple[float, float]:
        other = Posterior(model.family, observe(model.space), vector)
        mean, std = other.predict(features(model.space))
        warp = other.values.warp
        means[row] = surrogate.from_g(surrogate.unit * warp.inverse(mean))
        # Warps differ, so what carries over is the chance of each side of the output's limit.
        distance = mean - warp.forward(limits / surrogate.unit)
        variances[row] = (std * (means[row] - own_limits) / np.where(distance, distance, 1)) ** 2
        governing = tangents.governing(means, variances, running.band.bandwidth)
        mass = running.band.weights @ ndtr(-governing.mean / np.sqrt(governing.variance + 1e-300))
        weights = signs * (surrogate.slope(limits) / warp.slope(limits / surrogate.unit))[points]
        return mass, other.variance_of_sum(features(model.space)[points], weights)

    mass, variance = outcome(leader, leader.vector)
    masses, others = np.transpose([outcome(*model) for model in models])
    expected = max(running.pf + mass - running.failed_mass, running.pf)
    shifts = np.log(np.maximum(1 + (masses - mass) / expected, LEAST_RATIO))
    scales = np.sqrt(1 + running.variance_shares[row] * (others / variance - 1))
    # Runs beyond those of the fit pin the mean further, whatever the model.
    return shifts * math.sqrt(len(rows) / len(surrogate.g)), scales


def _on_limit_state(weights: Array) -> tuple[Array, Array]:
    """Rows that stand for the weighted points, and the signs of their weights."""
    mass = np.cumsum(np.abs(weights))
    rows = np.searchsorted(mass, mass[-1] * (np.arange(COMPARED_POINTS) + 0.5) / COMPARED_POINTS)
    return rows, np.where(weights[rows] < 0, -1.0, 1.0)


def _reach(least: float, chances: Array, shifts: Array, widths: Array, runs: int) -> float:
    """The 97.5% quantile of a mixture of Student's distributions, but at `least` so much."""
    widths = np.maximum(widths, 1e-12)
    ends = np.linspace(least, max(least, (shifts + 2 * widths).max()), QUANTILE_STEPS)
    levels = stdtr(runs - 1, Z_95 * (ends[:, None] - shifts) / widths) @ chances
    return float(np.interp(TOP * chances.sum(), levels, ends))
