"""The distribution of a conditional input on its own, averaged over its parents.

It describes the input, in `check`, in plots and for the surrogate's scaling. Pf never rests on it.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from noisyrel.arrays import Array
from noisyrel.inputs.conditional import Conditional, Values
from noisyrel.inputs.discrete import Discrete, Listed
from noisyrel.inputs.marginal import Marginal
from noisyrel.inputs.tabulated import Tabulated
from noisyrel.inputs.transforms import Transform, score_of

_KNOTS = np.linspace(-7.5, 7.5, 121)
_OWN_SCORES = np.linspace(-7.5, 7.5, 31)
_MOST_VALUES = 300


class ConditionalMarginal(Marginal):
    """`sample` gives weighted values of the parents. It is called when first needed."""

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
