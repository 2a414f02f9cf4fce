"""From a family's moments or native parameters to its transform, mean and standard deviation."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from noisyrel.inputs import transforms
from noisyrel.study.inputs.input_spec import InputSpec
from noisyrel.study.inputs.parameters import FAMILIES, scipy_name

Given = dict[str, float]


class Distribution(NamedTuple):
    """Before any truncation. A moment that does not exist is infinite or NaN."""

    transform: transforms.Transform
    mean: float
    std: float


def build_distribution(spec: InputSpec) -> Distribution:
    if spec.params is not None or spec.distribution not in FAMILIES:
        return _from_scipy(str(scipy_name(spec.distribution)), **(spec.params or {}))
    return _BUILDERS[spec.distribution](spec.parameters)


def _from_scipy(name: str, **params: float) -> Distribution:
    # Importing scipy.stats takes half a second, which the commonest families are spared.
    from noisyrel.inputs.scipy_transform import ScipyTransform

    transform = ScipyTransform(name, params)
    return Distribution(transform, *transform.moments())


def _place(given: Given, unit_mean: float, unit_std: float) -> tuple[float, float]:
    """`loc` and `scale`, for a family with these moments at loc = 0 and scale = 1."""
    loc = given.get("loc", 0.0)
    if "std" in given:
        scale = given["std"] / unit_std
        return given["mean"] - scale * unit_mean, scale
    if "mean" in given:
        return loc, (given["mean"] - loc) / unit_mean
    return loc, 1 / given["rate"] if "rate" in given else given.get("scale", 1.0)


def _location_scale(
    make: Callable[[float, float], transforms.Transform], mean: float, std: float, given: Given
) -> Distribution:
    loc, scale = _place(given, mean, std)
    return Distribution(make(loc, scale), loc + scale * mean, scale * std)


def _lognormal(given: Given) -> Distribution:
    loc = given.get("loc", 0.0)
    if "mean" in given:
        mean, std = given["mean"] - loc, given["std"]
        sigma_log = math.sqrt(math.log1p((std / mean) ** 2))
        mu_log = math.log(mean) - sigma_log**2 / 2
    else:
        mu_log, sigma_log = given["mu_log"], given["sigma_log"]
        mean = np.exp(mu_log + sigma_log**2 / 2)
        std = mean * np.sqrt(np.expm1(sigma_log**2))
    return Distribution(transforms.Lognormal(mu_log, sigma_log, loc), loc + mean, std)


def _uniform(given: Given) -> Distribution:
    if "mean" in given:
        half = math.sqrt(3) * given["std"]
        lower, upper = given["mean"] - half, given["mean"] + half
    else:
        lower, upper = given["lower"], given["upper"]
    std = (upper - lower) / math.sqrt(12)
    return Distribution(transforms.Uniform(lower, upper), (lower + upper) / 2, std)


def _triangular(given: Given) -> Distribution:
    lower, mode, upper = given["lower"], given["mode"], given["upper"]
    std = math.hypot(upper - lower, mode - lower, upper - mode) / 6
    return Distribution(transforms.Triangular(lower, mode, upper), (lower + mode + upper) / 3, std)


def _weibull_moments(shape: float) -> tuple[float, float]:
    """At unit scale, where E[X^k] = Γ(1 + k/shape); a negative shape is Fréchet's."""
    first, second = (gammaln(1 + k / shape) if k / shape > -1 else np.inf for k in (1, 2))
    mean = np.exp(first)
    return mean, mean * np.sqrt(np.expm1(second - 2 * first)) if second < np.inf else np.inf


def _weibull(sign: int, given: Given) -> Distribution:
    loc = given.get("loc", 0.0)
    if "shape" in given:
        shape, scale = sign * given["shape"], given["scale"]
    else:
        from scipy.optimize import brentq

        def excess_cov(log_shape: float) -> float:
            mean, std = _weibull_moments(sign * math.exp(log_shape))
            return std / mean - given["std"] / (given["mean"] - loc)

        smallest = 0.02 if sign > 0 else 2 + 1e-9
        shape = sign * math.exp(brentq(excess_cov, math.log(smallest), math.log(1e6), xtol=1e-14))
        scale = (given["mean"] - loc) / _weibull_moments(shape)[0]
    mean, std = _weibull_moments(shape)
    return Distribution(transforms.Weibull(shape, scale, loc), loc + scale * mean, scale * std)


def _weibull_of_shape(shape: float, given: Given) -> Distribution:
    """The exponential has shape 1. Rayleigh's has shape 2, and its scale is ours over √2."""
    stretch = math.sqrt(shape)
    mean, std = (stretch * moment for moment in _weibull_moments(shape))
    return _location_scale(
        lambda loc, scale: transforms.Weibull(shape, stretch * scale, loc), mean, std, given
    )


def _gamma(given: Given) -> Distribution:
    loc = given.get("loc", 0.0)
    if "shape" in given:
        return _from_scipy("gamma", a=given["shape"], loc=loc, scale=given["scale"])
    shape = ((given["mean"] - loc) / given["std"]) ** 2
    return _from_scipy("gamma", a=shape, loc=loc, scale=(given["mean"] - loc) / shape)


def _beta(given: Given) -> Distribution:
    lower = given.get("lower", 0.0)
    width = given.get("upper", 1.0) - lower
    if "mean" in given:
        mean, std = (given["mean"] - lower) / width, given["std"] / width
        total = mean * (1 - mean) / std**2 - 1
        a, b = mean * total, (1 - mean) * total
    else:
        a, b = given["shape_a"], given["shape_b"]
    return _from_scipy("beta", a=a, b=b, loc=lower, scale=width)


def _student(given: Given) -> Distribution:
    df = given["df"]
    loc, scale = _place(given, 0.0, math.sqrt(df / (df - 2)) if df > 2 else math.inf)
    return _from_scipy("t", df=df, loc=loc, scale=scale)


def _gumbel(sign: int, given: Given) -> Distribution:
    make = partial(transforms.Gumbel, sign=sign)
    return _location_scale(make, sign * np.euler_gamma, math.pi / math.sqrt(6), given)


_BUILDERS: dict[str, Callable[[Given], Distribution]] = {
    "normal": partial(_location_scale, transforms.Normal, 0.0, 1.0),
    "lognormal": _lognormal,
    "uniform": _uniform,
    "gumbel": partial(_gumbel, 1),
    "gumbel_min": partial(_gumbel, -1),
    "weibull": partial(_weibull, 1),
    "frechet": partial(_weibull, -1),
    "gamma": _gamma,
    "beta": _beta,
    "exponential": partial(_weibull_of_shape, 1.0),
    "rayleigh": partial(_weibull_of_shape, 2.0),
    "triangular": _triangular,
    "logistic": partial(_location_scale, transforms.Logistic, 0.0, math.pi / math.sqrt(3)),
    "student": _student,
}
