"""An input whose parameters are formulas of other inputs, and how far out those must be valid."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from pydantic import ValidationError
from scipy.special import ndtr

from noisyrel.arrays import Array
from noisyrel.even_points import wide_sample
from noisyrel.formats.expressions.expression import Expression
from noisyrel.formats.text import listing
from noisyrel.formats.yaml.source import KeyFault, KeyPath
from noisyrel.inputs.dependence import Dependence
from noisyrel.inputs.discrete import Discrete, Listed
from noisyrel.inputs.families import build_distribution
from noisyrel.inputs.marginal import FARTHEST, Marginal
from noisyrel.inputs.shaping import reshape
from noisyrel.inputs.transforms import Tabulated, Transform, score_of
from noisyrel.study.inputs.input_spec import InputSpec
from noisyrel.study.inputs.parameters import POSITIVE_FAMILIES, SUM_TOLERANCE

Values = Mapping[str, Any]
_POSITIVE_KEYS = "std cov sigma_log scale shape shape_a shape_b rate df maximum_of minimum_of"

_KNOTS = np.linspace(-7.5, 7.5, 121)
_OWN_SCORES = np.linspace(-7.5, 7.5, 31)
_MOST_VALUES = 300

# In standard normal units. A half-space beyond holds 1e-12, a thousandth of the least tested Pf.
REACH = 7.0
_SAMPLE_POWER = 11
# Shared among the drivers, since each that is widened makes the weights more uneven.
_WIDENING = 1.5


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


class ConditionalMarginal(Marginal):
    """The distribution of a conditional input on its own, averaged over its parents.

    It describes the input, in `check`, in plots and for the surrogate's scaling. Pf never rests on
    it. `sample` gives weighted values of the parents, and is called when first needed.
    """

    is_conditional = True

    def __init__(
        self, conditional: Conditional, sample: Callable[[], tuple[Values, Array]]
    ) -> None:
        self.spec, self.is_discrete = conditional.spec, conditional.is_discrete
        self._conditional, self._sample = conditional, sample

    @cached_property
    @np.errstate(all="ignore")
    def transform(self) -> Transform:
        values, weights = self._sample()
        given = self._conditional.given(values)
        draws = np.array([given.from_normal(np.full(len(weights), z)) for z in _OWN_SCORES])

        def averaged(scores: list[Array]) -> Array:
            return score_of(ndtr(np.array(scores)) @ weights, ndtr(-np.array(scores)) @ weights)

        if isinstance(given, Discrete):
            x = self._values(given, draws)
            cuts = averaged([given.edges(np.full(len(weights), each))[1] for each in x[:-1]])
            return Discrete(Listed(x, np.r_[-np.inf, np.maximum.accumulate(cuts), np.inf]))
        x = _rough_quantiles(draws, np.outer(np.exp(-(_OWN_SCORES**2) / 2), weights))
        z = averaged([given.to_normal(np.full(len(weights), each)) for each in x])
        low, high = (given.from_normal(np.full(len(weights), end)) for end in (-np.inf, np.inf))
        return Tabulated.through(z, x, float(np.nanmin(low)), float(np.nanmax(high)))

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return self._tabulated_moments()

    @staticmethod
    def _values(given: Discrete, draws: Array) -> Array:
        if isinstance(given.steps, Listed):
            return given.steps.values
        x = np.arange(np.nanmin(draws), np.nanmax(draws) + 0.5)
        return x[:: 1 + len(x) // _MOST_VALUES]


def _rough_quantiles(draws: Array, weights: Array) -> Array:
    order = np.argsort(draws.ravel())
    x, masses = draws.ravel()[order], weights.ravel()[order] / weights.sum()
    scores = score_of(np.cumsum(masses) - masses / 2, np.cumsum(masses[::-1])[::-1] - masses / 2)
    knots = np.interp(_KNOTS, scores, x)
    return np.unique(knots[np.isfinite(knots)])


def sample_within_reach(dependence: Dependence, columns: Sequence[int]) -> tuple[Array, Array]:
    """Weighted points u (n, d) that vary whatever drives these columns of z."""
    drivers = dependence.drivers(columns)
    varied, weights = wide_sample(len(drivers), _SAMPLE_POWER, 1 + _WIDENING / len(drivers))
    u = np.zeros((len(varied), len(dependence.correlation)))
    u[:, drivers] = varied
    # With many drivers most of the probability lies further out than REACH.
    inside = np.linalg.norm(varied, axis=1) <= max(REACH, np.sqrt(len(drivers)) + 3)
    return u[inside], weights[inside] / weights[inside].sum()


def probes(dependence: Dependence, columns: Sequence[int]) -> Array:
    """That sample, its directions at full reach, and those of each column and of all together."""
    u, _ = sample_within_reach(dependence, columns)
    steepest = dependence.correlate(np.eye(u.shape[1])).T[list(columns)]
    steepest = np.vstack([steepest, steepest.sum(axis=0)])
    directions = np.vstack([u, steepest, -steepest])
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    return np.vstack([0 * u[:1], u, directions / np.maximum(lengths, 1e-9) * (REACH - 1e-9)])


def invalid_parameters(
    conditional: Conditional, point: Mapping[str, float], radius: float
) -> KeyFault:
    keys, cause = next(iter(conditional.spec.formulas)), "the parameters give no distribution."
    try:
        conditional.at(point)
    except KeyFault as fault:
        keys, cause = fault.keys or keys, str(fault)
    where = listing(f"{name} = {point[name]:.4g}" for name in conditional.parents)
    return KeyFault(
        f"at {where}, {radius:.1f} standard normal units out: {cause} The analysis goes out to "
        f'{REACH:g}. Bound the formula, as in "max(0.01, ...)" with the quotes, or `truncate` '
        f"{listing(conditional.parents)}.",
        *keys,
    )
