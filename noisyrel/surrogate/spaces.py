"""The coordinates in which the process sees the inputs. Which makes g simplest is learned.

physical: (x − mean)/std, as in the paper.
log:      the same of log x for positive inputs, in which products become sums.
normal:   each input mapped to a standard normal, which tames long tails.

A discrete input is physical in all three. A conditional one is never mapped to a normal: g knows
nothing of its parents, and its own distribution may have gaps.
"""

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs

# Samplers map millions of points, and some quantile functions take microseconds each.
TABLE_REACH, TABLE_STEPS = 9.0, 8192
# Its square still leaves digits for the distances between ordinary runs.
LARGEST_FEATURE = 1e4
# Spaces are alike if they differ by less than the first figure, out to a usual β.
ALIKE, USUAL_BETA = 0.05, 4


class Space:
    def __init__(self, name: str, inputs: JointInputs) -> None:
        self.name, self.inputs = name, inputs
        grid = np.linspace(-TABLE_REACH, TABLE_REACH, TABLE_STEPS + 1)
        # These are no smooth function of their own z, so no table holds them.
        self._direct = [
            i for i, m in enumerate(inputs.marginals) if m.is_discrete or m.is_conditional
        ]
        table = np.tile(grid, (inputs.dimension, 1))
        if name != "normal":
            table = self._features(
                np.column_stack([m.from_normal(grid) for m in inputs.marginals])
            ).T
        table[self._direct] = grid
        self._is_normal = bool(np.allclose(table, grid, atol=1e-9))
        self._table = table.ravel()
        self._steps = np.diff(self._table, append=0.0)

    def from_physical(self, x: Array) -> Array:
        """Features (n, d) of points (n, all inputs)."""
        return self._features(x[:, self.inputs.random])

    def from_standard(self, u: Array) -> Array:
        """Features (n, d) of standard normal points (n, d)."""
        z = self.inputs.correlate(u)
        features = z if self._is_normal else self._looked_up(z)
        if self._direct:
            features, names = (
                np.array(features),
                [self.inputs.random_names[i] for i in self._direct],
            )
            x = self.inputs.some_physical(u, names, z)
            features[:, self._direct] = self._features(x, self._direct)
        return features

    def _looked_up(self, z: Array) -> Array:
        place = np.clip((z + TABLE_REACH) * (TABLE_STEPS / 2 / TABLE_REACH), 0, TABLE_STEPS - 1)
        cell = place.astype(np.intp)
        place -= cell
        cell += np.arange(z.shape[1]) * (TABLE_STEPS + 1)
        return self._table.take(cell) + place * self._steps.take(cell)

    def holds(self, x: Array) -> bool:
        """Whether the points keep their places: earlier runs can lie outside an input's range."""
        columns = zip(self.inputs.marginals, x[:, self.inputs.random].T, strict=True)
        return self.name == "physical" or all(
            m.is_discrete or (m.support[0] < column.min() and column.max() < m.support[1])
            for m, column in columns
        )

    def resembles(self, other: "Space") -> bool:
        """Whether the two differ by too little, where it matters, to be worth two fits."""
        probes = np.outer(USUAL_BETA * np.array([-1, -0.5, 0.5, 1]), np.ones(self.inputs.dimension))
        return bool(np.abs(self.from_standard(probes) - other.from_standard(probes)).max() < ALIKE)

    def _features(self, x: Array, only: list[int] | None = None) -> Array:
        columns, marginals = [], self.inputs.marginals
        for marginal, values in zip(
            [marginals[i] for i in only or ()] or marginals, x.T, strict=True
        ):
            name = "physical" if marginal.is_discrete else self.name
            if name == "normal" and not marginal.is_conditional:
                columns.append(np.clip(marginal.to_normal(values), -TABLE_REACH, TABLE_REACH))
            elif name != "physical" and marginal.support[0] >= 0:
                low, middle, high = np.log(marginal.from_normal(np.array([-1.0, 0.0, 1.0])))
                columns.append((np.log(np.maximum(values, 1e-300)) - middle) * 2 / (high - low))
            else:
                columns.append((values - marginal.centre) / marginal.spread)
        return np.clip(np.column_stack(columns), -LARGEST_FEATURE, LARGEST_FEATURE)


def distinct_spaces(inputs: JointInputs, names: tuple[str, ...]) -> list[Space]:
    spaces: list[Space] = []
    for name in names:
        space = Space(name, inputs)
        if not any(space.resembles(other) for other in spaces):
            spaces.append(space)
    return spaces
