"""The true β of any design of the problems in `problems/optimize/`, and their least costs."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(101)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def column_beta(b: float, h: float) -> float:
    """The buckling load is a product of lognormals."""
    means, covs, powers = np.array([[0.6, 1e4, 3000], [0.1, 0.05, 0.01], [1, 1, -2]])
    variances = np.log1p(covs**2)
    median = powers @ (np.log(means) - variances / 2) + math.log(math.pi**2 * b * h**3 / 12)
    return (median - math.log(1.4622e6)) / math.sqrt(powers**2 @ variances)


def youn_choi_beta(x1: float, x2: float) -> float:
    """The least of the three. Given x1, each criterion fails on an interval of x2."""
    x = x1 + 0.3 * NODES
    # 120 g2 = 5 x2² + (6 x − 16) x2 + 4 (x − 5)² + (x − 12)² − 120
    middle = (16 - 6 * x) / 10
    half = np.sqrt(np.maximum(middle**2 - (4 * (x - 5) ** 2 + (x - 12) ** 2 - 120) / 5, 0))
    intervals = [(-np.inf, 20 / x**2), (middle - half, middle + half), ((75 - x**2) / 8, np.inf)]
    chances = [ndtr((high - x2) / 0.3) - ndtr((low - x2) / 0.3) for low, high in intervals]
    return float(-ndtri(max(WEIGHTS @ each for each in chances)))


def short_column_beta(b: float, h: float) -> float:
    """Given P and Y, the moment that breaks the column is known, and M is normal."""
    variance = math.log1p(0.1**2)
    force, strength = 500 + 100 * NODES[:, None], 5 * np.exp(variance**0.5 * NODES - variance / 2)
    moment = (1 - (force / (b * h * strength)) ** 2) * b * h**2 * strength / 4
    chances = ndtr((2000 + 200 * NODES[:, None] - moment) / (400 * 0.75**0.5))
    return float(-ndtri(WEIGHTS @ chances @ WEIGHTS))


class Optimum(NamedTuple):
    beta: Callable[..., float]
    least_cost: float
    # By `noisyrel corrupt --alpha 0.05` at the optimum, for each criterion on its own.
    noise: float | dict[str, float]


OPTIMA = {
    "column": Optimum(column_beta, 247.79**2, 66_400),
    "youn_choi": Optimum(youn_choi_beta, 6.7289, {"g1": 0.103, "g2": 0.0318, "g3": 0.0389}),
    "short_column": Optimum(short_column_beta, 8.648 * 25, 0.0809),
}
