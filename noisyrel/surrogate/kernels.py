"""The correlation functions in numpy, in blocks that fit the processor's cache.

    matern (5/2):  R = (1 + r + r²/3) · exp(−r)
    gaussian:      R = exp(−r²/10),        r = √5 · ‖(x − x′)/ℓ‖

Every function takes points already multiplied by √5/ℓ. This is the fast path: it is several
times faster than GPyTorch's kernels, which the tests hold it equal to.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from noisyrel.arrays import Array

# Three blocks fit the second-level cache. With fewer rows, a matrix product is inefficient.
BLOCK_ELEMENTS, FEWEST_ROWS = 32_768, 8
# Below this, float32 is near underflow, which is slow.
LEAST_EXPONENT = -70


def correlation(kernel: str, left: Array, right: Array) -> Array:
    """R between (m, d) and (n, d) points, shape (m, n)."""
    result = np.empty((len(left), len(right)))
    for rows, block in _blocks(kernel, left, as_columns(right)):
        result[rows] = block
    return result


def weighted_sum(kernel: str, left: Array, columns: Array, weights: Array) -> Array:
    """R @ weights without ever holding R, in the precision of `columns`."""
    result = np.empty(len(left))
    # OpenBLAS can raise this flag from the unused lanes of a small float32 product.
    with np.errstate(invalid="ignore"):
        for rows, block in _blocks(kernel, left, columns):
            result[rows] = block @ weights
    return result


def correlation_and_slope(kernel: str, points: Array) -> tuple[Array, Array]:
    """R among the points, and G such that ∂R/∂log ℓ_j = G · (z_j − z′_j)²."""
    value, slope = np.empty((2, len(points), len(points)))
    for rows, block in _blocks(kernel, points, as_columns(points), slope):
        value[rows] = block
    return value, slope


def weighted_slopes(kernel: str, left: Array, columns: Array, weights: Array, first: int) -> Array:
    """The slopes of R @ weights along the coordinates of `left` from the `first` on."""
    slope = np.empty((len(left), columns.shape[1]))
    deque(_blocks(kernel, left, columns, slope), maxlen=0)
    moments = slope @ (weights * columns[first:-1]).T
    return -0.5 * moments[:, :-1] - left[:, first:] * moments[:, -1:]


def as_columns(points: Array) -> Array:
    """Points (n, d) as the (d + 2, n) matrix that gives squared distances in one product."""
    norms = np.einsum("ij,ij->i", points, points)
    return np.vstack([-2 * points.T, np.ones(len(points)), norms])


def _blocks(
    kernel: str, left: Array, columns: Array, slope: Array | None = None
) -> Iterator[tuple[slice, Array]]:
    """R for each block of rows, in a buffer that the next block overwrites."""
    count, dimension = left.shape
    padded = np.ones((count, dimension + 2), columns.dtype)
    padded[:, :dimension] = left
    padded[:, dimension] = np.einsum("ij,ij->i", left, left)
    height = max(1, min(count, max(FEWEST_ROWS, BLOCK_ELEMENTS // max(columns.shape[1], 1))))
    buffers = np.empty((3, height, columns.shape[1]), columns.dtype)
    for start in range(0, count, height):
        rows = slice(start, min(start + height, count))
        block, *scratch = buffers[:, : rows.stop - start]
        np.matmul(padded[rows], columns, out=block)
        PROFILES[kernel](block, scratch, None if slope is None else slope[rows])
        yield rows, block


def _matern(block: Array, scratch: list[Array], slope: Array | None) -> None:
    distance, decay = scratch
    np.abs(block, out=block)  # rounding can leave a tiny negative
    np.sqrt(block, out=distance)
    np.negative(distance, out=decay)
    np.exp(decay, out=decay)
    distance += 1
    if slope is not None:
        np.multiply(distance, decay, out=slope)
        slope *= 1 / 3
    block *= 1 / 3
    block += distance
    block *= decay


def _gaussian(block: Array, scratch: list[Array], slope: Array | None) -> None:
    block *= -0.1
    np.maximum(block, LEAST_EXPONENT, out=block)
    np.exp(block, out=block)
    if slope is not None:
        np.multiply(block, 0.2, out=slope)


# Each converts a block of r² into R in place, and fills in G if asked.
PROFILES = {"matern": _matern, "gaussian": _gaussian}
