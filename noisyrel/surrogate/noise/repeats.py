"""Runs at the same or nearly the same point, whose differences are pure noise."""

import numpy as np
from scipy.spatial import KDTree

from noisyrel.arrays import Array

# In standard normal space. A repeat is moved a little, so that numerical noise, which is a
# fixed function of the inputs, still shows as noise.
REPEAT_OFFSET = 0.003
# Wide enough for a repeat of a repeat.
REPEAT_RADIUS = 4 * REPEAT_OFFSET
# One more than it takes to confirm a run.
MOST_COUNTED = 3
# Two residuals are alike if they differ by less than this share: the same sign and rough size.
ALIKE = 0.5
# In standard normal space. Whatever varies on a much finer scale than this is noise to an engineer.
FINEST_STRUCTURE = 0.25
# The share of the residuals' variance that is fine structure, if it is anything more than noise.
STRUCTURE_SHARE = 0.95
# The log likelihood ratio, about 20 to 1, by which neighbours must speak against such structure.
NEEDED_EVIDENCE = 3.0


def nearest_repeats(u: Array, most: int) -> Array:
    """For each run, the rows (n, most) of its nearest repeats; −1 where there are fewer."""
    _, rows = KDTree(u).query(u, k=most + 1, distance_upper_bound=REPEAT_RADIUS)
    rows[(rows == len(u)) | (rows == np.arange(len(u))[:, None])] = -1
    return np.take_along_axis(rows, np.argsort(rows < 0, axis=1, kind="stable"), axis=1)[:, :most]


def repeat_pairs(u: Array) -> Array:
    """Disjoint pairs (k, 2) of rows that repeat each other."""
    taken: set[int] = set()
    pairs = []
    for row, others in enumerate(nearest_repeats(u, MOST_COUNTED).tolist()):
        free = [other for other in others if other >= 0 and other not in taken]
        if free and row not in taken:
            taken.update((row, free[0]))
            pairs.append((row, free[0]))
    return np.array(pairs, int).reshape(-1, 2)


def shows_noise(u: Array, residuals: Array) -> bool:
    """Whether these residuals, of unit variance, differ too much between nearest neighbours to be
    fine structure of the response. Runs that lie far apart cannot show that."""
    distances, rows = (each[:, 1] for each in KDTree(u).query(u, k=2))
    # Each pair counts once. Among exact repeats, the nearest run may be the run itself.
    own = np.arange(len(u))
    once = (rows != own) & ((rows > own) | (rows[rows] != own))
    variances = 1 - STRUCTURE_SHARE * np.exp(-0.5 * (distances[once] / FINEST_STRUCTURE) ** 2)
    squares = (residuals - residuals[rows])[once] ** 2 / 2
    return bool((np.log(variances) + squares / variances - squares).sum() / 2 > NEEDED_EVIDENCE)


def count_repeats(u: Array, residuals: Array) -> tuple[Array, Array]:
    """How often each run was repeated, and how many of those repeats had a like residual."""
    rows = nearest_repeats(u, MOST_COUNTED)
    alike = np.abs(residuals[rows] - residuals[:, None]) < ALIKE * np.abs(residuals[:, None])
    return (rows >= 0).sum(axis=1), (alike & (rows >= 0)).sum(axis=1)
