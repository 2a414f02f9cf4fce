"""A fixed, weighted sample of standard normal space that reaches far into its tails."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from noisyrel.arrays import Array


@lru_cache(maxsize=16)
def wide_sample(dimension: int, power: int, width: float) -> tuple[Array, Array]:
    """2^power points (n, d) of a Sobol sequence, `width` times too wide, and their weights (n,)."""
    from scipy.stats import qmc

    cells = qmc.Sobol(dimension, scramble=False).random_base2(power)
    narrow = ndtri(cells + 0.5 / 2**power)
    u = narrow * width
    log_weights = (narrow**2 - u**2).sum(axis=1) / 2
    weights = np.exp(log_weights - log_weights.max())
    return u, weights / weights.sum()
