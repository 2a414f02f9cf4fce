"""The paper's batches: K-means on the uncertain candidates, and the best of each cluster."""

import warnings

import numpy as np
from scipy.spatial.distance import cdist

from noisyrel.arrays import Array
from noisyrel.learning.choosing.learning_functions import LearningFunction
from noisyrel.learning.choosing.running_estimate import RunningEstimate
from noisyrel.surrogate.points import Points

# The paper's: a candidate is uncertain where its 95% interval holds the limit state.
MARGIN = 1.96
# Of the best candidate's worth. K-means has no weights, so one is either in or out.
LEAST_USABLE = 0.5
# Candidates for each cluster, so that it has a choice.
FEWEST_IN_A_CLUSTER = 5
# The clusters only spread the batch, and need not converge.
KMEANS_STEPS = 6


def clustered_batch(
    running: RunningEstimate,
    usable: Array,
    score: LearningFunction,
    count: int,
    rng: np.random.Generator,
    busy: Points,
) -> Array:
    """Up to `count` distinct candidates. Each point under way holds a cluster of its own."""
    from scipy.cluster.vq import kmeans2

    rows = running.size + np.flatnonzero(
        usable[running.size :] > LEAST_USABLE * usable[running.size :].max()
    )
    rows = rows if len(rows) else np.arange(running.size, len(usable))
    governing = running.governing
    u, mean = running.u[rows][:, running.margin.read_columns], governing.mean[rows]
    noise = (governing.slopes**2 * running.noise_variances).sum(axis=0)[rows]
    std = np.sqrt(governing.variance[rows] + noise) + 1e-300
    scores = score(mean, std, np.sqrt(noise))
    if (clusters := count + len(busy)) == 1:
        return running.u[rows[[scores.argmax()]]]
    distances = np.abs(mean) / std
    # With little noise the margin can be all but empty; the nearest candidates then stand in.
    size = max(int((distances <= MARGIN).sum()), FEWEST_IN_A_CLUSTER * clusters)
    uncertain = np.argsort(distances)[:size]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an empty cluster is made up for below
        clusters = min(clusters, len(uncertain))
        labels = kmeans2(u[uncertain], clusters, iter=KMEANS_STEPS, minit="points", rng=rng)[1]
    ranked = np.argsort(-scores[uncertain], kind="stable")
    best = np.zeros(len(ranked), bool)
    best[np.unique(labels[ranked], return_index=True)[1]] = True
    held = labels[cdist(running.margin.standard(busy), u[uncertain]).argmin(axis=1)]
    best &= ~np.isin(labels[ranked], held)
    return running.u[rows[uncertain[np.concatenate([ranked[best], ranked[~best]])[:count]]]]
