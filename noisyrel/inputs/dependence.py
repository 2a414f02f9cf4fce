"""All copulas together: the map between independent standard normal u and dependent z."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from noisyrel.arrays import Array
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.inputs.copulas.archimedean import Archimedean, Clayton, Frank, Generator, Gumbel
from noisyrel.inputs.copulas.gaussian import normal_correlation
from noisyrel.inputs.copulas.student import Student
from noisyrel.inputs.copulas.vine import Vine, load_vine
from noisyrel.inputs.marginal import Marginal
from noisyrel.study.inputs.copula_blocks import Block
from noisyrel.study.inputs.copula_spec import CopulaSpec

_GENERATORS: dict[str, Callable[[float], Generator]] = {
    "clayton": Clayton,
    "gumbel": Gumbel,
    "frank": Frank,
}


class Copula(Protocol):
    """Both maps take and give arrays (n, inputs of the block)."""

    def correlate(self, u: Array) -> Array: ...

    def decorrelate(self, z: Array) -> Array: ...


class Tie(NamedTuple):
    columns: list[int]  # of u and z
    copula: Copula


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


def build_copulas(
    blocks: Sequence[Block], random: list[str], marginals: Mapping[str, Marginal]
) -> tuple[Array, list[Tie]]:
    """One correlation matrix for the Gaussian blocks, and the copulas of the others."""
    correlation, ties = np.eye(len(random)), []
    for block in blocks:
        try:
            if block.spec.type == "gaussian":
                columns = [random.index(name) for name in block.names]
                correlation[np.ix_(columns, columns)] = normal_correlation(block, marginals)
            else:
                names, copula = _build(block)
                ties.append(Tie([random.index(name) for name in names], copula))
        except KeyFault as fault:
            raise KeyFault(str(fault), *block.keys, *fault.keys) from None
    return correlation, ties


def theta_of(spec: CopulaSpec) -> float:
    """Of an Archimedean copula, before any mirroring."""
    if spec.theta is not None:
        return abs(spec.theta)
    tau = abs(spec.kendall or 0.0)
    if spec.type == "frank":
        from scipy.optimize import brentq

        return float(brentq(lambda theta: _frank_kendall(theta) - tau, tau, 4 / (1 - tau)))
    return 2 * tau / (1 - tau) if spec.type == "clayton" else 1 / (1 - tau)


def _frank_kendall(theta: float) -> float:
    """1 - 4 (1 - D₁(θ)) / θ, with Debye's function."""
    from scipy.integrate import quad
    from scipy.special import exprel

    if theta < 1e-2:
        return theta / 9 - theta**3 / 900
    return 1 - 4 * quad(lambda t: 1 - 1 / exprel(t), 0, theta, epsabs=0)[0] / theta**2


def mirrored(spec: CopulaSpec) -> list[bool]:
    """For each of an Archimedean copula's inputs, as listed."""
    flips = {90: [True, False], 270: [False, True]}
    if spec.rotation in flips:
        return flips[spec.rotation]
    # Frank's copula with -θ is the one with θ, mirrored in either input.
    if (spec.theta or spec.kendall or 0) < 0:
        return flips[90]
    return [spec.rotation == 180] * len(spec.inputs or ())


def _build(block: Block) -> tuple[list[str], Copula]:
    spec = block.spec
    if spec.found is not None:
        vine = load_vine(spec.found.vine)
        if vine.dimension != len(block.names):
            raise KeyFault(
                f"{spec.file} ties {vine.dimension} variables, but {len(block.names)} are named. "
                "Name one input for each, in the order of the vine's columns.",
                "inputs",
            )
        return block.names, vine
    if block.correlation is not None and spec.df is not None:
        return block.names, Student(block.correlation, spec.df)
    # The map from u depends on the order of conditioning, which the study's must not set.
    names, flips = zip(*sorted(zip(block.names, mirrored(spec), strict=True)), strict=True)
    generator = _GENERATORS[spec.type](theta_of(spec))
    return list(names), Archimedean(generator, np.where(flips, -1.0, 1.0))
