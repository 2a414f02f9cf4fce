"""The distributions that a study can name, the ways to give each, and its parameters' ranges."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from noisyrel.formats.text import did_you_mean, listing, quote
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.fields import fold
from noisyrel.study.inputs.values import COMMA_ADVICE

POSITIVE_FAMILIES = ("lognormal", "weibull", "frechet", "gamma", "exponential", "rayleigh")
# Three thirds written as 0.333 are meant to add up to 1.
SUM_TOLERANCE = 2e-3


@dataclass(frozen=True)
class Family:
    """`forms` are the sets of parameters that fix it; `optional` ones may join any form."""

    scipy_name: str | None
    forms: tuple[str, ...]
    optional: str = ""
    aliases: str = ""


# Wherever `std` appears, `cov` may stand in for it, and `fractile` for `mean`.
FAMILIES = {
    "normal": Family("norm", ("mean std", "loc scale"), aliases="gaussian gauss"),
    "lognormal": Family("lognorm", ("mean std", "mu_log sigma_log"), "loc"),
    "uniform": Family("uniform", ("lower upper", "mean std"), aliases="rectangular"),
    "gumbel": Family("gumbel_r", ("mean std", "loc scale"), aliases="gumbel_max"),
    "gumbel_min": Family("gumbel_l", ("mean std", "loc scale")),
    "weibull": Family("weibull_min", ("mean std", "shape scale"), "loc"),
    "frechet": Family("invweibull", ("mean std", "shape scale"), "loc", "fréchet"),
    "gamma": Family("gamma", ("mean std", "shape scale"), "loc"),
    "beta": Family("beta", ("mean std", "shape_a shape_b"), "lower upper"),
    "exponential": Family(
        "expon",
        ("mean", "scale", "rate", "mean std", "mean loc", "loc scale", "loc rate"),
        "",
        "exp",
    ),
    "rayleigh": Family("rayleigh", ("mean", "scale", "mean std", "mean loc", "loc scale")),
    "triangular": Family("triang", ("lower mode upper",), aliases="triangle"),
    "logistic": Family("logistic", ("mean std", "loc scale")),
    "student": Family("t", ("df mean std", "df loc scale", "df"), aliases="student_t students_t"),
    "gev": Family(
        None,
        ("loc scale xi", "mean std xi"),
        aliases="generalized_extreme_value generalised_extreme_value",
    ),
    "discrete": Family(None, ("values",), "probabilities", "categorical"),
    "constant": Family(None, ("value",), aliases="deterministic fixed dirac"),
}

_STANDS_FOR = {"cov": "std", "fractile": "mean"}

_BY_ALIAS = {
    fold(alias): name
    for name, family in FAMILIES.items()
    for alias in (name, family.scipy_name or name, *family.aliases.split())
}


def family_name(written: str) -> str:
    """Our name for the family if it has one, else scipy's."""
    if fold(written) in _BY_ALIAS:
        return _BY_ALIAS[fold(written)]
    scipy_names = {fold(name): name for name in _scipy_families()}
    if fold(written) in scipy_names:
        return scipy_names[fold(written)]
    if fold(written).removeprefix("truncated") in _BY_ALIAS:
        advice = " Name the plain family and add `truncate: [low, high]`."
    else:
        advice = did_you_mean(written, FAMILIES) or did_you_mean(written, scipy_names.values())
    raise ValueError(
        f"{quote(written)} is not a known distribution.{advice} The choices are "
        f"{listing(FAMILIES)}, or a family of scipy.stats."
    )


def scipy_name(name: str) -> str | None:
    return FAMILIES[name].scipy_name if name in FAMILIES else name


def check_form(name: str, given: list[str]) -> None:
    """Refuse parameters that do not fix the family in exactly one way."""
    family = FAMILIES[name]
    if "std" in given and "cov" in given:
        raise KeyFault("give either `std` or `cov`, not both.", "cov")
    if "mean" in given and "fractile" in given:
        raise KeyFault("give either `mean` or `fractile`, not both.", "fractile")
    as_written = {_STANDS_FOR.get(key, key): key for key in given}
    keys = set(as_written) - set(family.optional.split())
    forms = [set(form.split()) for form in family.forms]
    if keys in forms:
        return
    ways = "; or ".join(" and ".join(form.split()) for form in family.forms[:3])
    remedy = f"{name} takes {ways.replace('std', 'std (or cov)')}."
    remedy += " xi > 0 is the heavy tail; scipy's c is -xi." * (name == "gev")
    nearest = max(forms, key=lambda form: (len(form & keys), -len(form)))
    if extra := [key for key in as_written if key in keys - nearest]:
        cut = " To cut it, use `truncate: [low, high]`." * (extra[0] in ("lower", "upper"))
        raise KeyFault(f"does not belong here: {remedy}{cut}", as_written[extra[0]])
    missing = " and ".join(f"`{key}`" for key in sorted(nearest - keys))
    raise KeyFault(f"add {missing}: {remedy}")


