"""The array types that every layer passes around, and what several need of them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Maps standard normal points (n, d) to values (n,); failure is where the value is <= 0.
LimitFunction = Callable[[Array], Array]

# Within float64, with room for a sum or a product.
LARGEST_EXPONENT = 600
# The top of a 95% interval, as a probability and in standard deviations.
TOP, Z_95 = 0.975, 1.959964


def ranks_of(values: Array) -> Array:
    """From 1. Ties share their mean. scipy.stats would take half a second to load."""
    ordered = np.sort(values)
    return (ordered.searchsorted(values) + ordered.searchsorted(values, "right") + 1) / 2


def unit_vectors(vectors: Array) -> Array:
    """Each vector along the last axis, scaled to length 1. A zero vector stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def systematic_resample(weights: Array, count: int, offset: float = 0.5) -> Array:
    """`count` indices in order, each as often as its weight says. `offset` lies in [0, 1)."""
    cumulative = np.cumsum(weights)
    drawn = np.searchsorted(cumulative, cumulative[-1] * (offset + np.arange(count)) / count)
    return np.minimum(drawn, len(weights) - 1)
