"""What is noise in the runs' curves, and the curves without it.

The noise has two parts. One is independent from element to element, and is what the principal
components leave over. The other runs along the curve and so lies in the components, where it is
what the inputs do not explain. Either might also be a rough function of the inputs. Repeated runs
tell which it is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noisyrel.arrays import Array
from noisyrel.surrogate.curves.components import Regression, SharedKernel, components_of
from noisyrel.surrogate.curves.grid import Grids
from noisyrel.surrogate.noise.repeats import repeat_pairs

# The noise's scales and the components depend on each other, and settle in so many passes.
PASSES = 4
# In the logarithm. A curve of zeros must not get all the weight.
WIDEST_SCALE = 3.0
# The share of the remainder that is kept where the curves are smoothed.
KEPT_TO_SMOOTH = 0.7
# The part of the noise's variance that does not grow with the value is the best of these, for so
# many of the values. None is just below 1, where a rounded peak would pass for noise that grows.
ADDED_SHARES, FITTED_VALUES = np.array([0.003, 0.03, 0.1, 0.2, 0.3, 0.45, 0.6, 0.75, 1]), 30_000
# Of an array's standard deviation. Less noise than this is lost in rounding.
LEAST_NOISE = 1e-6
# Distances in the runs' standard deviations are up to so many times those in normal scores.
TAIL_STRETCH = 3
# If repeats show this share of the remainder's variance, all of it is noise.
ALL_NOISE = 0.75
# Repeats have settled what a component's nugget is once the odds are 20 to 1.
DECISIVE = math.log(20)
# A repeat is not at the very same point, and so shows this share of a rough function's variance.
SHOWN_BY_REPEATS = 0.01


@dataclass(frozen=True)
class Noise:
    """`white` is the standard deviation of each value of the flat vector, and `share` its part of
    the remainder's variance. The rows of `shapes` (q, m) have a standard normal factor a run."""

    white: Array
    share: float
    shapes: Array


@dataclass(frozen=True, eq=False)
class Denoiser:
    """A scaled table has no mean, and is divided by the noise's scale of each row and column."""

    grids: Grids
    flat: Array
    columns: Array
    kernel: SharedKernel
    # The standard deviation of what the components leave of each value.
    remainder: Array

    @classmethod
    def of(cls, grids: Grids, flat: Array, u: Array) -> Denoiser:
        """`u` (n, d) holds the runs' standardised inputs."""
        table = grids.table(flat)
        n, m = table.shape
        sizes = [own.std() or 1.0 for own in grids.tables(table)]
        rows, columns = np.ones(n), np.repeat(sizes, grids.widths)
        least = LEAST_NOISE * columns
        # The median singular value is one of the noise, unless most components are signal.
        scaled = _scaled(table, rows, columns)[0]
        squares = np.linalg.eigvalsh(scaled @ scaled.T if n < m else scaled.T @ scaled)
        # Elements that never change, as at a support, say nothing of the noise.
        varies = np.ptp(table, axis=0) > 0 if np.ptp(table, axis=0).any() else np.ones(m, bool)
        level = abs(np.median(squares[-varies.sum() :])) / max(n, varies.sum())
        columns = np.maximum(columns * math.sqrt(level), least)
        for _ in range(PASSES):
            scaled, mean = _scaled(table, rows, columns)
            directions = components_of(scaled, 1.0)[0]
            scores = scaled @ directions.T
            fitted = mean + scores @ directions * np.outer(rows, columns)
            by_run = 1 - 1 / n - (scores**2 / (scores**2).sum(axis=0)).sum(axis=1)
            by_element = 1 - (directions**2).sum(axis=0)
            freedom = np.outer(np.maximum(by_run, 0.05), np.maximum(by_element, 0.05))
            squares, scales = grids.table((flat - grids.flat(fitted)) ** 2), rows
            rows = _run_scales(table / columns, squares / columns**2, freedom)
            columns = np.maximum(_element_scales(grids, squares, freedom, rows), least)
            even = np.outer(rows, columns) ** 2
            free = varies & (by_element >= np.median(by_element[varies]))
            variances = even * _variances_by_size(squares / freedom / even, fitted**2 / even, free)
            columns = np.maximum(np.sqrt(rows**-2 @ variances / n), least)
        kernel = SharedKernel.fitted(u, rows, scores * (scales / rows)[:, None])
        return cls(grids, flat, columns, kernel, np.sqrt(grids.flat(variances)))

    @cached_property
    def noises(self) -> list[Noise]:
        """The most noise that the runs allow, and then the least, if that differs."""
        fit, directions, purity = self.components
        pairs = repeat_pairs(self.kernel.u / TAIL_STRETCH)
        first, second = pairs.T
        left = self.scaled - self.scaled @ directions.T @ directions
        share = 1.0
        if len(first):
            one, other = left[first], left[second]
            share = ((one - other) ** 2).sum() / ((one**2 + other**2).sum() + 1e-300)
            share = 1.0 if share > ALL_NOISE else float(share)
        white, errors = share / purity, fit.weights * fit.nugget
        squares = ((errors[first] - errors[second]) ** 2).sum(axis=0) / 2
        smooth, rough = np.maximum(fit.nugget, white), white + SHOWN_BY_REPEATS * fit.nugget
        odds = (len(first) * np.log(rough / smooth) + squares * (1 / rough - 1 / smooth)) / 2
        # The components of one shape of the noise have correlated residuals.
        residuals = fit.residuals / (np.linalg.norm(fit.residuals, axis=0) + 1e-300)
        root = np.linalg.qr(residuals, mode="r") * np.sqrt(smooth - white)
        # A nugget within the sampling error of the white noise's is none.
        shows = fit.nugget > white * (1 + 2 * math.sqrt(2 / len(left)))
        # One that is no larger than the white noise is not worth a second estimate.
        most = shows & (odds > -DECISIVE)
        choices = [root * most, root * (most & ((odds > DECISIVE) | (fit.nugget < 2 * white)))]
        choices = choices[: 1 if np.array_equal(*choices) else 2]
        return [Noise(self.remainder * share**0.5, share, own @ directions) for own in choices]

    @cached_property
    def scaled(self) -> Array:
        return _scaled(self.grids.table(self.flat), self.kernel.scales, self.columns)[0]

    @cached_property
    def mean(self) -> Array:
        return _scaled(self.grids.table(self.flat), self.kernel.scales, self.columns)[1]

    @cached_property
    def components(self) -> tuple[Regression, Array, Array]:
        """Their processes, their directions, and the share of each direction that is not noise."""
        return self._fit(self.scaled, 1.0)

    @property
    def unresolved_variance(self) -> Array:
        """Of each element: the noise in the components, and what they leave that is not noise."""
        count = len(self.components[1]) + 1
        return self.columns**2 * (count / len(self.scaled) + 1 - self.noises[0].share)

    def predict(self, u: Array) -> tuple[Array, Array, Array]:
        """The curves (points, m), their components' shapes (k, m), and the standard deviation
        (points, k) of the factor on each shape."""
        (fit, directions, purity), least = self.components, self.noises[-1]
        scores, variances = fit.predict(u)
        rough = np.maximum(fit.nugget - _noise_in(least, directions, purity), 0)
        shapes = directions * self.columns
        return self.mean + scores * purity @ shapes, shapes, np.sqrt(variances + rough)

    def draw(self, noise: Noise, rng: np.random.Generator, only_white: bool = False) -> Array:
        """New noise for every value."""
        white = noise.white * rng.standard_normal(len(self.flat))
        if only_white:
            return white
        factors = rng.standard_normal((len(self.scaled), len(noise.shapes)))
        shapes = factors * self.kernel.scales[:, None] @ (noise.shapes * self.columns)
        return white + self.grids.flat(shapes)

    def denoised(self, flat: Array, noise: Noise, added: float = 0.0, width: int = 1) -> Array:
        """Of values that have the `noise`, and then `added` times its variance.

        With a `width`, part of the remainder is kept and the curves are smoothed. That shows where
        a corner lies better than the components do.
        """
        rows, grids = self.kernel.scales[:, None], self.grids
        scaled, mean = _scaled(grids.table(flat), self.kernel.scales, self.columns)
        level = 1 + added * noise.share
        fit, directions, purity = self._fit(scaled, level)
        variances = (1 + added) * _noise_in(noise, directions, purity)
        errors = fit.weights * np.minimum(variances, fit.nugget)
        scores, back = scaled @ directions.T, KEPT_TO_SMOOTH * (width > 1)
        table = ((scores - errors) * purity - back * scores) @ directions + back * scaled
        smooth = grids.flat(grids.smoothed(mean + table * rows * self.columns, width))
        kept = (1 - noise.share) / level
        return smooth + kept * (flat - smooth) if kept else smooth

    def _fit(self, scaled: Array, level: float) -> tuple[Regression, Array, Array]:
        directions, purity = components_of(scaled, level)
        return self.kernel.regression(scaled @ directions.T), directions, purity


