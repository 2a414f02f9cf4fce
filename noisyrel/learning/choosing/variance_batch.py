"""Runs chosen for what they tell their neighbours, one at a time within a batch.

With C the latent covariance over the band and w its weights on the limit state, a run at c removes

    from the variance of Pf:                  (Σ_p w_p C_pc)² / (C_cc + σn²)
    from the variance along the limit state:   Σ_p w_p C_pc²  / (C_cc + σn²).

The first reaches the noise floor; the second, with a widened doubt, finds failure regions.
Neither depends on the run's outcome, so each pick of a batch can allow for those before it.
"""

import numpy as np
from scipy.linalg import blas

from noisyrel.arrays import Array
from noisyrel.learning.estimating.running_estimate import RunningEstimate

EXPLORE_EVERY = 4


def variance_batch(running: RunningEstimate, usable: Array, turns: range) -> Array:
    """One point of the band for each turn, while they last."""
    covariance = running.covariance if len(turns) == 1 else running.covariance.copy()
    usable, noise = usable[: running.size].copy(), running.noise_variance[: running.size]
    # Scouts cover a plane by themselves; with more inputs, this criterion must look further.
    doubt = max(1.0, 1.6 - 1.2 / running.band.u.shape[1])
    weights, wide_weights = running.surface_weights(), running.surface_weights(doubt)
    rounding = 1e-6 * np.abs(covariance.diagonal()).max()
    chosen = []
    for turn in turns:
        if turn % EXPLORE_EVERY == 2:
            gains = np.einsum(
                "cp,cp,p->c", covariance, covariance, wide_weights / wide_weights.max()
            )
        else:
            gains = (covariance @ (weights / weights.max())) ** 2
        spreads = np.maximum(covariance.diagonal(), rounding) + noise
        best = int(np.argmax((gains / spreads + 1e-300) * usable))
        chosen.append(best)
        usable[best] = 0
        if not usable.any():
            break
        if turn != turns[-1] and covariance[best, best] > rounding:
            column = covariance[best].copy()
            blas.dger(-1 / spreads[best], column, column, a=covariance.T, overwrite_a=1)
    return running.band.u[chosen]
