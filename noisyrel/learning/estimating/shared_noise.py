"""Outputs of one run often share their noise, and their surrogates then err together.

With V_j the variance of Pf from output j, h_j the weights that Pf puts on that output's noisy
runs, and ρ the correlation of the leave-one-out residuals, independent surrogates leave out

    Σ_{j≠k} √(V_j · V_k) · ρ_jk · cos(h_j, h_k).
"""

from collections.abc import Sequence

import numpy as np

from noisyrel.arrays import Array
from noisyrel.surrogate.tracker import Tracker
from noisyrel.system.system_fit import SystemFit


def shared_variance(
    fit: SystemFit, trackers: Sequence[Tracker], weights: Array, variances: Array
) -> float:
    """Never negative: an estimated correlation does not narrow the interval."""
    if len(trackers) < 2:
        return 0.0
    influences = fit.aligned([t.influence(w) for t, w in zip(trackers, weights, strict=True)])
    influences /= np.linalg.norm(influences, axis=1, keepdims=True) + 1e-300
    influences *= np.sqrt(np.maximum(variances, 0))[:, None]
    covariance = influences @ influences.T * fit.noise_correlation()
    return max(float(covariance.sum() - covariance.trace()), 0.0)
