"""The whole distribution of an output's noise, as a function of one standard normal z.

    ε(u, z) = σ(u) · (e(z) + c),     log e′(z) = a · z + b · z²/2,     e with mean 0 and variance 1

Normal noise has a = b = 0, lognormal noise b = 0, and uniform noise b = −1; b > 0 is a heavy tail.
log σ is a polynomial of the inputs or of the output's own level, and the skew a may be linear in
the inputs. The offset c carries the covariance of the mean's error with that of the rest.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from noisyrel.arrays import Array
from noisyrel.surrogate.noise.shape import OF_LEVEL, level_terms

# e is tabulated in z, as far as a probability of 1e-9, and is linear between the nodes.
STEP, FARTHEST = 0.2, 6
NODES = np.linspace(-FARTHEST, FARTHEST, round(2 * FARTHEST / STEP) + 1)
# a goes as far as a lognormal with a σ of 1.5.
SKEWS = np.linspace(-1.5, 1.5, 61)
# b goes from just beyond uniform noise to the heaviest tail that has a variance.
FATNESS_RANGE = (-1.2, 0.5)
# Beyond the runs, σ may go on changing by this much in its logarithm.
EXTRAPOLATION = 1.0
# For derivatives by terms whose size is about one: small, yet far above rounding.
DIFFERENCE = 1e-4


def node_weights(variance: float = 1.0) -> Array:
    weights = np.exp(-0.5 * NODES**2 / variance)
    return weights / weights.sum()


def shape_table(fatness: float) -> Array:
    """e for each of `SKEWS` at each of `NODES`."""
    middles = (NODES[1:] + NODES[:-1]) / 2
    steps = np.exp(np.outer(SKEWS, middles) + np.clip(fatness, *FATNESS_RANGE) * middles**2 / 2)
    table, weights = np.column_stack([np.zeros(len(SKEWS)), steps.cumsum(axis=1)]), node_weights()
    table -= (table @ weights)[:, None]
    return table / np.sqrt(table**2 @ weights)[:, None]


def cell_of(grid: Array, values: Array) -> tuple[Array, Array]:
    """The cell of an even grid that holds each value, and the share of the way through it."""
    place = np.clip((values - grid[0]) / (grid[1] - grid[0]), 0, len(grid) - 1 - 1e-9)
    cell = place.astype(np.intp)
    return cell, place - cell


@dataclass(frozen=True)
class Scatter:
    """`vector` holds c, b, then a's `skew_terms` coefficients, then those of log σ."""

    form: str
    unit: float  # the surrogate's typical noise
    skew_terms: int
    vector: Array
    covariance: Array
    log_range: tuple[float, float]  # of σ over the unit, among the runs
    # Standardised residuals of runs that lie outside the distribution, and the count of all.
    outliers: tuple[float, ...] = ()
    runs: int = 1

    def std(self, u: Array, value: Array) -> Array:
        """σ where the output's noise-free value is `value`."""
        terms = level_terms(self.form, u, value / self.unit)[0]
        low, high = self.log_range
        logs = terms @ self.vector[2 + self.skew_terms :]
        return self.unit * np.exp(np.clip(logs, low - EXTRAPOLATION, high + EXTRAPOLATION))

    def skew(self, u: Array) -> Array:
        slopes = self.vector[3 : 2 + self.skew_terms]
        return self.vector[2] + u[:, : len(slopes)] @ slopes

    def __call__(self, u: Array, value: Array, z: Array) -> Array:
        """ε."""
        table = shape_table(self.vector[1])
        (row, across), (column, along) = cell_of(SKEWS, self.skew(u)), cell_of(NODES, z)
        low, high = (
            table[r, column] + along * (table[r, column + 1] - table[r, column])
            for r in (row, row + 1)
        )
        return self.std(u, value) * self._with_outliers(low + across * (high - low), z)

    def growth(self, u: Array, value: Array) -> Array:
        """∂ log σ / ∂ value."""
        if self.form not in OF_LEVEL:
            return np.zeros(len(u))
        step = DIFFERENCE * (self.unit + np.abs(value))
        return np.log(self.std(u, value + step) / self.std(u, value)) / step

    def gradient(self, u: Array, value: Array, z: Array) -> Array:
        """∂ε/∂vector (p, n)."""
        steps = DIFFERENCE * np.eye(len(self.vector))
        moved = [replace(self, vector=self.vector + step)(u, value, z) for step in steps]
        return (np.array(moved) - self(u, value, z)) / DIFFERENCE

    def _with_outliers(self, shape: Array, z: Array) -> Array:
        """Each outlier takes its own share of the outermost z on its side."""
        shape = shape + self.vector[0]
        for side in (1, -1) if self.outliers else ():
            sizes = np.sort([side * each for each in self.outliers if side * each > 0])[::-1]
            edges = ndtri(np.arange(1, len(sizes) + 1) / self.runs)
            rank = np.searchsorted(edges, -side * z)
            shape = np.where(rank < len(sizes), side * np.append(sizes, 0)[rank], shape)
        return shape
