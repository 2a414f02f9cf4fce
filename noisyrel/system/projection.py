"""The nearest outputs at which a formula is zero.

A margin measured as the distance to that root depends on the event alone: `capacity/u - 1`,
`capacity - u` and a thousand times either give the same one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from noisyrel.arrays import Array
from noisyrel.surrogate.dataset import Dataset, Range
from noisyrel.system.branches import Branch

# In the outputs' spreads: a step that rounding does not swamp, a root that is found, and one lost.
DIFFERENCE, TOLERANCE, FARTHEST = 1e-6, 1e-7, 1e6
# A difference grows by this share of the output's size, which may be far above its spread.
OF_SIZE = 0.01
# In spreads, where a change of sign is looked for: the nearest first.
SEARCH_DISTANCES = (0.25, 1.0, 4.0, 16.0)
# Newton needs far fewer steps where it converges at all, and the halvings get below the tolerance.
MOST_STEPS, BISECTIONS = 30, 30
# A step that makes things worse is divided by this, until a millionth of it is left.
SHORTENING, MOST_SHORTENINGS = 4, 10
# With several outputs, passes that slide the root along the surface towards the nearest point.
SLIDES = 2
# So many values at once still fit the processor's cache.
BLOCK = 100_000


@dataclass(frozen=True)
class Root:
    """For k outputs at n points. The `normal` points to safety, and is zero where no root is."""

    values: Array  # (k, n)
    normal: Array  # (k, n)
    failed: Array  # (n,) bool

    @property
    def found(self) -> Array:
        return np.abs(self.normal).max(axis=0) > 0


def nearest_root(
    branch: Branch, outputs: Array, inputs: Mapping[str, Array], ranges: Sequence[Range]
) -> Root:
    """From `outputs` (k, n), in the order of the branch's own, at the given `inputs`."""
    search = _Search(branch, inputs, ranges)
    rows = np.arange(outputs.shape[1])
    with np.errstate(all="ignore"):
        value = search.formula(outputs, rows)
        if branch.is_linear:
            return search.linear_root(outputs, value)
        root = Root(outputs.copy(), np.zeros_like(outputs), value <= 0)
        rows = search.newton(outputs, value, rows, root)
        if len(rows):
            # Past a pole or outside the formula's domain, as with a demand predicted below zero
            # in `capacity/u`, the side is that of the root found from the usual values.
            usual = np.repeat([[each.typical] for each in ranges], len(rows), axis=1)
            lost = search.newton(usual, search.formula(usual, rows), rows, root)
            rows = np.setdiff1d(rows, lost)
            root.failed[rows] = (root.normal * (outputs - root.values)).sum(axis=0)[rows] <= 0
            search.bisect(outputs, lost, root)
        for _ in range(SLIDES if len(outputs) > 1 else 0):
            rows = np.flatnonzero(root.found)
            normal, here = root.normal[:, rows], outputs[:, rows]
            start = here + search.step((normal * (here - root.values[:, rows])).sum(axis=0), normal)
            search.newton(start, search.formula(start, rows), rows, root)
    return root


def limit_at_runs(name: str, branch: Branch, data: Dataset) -> tuple[Array, Array]:
    """At each run, the output's value at which the branch fails, and the slope there."""
    if branch.is_output:
        return np.zeros(1), np.ones(1)
    runs, ranges = data.runs[name], [data.ranges[output] for output in branch.outputs]
    usual = np.repeat([[each.typical] for each in ranges], len(runs), axis=1)
    root = nearest_root(branch, usual, runs.x.columns(data.inputs), ranges)
    return root.values[branch.outputs.index(name)], root.normal[branch.outputs.index(name)]


