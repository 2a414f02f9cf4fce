"""How the noise of one output goes with that of another in the same run."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from noisyrel.arrays import Array, ranks_of

# The runs that are nearest to failure: so many, or this share of all. Sixty give a correlation
# to a tenth or better.
FEWEST_NEAR, NEAR_SHARE = 60, 0.2
# Fisher's transform is infinite at one.
LARGEST = 0.9999


def by_run(ids: Sequence[Array], values: Sequence[Array]) -> Array:
    """Each output's value in each run, by rising id, with zeros for the runs that one lacks."""
    every = np.unique(np.concatenate(ids))
    table = np.zeros((len(ids), len(every)))
    for row, own_ids, own in zip(table, ids, values, strict=True):
        row[np.searchsorted(every, own_ids)] = own
    return table


def normal_scores(residuals: Array) -> Array:
    return ndtri((ranks_of(residuals) - 0.5) / len(residuals))


def correlation(scores: Array, weights: Array | float = 1.0) -> Array:
    """Between the rows of `scores` (k, n), whose means are zero."""
    scores = scores * np.sqrt(weights)
    scores /= np.linalg.norm(scores, axis=1, keepdims=True) + 1e-300
    matrix = scores @ scores.T
    np.fill_diagonal(matrix, 1.0)
    return matrix


def correlation_near_failure(scores: Array, margins: Array) -> Array:
    """Outputs often share more of their scatter under high loads, where it counts.

    The correlation among the runs with the lowest predicted `margins` is shrunk towards that of
    all, by the share of their difference that chance explains (James and Stein).
    """
    weights = np.exp(-((ranks_of(margins) / max(FEWEST_NEAR, NEAR_SHARE * len(margins))) ** 2))
    overall, near = correlation(scores), correlation(scores, weights)
    pairs = np.triu_indices(len(scores), 1)
    of_all, of_near = (np.arctanh(each[pairs].clip(-LARGEST, LARGEST)) for each in (overall, near))
    by_chance = weights @ weights / weights.sum() ** 2 - 1 / len(weights)
    share = 1 - by_chance / max(np.mean((of_near - of_all) ** 2), by_chance, 1e-300)
    return overall + share * (near - overall)
