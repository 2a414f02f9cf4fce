"""Each branch's margin as a linear function of the outputs' processes, point by point.

    margin_b = offset_b + Σ_j slope_bj · f_j,     variance_b = Σ_j slope_bj² · s_j²

The tangent is taken at the branch's root, so the sign is exact for a branch of one output.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noisyrel.arrays import Array
from noisyrel.study.criteria import Gate


@dataclass(frozen=True)
class Governing:
    """At each of m points, the branch that decides whether the system fails."""

    branch: Array  # (m,)
    mean: Array  # (m,)
    variance: Array  # (m,)
    slopes: Array  # (k, m), by output


@dataclass(frozen=True)
class Tangents:
    """B branches at m points, with a term for each output that a branch uses."""

    gate: Gate
    offsets: Array  # (B, m)
    slopes: Array  # (T, m)
    branch_of: Array  # (T,)
    output_of: Array  # (T,)

    def margins(self, means: Array) -> Array:
        """(B, m), of the processes' values (k, m)."""
        return self.offsets + self._by_branch(self.slopes * means[self.output_of])

    def variances(self, variances: Array) -> Array:
        return self._by_branch(self.slopes**2 * variances[self.output_of])

    def margin(self, means: Array) -> Array:
        """The system's (m,), which is <= 0 where it fails."""
        return self.gate.margin(self.margins(means))

    def governing(self, means: Array, variances: Array, bandwidth: float = 0.0) -> Governing:
        """Branches are compared in their own standard deviations, so that one which looks safe
        only for want of runs can govern."""
        margins, own = self.margins(means), self.variances(variances)
        points = np.arange(margins.shape[1])
        branch = np.zeros(len(points), int)
        if len(margins) > 1:
            scores = margins / np.sqrt(own + bandwidth**2 + 1e-200)
            branch = (scores == self.gate.margin(scores)).argmax(axis=0)
        terms = self.slopes * (self.branch_of[:, None] == branch)
        slopes = (np.arange(len(means))[:, None] == self.output_of) @ terms
        return Governing(branch, margins[branch, points], own[branch, points], slopes)

    def first(self, count: int) -> Tangents:
        """At the first `count` points only."""
        offsets, slopes = self.offsets[:, :count], self.slopes[:, :count]
        return Tangents(self.gate, offsets, slopes, self.branch_of, self.output_of)

    def _by_branch(self, terms: Array) -> Array:
        return terms if self._one_term_each else self._membership @ terms

    @cached_property
    def _one_term_each(self) -> bool:
        return np.array_equal(self.branch_of, np.arange(len(self.offsets)))

    @cached_property
    def _membership(self) -> Array:
        return (np.arange(len(self.offsets))[:, None] == self.branch_of).astype(float)