class _Search:
    def __init__(self, branch: Branch, inputs: Mapping[str, Array], ranges: Sequence[Range]):
        self._branch = branch
        self._inputs = {name: inputs[name] for name in branch.formula.names & inputs.keys()}
        self._spreads = np.array([[each.spread] for each in ranges])

    def formula(self, outputs: Array, rows: Array | slice) -> Array:
        values = {name: column[rows] for name, column in self._inputs.items()}
        return self._branch.formula(values | dict(zip(self._branch.outputs, outputs, strict=True)))

    def step(self, value: Array, gradient: Array) -> Array:
        """The shortest move that takes a linear formula from `value` to zero."""
        direction = self._spreads**2 * gradient
        return -direction * (value / (direction * gradient).sum(axis=0))

    def linear_root(self, here: Array, value: Array) -> Root:
        gradient = self._gradient(here, value, slice(None), difference=1.0)
        step = self.step(value, gradient)
        found = np.isfinite(step).all(axis=0)
        return Root(here + np.where(found, step, 0), np.where(found, gradient, 0), value <= 0)

    def newton(self, here: Array, value: Array, rows: Array, root: Root) -> Array:
        """Write the roots that damped steps reach into `root`; returns the other rows."""
        lost = []
        for _ in range(MOST_STEPS):
            gradient = self._gradient(here, value, rows)
            step = self.step(value, gradient)
            size = np.abs(step / self._spreads).max(axis=0)
            done, going = size < TOLERANCE, (size >= TOLERANCE) & (size < FARTHEST)
            if done.any():
                root.values[:, rows[done]] = (here + step)[:, done]
                root.normal[:, rows[done]] = gradient[:, done]
            lost.append(rows[~done & ~going])
            if not going.any():
                return np.concatenate(lost)
            if not going.all():
                here, value, step, rows = here[:, going], value[going], step[:, going], rows[going]
            here, value, better = self._descend(here, value, step, rows)
            if not better.all():
                lost.append(rows[~better])
                here, value, rows = here[:, better], value[better], rows[better]
        return np.concatenate([*lost, rows])

    def bisect(self, outputs: Array, rows: Array, root: Root) -> None:
        """For a formula without a useful slope: look for a change of sign along each output."""
        axes = np.diag(self._spreads[:, 0])[:, :, None]
        for move in (s * d * axis for d in SEARCH_DISTANCES for axis in axes for s in (1, -1)):
            if not len(rows):
                return
            crosses = (self.formula(outputs[:, rows] + move, rows) <= 0) != root.failed[rows]
            chosen, rows = rows[crosses], rows[~crosses]
            share, failed = np.full(len(chosen), 0.5), root.failed[chosen]
            for halving in range(2, BISECTIONS if len(chosen) else 0):
                same = (self.formula(outputs[:, chosen] + share * move, chosen) <= 0) == failed
                share += np.where(same, 1, -1) / 2**halving
            root.values[:, chosen] = outputs[:, chosen] + share * move
            root.normal[:, chosen] = np.sign(move) * np.where(failed, 1, -1)

    def _gradient(
        self, here: Array, value: Array, rows: Array | slice, difference: float = DIFFERENCE
    ) -> Array:
        steps = (here + difference * (self._spreads + OF_SIZE * np.abs(here))) - here
        # With few points, a call costs more than its arithmetic, so one moves several outputs.
        parts = np.array_split(
            np.arange(len(here)), min(1 + len(here) * here.size // BLOCK, len(here))
        )
        moves = (np.eye(len(here))[:, part, None] * steps[:, None] for part in parts)
        return (
            np.vstack([self.formula(here[:, None] + each, rows) for each in moves]) - value
        ) / steps

    def _descend(
        self, here: Array, value: Array, step: Array, rows: Array
    ) -> tuple[Array, Array, Array]:
        trial = self.formula(here + step, rows)
        for _ in range(MOST_SHORTENINGS):
            worse = ~(np.abs(trial) < np.abs(value))
            if not worse.any():
                break
            step[:, worse] /= SHORTENING
            trial[worse] = self.formula(here[:, worse] + step[:, worse], rows[worse])
        return here + step, trial, np.abs(trial) < np.abs(value)
