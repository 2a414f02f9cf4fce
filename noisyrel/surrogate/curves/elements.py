"""Every element of an array as an affine function of a few of them: an interpolative decomposition.

The pivots are physical values, such as a resistance in some years. So each can be learned as an
ordinary output, with its own transform and its posterior error.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import qr

from noisyrel.arrays import Array
from noisyrel.surrogate.curves.block import Block
from noisyrel.surrogate.curves.groups import MOST_GROUPS

# Each pivot costs a surrogate.
MOST_PIVOTS = 8


@dataclass(frozen=True, eq=False)
class ElementBasis:
    """The m elements at `along` are `offsets + weights @ pivots`, to within `remainder`.

    That is a standard deviation over the runs, without their noise.
    """

    array: str
    along: Array
    pivots: Array
    offsets: Array
    weights: Array
    remainder: Array
    # (m, k): gives the pivots from a noisy curve less the offsets. It is linear, and adds no bias.
    reading: Array

    @classmethod
    def of(cls, block: Block, keeps_noise: bool) -> ElementBasis:
        """Of a block of one array. A pivot that `keeps_noise` is the run's own value there."""
        denoiser, (array,) = block.denoiser, block.arrays
        along, columns = denoiser.grids.each[0].along, denoiser.columns
        count = len(along)
        if count <= MOST_GROUPS:
            zeros, each = np.zeros(count), np.eye(count)
            return cls(array, along, np.arange(count), zeros, each, zeros, each)
        directions, dropped = np.split(denoiser.components[1], [MOST_PIVOTS])
        pivots = np.sort(qr(directions, pivoting=True, mode="r")[1][: len(directions)])
        shapes = directions * columns
        weights = np.linalg.solve(shapes[:, pivots], shapes).T
        lost = ((denoiser.scaled @ dropped.T) ** 2).mean(axis=0) @ (dropped * columns) ** 2
        reading = (directions / columns).T @ shapes[:, pivots]
        if keeps_noise:
            reading = (np.arange(count)[:, None] == pivots).astype(float)
        offsets = denoiser.mean - weights @ denoiser.mean[pivots]
        remainder = np.sqrt(lost + denoiser.unresolved_variance)
        return cls(array, along, pivots, offsets, weights, remainder, reading)

    @property
    def names(self) -> list[str]:
        """Of the outputs that the pivots are."""
        return [f"{self.array}[{pivot + 1}]" for pivot in self.pivots]

    def read(self, values: Mapping[str, Any]) -> Array:
        """The pivots (k, ...) of runs. A curve that ends early keeps its last value."""
        curve = values[self.array]
        on_grid = curve.at(np.clip(self.along, curve.steps[0], curve.steps[-1]))
        return np.moveaxis((on_grid - self.offsets) @ self.reading, -1, 0)
