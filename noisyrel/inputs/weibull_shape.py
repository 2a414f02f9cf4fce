"""The moments of Weibull's and Fréchet's families, and the shape that has a given cov."""

import math
from functools import cache
from typing import Any

import numpy as np
from scipy.special import gammaln

# By sign. Fréchet's variance exists only above a shape of 2.
_SMALLEST_SHAPE = {1: 0.02, -1: 2 + 1e-9}


def weibull_moments(shape: Any) -> tuple[Any, Any]:
    """At unit scale, where E[X^k] = Γ(1 + k/shape); a negative shape is Fréchet's."""
    first, second = (np.where(k / shape > -1, gammaln(1 + k / shape), np.inf)[()] for k in (1, 2))
    mean = np.exp(first)
    std = mean * np.sqrt(np.expm1(second - 2 * first))
    return mean, np.where(second < np.inf, std, np.inf)[()]


def shape_for(cov: Any, sign: int) -> Any:
    if np.ndim(cov):
        return sign * (1 - sign + np.exp(_shape_table(sign)(-np.log(cov))))
    from scipy.optimize import brentq

    def excess_cov(log_shape: float) -> float:
        mean, std = weibull_moments(sign * math.exp(log_shape))
        return std / mean - cov

    smallest = math.log(_SMALLEST_SHAPE[sign])
    return sign * math.exp(brentq(excess_cov, smallest, math.log(1e6), xtol=1e-14))


@cache
def _shape_table(sign: int) -> Any:
    """The logarithm of the shape's distance from its limit, 0 or 2, as a function of -log cov."""
    from scipy.interpolate import CubicSpline

    limit = 1 - sign
    logarithms = np.linspace(math.log(_SMALLEST_SHAPE[sign] - limit), math.log(1e5), 4000)
    mean, std = weibull_moments(sign * (limit + np.exp(logarithms)))
    return CubicSpline(np.log(mean / std), logarithms, extrapolate=False)
