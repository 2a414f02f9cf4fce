"""One entry of `inputs`."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from noisyrel.formats.typed_numbers import MINUS_SIGNS
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.fields import Number, Section, Text, describe, to_number
from noisyrel.study.inputs import parameters

_OF_RANDOM_INPUTS = ("params", "truncate", "step", "testable", "characteristic")
_NOT_PARAMETERS = ("distribution", "unit", "description", *_OF_RANDOM_INPUTS)
_POSITIVE_ONLY = ("lognormal", "weibull", "frechet", "gamma", "exponential", "rayleigh")
_INFINITIES = ("inf", ".inf", "infinity", "∞")


def _to_bounds(value: Any) -> tuple[float | None, float | None]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(
            f"expected [low, high] with null for an open end, found {describe(value)}. "
            "Inside brackets, write numbers with a decimal point, not a comma."
        )
    low, high = (_to_bound(end, sign) for end, sign in zip(value, (-1, 1), strict=True))
    if low is not None and high is not None and low >= high:
        raise ValueError(f"the low end, {low:g}, must lie below the high end, {high:g}.")
    return low, high


def _to_bound(value: Any, sign: int) -> float | None:
    word = str(value).lower()
    unsigned = word.lstrip("+" if sign > 0 else "-" + MINUS_SIGNS)
    is_open = word == "none" or (unsigned in _INFINITIES and (sign > 0 or unsigned != word))
    return None if is_open else to_number(value)


Bounds = Annotated[tuple[float | None, float | None], BeforeValidator(_to_bounds)]


class InputSpec(Section):
    """A random or constant input. `mean` and `std` are those of the variable itself."""

    example = "{distribution: normal, mean: 0, std: 1}"
    advice: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(
            ("mu", "sigma", "μ", "σ"),
            "Write `mean` and `std` for the variable's own moments, or, for a lognormal, "
            "`mu_log` and `sigma_log` for those of its logarithm.",
        ),
        **dict.fromkeys(("sd", "stdev", "stddev", "standard_deviation"), "Did you mean 'std'?"),
        **dict.fromkeys(("var", "variance"), "Give `std`, the square root of the variance."),
        **dict.fromkeys(("type", "dist", "family"), "Did you mean 'distribution'?"),
        **dict.fromkeys(("min", "low"), "Did you mean 'lower', or `truncate: [low, high]`?"),
        **dict.fromkeys(("max", "high"), "Did you mean 'upper', or `truncate: [low, high]`?"),
        **dict.fromkeys(("nu", "dof"), "Did you mean 'df'?"),
        "cv": "Did you mean 'cov'?",
        "bounds": "Did you mean 'truncate'?",
    }

    distribution: Annotated[Text, AfterValidator(parameters.family_name)] = Field(
        examples=list(parameters.FAMILIES)
    )
    """One of the built-in families, or any continuous family of scipy.stats with `params`."""
    mean: Number | None = None
    """The mean of the variable itself, before any truncation."""
    std: Number | None = Field(default=None, gt=0)
    """The standard deviation of the variable itself, before any truncation."""
    cov: Number | None = Field(default=None, gt=0)
    """The coefficient of variation, std / |mean|, in place of `std`."""
    mu_log: Number | None = None
    """Lognormal: the mean of the logarithm."""
    sigma_log: Number | None = Field(default=None, gt=0)
    """Lognormal: the standard deviation of the logarithm."""
    loc: Number | None = None
    """The location parameter; for a positive family, its lower bound."""
    scale: Number | None = Field(default=None, gt=0)
    """The scale parameter."""
    shape: Number | None = Field(default=None, gt=0)
    """Weibull, Fréchet and gamma: the shape parameter."""
    shape_a: Number | None = Field(default=None, gt=0)
    """Beta: the first shape parameter."""
    shape_b: Number | None = Field(default=None, gt=0)
    """Beta: the second shape parameter."""
    rate: Number | None = Field(default=None, gt=0)
    """Exponential: 1 / scale."""
    df: Number | None = Field(default=None, gt=0)
    """Student: the degrees of freedom."""
    lower: Number | None = None
    """Uniform, triangular and beta: the lower bound."""
    mode: Number | None = None
    """Triangular: the most likely value."""
    upper: Number | None = None
    """Uniform, triangular and beta: the upper bound."""
    value: Number | None = None
    """Constant: its value."""
    params: dict[str, Number] | None = None
    """The parameters of a scipy.stats family, under scipy's names."""
    truncate: Bounds | None = None
    """[low, high], with null for an open end."""
    step: Number | None = Field(default=None, gt=0)
    """Points are asked at multiples of this. The distribution stays as it is."""
    testable: Bounds | None = None
    """Points are asked within [low, high]. The distribution stays as it is."""
    characteristic: Number | None = Field(default=None, gt=0, lt=1)
    """The probability of not exceeding the characteristic value, for a partial factor."""
    unit: Text | None = None
    """Shown in reports. Nothing is converted."""
    description: Text | None = None
    """Shown in reports."""

    @property
    def is_constant(self) -> bool:
        return self.distribution == "constant"

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters that were given, with `cov` turned into `std`."""
        given = self._given()
        if "cov" in given:
            given["std"] = given.pop("cov") * abs(given["mean"])
        return given

    def _given(self) -> dict[str, float]:
        return {k: v for k, v in vars(self).items() if v is not None and k not in _NOT_PARAMETERS}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.is_constant:
            for key in _OF_RANDOM_INPUTS:
                if getattr(self, key) is not None:
                    raise KeyFault("does not belong here: a constant takes only `value`.", key)
        if self.params is not None or self.distribution not in parameters.FAMILIES:
            name = str(parameters.scipy_name(self.distribution))
            for key in self._given():
                raise KeyFault(
                    f"does not belong here: scipy.stats.{name} takes all of its parameters "
                    "under `params`, by scipy's names.",
                    key,
                )
            parameters.check_scipy_parameters(name, self.params or {})
            return self
        parameters.check_form(self.distribution, list(self._given()))
        if self.cov is not None and self.mean == 0:
            raise KeyFault("has no meaning when the mean is 0. Give `std`.", "cov")
        self._check_ranges(self.parameters)
        return self

    def _check_ranges(self, given: dict[str, float]) -> None:
        name, mean, std = self.distribution, given.get("mean"), given.get("std")
        spread_key = "std" if self.cov is None else "cov"
        lower, upper = given.get("lower", 0.0), given.get("upper", 1.0)
        if lower >= upper:
            raise KeyFault(f"must be greater than `lower`, which is {lower:g}.", "upper")
        if self.mode is not None and not lower <= self.mode <= upper:
            raise KeyFault(f"must lie between {lower:g} and {upper:g}.", "mode")
        if mean is None:
            return
        # These two have one parameter, so a mean and a std together shift them.
        shifted = name in ("exponential", "rayleigh") and std is not None
        if name in _POSITIVE_ONLY and not shifted and mean <= given.get("loc", 0.0):
            logarithm = " For the logarithm's moments use `mu_log` and `sigma_log`."
            raise KeyFault(
                f"must be greater than {given.get('loc', 0):g}, where this {name} begins."
                + logarithm * (name == "lognormal"),
                "mean",
            )
        if name == "student" and given["df"] <= 2:
            raise KeyFault("must exceed 2 for `std` to exist. Or give `loc` and `scale`.", "df")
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
