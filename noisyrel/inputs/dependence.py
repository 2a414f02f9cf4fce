"""All copulas together: the map between independent standard normal u and dependent z."""

from collections.abc import Sequence

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.copulas.archimedean import Archimedean
from noisyrel.inputs.copulas.build import Tie
from noisyrel.inputs.copulas.vine import Vine


class Dependence:
    """z = L u for the Gaussian blocks, where L Lᵀ is `correlation`. `ties` are the other blocks."""

    def __init__(self, correlation: Array, ties: Sequence[Tie] = ()) -> None:
        self.correlation, self.ties = correlation, list(ties)
        independent = np.array_equal(correlation, np.eye(len(correlation)))
        self._factor = None if independent else np.linalg.cholesky(correlation)
        # Rosenblatt's transform conditions in some order, and the length of u depends on it.
        self.ordered = [
            (columns, copula) for columns, copula in ties if isinstance(copula, Archimedean | Vine)
        ]

    @property
    def least_pf(self) -> float:
        """The smallest Pf that can be computed; above 0 only with a vine."""
        return sum(tie.copula.least_pf for tie in self.ties if isinstance(tie.copula, Vine))

    def correlate(self, u: Array) -> Array:
        """z (n, d) of u (n, d)."""
        if self.ties:
            return self.rows(u).T
        return u if self._factor is None else u @ self._factor.T

    def rows(self, u: Array) -> Array:
        """z (d, n) of u (n, d). One input at a time is much faster along rows than down columns."""
        z = np.array(u.T, float, order="C") if self._factor is None else self._factor @ u.T
        for columns, copula in self.ties:
            z[columns] = copula.correlate(z[columns].T).T
        return z

    def decorrelate(self, z: Array) -> Array:
        """u (n, d) of z (n, d)."""
        u = z.T.copy() if self._factor is None else np.linalg.solve(self._factor, z.T)
        for columns, copula in self.ties:
            u[columns] = copula.decorrelate(z[:, columns]).T
        return u.T

    def height(self, u: Array) -> Array:
        """How unlikely each point of u (n, d or more) is: -2 log density, up to a constant.

        It is |u|², but an `ordered` block has the density of its z, which no order changes.
        """
        squares = u**2
        total = np.zeros(len(u))
        for columns, copula in self.ordered:
            z = copula.correlate(u[:, columns])
            squares[:, columns] = z**2
            total -= 2 * copula.log_density(z)
        return total + squares.sum(axis=1)

    def drivers(self, columns: Sequence[int]) -> list[int]:
        """The columns of u on which these columns of z depend."""
        found = set(columns)
        if self._factor is not None:
            found |= set(np.flatnonzero(self._factor[list(columns)].any(axis=0)).tolist())
        return sorted(found.union(*(tie.columns for tie in self.ties if found & set(tie.columns))))
