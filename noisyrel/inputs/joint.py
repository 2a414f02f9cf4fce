"""All inputs together: the map between independent standard normal u and physical x."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from noisyrel.arrays import Array
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.inputs.copula import normal_correlation
from noisyrel.inputs.marginal import Marginal
from noisyrel.study.schema import Study

# Stands in for the infinite z of a value on or beyond a bound. Φ(-8.2) is one rounding error of 1.
_AT_BOUND = 8.2


class JointInputs:
    """x_i = F_i⁻¹(Φ(z_i)) with z = L u, where L Lᵀ is the copula's correlation matrix.

    u and z have a column per random input; x has one per input, constants included.
    """

    def __init__(
        self,
        names: Sequence[str],
        marginals: Sequence[Marginal],
        constants: Mapping[str, float],
        correlation: Array,
    ) -> None:
        self.names = list(names)
        self.marginals = list(marginals)
        self.correlation = correlation
        self.random = np.flatnonzero([name not in constants for name in names])
        self.dimension = len(self.random)
        self._constants = {self.names.index(name): value for name, value in constants.items()}
        # Whether `settable` moves any point.
        self.restricted = any(marginal.rig for marginal in marginals)
        independent = np.array_equal(correlation, np.eye(self.dimension))
        self._factor = None if independent else np.linalg.cholesky(correlation)

    @classmethod
    def from_study(cls, study: Study) -> Self:
        marginals = []
        for name in study.random_names:
            try:
                marginals.append(Marginal(study.inputs[name]))
            except KeyFault as fault:
                raise study.invalid(("inputs", name, *fault.keys), str(fault)) from None
        try:
            correlation = normal_correlation(
                study.copula, list(study.inputs), study.random_names, marginals
            )
        except KeyFault as fault:
            raise study.invalid(fault.keys, str(fault)) from None
        constants = {k: spec.value for k, spec in study.inputs.items() if spec.value is not None}
        return cls(list(study.inputs), marginals, constants, correlation)

    def correlate(self, u: Array) -> Array:
        """The correlated normals z (n, d) of u (n, d)."""
        return u if self._factor is None else u @ self._factor.T

    def to_physical(self, u: Array) -> Array:
        """x (n, all inputs) of u (n, d)."""
        # One input at a time is much faster along contiguous rows than down columns.
        z = np.ascontiguousarray(u.T) if self._factor is None else self._factor @ u.T
        x = np.empty((len(self.names), len(u)))
        for index, marginal, values in zip(self.random, self.marginals, z, strict=True):
            x[index] = marginal.from_normal(values)
        for position, value in self._constants.items():
            x[position] = value
        return x.T

    def to_standard(self, x: Array) -> Array:
        """u (n, d) of x (n, all inputs). Always finite, even outside the inputs' support."""
        columns = zip(self.random, self.marginals, strict=True)
        z = np.array([marginal.to_normal(x[:, index]) for index, marginal in columns])
        z = np.nan_to_num(z, nan=0.0, posinf=_AT_BOUND, neginf=-_AT_BOUND)
        return (z if self._factor is None else np.linalg.solve(self._factor, z)).T

    def settable(self, x: Array) -> Array:
        """The points nearest to x (n, all inputs) at which the model or the rig can be run."""
        x = np.array(x, float)
        for index, marginal in zip(self.random, self.marginals, strict=True):
            if marginal.rig is not None:
                x[:, index] = marginal.rig.nearest(x[:, index], marginal.support)
        return x
