"""The correlation matrix of the normals that underlie a Gaussian copula."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial

from noisyrel.arrays import Array
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.inputs.marginal import Marginal
from noisyrel.study.inputs.copula_spec import CopulaSpec, check_positive_definite, from_ranks

_HERMITE_TERMS = 60


def normal_correlation(
    copula: CopulaSpec | None, inputs: list[str], names: list[str], marginals: Sequence[Marginal]
) -> Array:
    """(d, d), for the random inputs `names` among all `inputs`, whichever measure is stated."""
    if copula is None:
        return np.eye(len(names))
    stated, measure = copula.matrix(inputs, names), copula.measure
    if measure == "copula":
        return stated
    if measure != "pearson":
        return from_ranks(stated, measure)
    matrix = _from_pearson(stated, marginals, names)
    check_positive_definite(matrix, names, measure)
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
                "copula",
                "correlation",
            )
        matrix[i, j] = matrix[j, i] = brentq(pearson - stated[i, j], -1, 1, xtol=1e-14)
    return matrix


def _hermite_coefficients(marginal: Marginal, name: str) -> Array:
    """Of the standardised input as a function of z, in orthonormal Hermite polynomials."""
    if not math.isfinite(marginal.std):
        raise KeyFault(
            f"{name} has no finite variance, so it has no Pearson correlation. "
            "Use `spearman` or `kendall`.",
            "copula",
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
