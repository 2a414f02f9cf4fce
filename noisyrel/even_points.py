"""Fixed and even samples, mostly without the half second that scipy.stats takes to load."""

import math
from functools import lru_cache
from itertools import count, islice

import numpy as np
from scipy.special import ndtri

from noisyrel.arrays import Array

# By the size of a lattice. They minimise its worst error in two dimensions, or in three to five.
_MULTIPLIERS = {1021: 374, 4093: 1210, 16381: 5899}


def latin_hypercubes(tries: int, size: int, dimension: int, rng: np.random.Generator) -> Array:
    """Designs (tries, size, dimension), each with one point in every 1/size of every axis."""
    (rng,) = rng.spawn(1)
    cells = np.broadcast_to(np.arange(1, size + 1), (dimension, size))
    designs = np.empty((tries, size, dimension))
    for design in designs:
        within = rng.random((size, dimension))
        design[:] = (rng.permuted(cells, axis=1).T - within) / size
    return designs


def kronecker_points(start: int, size: int, dimension: int) -> Array:
    """Points `start` onwards of the sequence k·√p mod 1, with a prime p for each axis."""
    primes = (n for n in count(2) if all(n % m for m in range(2, math.isqrt(n) + 1)))
    # In 64-bit fixed point, where overflow is the modulus and late points lose no digits.
    steps = np.array([math.isqrt(p << 128) % 2**64 for p in islice(primes, dimension)], np.uint64)
    places = np.arange(start + 1, start + size + 1, dtype=np.uint64)[:, None] * steps
    return ((places >> np.uint64(12)) + 0.5) / 2**52  # never 0 or 1


def lattice_points(size: int, dimension: int) -> Array:
    """Korobov's lattice, on which the mean of a smooth periodic function converges very fast.

    `size` is one of those that have a multiplier.
    """
    steps = [pow(_MULTIPLIERS[size], axis, size) for axis in range(dimension)]
    return (np.outer(np.arange(size), steps) % size + 0.5) / size


@lru_cache(maxsize=16)
def wide_sample(dimension: int, power: int, width: float) -> tuple[Array, Array]:
    """A fixed sample of standard normal space that reaches far into its tails.

    It has 2^power points (n, d) of a Sobol sequence, `width` times too wide, and weights (n,).
    """
    from scipy.stats import qmc

    cells = qmc.Sobol(dimension, scramble=False).random_base2(power)
    narrow = ndtri(cells + 0.5 / 2**power)
    u = narrow * width
    log_weights = (narrow**2 - u**2).sum(axis=1) / 2
    weights = np.exp(log_weights - log_weights.max())
    return u, weights / weights.sum()
