"""The joint scatter of the outputs, as further standard normal variables after the inputs'."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.surrogate.noise.scatter import Scatter

# Noise that shrinks as the output grows must not turn the output's effect round.
LEAST_GAIN = 0.2


@dataclass(frozen=True)
class JointScatter:
    """A Gaussian copula joins the outputs; `correlation` has the order of `of`."""

    of: Mapping[str, Scatter]
    correlation: Array

    def normal(self, name: str, points: Array) -> Array:
        """This output's z at points whose last columns are the scatter's."""
        return points[:, -len(self.of) :] @ self._factor[list(self.of).index(name)]

    def applied(self, name: str, points: Array, value: Array) -> tuple[Array, Array]:
        """The output with its scatter, and the slope of that by its noise-free `value`."""
        if name not in self.of:
            return value, np.ones(len(value))
        scatter, u = self.of[name], points[:, : -len(self.of)]
        noise = scatter(u, value, self.normal(name, points))
        return value + noise, np.maximum(1 + noise * scatter.growth(u, value), LEAST_GAIN)

    def state(self) -> dict[str, Any]:
        arrays = ("vector", "covariance")
        each = {
            name: asdict(scatter) | {key: getattr(scatter, key).tolist() for key in arrays}
            for name, scatter in self.of.items()
        }
        return {"of": each, "correlation": self.correlation.tolist()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> JointScatter:
        each = {
            name: Scatter(**fields | {k: np.array(fields[k]) for k in ("vector", "covariance")})
            for name, fields in state["of"].items()
        }
        return cls(each, np.array(state["correlation"]))

    @cached_property
    def _factor(self) -> Array:
        """The symmetric root, which favours no output and copes with a correlation of one."""
        values, vectors = np.linalg.eigh(self.correlation)
        return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
