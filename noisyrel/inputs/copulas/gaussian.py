"""The correlation matrix of the normals that underlie a Gaussian copula."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial import Polynomial

from noisyrel.arrays import Array
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.inputs.marginal import Marginal
from noisyrel.study.inputs.copula_blocks import Block
from noisyrel.study.inputs.correlation import check_positive_definite

_HERMITE_TERMS = 60


def normal_correlation(block: Block, marginals: Mapping[str, Marginal]) -> Array:
    """In the order of the block's names, whichever measure is stated."""
    assert block.correlation is not None
    if block.spec.measure != "pearson":
        return block.correlation
    matrix = _from_pearson(block.correlation, [marginals[k] for k in block.names], block.names)
    check_positive_definite(matrix, block.names, "pearson")
    return matrix


def _from_pearson(stated: Array, marginals: Sequence[Marginal], names: Sequence[str]) -> Array:
    """Nataf's model. By Mehler's formula, normals with correlation r give the inputs

        ρ(r) = Σ a_k b_k r^k,

    with a and b their normalised Hermite coefficients. ρ increases, so it has one root.
    """
    from scipy.optimize import brentq

    correlated = np.flatnonzero(np.count_nonzero(stated, axis=0) > 1).tolist()
    coefficients = {i: _hermite_coefficients(marginals[i], names[i]) for i in correlated}
    matrix = np.eye(len(names))
    for i, j in np.argwhere(np.triu(stated, 1)):
        pearson = Polynomial(coefficients[i] * coefficients[j])
        if not pearson(-1) < stated[i, j] < pearson(1):
            raise KeyFault(
                f"with their distributions, {names[i]} and {names[j]} can only have a Pearson "
                f"correlation between {pearson(-1):.4f} and {pearson(1):.4f}, not "
                f"{stated[i, j]:g}. Change it, or state it with `measure: spearman`.",
                "correlation",
            )
        matrix[i, j] = matrix[j, i] = brentq(pearson - stated[i, j], -1, 1, xtol=1e-14)
    return matrix


def pearson_changes(
    before: Marginal, after: Marginal, others: Sequence[Marginal], correlations: Array
) -> list[float]:
    """How the normals' `correlations` with `others` must move, to first order, so that Pearson's
    stay while one input changes."""
    old, new = (_hermite_coefficients(each, "") for each in (before, after))
    changes = []
    for other, r in zip(others, correlations, strict=True):
        theirs = _hermite_coefficients(other, "")
        slope = Polynomial((old + new) / 2 * theirs).deriv()(r)
        changes.append(float(-Polynomial((new - old) * theirs)(r) / slope))
    return changes


@lru_cache(maxsize=256)
def _hermite_coefficients(marginal: Marginal, name: str) -> Array:
    """Of the standardised input as a function of z, in orthonormal Hermite polynomials."""
    if marginal.spec.is_predictive:
        # A stated correlation is that of the population, and the predictive may have no variance.
        marginal = Marginal(marginal.spec.with_predictive(False))
    if not math.isfinite(marginal.std):
        raise KeyFault(
            f"{name} has no finite variance, so it has no Pearson correlation. "
            "Use `spearman` or `kendall`.",
            "measure",
        )
    z = np.linspace(-16, 16, 3201)
    weighted = np.exp(-(z**2) / 2) * (marginal.from_normal(z) - marginal.mean) / marginal.std
    coefficients = np.zeros(_HERMITE_TERMS)
    previous, current = np.ones_like(z), z
    for k in range(1, _HERMITE_TERMS):
        coefficients[k] = weighted @ current
        previous, current = current, (z * current - math.sqrt(k) * previous) / math.sqrt(k + 1)
    return coefficients / np.linalg.norm(coefficients)
