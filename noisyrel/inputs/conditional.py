"""An input whose parameters are formulas of other inputs."""

from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np
from pydantic import ValidationError

from noisyrel.arrays import Array
from noisyrel.formats.expressions.expression import Expression
from noisyrel.formats.yaml.source import KeyFault, KeyPath
from noisyrel.inputs.families import build_distribution
from noisyrel.inputs.marginal import FARTHEST, Marginal
from noisyrel.inputs.shaping import reshape
from noisyrel.inputs.transforms import Transform
from noisyrel.study.inputs.input_spec import InputSpec
from noisyrel.study.inputs.ranges import POSITIVE_FAMILIES, SUM_TOLERANCE

Values = Mapping[str, Any]
_POSITIVE_KEYS = "std cov sigma_log scale shape shape_a shape_b rate df maximum_of minimum_of"


class Conditional:
    """Each method takes the other inputs' `values` by name, as arrays (n,)."""

    def __init__(
        self, spec: InputSpec, formulas: Mapping[KeyPath, Expression], parents: list[str]
    ) -> None:
        self.spec, self.parents, self._formulas = spec, parents, formulas
        self.is_discrete = spec.is_discrete

    @np.errstate(all="ignore")
    def given(self, values: Values) -> Transform:
        """Its distribution at each point. What it gives for invalid parameters means nothing."""
        return self._transform(self._filled(values), values)

    @np.errstate(all="ignore")
    def from_normal(self, z: Array, values: Values) -> Array:
        """NaN where the parameters are invalid."""
        spec = self._filled(values)
        x = self._transform(spec, values).from_normal(np.clip(z, -FARTHEST, FARTHEST))
        return np.where(reduce(np.logical_and, _valid_parameters(spec), np.isfinite(x)), x, np.nan)

    def at(self, values: Mapping[str, float]) -> Marginal:
        """Its distribution at one point. Raises KeyFault if the parameters are invalid there."""
        return Marginal(evaluated(self.spec, self._formulas, values))

    def _filled(self, values: Values) -> InputSpec:
        return self.spec.filled({keys: formula(values) for keys, formula in self._formulas.items()})

    def _transform(self, spec: InputSpec, values: Values) -> Transform:
        shape = np.shape(values[self.parents[0]])
        return reshape(build_distribution(spec).transform, spec, shape)


def evaluated(
    spec: InputSpec, formulas: Mapping[KeyPath, Expression], values: Mapping[str, float]
) -> InputSpec:
    """The input with numbers for its formulas, checked as if the study had stated those."""
    numbers = {keys: float(formula(values)) for keys, formula in formulas.items()}
    for keys, number in numbers.items():
        if not np.isfinite(number):
            raise KeyFault("the formula has no finite value.", *keys)
    if not numbers:
        return spec
    try:
        return InputSpec.model_validate(spec.filled(numbers).model_dump(exclude_none=True))
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault.get("ctx", {}).get("error", fault["msg"])
        keys = (*fault["loc"], *getattr(cause, "keys", ()))
        raise KeyFault(str(cause).partition(" For a fixed input")[0], *keys) from None


def _valid_parameters(spec: InputSpec) -> Iterator[Any]:
    """The rules of `check_ranges` as masks, for arrays. Those left out give NaN anyway."""
    given = spec.given
    yield from (
        getattr(spec, k) > 0 for k in _POSITIVE_KEYS.split() if getattr(spec, k) is not None
    )
    if "mean" in given and "cov" in given:
        yield given["mean"] != 0
    if "lower" in given or "upper" in given:
        lower, upper = given.get("lower", 0.0), given.get("upper", 1.0)
        mode = given.get("mode", lower)
        yield (lower < upper) & (lower <= mode) & (mode <= upper)
    shifted = spec.distribution in ("exponential", "rayleigh") and {"std", "cov"} & set(given)
    if spec.distribution in POSITIVE_FAMILIES and "mean" in given and not shifted:
        yield given["mean"] > given.get("loc", 0.0)
    if spec.probabilities is not None:
        yield from (each >= 0 for each in spec.probabilities)
        yield np.abs(sum(spec.probabilities) - 1) <= SUM_TOLERANCE
