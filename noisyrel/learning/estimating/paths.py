"""Which of the band's points fail on joint posterior paths of the outputs."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas, lapack

from noisyrel.arrays import Array
from noisyrel.system.tangents import Tangents

# In standard deviations. A branch further than this from failing keeps its sign on every path.
SURE = 5.0


def path_failures(
    tangents: Tangents,
    means: Array,
    covariances: Sequence[Array],
    inflations: Array,
    count: int,
    rng: np.random.Generator,
) -> Array:
    """Whether each point fails (m, count) on each of the paths, which come in ± pairs."""
    variances = np.array([each.diagonal() for each in covariances]).reshape(means.shape)
    margins = tangents.margins(means)
    scores = margins / np.sqrt(np.abs(tangents.variances(variances)) + 1e-200)
    in_doubt = np.abs(scores) <= np.maximum(np.abs(tangents.gate.margin(scores)), SURE)
    errors, places = [], []
    for output, covariance in enumerate(covariances):
        rows = in_doubt[tangents.branch_of[tangents.output_of == output]].any(axis=0)
        own = covariance if rows.all() else covariance[np.ix_(rows, rows)]
        errors.append(_draw(inflations[output] * own, count // 2, rng))
        places.append(np.cumsum(rows) - 1)
    safe = []
    for branch, rows in enumerate(in_doubt):
        error = np.zeros((rows.sum(), count // 2))
        for term in np.flatnonzero(tangents.branch_of == branch):
            output = tangents.output_of[term]
            error += tangents.slopes[term, rows, None] * errors[output][places[output][rows]]
        holds = np.repeat(margins[branch, :, None] > 0, count // 2 * 2, axis=1)
        margin = margins[branch, rows, None]
        holds[rows] = np.hstack([margin > -error, margin > error])
        safe.append(holds.view(np.int8))
    return tangents.gate.margin(safe) == 0


def _draw(covariance: Array, count: int, rng: np.random.Generator) -> Array:
    errors = np.zeros((len(covariance), count))
    if len(covariance):
        # Pivoting copes with the low rank that many close points give.
        tolerance = 1e-7 * np.median(covariance.diagonal())
        root, order, rank, _ = lapack.dpstrf(covariance.T, lower=1, tol=tolerance)
        normals = rng.standard_normal((count, rank)).T
        errors[order - 1] = blas.dgemm(1.0, np.tril(root[:, :rank]), normals) if rank else 0
    return errors
