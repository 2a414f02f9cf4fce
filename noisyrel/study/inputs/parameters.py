"""The distributions that a study can name, and the ways in which each can be given."""

from dataclasses import dataclass
from typing import Any

from noisyrel.formats.text import did_you_mean, listing, quote
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.fields import fold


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
