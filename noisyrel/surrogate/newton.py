"""The most probable hyperparameters, by projected Newton steps.

scipy's bounded optimisers take no curvature, and need about ten times as many factorisations.
"""

from dataclasses import dataclass

import numpy as np

from noisyrel.arrays import Array
from noisyrel.surrogate.evidence import Evidence, Observations
from noisyrel.surrogate.hyperparameters import LOG_NOISE, Family

# The curvature is valid only this far in the logarithms. So many steps can reach any bound.
LONGEST_STEP, MOST_STEPS = 2.0, 40
# With this much noise, any finite covariance can be factorised.
LARGEST_LOG_NOISE = 40
# A step that fails is tried again so many times, each a quarter as long.
BACKTRACKS = 3
# This is in units of log likelihood, where the hyperparameters' own uncertainty is about one.
NEGLIGIBLE_GAIN = 0.1
# Gains mostly halve from step to step, so ten more like the last is a generous bound.
PATIENCE = 10


@dataclass(frozen=True)
class Optimum:
    vector: Array
    cost: float  # the negative log evidence
    curvature: Array
    # Which entries were fitted and are not held at a bound. Directions are not among them: the
    # posterior allows for their error.
    free: Array

    def length_spread(self, dimension: int) -> float:
        """How much the inputs' log ℓ really differ, by one step of empirical Bayes."""
        logs = self.vector[:dimension]
        covariance = np.linalg.inv(self.curvature + 1e-6 * np.eye(len(self.vector)))
        covariance = covariance[:dimension, :dimension]
        error = np.trace(covariance) - covariance.sum() / len(logs)
        # A prior worth two inputs with a spread of one steadies the estimate for few inputs.
        return float(np.sqrt((len(logs) * logs.var() + error + 2) / (len(logs) + 1)).clip(0.2, 2))

    def holds(self, vector: Array) -> bool:
        """Whether the vector is as near as a typical draw, and so belongs to this optimum."""
        offset = vector - self.vector
        return bool(offset @ self.curvature @ offset < len(offset))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Vectors (count, p) from the Laplace approximation of the posterior, in ± pairs."""
        curvature = self.curvature[np.ix_(self.free, self.free)]
        # Flat directions are cut short: the approximation says nothing that far out.
        root = np.linalg.cholesky(curvature + 0.5 * np.eye(len(curvature)))
        moves = np.zeros((count // 2, len(self.vector)))
        normals = rng.standard_normal((len(root), count // 2))
        moves[:, self.free] = np.linalg.solve(root.T, normals).T
        return self.vector + np.vstack([moves, -moves])


def optimise(family: Family, runs: Observations, start: Array, to_beat: float = np.inf) -> Optimum:
    """Descend from `start`. A step that fails is dropped, so the result is never worse.

    It gives up once it could not reach the cost `to_beat` at its present pace.
    """
    dimension = runs.features.shape[1]
    low, high = family.bounds(dimension)
    centre, precision = family.start(dimension), family.prior_precision(dimension)
    directions = family.directions_at(dimension)
    # A unit vector's entries have the variance 1/M.
    direction_precision = np.zeros(len(start))
    direction_precision[directions] = dimension

    def evaluate(vector: Array) -> tuple[Evidence, float]:
        vector[directions] = family.unpack(vector).directions.ravel()
        evidence = Evidence(family, runs, vector)
        return evidence, evidence.cost + 0.5 * (vector - centre) @ precision @ (vector - centre)

    vector = np.clip(start, low, high)
    evidence, cost = evaluate(vector)
    while not np.isfinite(cost):
        if vector[LOG_NOISE] > LARGEST_LOG_NOISE:
            raise FloatingPointError("the covariance of the runs cannot be factorised")
        vector[LOG_NOISE] += LONGEST_STEP
        evidence, cost = evaluate(vector)

    for _ in range(MOST_STEPS):
        gradient, curvature = evidence.derivatives()
        gradient += precision @ (vector - centre)
        curvature += precision + np.diag(direction_precision)
        free = (low < high) & ~(
            (vector <= low) & (gradient > 0) | (vector >= high) & (gradient < 0)
        )
        step = _newton_step(gradient, curvature, free)
        if -0.5 * gradient @ step < NEGLIGIBLE_GAIN:
            break
        for fraction in 0.25 ** np.arange(BACKTRACKS + 1):
            trial = np.clip(vector + fraction * step, low, high)
            evidence, trial_cost = evaluate(trial)
            if trial_cost < cost:
                break
        else:
            break
        gain, vector, cost = cost - trial_cost, trial, trial_cost
        if gain < NEGLIGIBLE_GAIN:
            break
        if (
            to_beat < np.inf
            and cost + _occam_cost(family, curvature, dimension) > to_beat + PATIENCE * gain
        ):
            break
    free &= direction_precision == 0
    return Optimum(vector, float(cost + _occam_cost(family, curvature, dimension)), curvature, free)


def _occam_cost(family: Family, curvature: Array, dimension: int) -> float:
    """Occam's factor: the logarithm of how far the runs have narrowed the prior down.

    It is Laplace's approximation, and for the directions that of von Mises and Fisher.
    """
    if not family.priors:
        return 0.0
    directions, fitted = family.directions_at(dimension), np.less(*family.bounds(dimension))
    fitted[directions] = False
    block = np.ix_(fitted, fitted)
    narrowing = np.linalg.slogdet([curvature[block], family.prior_precision(dimension)[block]])[1]
    sharpness = np.maximum(np.linalg.eigvalsh(curvature[directions, directions]) / dimension - 1, 0)
    root = np.hypot(1, 2 * sharpness)
    on_sphere = np.sum(2 * sharpness + 1 - root + np.log((1 + root) / 2))
    return float(narrowing[0] - narrowing[1] + on_sphere) / 2


def _newton_step(gradient: Array, curvature: Array, free: Array) -> Array:
    # A vanishing variance has a cost like exp(θ), whose curvature is its slope; the average
    # information misses that part, and would overshoot.
    damping = np.abs(gradient[free]) / LONGEST_STEP + 1e-6
    step = np.zeros(len(gradient))
    step[free] = -np.linalg.solve(curvature[np.ix_(free, free)] + np.diag(damping), gradient[free])
    return step / max(1.0, np.abs(step).max() / LONGEST_STEP)
