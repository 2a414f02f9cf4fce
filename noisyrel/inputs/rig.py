"""The values to which a test rig can set an input: its `step` and its `testable` range."""

from fractions import Fraction

import numpy as np

from noisyrel.arrays import Array
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.inputs.discrete import Discrete
from noisyrel.inputs.marginal import Marginal
from noisyrel.inputs.shaping import ends_of
from noisyrel.study.inputs.values import Bounds

# In steps: 0.3 / 0.1 is not quite 3, yet 0.3 lies on that grid.
_ROUNDING = 1e-9

Support = tuple[Array | float, Array | float]


class Rig:
    """The grid holds the multiples of `step`."""

    def __init__(self, marginal: Marginal) -> None:
        spec, support = marginal.spec, marginal.support
        self._step = None if spec.step is None else Fraction(repr(spec.step))
        self._range = ends_of(spec.testable)
        # A stated bound is a value like any other; the 0 of a lognormal is not.
        cuts = spec.truncate or (None, None)
        self._closed = [spec.distribution == "uniform" or cut is not None for cut in cuts]
        first, last = max(self._range[0], support[0]), min(self._range[1], support[1])
        if first >= last:
            raise KeyFault(
                f"the input only takes values from {support[0]:g} to {support[1]:g}, so nothing "
                "in this range can be tested. Check the range and its unit.",
                "testable",
            )
        if marginal.is_discrete and sum(first <= x <= last for x in marginal.masses[0]) < 2:
            raise KeyFault("fewer than two of the input's values lie in it. Widen it.", "testable")
        if self._step is not None and np.less_equal(*self._counts(self._step, support)[::-1]):
            raise KeyFault(
                f"fewer than two of its multiples lie between {first:g} and {last:g}. Check the "
                "step and its unit; an input that cannot be varied is a `constant`.",
                "step",
            )

    def nearest(self, x: Array, support: Support) -> Array:
        if self._step is None:
            return np.clip(np.clip(x, *support), *self._range)
        count = np.clip(np.round(x / float(self._step)), *self._counts(self._step, support))
        # Dividing whole numbers gives 25.1, where 251 × 0.1 is 25.100000000000001.
        return count * float(self._step.numerator) / float(self._step.denominator) + 0.0

    def _counts(self, step: Fraction, support: Support) -> tuple[Array, Array]:
        """The first and the last multiple that can be set."""
        size = float(step)
        below, above = (_ROUNDING if closed else -_ROUNDING for closed in self._closed)
        first = np.maximum(support[0] / size - below, self._range[0] / size - _ROUNDING)
        last = np.minimum(support[1] / size + above, self._range[1] / size + _ROUNDING)
        return np.ceil(first), np.floor(last)


def nearest_value(discrete: Discrete, x: Array, testable: Bounds | None) -> Array:
    """The nearest value of a discrete input that exists and can be tested."""
    low, high = ends_of(testable)
    x = np.clip(x, low, high)
    below, above = discrete.neighbours(x)
    goes_down = (above > high) | ((x - below <= above - x) & (below >= low))
    return np.where(np.less(*discrete.edges(x)), x, np.where(goes_down, below, above))
