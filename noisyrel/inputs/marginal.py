"""One random input: its moments, its support, and its map to and from a standard normal."""

import math

import numpy as np
from numpy.typing import ArrayLike

from noisyrel.arrays import Array
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.inputs.families import build_distribution
from noisyrel.inputs.rig import Rig
from noisyrel.inputs.transforms import Transform
from noisyrel.inputs.truncation import Truncated
from noisyrel.study.inputs.input_spec import InputSpec

# Φ(-37) is about the smallest probability that a float can hold.
_FARTHEST = 37.0


class Marginal:
    """`mean` and `std` are those after truncation, and not finite where they do not exist.

    `centre` and `spread` equal them where they do, and otherwise come from the quantiles.
    """

    @np.errstate(all="ignore")
    def __init__(self, spec: InputSpec) -> None:
        try:
            transform, mean, std = build_distribution(spec)
            if spec.truncate is not None:
                transform = _truncate(transform, *spec.truncate)
                mean, std = _integrate_moments(transform)
            ends = transform.from_normal(np.array([-np.inf, -6, -1, 0, 1, 6, np.inf]))
        except KeyFault:
            raise
        except (ArithmeticError, ValueError):
            ends = np.full(7, np.nan)
        low, far_below, below, median, above, far_above, high = map(float, ends)
        # Squares of these numbers must neither vanish nor overflow.
        if not (above - below > 1e-150 and -1e150 < far_below < far_above < 1e150):
            raise KeyFault(
                "these parameters give a spread too narrow or too wide to compute with. Check "
                "them and their units; for a fixed input, use `distribution: constant`."
            )
        self._transform = transform
        self.support = (low, high)
        self.mean, self.std = float(mean), float(std)
        self.centre = self.mean if math.isfinite(self.mean) else median
        self.spread = self.std if 0 < self.std < math.inf else (above - below) / 2
        self.rig = Rig(spec, self.support) if spec.step or spec.testable else None

    @np.errstate(all="ignore")
    def from_normal(self, z: ArrayLike) -> Array:
        """The value whose probability of not being exceeded is Φ(z)."""
        return self._transform.from_normal(np.clip(np.asarray(z, float), -_FARTHEST, _FARTHEST))

    @np.errstate(all="ignore")
    def to_normal(self, x: ArrayLike) -> Array:
        """The inverse of `from_normal`; infinite at and beyond the ends of the support."""
        return self._transform.to_normal(np.asarray(x, float))


def _truncate(base: Transform, low: float | None, high: float | None) -> Transform:
    cut = Truncated(base, -np.inf if low is None else low, np.inf if high is None else high)
    # Beyond a thousand standard deviations the logarithms, too, run out of digits.
    if not cut.log_mass > -5e5:
        first, last = base.from_normal(np.array([-5.0, 5.0]))
        raise KeyFault(
            "no probability lies between these bounds: nearly all of it is between "
            f"{first:.4g} and {last:.4g}. Check the bounds and their units.",
            "truncate",
        )
    return cut


def _integrate_moments(transform: Transform) -> tuple[float, float]:
    """By the trapezoidal rule in z, which converges very fast for a smooth integrand."""
    z = np.linspace(-20, 20, 2001)
    weights = np.exp(-(z**2) / 2)
    weights /= weights.sum()
    median = float(transform.from_normal(np.zeros(1))[0])
    offset = transform.from_normal(z) - median

    def integral(values: Array) -> float:
        terms = weights * values
        converges = np.abs(terms[[0, -1]]).max() <= 1e-8 * np.abs(terms).sum() < np.inf
        return float(terms.sum()) if converges else math.inf

    shift = integral(offset)
    std = math.sqrt(integral((offset - shift) ** 2)) if math.isfinite(shift) else math.inf
    return median + shift, std
