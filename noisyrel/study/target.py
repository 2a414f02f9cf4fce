"""The study's `target`: how safe the design must be."""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.fields import Number, Section, one_of

# No sampler reaches further, and no code of practice asks for it.
LARGEST_BETA = 10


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
