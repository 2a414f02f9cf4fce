"""Names for the array types that every layer passes around."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

# Maps standard normal points (n, d) to values (n,); failure is where the value is <= 0.
LimitFunction = Callable[[Array], Array]

# Within float64, with room for a sum or a product.
LARGEST_EXPONENT = 600
