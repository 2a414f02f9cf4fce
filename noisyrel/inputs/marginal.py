"""One random input: its moments, its support, and its map to and from a standard normal."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from noisyrel.arrays import Array
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.inputs.discrete import Discrete, Listed
from noisyrel.inputs.families import build_distribution
from noisyrel.inputs.shaping import is_reshaped, reshape
from noisyrel.inputs.transforms import Transform
from noisyrel.study.inputs.input_spec import InputSpec

# Φ(-37) is about the smallest probability that a float can hold.
FARTHEST = 37.0


class Marginal:
    """`mean` and `std` are those after any cut or extreme, and not finite where they do not exist.

    `centre` and `spread` equal them where they do, and otherwise come from the quantiles.
    """

    is_conditional = False

    @np.errstate(all="ignore")
    def __init__(self, spec: InputSpec) -> None:
        self.spec, self.is_discrete = spec, spec.is_discrete
        try:
            family, mean, std = build_distribution(spec)
            self._transform = reshape(family, spec)
            if spec.is_predictive:
                mean, std = self._tabulated_moments()
            elif is_reshaped(spec) or self.is_discrete:
                mean, std = self._integrated_moments()
            self._stated = float(mean), float(std)
            ends = self._transform.from_normal(np.array([-6.0, -1, 1, 6]))
        except KeyFault:
            raise
        except (ArithmeticError, ValueError):
            ends = np.full(4, np.nan)
        far_below, below, above, far_above = map(float, ends)
        # Squares of these numbers must neither vanish nor overflow.
        width = self.std if self.is_discrete and far_below < far_above else above - below
        if not (width > 1e-150 and -1e150 < far_below < far_above < 1e150):
            raise KeyFault(
                "these parameters give a spread too narrow or too wide to compute with. Check "
                "them and their units; for a fixed input, use `distribution: constant`."
            )

    @property
    def transform(self) -> Transform:
        return self._transform

    @property
    def _moments(self) -> tuple[float, float]:
        return self._stated

    @property
    def mean(self) -> float:
        return self._moments[0]

    @property
    def std(self) -> float:
        return self._moments[1]

    @cached_property
    def centre(self) -> float:
        return self.mean if math.isfinite(self.mean) else float(self.from_normal([0])[0])

    @cached_property
    def spread(self) -> float:
        if 0 < self.std < math.inf:
            return self.std
        below, above = self.from_normal([-1, 1]).tolist()
        return (above - below) / 2

    @cached_property
    @np.errstate(all="ignore")
    def support(self) -> tuple[float, float]:
        low, high = self.transform.from_normal(np.array([-np.inf, np.inf])).tolist()
        return low, high

    @cached_property
    @np.errstate(all="ignore")
    def masses(self) -> tuple[Array, Array]:
        """A discrete input's values, and their probabilities."""
        assert isinstance(self.transform, Discrete) and isinstance(self.transform.steps, Listed)
        values = self.transform.steps.values
        low, high = self.transform.edges(values)
        masses = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
        return values[masses > 0], masses[masses > 0]

    @np.errstate(all="ignore")
    def from_normal(self, z: ArrayLike) -> Array:
        """The value whose probability of not being exceeded is Φ(z)."""
        return self.transform.from_normal(np.clip(np.asarray(z, float), -FARTHEST, FARTHEST))

    @np.errstate(all="ignore")
    def to_normal(self, x: ArrayLike) -> Array:
        """The inverse of `from_normal`; infinite at and beyond the ends of the support.

        A discrete value has the median of its interval.
        """
        return self.transform.to_normal(np.asarray(x, float))

    def _tabulated_moments(self) -> tuple[float, float]:
        # A table is flat beyond its ends, which would give any tail a variance.
        return self._integrated_moments(reach=6.5, last_term=1e-4)

    @np.errstate(all="ignore")
    def _integrated_moments(
        self, reach: float = 20, last_term: float = 1e-8
    ) -> tuple[float, float]:
        """By the trapezoidal rule in z, which converges very fast for a smooth integrand."""
        if self.is_discrete:
            values, masses = self.masses
            mean = float(masses @ values)
            return mean, math.sqrt(masses @ (values - mean) ** 2)
        z = np.linspace(-reach, reach, 2001)
        weights = np.exp(-(z**2) / 2)
        weights /= weights.sum()
        median = float(self.transform.from_normal(np.zeros(1))[0])
        offset = self.transform.from_normal(z) - median

        def integral(values: Array) -> float:
            terms = weights * values
            converges = np.abs(terms[[0, -1]]).max() <= last_term * np.abs(terms).sum() < np.inf
            return float(terms.sum()) if converges else math.inf

        shift = integral(offset)
        std = math.sqrt(integral((offset - shift) ** 2)) if math.isfinite(shift) else math.inf
        return median + shift, std
