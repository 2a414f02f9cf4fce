"""A vine copula, evaluated by pyvinecopulib, and the range in which that can be trusted."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from noisyrel.arrays import Array
from noisyrel.even_points import wide_sample
from noisyrel.formats.text import quote
from noisyrel.formats.yaml.source import KeyFault

# pyvinecopulib clips every probability here, which is 6.36 standard normal units out.
CLIPPED_AT = 1e-10
# A point that does not map back to within so many standard normal units is misplaced.
_MISPLACED = 0.02
# Misplaced points may change Pf by their whole probability. That may be this share of it.
_TOLERATED_SHARE = 0.05
# The probes must reach the far tails, which matters more here than even weights.
_PROBES_POWER, _WIDENING = 13, 1.5


class Vine:
    def __init__(self, text: str) -> None:
        try:
            import pyvinecopulib
        except ImportError:
            raise KeyFault(
                'a vine needs pyvinecopulib. Install it with `pip install "noisyrel[vine]"`.',
                "type",
            ) from None
        try:
            self._vine = pyvinecopulib.Vinecop.from_json(text)
        except (RuntimeError, ValueError, TypeError, LookupError) as error:
            raise KeyFault(
                f"pyvinecopulib cannot read this vine: {quote(error, 200)}. Save it again with "
                "`Vinecop.to_file`.",
                "file",
            ) from None
        if set(self._vine.var_types) != {"c"}:
            raise KeyFault("this vine has discrete variables. Save it with all as 'c'.", "file")
        self.dimension: int = self._vine.dim

    def correlate(self, u: Array) -> Array:
        return _scores(self._vine.inverse_rosenblatt(_probabilities(u))) if len(u) else u

    def decorrelate(self, z: Array) -> Array:
        return _scores(self._vine.rosenblatt(_probabilities(z))) if len(z) else z

    def log_density(self, z: Array) -> Array:
        density = self._vine.pdf(_probabilities(z)) if len(z) else np.ones(0)
        return np.log(np.maximum(density, 1e-300))

    @cached_property
    def least_pf(self) -> float:
        """Some of the library's inverses fail well before the clipping, so this is measured."""
        u, weights = wide_sample(self.dimension, _PROBES_POWER, 1 + _WIDENING / self.dimension**0.5)
        misplaced = ~(np.abs(self.decorrelate(self.correlate(u)) - u).max(axis=1) < _MISPLACED)
        clipped = 2 * self.dimension * CLIPPED_AT
        return max(float(weights[misplaced].sum()), clipped) / _TOLERATED_SHARE


load_vine = lru_cache(maxsize=8)(Vine)


def _probabilities(scores: Array) -> Array:
    return np.asfortranarray(np.clip(ndtr(scores), CLIPPED_AT, 1 - CLIPPED_AT))


def _scores(probabilities: Array) -> Array:
    return ndtri(np.clip(probabilities, CLIPPED_AT, 1 - CLIPPED_AT))
