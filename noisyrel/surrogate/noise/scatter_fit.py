"""The most probable `Scatter`, and its Laplace covariance, from leave-one-out residuals.

A residual is the noise plus the Gaussian error of its prediction, so its density is a sum of
normal ones over the nodes of z.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from noisyrel.arrays import LARGEST_EXPONENT, Array
from noisyrel.surrogate.noise.noise_model import NoiseModel
from noisyrel.surrogate.noise.scatter import (
    DIFFERENCE,
    SKEWS,
    STEP,
    Scatter,
    cell_of,
    node_weights,
    shape_table,
)
from noisyrel.surrogate.noise.shape import LARGEST_LOG, level_terms
from noisyrel.surrogate.noise.stated import StatedErrors
from noisyrel.surrogate.posterior import Posterior

# The priors' standard deviations of c, b and a, and of a's change over the inputs.
OFFSET_PRIOR, FATNESS_PRIOR, SKEW_PRIOR, SKEW_SLOPE_PRIOR = 0.5, 0.12, 0.5, 0.15
# Each node is spread over this share of the distance to the next, so that the density is smooth.
SMOOTHING = 0.6
# The log Bayes factor that a skew which varies must reach.
NEEDED_EVIDENCE = 3.0
# They bound the cost, which is that of a density over all nodes for each run at each step.
MOST_RUNS, MOST_STEPS = 1500, 25
# In log posterior. A step that gains nothing is shortened to these shares in turn.
NEGLIGIBLE_GAIN, STEP_SHARES = 0.01, (1, 0.4, 0.1, 0.02)
# A level that the study states is held by priors this much narrower.
KNOWN_LEVEL = 1e-3
# A faint Cauchy floor leads the first steps towards runs that the start cannot explain.
FLOOR = 1e-5


def fit_scatter(
    posterior: Posterior,
    scale: float,
    u: Array,
    noise: NoiseModel,
    counts_outliers: bool,
    stated: StatedErrors | None = None,
) -> Scatter:
    """Of an output that is `scale` times the posterior's, with its runs at the normal scores `u`.

    The noise's outliers are left out, or kept as they are if it `counts_outliers`.
    """
    unit, outliers = scale * posterior.noise_variance**0.5, noise.tails.outliers
    residuals, latent = posterior.leave_one_out()
    # Predicted without the run, or a large residual would drag its own level along.
    values = scale * (posterior.runs.y - residuals)
    residuals, latent = residuals * scale / unit, latent * (scale / unit) ** 2
    if stated is not None:
        # As they would be in runs of the present precision.
        ratios = noise.shape.factors(u, values / unit) / stated.factors
        residuals, latent = residuals * np.sqrt(ratios), latent * ratios
    rows = np.flatnonzero(~outliers)[-MOST_RUNS:]
    form = noise.shape.form
    terms, spreads = level_terms(form, u[rows], values[rows] / unit)
    # The shape's terms are those of the log variance.
    spreads, level = spreads / 2, np.array(noise.shape.coefficients) / 2
    if posterior.family.noise_std is not None and stated is None:
        spreads = spreads * KNOWN_LEVEL
    fits: list[tuple[float, Array, Array]] = []
    for slopes in (0, u.shape[1]):
        skew_terms = np.column_stack([np.ones(len(rows)), u[rows, :slopes]])
        priors = [OFFSET_PRIOR, FATNESS_PRIOR, SKEW_PRIOR]
        priors += [SKEW_SLOPE_PRIOR / math.sqrt(u.shape[1])] * slopes
        problem = _Problem(residuals[rows], latent[rows], skew_terms, terms)
        start = np.r_[0, 0, 0, level] if not fits else np.insert(fits[0][1], 3, np.zeros(slopes))
        fits.append(problem.solve(start, np.r_[priors, spreads]))
    varies = fits[1][0] - fits[0][0] > NEEDED_EVIDENCE
    _, vector, covariance = fits[varies]
    logs = terms @ vector[-terms.shape[1] :]
    skew_count = 1 + varies * u.shape[1]
    scatter = Scatter(form, unit, skew_count, vector, covariance, (logs.min(), logs.max()))
    if not counts_outliers:
        return scatter
    sizes = (unit * residuals / scatter.std(u, values))[outliers]
    return replace(scatter, outliers=tuple(sizes.tolist()), runs=len(u))


@dataclass(frozen=True)
class _Problem:
    residuals: Array
    latent: Array
    skew_terms: Array
    level_terms: Array

    def solve(self, vector: Array, priors: Array) -> tuple[float, Array, Array]:
        """Scoring with the scores' own covariance. Gives the log evidence and the posterior."""

        def objective(vector: Array) -> float:
            return (
                self._log_density(self._each(vector)).sum() - 0.5 * ((vector / priors) ** 2).sum()
            )

        value = objective(vector)
        for _ in range(MOST_STEPS):
            scores = self._scores(vector)
            information = scores.T @ scores + np.diag(priors**-2)
            gradient = scores.sum(axis=0) - vector / priors**2
            step = np.linalg.solve(information, gradient)
            if gradient @ step < 2 * NEGLIGIBLE_GAIN:
                break
            trials = ((objective(vector + f * step), f) for f in STEP_SHARES)
            value, fraction = next((trial for trial in trials if trial[0] > value), (value, 0))
            if not fraction:
                break
            vector = vector + fraction * step
        occam = 0.5 * np.linalg.slogdet(information * priors**2)[1]
        return float(value - occam), vector, np.linalg.inv(information)

    def _each(self, vector: Array) -> list[Array]:
        """c, b, and each run's a and log σ."""
        skew, level = np.split(vector[2:], [self.skew_terms.shape[1]])
        return [vector[0], vector[1], self.skew_terms @ skew, self.level_terms @ level]

    def _scores(self, vector: Array) -> Array:
        each, ones, step = self._each(vector), np.ones((len(self.residuals), 1)), DIFFERENCE
        here, columns = self._log_density(each), []
        for index, terms in enumerate([ones, ones, self.skew_terms, self.level_terms]):
            moved = [value + step * (place == index) for place, value in enumerate(each)]
            columns.append(terms * ((self._log_density(moved) - here) / step)[:, None])
        return np.hstack(columns)

    def _log_density(self, each: list[Array]) -> Array:
        offset, fatness, skew, level = each
        table, (row, across) = shape_table(float(fatness)), cell_of(SKEWS, skew)
        shape = table[row] + across[:, None] * (table[row + 1] - table[row])
        std = np.exp(np.clip(level, -LARGEST_LOG, LARGEST_LOG))[:, None]
        variance = self.latent[:, None] + (SMOOTHING * std * np.gradient(shape, axis=1)) ** 2
        squares = (self.residuals[:, None] - std * (shape + offset)) ** 2 / variance
        weights = node_weights(1 - (SMOOTHING * STEP) ** 2)
        density = np.exp(-0.5 * np.minimum(squares, LARGEST_EXPONENT)) / np.sqrt(variance) @ weights
        return np.log(density + FLOOR * std[:, 0] / (std[:, 0] ** 2 + self.residuals**2))