def _noise_in(noise: Noise, directions: Array, purity: Array) -> Array:
    """Its variance in each component's scores."""
    return noise.share / purity + ((noise.shapes @ directions.T) ** 2).sum(axis=0)


def _scaled(table: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
    """Also the mean curve."""
    mean = rows**-2 @ table / (rows**-2).sum()
    return (table - mean) / rows[:, None] / columns, mean


def _variances_by_size(squares: Array, sizes: Array, free: Array) -> Array:
    """The likeliest a + b · size. Noise that multiplies is largest at a peak, wherever that is.

    Only the `free` columns are fitted, since the components take much of the others' noise.
    """
    sizes = sizes / (sizes[:, free].mean() or 1.0)
    step = 1 + len(sizes) * free.sum() // FITTED_VALUES
    squares, some = (own[:, np.flatnonzero(free)[::step]].ravel() for own in (squares, sizes))
    shapes = ADDED_SHARES[:, None] + (1 - ADDED_SHARES[:, None]) * some
    levels = (squares / shapes).mean(axis=1)
    best = (np.log(levels + 1e-300) + np.log(shapes).mean(axis=1)).argmin()
    return levels[best] * (ADDED_SHARES[best] + (1 - ADDED_SHARES[best]) * sizes)


def _run_scales(table: Array, squares: Array, freedom: Array) -> Array:
    """A power of each curve's size, from 0 for noise that adds to 1 for noise that multiplies.

    The `squares` of the remainder have these degrees of `freedom`.
    """
    sizes = np.log(np.linalg.norm(table, axis=1) + 1e-300)
    sizes = np.clip(sizes - np.median(sizes), -WIDEST_SCALE, WIDEST_SCALE)
    levels = np.log(squares.sum(axis=1) / freedom.sum(axis=1) + 1e-300) / 2
    power = (sizes - sizes.mean()) @ levels / (len(sizes) * sizes.var() + 1e-300)
    return np.exp(np.clip(power, 0, 1) * sizes)


def _element_scales(grids: Grids, squares: Array, freedom: Array, rows: Array) -> Array:
    """Each array's median counts as one more run, for an element that the components fit."""
    sums, counts = rows**-2 @ squares, freedom.sum(axis=0)
    medians = [np.median(own[own > 0]) if own.any() else 0 for own in grids.tables(sums / counts)]
    return np.sqrt((sums + np.repeat(medians, grids.widths)) / (counts + 1))
