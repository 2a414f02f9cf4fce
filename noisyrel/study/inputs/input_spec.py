"""One entry of `inputs`."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from noisyrel.formats.yaml.source import KeyFault, KeyPath
from noisyrel.study.fields import Flag, Integer, Number, Section, Text
from noisyrel.study.inputs import parameters
from noisyrel.study.inputs.fit_spec import FitSpec
from noisyrel.study.inputs.values import (
    Bounds,
    Characteristic,
    Cuts,
    Fractile,
    Parameter,
    Positive,
    Spread,
    StatedCharacteristic,
    to_constant,
)

_EXTREMES = ("maximum_of", "minimum_of")
_OF_RANDOM_INPUTS = ("params", "fit", "truncate", *_EXTREMES, "step", "testable", "characteristic")
_LABELS = ("distribution", "unit", "description")


class InputSpec(Section):
    """A random or constant input. A parameter is a number, or a formula of other inputs."""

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
        **dict.fromkeys(("c", "k", "ξ"), "For `gev`, write `xi`, which is -c in scipy's terms."),
        **dict.fromkeys(("quantile", "percentile"), "Did you mean 'fractile'?"),
        **dict.fromkeys(("weights", "probs"), "Did you mean 'probabilities'?"),
        **dict.fromkeys(("file", "column", "data"), f"Write `fit: {FitSpec.example}`."),
        "periods": f"Write `maximum_of`, or `characteristic: {Characteristic.example}`.",
        "cv": "Did you mean 'cov'?",
        "bounds": "Did you mean 'truncate'?",
    }

    distribution: Annotated[Text, AfterValidator(parameters.family_name)] = Field(
        examples=list(parameters.FAMILIES)
    )
    """One of the built-in families, or any family of scipy.stats with `params`."""
    mean: Parameter | None = None
    """The mean of the variable itself, before any truncation."""
    std: Spread | None = None
    """The standard deviation of the variable itself, before any truncation."""
    cov: Spread | None = None
    """The coefficient of variation, std / |mean|, in place of `std`."""
    fractile: Fractile | None = None
    """[probability, value], in place of `mean`: [0.05, 355] says that 5% lie below 355."""
    mu_log: Parameter | None = None
    """Lognormal: the mean of the logarithm."""
    sigma_log: Positive | None = None
    """Lognormal: the standard deviation of the logarithm."""
    loc: Parameter | None = None
    """The location parameter; for a positive family, its lower bound."""
    scale: Positive | None = None
    """The scale parameter."""
    shape: Positive | None = None
    """Weibull, Fréchet and gamma: the shape parameter."""
    shape_a: Positive | None = None
    """Beta: the first shape parameter."""
    shape_b: Positive | None = None
    """Beta: the second shape parameter."""
    xi: Parameter | None = None
    """GEV: the shape. Above 0 the upper tail is heavy, and below 0 it is bounded."""
    rate: Positive | None = None
    """Exponential: 1 / scale."""
    df: Positive | None = None
    """Student: the degrees of freedom."""
    lower: Parameter | None = None
    """Uniform, triangular and beta: the lower bound."""
    mode: Parameter | None = None
    """Triangular: the most likely value."""
    upper: Parameter | None = None
    """Uniform, triangular and beta: the upper bound."""
    value: Annotated[float, BeforeValidator(to_constant)] | None = None
    """Constant: its value."""
    precision: Flag | None = None
    """Constant: it changes only the level of the noise, so runs at other values of it count too."""
    values: tuple[Number, ...] | None = None
    """Discrete: the values that it takes."""
    probabilities: tuple[Parameter, ...] | None = None
    """Discrete: one for each value. Default: all are equally likely."""
    fit: FitSpec | None = None
    """Measurements that give the parameters."""
    params: dict[str, Parameter] | None = None
    """The parameters of a scipy.stats family, under scipy's names."""
    truncate: Cuts | None = None
    """[low, high], with null for an open end."""
    maximum_of: Positive | None = None
    """The input is the largest of so many independent periods, each distributed as stated."""
    minimum_of: Positive | None = None
    """The input is the smallest of so many."""
    renewed: Integer | None = Field(default=None, ge=1)
    """With `time`: it is drawn afresh every so many periods. Default: one value lasts the life."""
    step: Number | None = Field(default=None, gt=0)
    """Points are asked at multiples of this. The distribution stays as it is."""
    testable: Bounds | None = None
    """Points are asked within [low, high]. The distribution stays as it is."""
    characteristic: StatedCharacteristic = None
    """The probability of not exceeding the characteristic value, or {fractile, periods}."""
    unit: Text | None = None
    """Shown in reports. Nothing is converted."""
    description: Text | None = None
    """Shown in reports."""

    @classmethod
    def _advise(cls, key: str, value: Any) -> str:
        if value is None and (")" in key or key[:1].isdigit()):
            return (
                " A comma has cut the value before it. Put a formula with a comma in quotes, and "
                "write its numbers with a decimal point."
            )
        return super()._advise(key, value)

    @property
    def is_constant(self) -> bool:
        return self.distribution == "constant"

    @property
    def is_discrete(self) -> bool:
        return parameters.is_discrete(self.distribution)

    @property
    def is_of_scipy(self) -> bool:
        return self.params is not None or self.distribution not in parameters.FAMILIES

    @property
    def is_predictive(self) -> bool:
        return bool(self.fit and self.fit.predictive)

    def with_predictive(self, predictive: bool) -> Self:
        """A copy that counts the uncertainty of its fitted parameters, or takes them as exact."""
        fit = self.fit and self.fit.model_copy(update={"predictive": predictive})
        return self.model_copy(update={"fit": fit})

    @property
    def extreme_key(self) -> str | None:
        """`maximum_of` or `minimum_of`, if the input has one."""
        return next((key for key in _EXTREMES if getattr(self, key) is not None), None)

    @property
    def characteristic_fractile(self) -> Characteristic | None:
        """`characteristic`, in whichever form it was written."""
        stated = self.characteristic
        return Characteristic(fractile=stated) if isinstance(stated, float) else stated

    @property
    def given(self) -> dict[str, Any]:
        """A built-in family's parameters as they were written."""
        others = ("precision", "renewed", *_LABELS, *_OF_RANDOM_INPUTS)
        return {k: v for k, v in vars(self).items() if v is not None and k not in others}

    @property
    def parameters(self) -> dict[str, Any]:
        """Those given or fitted, with `cov` turned into `std` where the mean is known."""
        if self.fit is not None and self.fit.found is not None:
            return dict(self.fit.found.parameters)
        given = dict(self.params or self.given)
        if not any(isinstance(given.get(key, ""), str) for key in ("mean", "cov")):
            given["std"] = given.pop("cov") * abs(given["mean"])
        return given

    @property
    def formulas(self) -> dict[KeyPath, str]:
        """The parameters that are formulas, by their keys."""
        return {keys: value for keys, value in self._leaves() if isinstance(value, str)}

    def filled(self, values: Mapping[KeyPath, Any]) -> Self:
        """A copy with numbers or arrays in place of its formulas. It is not validated."""
        changes: dict[str, Any] = {}
        for (key, *inner), value in values.items():
            whole = changes.get(str(key), getattr(self, str(key)))
            if isinstance(whole, dict):
                value = whole | {inner[0]: value}
            elif inner:
                value = tuple(value if i == inner[0] else old for i, old in enumerate(whole))
            changes[str(key)] = value
        return self.model_copy(update=changes)

    def _leaves(self) -> Iterator[tuple[KeyPath, Any]]:
        for key, value in vars(self).items():
            if isinstance(value, dict | tuple):
                parts = value.items() if isinstance(value, dict) else enumerate(value)
                yield from (((key, inner), part) for inner, part in parts)
            elif key not in _LABELS:
                yield (key,), value

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_key_combinations()
        if self.is_of_scipy:
            name = parameters.scipy_name(self.distribution)
            if name is None:
                ways = parameters.FAMILIES[self.distribution].forms[0].replace(" ", ", ")
                raise KeyFault(f"does not belong here: {self.distribution} takes {ways}.", "params")
            for key in self.given:
                raise KeyFault(
                    f"does not belong here: scipy.stats.{name} takes all of its parameters "
                    "under `params`, by scipy's names.",
                    key,
                )
            parameters.check_scipy_parameters(name, self.params or {}, complete=self.fit is None)
        elif self.fit is not None:
            parameters.check_held(self.distribution, list(self.given))
        else:
            parameters.check_form(self.distribution, list(self.given))
            if self.cov is not None and 0 in (self.mean, *(self.fractile or ())):
                raise KeyFault("has no meaning when the mean is 0. Give `std`.", "cov")
            if self.values is not None:
                parameters.check_listed(self.values, self.probabilities)
            elif not any(keys[0] in self.given for keys in self.formulas):
                spread_key = "cov" if self.cov else "std"
                parameters.check_ranges(self.distribution, self.parameters, spread_key)
        return self

    def _check_key_combinations(self) -> None:
        """Refuse keys that do not go together."""
        for key in _OF_RANDOM_INPUTS * self.is_constant:
            if getattr(self, key) is not None:
                raise KeyFault("does not belong here: a constant takes only `value`.", key)
        if self.precision and not self.is_constant:
            raise KeyFault(
                "goes only with a constant, such as a number of samples. Write "
                "`{distribution: constant, value: 1000, precision: true}`, or remove it.",
                "precision",
            )
        if self.maximum_of is not None and self.minimum_of is not None:
            raise KeyFault("give either `maximum_of` or `minimum_of`, not both.", "minimum_of")
        stated = self.characteristic_fractile
        if stated and stated.periods not in (None, 1) and self.extreme_key is None:
            raise KeyFault(
                "the input does not say whether its largest or its smallest value counts. Add "
                "`maximum_of` or `minimum_of`, which may be 1.",
                "characteristic",
                "periods",
            )
        if self.step is not None and self.is_discrete:
            raise KeyFault("a discrete input is only asked at its own values. Remove it.", "step")
        if self.fit is not None and self.is_discrete:
            raise KeyFault("only a continuous family can be fitted. State its parameters.", "fit")
        for keys in self.formulas if self.fit else ():
            if keys[0] not in ("truncate", *_EXTREMES):
                raise KeyFault("must be a number, since the rest is fitted.", *keys)
