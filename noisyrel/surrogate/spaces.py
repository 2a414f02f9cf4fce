"""The coordinates in which a process sees the inputs. Which makes an output simplest is learned.

physical: (x − mean)/std, as in the paper.
log:      the same of log x for positive inputs, in which products become sums.
normal:   each input mapped to a standard normal, which tames long tails.

A discrete or conditional input is never mapped to a normal: the model knows nothing of its parents,
and its own distribution may have gaps.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.inputs.marginal import Marginal
from noisyrel.surrogate.points import Points, SampledPoints

# Samplers map millions of points, and some quantile functions take microseconds each.
TABLE_REACH, TABLE_STEPS = 9.0, 8192
GRID = np.linspace(-TABLE_REACH, TABLE_REACH, TABLE_STEPS + 1)
# Its square still leaves digits for the distances between ordinary runs.
LARGEST_FEATURE = 1e4
# Spaces are alike if they differ by less than the first figure, out to a usual β.
ALIKE, USUAL_BETA = 0.05, 4


class Domain:
    """The inputs that a surrogate takes. Their distributions only give it scales."""

    def __init__(self, marginals: Mapping[str, Marginal]) -> None:
        self.marginals, self.names, self.dimension = marginals, list(marginals), len(marginals)
        self.spaces = {name: Space(name, self) for name in ("physical", "log", "normal")}

    def scores(self, x: Points) -> Array:
        """Normal scores (n, d). Distances between runs, and the noise's level, are in these."""
        return self.spaces["normal"].features(x)

    def distinct_spaces(self, names: Iterable[str]) -> list[Space]:
        """Without those that differ too little from an earlier one to be worth a fit."""
        z = USUAL_BETA * np.array([-1, -0.5, 0.5, 1])
        probes = Points({name: own.from_normal(z) for name, own in self.marginals.items()})
        kept: list[Space] = []
        for space in (self.spaces[name] for name in names):
            features = space.features(probes)
            if all(np.abs(features - other.features(probes)).max() >= ALIKE for other in kept):
                kept.append(space)
        return kept


class Space:
    def __init__(self, name: str, domain: Domain) -> None:
        self.name, self.domain = name, domain
        self._table: _Table | None = None  # for the inputs that were sampled last

    def features(self, x: Points) -> Array:
        """The coordinates (n, d) of the points."""
        if self not in x.features:
            x.features[self] = (
                self._looked_up(x)
                if isinstance(x, SampledPoints)
                else self._computed(x.columns(self.domain.names))
            )
        return x.features[self]

    def holds(self, x: Points, on_bounds: bool = False) -> bool:
        """Whether the points keep their places, as a negative value does not under a logarithm.

        A run on a bound is infinitely far from the others. A sample may lie `on_bounds`.
        """
        for name, values in x.columns(self.domain.names).items():
            low, high = self.domain.marginals[name].support
            ends = {"physical": (-np.inf, np.inf), "log": (0, np.inf), "normal": (low, high)}
            first, last = ends[self._kind(name)]
            inside = np.less_equal if on_bounds else np.less
            if not (inside(first, values) & inside(values, last)).all():
                return False
        return True

    @property
    def takes_logarithm_of_discrete(self) -> bool:
        marginals = self.domain.marginals.items()
        return any(own.is_discrete and self._kind(name) == "log" for name, own in marginals)

    def _kind(self, name: str) -> str:
        marginal = self.domain.marginals[name]
        if self.name == "physical":
            return "physical"
        if marginal.is_discrete:
            return "log" if self.name == "log" and marginal.support[0] > 0 else "physical"
        if self.name == "normal" and not marginal.is_conditional:
            return "normal"
        return "log" if marginal.support[0] >= 0 else "physical"

    def _computed(self, columns: Mapping[str, Array]) -> Array:
        return np.column_stack([self._feature(name, values) for name, values in columns.items()])

    def _feature(self, name: str, values: Array) -> Array:
        marginal, kind = self.domain.marginals[name], self._kind(name)
        if kind == "normal":
            return np.clip(marginal.to_normal(values), -TABLE_REACH, TABLE_REACH)
        if kind == "log":
            low, middle, high = np.log(marginal.from_normal(np.array([-1.0, 0.0, 1.0])))
            # A discrete input can have one value at all three.
            spread = (high - low) / 2 or marginal.spread / marginal.centre
            feature = (np.log(np.maximum(values, 1e-300)) - middle) / spread
        else:
            feature = (values - marginal.centre) / marginal.spread
        return np.clip(feature, -LARGEST_FEATURE, LARGEST_FEATURE)

    def _looked_up(self, x: SampledPoints) -> Array:
        if self._table is None or self._table.inputs is not x.inputs:
            smooth = x.inputs.smooth_marginals
            rows = {n: self._on_grid(n, smooth[n]) for n in self.domain.names if n in smooth}
            self._table = _Table(rows, x.inputs)
        table = self._table
        if len(table.names) == self.domain.dimension:
            return table.at(x.z)
        features = np.empty((len(x), self.domain.dimension))
        is_tabulated = np.isin(self.domain.names, table.names)
        features[:, is_tabulated] = table.at(x.z)
        others = (name for name in self.domain.names if name not in table.names)
        features[:, ~is_tabulated] = self._computed(x.columns(others))
        return features

    def _on_grid(self, name: str, sampled: Marginal) -> Array:
        if self._kind(name) == "normal" and sampled.spec == self.domain.marginals[name].spec:
            return GRID  # The way there and back would lose the far tails to rounding.
        return self._feature(name, sampled.from_normal(GRID))


class _Table:
    """Features as functions of their own inputs' normal variables, linear between the nodes."""

    def __init__(self, rows: Mapping[str, Array], inputs: JointInputs) -> None:
        self.names, self.inputs, random_names = list(rows), inputs, inputs.random_names
        is_all = self.names == random_names
        self._columns = slice(None) if is_all else [random_names.index(name) for name in rows]
        self._is_identity = all(np.allclose(row, GRID, atol=1e-9) for row in rows.values())
        self._values = np.ravel(list(rows.values()))
        self._steps = np.diff(self._values, append=0.0)

    def at(self, z: Array) -> Array:
        z = z[:, self._columns]
        if self._is_identity:
            return z
        place = np.clip((z + TABLE_REACH) * (TABLE_STEPS / 2 / TABLE_REACH), 0, TABLE_STEPS - 1)
        cell = place.astype(np.intp)
        place -= cell
        cell += np.arange(z.shape[1]) * (TABLE_STEPS + 1)
        return self._values.take(cell) + place * self._steps.take(cell)
