"""Tail probabilities from a density, for the families that scipy integrates point by point."""

from typing import Any

import numpy as np
from scipy.special import exprel

from noisyrel.arrays import Array

# scipy takes up to a millisecond for each value of these distribution functions.
INTEGRATED_BY_SCIPY = ("skewnorm", "geninvgauss", "genhyperbolic", "norminvgauss", "gausshyper")
# The nodes lie this many spreads from the centre.
_NODES = np.sinh(np.linspace(-7, 7, 351))
_LEAST_LOG = -700.0


def integrated_tails(
    family: Any, parameters: dict[str, Any], x: Array, centre: float, spread: float
) -> tuple[Array, Array]:
    """The probabilities (m, n) below and above x (n,) or (m, n), for parameters (m, 1).

    The density is taken as exponential between nodes, and so are the probabilities.
    """
    nodes = centre + spread * _NODES
    logs = np.maximum(np.atleast_2d(family.logpdf(nodes, **parameters)), _LEAST_LOG)
    peaks = np.exp(np.maximum(logs[:, 1:], logs[:, :-1]))
    masses = np.diff(nodes) * peaks * exprel(-np.abs(np.diff(logs)))
    masses = np.pad(masses / masses.sum(axis=1, keepdims=True), ((0, 0), (1, 1)))
    x = np.broadcast_to(x, (len(logs), np.shape(x)[-1]))
    places = np.interp(x, nodes, np.arange(len(nodes)))
    cells = np.minimum(places.astype(int), len(nodes) - 2)

    def at_x(probabilities: Array) -> Array:
        left, right = (np.take_along_axis(probabilities, cells + k, 1) for k in (0, 1))
        return left ** (cells + 1 - places) * right ** (places - cells)

    below, above = at_x(masses.cumsum(1)[:, :-1]), at_x(masses[:, ::-1].cumsum(1)[:, -2::-1])
    return np.where(below < above, below, 1 - above), np.where(below < above, 1 - below, above)
