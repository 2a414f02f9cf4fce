"""From a family's moments or native parameters to its transform, mean and standard deviation."""

import json
import math
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from noisyrel.formats.yaml.source import KeyFault
from noisyrel.inputs import transforms
from noisyrel.inputs.discrete import Counts, Discrete, Listed, list_family
from noisyrel.inputs.fractile import with_mean_of_fractile
from noisyrel.inputs.predictive import Predictive
from noisyrel.inputs.shaping import ends_of
from noisyrel.study.inputs.input_spec import InputSpec
from noisyrel.study.inputs.parameters import scipy_name

# Numbers; for a conditional input, some are arrays with a value for each point.
Given = dict[str, Any]

# By sign. Fréchet's variance exists only above a shape of 2.
_SMALLEST_WEIBULL_SHAPE = {1: 0.02, -1: 2 + 1e-9}


class Distribution(NamedTuple):
    """Before any cut or extreme. A moment that does not exist, or is not needed, is not finite."""

    transform: transforms.Transform
    mean: Any = math.nan
    std: Any = math.nan


def build_distribution(spec: InputSpec) -> Distribution:
    if spec.is_predictive:
        stated = spec.model_dump_json(include={"distribution", "params", "fit", *spec.given})
        return Distribution(_predictive(stated))
    given = spec.parameters
    if spec.is_of_scipy:
        name = str(scipy_name(spec.distribution))
        if spec.is_discrete:
            return _counts(name, given, ends_of(spec.truncate))
        return _from_scipy(name, **given)
    build = _BUILDERS[spec.distribution]
    if spec.fractile is not None:
        given = with_mean_of_fractile(given, lambda trial: build(trial).transform)
        if np.ndim(given["mean"]) == 0 and math.isnan(given["mean"]):
            raise KeyFault(
                f"no {spec.distribution} distribution with this spread has that fractile. Check "
                "both, or choose another family.",
                "fractile",
            )
    return build(given)


@lru_cache(maxsize=64)
def _predictive(stated: str) -> Predictive:
    """It takes a tenth of a second, and a study's inputs are built many times."""
    spec = InputSpec.model_validate(json.loads(stated))
    return Predictive(spec, build_distribution(spec.with_predictive(False)).transform)


def _varies(*parameters: Any) -> bool:
    return any(np.ndim(parameter) for parameter in parameters)


def _library(*parameters: Any) -> Any:
    """numpy can differ from math in the last digit, and stored runs were made with math."""
    return np if _varies(*parameters) else math


def _from_scipy(name: str, **params: Any) -> Distribution:
    # Importing scipy.stats takes half a second, which the commonest families are spared.
    from noisyrel.inputs.scipy_transform import ScipyTransform, VaryingScipyTransform

    if _varies(*params.values()):
        return Distribution(VaryingScipyTransform(name, params))
    transform = ScipyTransform(name, params)
    return Distribution(transform, *transform.moments())


def _counts(name: str, params: Given, cuts: tuple[Any, Any]) -> Distribution:
    import scipy.stats

    family = getattr(scipy.stats, name)
    if _varies(*params.values(), *cuts):
        return Distribution(Discrete(Counts(family, params)))
    return Distribution(Discrete(list_family(family, params, cuts)))


def _listed(given: Given) -> Distribution:
    masses = np.broadcast_arrays(*given.get("probabilities", np.ones(len(given["values"]))))
    return Distribution(Discrete(Listed.of(given["values"], masses)))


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
    make: Callable[[float, float], transforms.Transform], mean: Any, std: Any, given: Given
) -> Distribution:
    loc, scale = _place(given, mean, std)
    return Distribution(make(loc, scale), loc + scale * mean, scale * std)


def _lognormal(given: Given) -> Distribution:
    loc = given.get("loc", 0.0)
    if "mean" in given:
        mean, std = given["mean"] - loc, given["std"]
        library = _library(mean, std)
        sigma_log = library.sqrt(library.log1p((std / mean) ** 2))
        mu_log = library.log(mean) - sigma_log**2 / 2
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
    sides = (upper - lower, mode - lower, upper - mode)
    std = math.nan if _varies(*sides) else math.hypot(*sides) / 6
    return Distribution(transforms.Triangular(lower, mode, upper), (lower + mode + upper) / 3, std)


def _weibull(sign: int, given: Given) -> Distribution:
    loc = given.get("loc", 0.0)
    if "shape" in given:
        shape, scale = sign * given["shape"], given["scale"]
    else:
        shape = _weibull_shape(given["std"] / (given["mean"] - loc), sign)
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
    loc, scale = _place(given, 0.0, np.sqrt(np.divide(df, df - 2)))
    return _from_scipy("t", df=df, loc=loc, scale=scale)


def _gumbel(sign: int, given: Given) -> Distribution:
    make = partial(transforms.Gumbel, sign=sign)
    return _location_scale(make, sign * np.euler_gamma, math.pi / math.sqrt(6), given)


def _generalised_extreme(given: Given) -> Distribution:
    """With g_k = Γ(1 - kξ), the mean is (g_1 - 1)/ξ and the variance (g_2 - g_1²)/ξ²."""
    xi: Any = np.asarray(given["xi"], float)
    first, second = (np.where(k * xi < 1, gammaln(1 - k * xi), np.inf) for k in (1, 2))
    std = np.exp(first) * np.sqrt(np.expm1(second - 2 * first)) / abs(xi)
    # Those differences have few digits left here, where Gumbel's moments are as good.
    near_gumbel = abs(xi) < 1e-5
    mean = np.where(near_gumbel, np.euler_gamma, np.expm1(first) / xi)[()]
    std = np.where(near_gumbel, math.pi / math.sqrt(6), std)[()]
    return _location_scale(partial(transforms.GeneralisedExtreme, xi=xi), mean, std, given)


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
    "gev": _generalised_extreme,
    "discrete": _listed,
}


def _weibull_moments(shape: Any) -> tuple[Any, Any]:
    """At unit scale, where E[X^k] = Γ(1 + k/shape); a negative shape is Fréchet's."""
    first, second = (np.where(k / shape > -1, gammaln(1 + k / shape), np.inf)[()] for k in (1, 2))
    mean = np.exp(first)
    std = mean * np.sqrt(np.expm1(second - 2 * first))
    return mean, np.where(second < np.inf, std, np.inf)[()]


def _weibull_shape(cov: Any, sign: int) -> Any:
    """The shape that has this cov. With a `sign` of -1 it is Fréchet's."""
    if np.ndim(cov):
        return sign * (1 - sign + np.exp(_shape_table(sign)(-np.log(cov))))
    from scipy.optimize import brentq

    def excess_cov(log_shape: float) -> float:
        mean, std = _weibull_moments(sign * math.exp(log_shape))
        return std / mean - cov

    smallest = math.log(_SMALLEST_WEIBULL_SHAPE[sign])
    return sign * math.exp(brentq(excess_cov, smallest, math.log(1e6), xtol=1e-14))


@cache
def _shape_table(sign: int) -> Any:
    """The logarithm of the shape's distance from its limit, 0 or 2, as a function of -log cov."""
    from scipy.interpolate import CubicSpline

    limit = 1 - sign
    logarithms = np.linspace(math.log(_SMALLEST_WEIBULL_SHAPE[sign] - limit), math.log(1e5), 4000)
    mean, std = _weibull_moments(sign * (limit + np.exp(logarithms)))
    return CubicSpline(np.log(mean / std), logarithms, extrapolate=False)
