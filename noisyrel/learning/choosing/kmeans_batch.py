"""The paper's batches: K-means on the doubtful candidates, and the best of each cluster."""

import warnings

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import chdtri

from noisyrel.arrays import Array
from noisyrel.learning.choosing.learning_functions import LearningFunction
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.reliability.subset import levels
from noisyrel.system.system_surrogate import SystemSurrogate

# The paper's: a candidate is doubtful where its 95% interval holds the limit state.
MARGIN = 1.96
# A small subset simulation stands in for the paper's large one, since it only supplies candidates.
SAMPLES_PER_LEVEL, LEVEL_PROBABILITY = 3000, 0.15
# Scoring needs the variance, which is the costly part of a prediction.
MOST_SCORED = 12_000
# The small first level lacks the far tail, so the outermost points of a full-sized one are added.
FULL_SAMPLES, OUTERMOST = 50_000, 500
# Of the best candidate's worth. K-means has no weights, so one is either in or out.
LEAST_USABLE = 0.5
# Candidates for each cluster, so that it has a choice.
FEWEST_IN_A_CLUSTER = 5
# The clusters only spread the batch, and need not converge.
KMEANS_STEPS = 6


def subset_candidates(
    surrogate: SystemSurrogate, score: LearningFunction, count: int, rng: np.random.Generator
) -> Array:
    """Samples of a subset simulation on μ, cut to the best-scoring half and a random half."""
    dimension = surrogate.dimension
    samples = max(SAMPLES_PER_LEVEL, count)
    found = levels(surrogate.mean, dimension, rng, samples, LEVEL_PROBABILITY)
    u = np.vstack([level.points for level in found])
    u = rng.permutation(u[np.unique(u[:, 0], return_index=True)[1]])[: max(MOST_SCORED, count)]
    u = np.vstack([u, _outermost(dimension, rng)])
    governing = surrogate.governing(u, screening=True)
    noise = np.sqrt([each.noise_std**2 for each in surrogate.surrogates] @ governing.slopes**2)
    scores = score(governing.mean, np.hypot(np.sqrt(governing.variance), noise) + 1e-300, noise)
    scores[: count // 2] = np.inf
    return u[np.argsort(-scores, kind="stable")[:count]]


def _outermost(dimension: int, rng: np.random.Generator) -> Array:
    """The far tail of a first level of full size, which is where U_N finds new regions."""
    directions = rng.standard_normal((OUTERMOST, dimension))
    radii = np.sqrt(chdtri(dimension, rng.random(OUTERMOST) * OUTERMOST / FULL_SAMPLES))
    return directions * (radii / np.linalg.norm(directions, axis=1))[:, None]


def clustered_batch(
    running: RunningEstimate,
    usable: Array,
    score: LearningFunction,
    count: int,
    rng: np.random.Generator,
    under_way: Array,
) -> Array:
    """Up to `count` distinct candidates. Each point under way holds a cluster of its own."""
    from scipy.cluster.vq import kmeans2

    rows = running.size + np.flatnonzero(
        usable[running.size :] > LEAST_USABLE * usable[running.size :].max()
    )
    rows = rows if len(rows) else np.arange(running.size, len(usable))
    governing = running.governing
    u, mean = running.u[rows], governing.mean[rows]
    noise = (governing.slopes**2 * running.noise_variances).sum(axis=0)[rows]
    std = np.sqrt(governing.variance[rows] + noise) + 1e-300
    scores = score(mean, std, np.sqrt(noise))
    if (clusters := count + len(under_way)) == 1:
        return u[[scores.argmax()]]
    distances = np.abs(mean) / std
    # With little noise the margin can be all but empty; the nearest candidates then stand in.
    size = max(int((distances <= MARGIN).sum()), FEWEST_IN_A_CLUSTER * clusters)
    doubtful = np.argsort(distances)[:size]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an empty cluster is made up for below
        clusters = min(clusters, len(doubtful))
        labels = kmeans2(u[doubtful], clusters, iter=KMEANS_STEPS, minit="points", rng=rng)[1]
    ranked = np.argsort(-scores[doubtful], kind="stable")
    leaders = np.zeros(len(ranked), bool)
    leaders[np.unique(labels[ranked], return_index=True)[1]] = True
    held = labels[cdist(under_way, u[doubtful]).argmin(axis=1)]
    leaders &= ~np.isin(labels[ranked], held)
    return u[doubtful[np.concatenate([ranked[leaders], ranked[~leaders]])[:count]]]
