"""An input's whole map from a standard normal: its family, cut, and then its extreme of n."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from noisyrel.arrays import Array
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.inputs.discrete import Discrete
from noisyrel.inputs.predictive import Predictive
from noisyrel.inputs.transforms import Normal, Transform
from noisyrel.inputs.truncation import Truncated
from noisyrel.study.inputs.input_spec import InputSpec

# Beyond a thousand standard deviations the logarithms, too, run out of digits.
_LEAST_LOG_MASS = -5e5
# Keeps a cut discrete input off the ends of its interval, which belong to its neighbours.
_INSET = 1e-12


@dataclass(frozen=True)
class Extreme:
    """The largest of `count`, with F^count; the smallest where `sign` is -1."""

    base: Transform
    count: Any
    sign: int

    def from_normal(self, z: Array) -> Array:
        return self.base.from_normal(self.sign * ndtri_exp(log_ndtr(self.sign * z) / self.count))

    def to_normal(self, x: Array) -> Array:
        return self.sign * ndtri_exp(self.count * log_ndtr(self.sign * self.base.to_normal(x)))


def is_reshaped(spec: InputSpec) -> bool:
    return any(key is not None for key in (spec.truncate, spec.maximum_of, spec.minimum_of))


def cuts_of(spec: InputSpec) -> tuple[Any, Any]:
    low, high = spec.truncate or (None, None)
    return -np.inf if low is None else low, np.inf if high is None else high


def reshape(family: Transform, spec: InputSpec, shape: tuple[int, ...] = ()) -> Transform:
    """`shape` is that of the parameters. Where those are arrays, an empty cut gives NaN."""
    is_discrete = isinstance(family, Discrete)
    transform = Normal(0.0, 1.0) if is_discrete else family
    if spec.truncate is not None:
        low, high = (np.broadcast_to(cut, shape) for cut in cuts_of(spec))
        if isinstance(family, Discrete):
            low, high = family.edges(low)[0] + _INSET, family.edges(high)[1] - _INSET
        transform = Truncated(transform, low, high)
        if not shape and not transform.log_mass > _LEAST_LOG_MASS:
            first, last = family.from_normal(np.array([-5.0, 5.0]))
            raise KeyFault(
                "no probability lies between these bounds: nearly all of it is between "
                f"{first:.4g} and {last:.4g}. Check the bounds and their units.",
                "truncate",
            )
    if (key := spec.extreme_key) is not None:
        count, sign = getattr(spec, key), 1 if key == "maximum_of" else -1
        if isinstance(family, Predictive):
            if shape:
                raise KeyFault(
                    "with `predictive`, neither this nor `truncate` can depend on a random input. "
                    "State numbers, or remove `predictive`.",
                    key,
                )
            return family.extreme(count, sign, cuts_of(spec), Extreme(transform, count, sign))
        transform = Extreme(transform, count, sign)
    return family.reshaped(transform) if isinstance(family, Discrete) else transform
