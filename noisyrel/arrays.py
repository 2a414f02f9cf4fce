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


def ranks_of(values: Array) -> Array:
    """From 1. Ties share their mean. scipy.stats would take half a second to load."""
    ordered = np.sort(values)
    return (ordered.searchsorted(values) + ordered.searchsorted(values, "right") + 1) / 2
