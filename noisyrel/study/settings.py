"""The study's small sections: `noise`, `surrogate`, `target`, `stop` and `reference`."""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.fields import Flag, Number, Section, filled_in_later, one_of, to_number
from noisyrel.study.inputs.values import to_parameter

_NOT_NEGATIVE = TypeAdapter[float](Annotated[Number, Field(ge=0)])


def _to_level(value: Any) -> float | str:
    level = to_parameter(value)
    return level if isinstance(level, str) else _NOT_NEGATIVE.validate_python(value)


Level = Annotated[float | str, BeforeValidator(_to_level)]
_LEVELS = TypeAdapter(dict[str, Level])


# No sampler reaches further, and no code of practice asks for it.
LARGEST_BETA = 10


def _to_levels(value: Any) -> float | str | dict[str, float | str] | None:
    # Chosen here, since a union's message would be of whichever form comes first.
    if isinstance(value, Mapping):
        return _LEVELS.validate_python(value) or None
    return None if value is None else _to_level(value)


class Noise(Section):
    """What the model's noise is and its level if known; or noise to add for a benchmark."""

    example = "{sigma: 0.5, add: false}"
    advice: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("std", "sd", "σ"), "Did you mean 'sigma'?"),
        "variance": "Give `sigma`, the square root of the variance.",
    }

    alpha: Number | None = Field(default=None, gt=0, lt=1)
    """Add noise whose variance is that of g among the share alpha of points nearest to g = 0."""
    sigma: Annotated[Level | dict[str, Level] | None, BeforeValidator(_to_levels)] = None
    """The noise's standard deviation: in the units of g, or for each output by name. Each is a
    number, or a formula of outputs and inputs that gives the standard error of a run."""
    add: Flag = Field(default_factory=filled_in_later(True))
    """True adds this noise to the model; false says that the model has it already."""
    physical: Flag | None = None
    """True for real scatter (ground motions, waves, specimens), which Pf then counts. False, the
    default, for noise of a mesh or a sensor, which is removed."""

    @property
    def numbers(self) -> float | dict[str, float] | None:
        """`sigma` without its formulas."""
        if isinstance(self.sigma, dict):
            return {n: each for n, each in self.sigma.items() if not isinstance(each, str)} or None
        return None if isinstance(self.sigma, str) else self.sigma

    @property
    def formulas(self) -> dict[str, str]:
        """Those of `sigma`, by output. A single one is of g."""
        levels = self.sigma if isinstance(self.sigma, dict) else {"g": self.sigma}
        return {name: level for name, level in levels.items() if isinstance(level, str)}

    @property
    def is_added(self) -> bool:
        return self.add and (self.alpha is not None or self.sigma is not None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.alpha is not None and self.sigma is not None:
            raise KeyFault("give either `alpha` or `sigma`, not both.", "sigma")
        if self.alpha is None and self.sigma is None and self.physical is None:
            raise KeyFault(
                "give `physical`, `alpha` or `sigma`, or remove `noise` to have its level learned."
            )
        if self.alpha is not None and not self.add:
            raise KeyFault(
                "`alpha` always adds noise. For a model that is noisy already, give `sigma`, "
                "or remove `noise` to have its level learned.",
                "add",
            )
        return self


def _to_ratio(value: Any) -> float | str:
    if isinstance(value, str) and value.lower() == "estimate":
        return "estimate"
    try:
        ratio = to_number(value)
    except ValueError:
        ratio = -1
    if not 0 <= ratio < 1:
        raise ValueError("must be `estimate`, or a number from 0 up to, but not including, 1.")
    return ratio


class SurrogateSettings(Section):
    """Settings of the Gaussian process."""

    example = "{noise_ratio: 0.1}"
    advice: ClassVar[Mapping[str, str]] = dict.fromkeys(("tau", "τ"), "Did you mean 'noise_ratio'?")

    noise_ratio: Annotated[Literal["estimate"] | float, BeforeValidator(_to_ratio)] = "estimate"
    """τ, the noise's share of the total variance: `estimate`, or a fixed number below 1."""


class Stop(Section):
    """When to end before the budget is spent."""

    example = "{tolerance: 0.2}"

    tolerance: Number | None = Field(default=None, gt=0, lt=1)
    """Stop once the 95% interval lies within this fraction of Pf: 0.2 is ±20%."""
    decided: Flag = False
    """Stop once the `target` is known to be met or missed."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.tolerance is None and "decided" not in self.model_fields_set:
            raise KeyFault("this key is missing. Add it, or `decided: true`.", "tolerance")
        return self


class Reference(Section):
    """A known answer, for plots and summaries. The learner never sees it."""

    example = "{pf: 1.35e-3}"

    pf: Number = Field(gt=0, le=1)
    """The failure probability of the noise-free model."""


class Target(Section):
    """How safe the design must be. The result then says whether it is."""

    example = "{beta: 3.8}"
    advice: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("β", "index", "reliability_index"), "Did you mean 'beta'?"),
        "probability": "Did you mean 'pf'?",
    }

    beta: Number | None = Field(default=None, gt=-LARGEST_BETA / 2, le=LARGEST_BETA)
    """The least reliability index that is acceptable."""
    pf: Number | None = Field(default=None, gt=0, lt=1)
    """The largest failure probability that is acceptable."""
    of: Annotated[Literal["system", "each"], one_of("system", "each")] = "system"
    """Whether the system as a whole must meet it, or each criterion on its own."""
    per: Annotated[Literal["life", "period"], one_of("life", "period", year="period")] | None = None
    """With `time`: whether it is for the whole life, the default, or for each period's hazard."""

    @property
    def largest_pf(self) -> float:
        return self.pf or math.erfc(self.least_beta / math.sqrt(2)) / 2

    @property
    def least_beta(self) -> float:
        return -NormalDist().inv_cdf(self.pf or 0.5) if self.beta is None else self.beta

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.beta is None and self.pf is None:
            raise KeyFault(f"give `beta` or `pf`, as in `{self.example}`.")
        if self.beta is not None and self.pf is not None:
            raise KeyFault("give either `beta` or `pf`, not both.", "pf")
        return self
