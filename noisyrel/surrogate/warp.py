"""An output transform that keeps the zero of g, and the mean of the noise, where they are.

The process models f = T(g), with T(0) = 0 and T′(0) = 1. Runs are never put through T, because
the mean of T(g + ε) is not T(g). Each is linearised about the current estimate ĝ of its
noise-free value instead, which keeps the noise additive:

    target = T(ĝ) + T′(ĝ) · (y − ĝ),   noise variance = σn² · T′(ĝ)².
"""

import math
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from noisyrel.arrays import Array

# The inverse then stays below 1e44, whose squares and sums are finite.
LARGEST_HALF = 50
# It stands for zero, and for the other sign, under a logarithm.
SMALLEST_RATIO = math.exp(-2 * LARGEST_HALF)


@dataclass(frozen=True)
class Warp:
    """A shifted asinh: linear within about `reach` of zero, logarithmic beyond.

    A large positive `skew` makes it −log(c − g), right for a capacity c less a product of
    factors; a large negative one log(c + g). An infinite `reach` is the identity.
    """

    reach: float = math.inf
    skew: float = 0.0

    @property
    def _width(self) -> float:
        return self.reach / math.cosh(self.skew)

    def scaled(self, unit: float) -> "Warp":
        """For values that are `unit` times as large."""
        return Warp(unit * self.reach, self.skew)

    def forward(self, g: Array) -> Array:
        if math.isinf(self.reach):
            return g
        offset = math.sinh(self.skew)
        return self.reach * (np.arcsinh(g / self._width - offset) + np.arcsinh(offset))

    def inverse(self, f: Any, library: ModuleType = np) -> Any:
        """The `library` is numpy for an array, and torch for a tensor."""
        if math.isinf(self.reach):
            return f
        half = library.clip(f / self.reach / 2, -LARGEST_HALF, LARGEST_HALF)
        return 2 * self._width * library.sinh(half) * library.cosh(half - self.skew)

    def slope(self, g: Array) -> Array:
        if math.isinf(self.reach):
            return np.ones_like(g)
        return math.cosh(self.skew) / np.hypot(1, g / self._width - math.sinh(self.skew))

    def linearise(self, y: Array, anchors: Array) -> tuple[Array, Array]:
        """The targets for runs `y` about the estimates `anchors`, and T′ there."""
        slope = self.slope(anchors)
        return self.forward(anchors) + slope * (y - anchors), slope


@dataclass(frozen=True)
class Logarithm:
    """log(y/`scale`) of a positive output. That of a negative one is mirrored, so that it rises."""

    scale: float

    def forward(self, y: Array) -> Array:
        return math.copysign(1, self.scale) * np.log(np.maximum(y / self.scale, SMALLEST_RATIO))

    def inverse(self, f: Any, library: ModuleType = np) -> Any:
        logs = math.copysign(1, self.scale) * f
        return self.scale * library.exp(library.clip(logs, -2 * LARGEST_HALF, 2 * LARGEST_HALF))

    def slope(self, y: Array) -> Array:
        return 1 / abs(self.scale) / np.maximum(y / self.scale, SMALLEST_RATIO)
