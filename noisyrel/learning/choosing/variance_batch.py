"""Runs chosen for what they tell their neighbours, one at a time within a batch.

With C an output's latent covariance over the band and w its weights on the limit state, a run at c
removes

    from the variance of Pf:                  (Σ_p w_p C_pc)² / (C_cc + σn²)
    from the variance along the limit state:   Σ_p w_p C_pc²  / (C_cc + σn²),

summed over the outputs. The first reaches the noise floor; the second finds
failure regions. Neither depends on the run's outcome, so each pick of a batch can allow for those
before it, and for the runs that are under way.
"""

import numpy as np
from scipy.linalg import blas

from noisyrel.arrays import Array
from noisyrel.learning.choosing.running_estimate import RunningEstimate
from noisyrel.surrogate.points import Points

# An exploring pick still tells of Pf, so this share of them costs little.
EXPLORE_EVERY = 4


def variance_batch(
    running: RunningEstimate, usable: Array, turns: list[int], busy: Points
) -> Array:
    """One point of the band for each turn, while they last."""
    is_changed = len(turns) > 1 or len(busy)
    covariances = [each.copy() if is_changed else each for each in running.current_covariances()]
    usable, noises = usable[: running.size].copy(), running.noise_variances[:, : running.size]
    weights = _of_order_one(running.surface_weights())
    square_weights = _of_order_one(np.abs(running.surface_weights(power=2)))
    roundings = [1e-6 * np.abs(each.diagonal()).max() for each in covariances]
    if len(busy):
        for covariance, tracker in zip(covariances, running.trackers, strict=True):
            updates = tracker.foresee(busy)[:, : running.size]
            covariance -= updates.T @ updates
    chosen, yields = [], running.yields[:, : running.size]
    for turn in turns:
        explores = turn % EXPLORE_EVERY == 2
        worths, spreads = np.empty((2, *noises.shape))
        for row, covariance in enumerate(covariances):
            spreads[row] = np.maximum(covariance.diagonal(), roundings[row]) + noises[row]
            own = (square_weights if explores else weights)[row]
            worths[row] = _gains(covariance, own, explores) / spreads[row] * yields[row]
        best = int(np.argmax((1e-300 + worths.sum(axis=0)) * usable))
        chosen.append(running.run_for(best, worths[:, best]))
        usable[best] = 0
        if not usable.any() or turn == turns[-1]:
            break
        for covariance, spread, rounding in zip(covariances, spreads, roundings, strict=True):
            if covariance[best, best] > rounding:
                column = covariance[best].copy()
                blas.dger(-1 / spread[best], column, column, a=covariance.T, overwrite_a=1)
    return np.array(chosen)


def _gains(covariance: Array, weights: Array, explores: bool) -> Array:
    governed = weights != 0
    if 2 * governed.sum() < len(weights):
        covariance, weights = covariance[governed], weights[governed]
    if explores:
        return np.einsum("pc,pc,p->c", covariance, covariance, weights)
    return (weights @ covariance) ** 2


def _of_order_one(weights: Array) -> Array:
    return weights / (np.abs(weights).max(initial=0) or 1.0)