def check_held(name: str, given: list[str]) -> None:
    """Refuse parameters beside a `fit`, but for the bounds that it does not estimate."""
    bounds = ["loc"] if name in ("exponential", "rayleigh") else FAMILIES[name].optional.split()
    for key in given:
        if key not in bounds:
            raise KeyFault("does not belong here: `fit` estimates it. Keep one of them.", key)


def is_discrete(name: str) -> bool:
    if name in FAMILIES:
        return name == "discrete"
    import scipy.stats

    return isinstance(getattr(scipy.stats, name), scipy.stats.rv_discrete)


def check_scipy_parameters(name: str, params: dict[str, Any], complete: bool = True) -> None:
    import scipy.stats

    family = getattr(scipy.stats, name)
    shapes = (family.shapes or "").replace(",", " ").split()
    known = [*shapes, "loc", *([] if isinstance(family, scipy.stats.rv_discrete) else ["scale"])]
    remedy = f"scipy.stats.{name} takes {listing(known)}."
    for key in params:
        if key not in known:
            raise KeyFault(f"unknown parameter.{did_you_mean(key, known)} {remedy}", "params", key)
    if not complete:
        return
    if missing := [shape for shape in shapes if shape not in params]:
        raise KeyFault(f"add {listing(missing)}: {remedy}", "params")
    if any(isinstance(value, str) for value in params.values()):
        return
    low, high = family.support(**params)
    if not low < high:
        raise KeyFault(
            f"these values lie outside the range that scipy.stats.{name} allows. "
            "See its documentation.",
            "params",
        )


def _scipy_families() -> list[str]:
    # Imported here because it is slow, and most studies never need it.
    import scipy.stats

    kinds = scipy.stats.rv_continuous | scipy.stats.rv_discrete
    # poisson_binom takes a list as its parameter.
    return [
        k for k, v in vars(scipy.stats).items() if isinstance(v, kinds) and k != "poisson_binom"
    ]


def check_ranges(name: str, given: dict[str, float], spread_key: str) -> None:
    mean, std = given.get("mean"), given.get("std")
    lower, upper = given.get("lower", 0.0), given.get("upper", 1.0)
    if lower >= upper:
        raise KeyFault(f"must be greater than `lower`, which is {lower:g}.", "upper")
    if not lower <= given.get("mode", lower) <= upper:
        raise KeyFault(f"must lie between {lower:g} and {upper:g}.", "mode")
    if mean is None:
        return
    # These two have one parameter, so a mean and a std together shift them.
    shifted = name in ("exponential", "rayleigh") and std is not None
    if name in POSITIVE_FAMILIES and not shifted and mean <= given.get("loc", 0.0):
        logarithm = " For the logarithm's moments use `mu_log` and `sigma_log`."
        raise KeyFault(
            f"must be greater than {given.get('loc', 0):g}, where this {name} begins."
            + logarithm * (name == "lognormal"),
            "mean",
        )
    if name == "student" and given["df"] <= 2:
        raise KeyFault("must exceed 2 for `std` to exist. Or give `loc` and `scale`.", "df")
    if name == "gev" and given["xi"] >= 0.5:
        raise KeyFault("must be below 0.5 for `std` to exist. Or give `loc` and `scale`.", "xi")
    if name == "beta":
        if not lower < mean < upper:
            raise KeyFault(
                f"must lie between `lower` and `upper`, here {lower:g} and {upper:g}.", "mean"
            )
        if given["std"] >= (widest := math.sqrt((mean - lower) * (upper - mean))):
            raise KeyFault(
                f"too large: with this mean and these bounds, std must be below {widest:.4g}.",
                spread_key,
            )


def check_listed(values: Sequence[float], probabilities: Sequence[Any] | None) -> None:
    """The `values` and `probabilities` of a discrete input."""
    if repeated := [value for value, count in Counter(values).items() if count > 1]:
        raise KeyFault(f"{repeated[0]:g} is listed twice. {COMMA_ADVICE}", "values")
    if len(values) < 2:
        raise KeyFault("list at least two; an input with one value is a `constant`.", "values")
    if probabilities is None:
        return
    if len(probabilities) != len(values):
        raise KeyFault(
            f"there are {len(probabilities)} for {len(values)} values. Give one for each. "
            + COMMA_ADVICE,
            "probabilities",
        )
    numbers = [each for each in probabilities if not isinstance(each, str)]
    if not all(0 <= each <= 1 for each in numbers):
        raise KeyFault("each must lie between 0 and 1: write 0.25 for 25%.", "probabilities")
    if len(numbers) == len(values) and abs(sum(numbers) - 1) > SUM_TOLERANCE:
        raise KeyFault(f"they must add up to 1, not {sum(numbers):g}.", "probabilities")
