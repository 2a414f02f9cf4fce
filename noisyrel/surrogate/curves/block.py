"""Some runs that gave the same arrays, and formulas of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.curve import Curve
from noisyrel.records import Evaluation
from noisyrel.surrogate.curves.denoiser import Denoiser
from noisyrel.surrogate.curves.grid import Grid, Grids
from noisyrel.surrogate.points import Points

# The cost of a block grows as the cube of its runs, and more would not show the noise much better.
MOST_RUNS = 500
# So many runs that are neighbours in the first input stay together, and with them the repeats.
NEIGHBOURS = 16
# A run is nonsense if its largest value is so many times this quantile of those of all runs.
WILD, USUAL = 100.0, 0.75

# From values of the inputs and outputs, each (...), to k numbers (k, ...).
Measure = Callable[[Mapping[str, Any]], Array]


@dataclass(frozen=True, eq=False)
class Block:
    """Its curves are functions of the `inputs`. `numbers` names the scalars that formulas read."""

    runs: Sequence[Evaluation]
    arrays: tuple[str, ...]
    inputs: Sequence[str]
    numbers: frozenset[str] = frozenset()

    def divided(self) -> list[Block]:
        """Into blocks that each span the inputs, whatever the order of the runs.

        A run of nonsense would set the scale of all others, and so is a block of its own.
        """
        if not self.runs:
            return []
        sizes = [[np.abs(curve.values).max() for curve in own] for own in self._curves.values()]
        is_wild = (WILD * np.quantile(sizes, USUAL, axis=1) < np.array(sizes).T).any(axis=1)
        runs = [run for run, wild in zip(self.runs, is_wild, strict=True) if not wild]
        runs.sort(key=lambda run: (run.point.x[self.inputs[0]], run.point.id))
        count = -(-len(runs) // MOST_RUNS)
        shares = [
            [run for place, run in enumerate(runs) if place // NEIGHBOURS % count == block]
            for block in range(count)
        ]
        shares += [[self.runs[row]] for row in np.flatnonzero(is_wild).tolist()]
        return [Block(own, self.arrays, self.inputs, self.numbers) for own in shares]

    @cached_property
    def flat(self) -> Array:
        return np.concatenate([curve.values for own in self._curves.values() for curve in own])

    @cached_property
    def denoiser(self) -> Denoiser:
        grids = Grids([Grid.of([curve.steps for curve in own]) for own in self._curves.values()])
        return Denoiser.of(grids, self.flat, self.standardised(self._x))

    def standardised(self, x: Array) -> Array:
        """By the runs alone, so that an edit of a distribution changes no denoised value."""
        return (x - self._x.mean(axis=0)) / np.where(
            np.ptp(self._x, axis=0), self._x.std(axis=0), 1
        )

    def measured(self, measure: Measure, flats: Array) -> Array:
        """(b, k, n), with each of b flat vectors in place of the runs' values."""
        sizes = np.array([[curve.size for curve in own] for own in self._curves.values()])
        starts = (np.cumsum(sizes) - sizes.ravel()).reshape(sizes.shape)
        found = []
        for first, count in self._batches:
            values: dict[str, Any] = {n: v[first : first + count] for n, v in self._known.items()}
            for (name, own), start in zip(self._curves.items(), starts[:, first], strict=True):
                part = flats[:, start : start + count * own[first].size]
                values[name] = own[first].with_values(part.reshape(len(flats), count, -1))
            found.append(measure(values))
        return np.concatenate(found, axis=-1).swapaxes(0, 1)

    def as_curves(self, table: Array) -> dict[str, Curve]:
        """Each array's columns of a table on the common grids."""
        grids = self.denoiser.grids
        rows = zip(self.arrays, grids.each, grids.tables(table), strict=True)
        return {name: Curve(own, grid.along) for name, grid, own in rows}

    def predicted(self, x: Points, rng: np.random.Generator | None = None) -> dict[str, Curve]:
        """The arrays at these points: their means, or with `rng` a posterior draw at each."""
        means, shapes, stds = self.denoiser.predict(self.standardised(x.table(self.inputs)))
        if rng is not None:
            unresolved = np.sqrt(self.denoiser.unresolved_variance)
            means += rng.normal(0, stds) @ shapes + rng.normal(0, unresolved, means.shape)
        return self.as_curves(means)

    @cached_property
    def denoised(self) -> dict[str, Any]:
        """The runs' values by name, with the arrays on the common grids."""
        denoiser = self.denoiser
        flat = denoiser.denoised(self.flat, denoiser.noises[0])
        return self._known | self.as_curves(denoiser.grids.table(flat))

    @cached_property
    def _curves(self) -> dict[str, list[Any]]:
        return {name: [run.outputs[name] for run in self.runs] for name in self.arrays}

    @cached_property
    def _x(self) -> Array:
        return np.array([[run.point.x[name] for name in self.inputs] for run in self.runs])

    @cached_property
    def _known(self) -> dict[str, Array]:
        rows = [run.point.x | run.outputs for run in self.runs]
        return {name: np.array([row.get(name) for row in rows], float) for name in self.numbers}

    @cached_property
    def _batches(self) -> list[tuple[int, int]]:
        """The first run and the count of each stretch of runs that a formula takes at once."""
        same = all(each.has_steps_of(own[0]) for own in self._curves.values() for each in own)
        return [(0, len(self.runs))] if same else [(row, 1) for row in range(len(self.runs))]
