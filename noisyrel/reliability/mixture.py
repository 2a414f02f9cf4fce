"""A Gaussian mixture fitted to rare samples: the proposal for importance sampling."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from noisyrel.arrays import LARGEST_EXPONENT, Array
from noisyrel.reliability.sampled_pf import Probability

# A few regions need one each, and a ring needs many.
FEWEST_COMPONENTS, MOST_COMPONENTS = 4, 16
# A centre's error inflates the weights, and grows with the inputs over the points behind it.
FEWEST_FITTED_POINTS, POINTS_AN_INPUT = 1000, 50
# A proposal needs to be near the regions, not to fit them.
EM_STEPS = 3
# Narrowness that so few directions could explain is ignored: the others would get wild weights.
NARROW_DIRECTIONS = 10
# The share of a thin component, and the factor on its variances. The others bound the weights.
THIN_SHARE, THIN_WIDENING = 0.7, 1.5


@dataclass(frozen=True)
class Mixture:
    """Isotropic components. Only in many inputs are they narrower than the standard normal.

    With `axes`, each component's deviations are multiplied by its own matrix.
    """

    shares: Array  # (k,)
    centres: Array  # (k, d)
    variances: Array  # (k,)
    axes: Array | None = None  # (k, d, d)

    @classmethod
    def centred(cls, dimension: int, variance: float = 1.0) -> Mixture:
        return cls(np.ones(1), np.zeros((1, dimension)), np.array([variance]))

    @classmethod
    def blend(cls, *parts: tuple[float, Mixture]) -> Mixture:
        shares = np.concatenate([share * part.shares for share, part in parts])
        centres = np.concatenate([part.centres for _, part in parts])
        variances, axes = np.concatenate([part.variances for _, part in parts]), None
        if any(part.axes is not None for _, part in parts):
            axes = np.concatenate([part._all_axes for _, part in parts])
        return cls(shares / shares.sum(), centres, variances, axes)

    @classmethod
    def fit(
        cls, points: Array, weights: Array, rng: np.random.Generator, thin: bool = False
    ) -> Mixture:
        """A few steps of weighted EM from centres that are spread over all the points.

        A region that may be `thin`, as a measurement makes it, also gets a component of its shape.
        """
        dimension = points.shape[1]
        rows = slice(max(FEWEST_FITTED_POINTS, POINTS_AN_INPUT * dimension))
        points, weights = points[rows], weights[rows] / weights[rows].sum()
        weights = np.minimum(weights, len(weights) ** -0.5)  # as Ionides (2008) truncates them
        weights /= weights.sum()
        effective_size = 1 / (weights @ weights)
        count = int(np.clip(effective_size / dimension, FEWEST_COMPONENTS, MOST_COMPONENTS))
        centres = _spread_out(points, count, rng)
        mixture = cls(np.ones(len(centres)), centres, np.ones(len(centres)))
        norms = np.einsum("ij,ij->i", points, points)
        middle = _shrunk(weights[None], points, np.zeros(dimension))
        for _ in range(EM_STEPS):
            log_ratios = mixture._log_ratios(points)
            member = np.exp(log_ratios - log_ratios.max(axis=0))
            member *= weights / member.sum(axis=0)
            member = member[member.sum(axis=1) > 1e-12]
            mass = member.sum(axis=1)
            member /= mass[:, None]
            centres = _shrunk(member, points, middle)
            spread = member @ norms + ((centres - 2 * member @ points) * centres).sum(axis=1)
            variances = np.maximum(spread, np.minimum(spread + NARROW_DIRECTIONS, dimension))
            # The root gives small regions more than their share: their mass is the least sure.
            shares = np.sqrt(mass) / np.sqrt(mass).sum()
            mixture = cls((mass + shares) / 2, centres, variances / dimension)
        if not thin:
            return mixture
        offsets = points - weights @ points
        variances, directions = np.linalg.eigh((offsets.T * weights) @ offsets)
        # Few points look thin in some direction by chance, and a proposal must be the wider.
        variances = THIN_WIDENING * variances + min(dimension / effective_size, 1)
        axes = directions * np.sqrt(np.minimum(variances, np.maximum(variances / THIN_WIDENING, 1)))
        shaped = cls(np.ones(1), (weights @ points)[None], np.ones(1), axes[None])
        return cls.blend((1 - THIN_SHARE, mixture), (THIN_SHARE, shaped))

    @classmethod
    def around(cls, failure: Probability, rng: np.random.Generator, thin: bool = False) -> Mixture:
        """A quick fit to the failed samples of an earlier result."""
        return cls.fit(failure.points, failure.weights, rng, thin)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Points (count, d), and the standard normal density over the mixture's at each."""
        chosen = rng.choice(len(self.shares), count, p=self.shares)
        points = rng.standard_normal((count, self.centres.shape[1]))
        points *= np.sqrt(self.variances)[chosen, None]
        for component, axes in enumerate(() if self.axes is None else self.axes):
            points[chosen == component] = points[chosen == component] @ axes.T
        points += self.centres[chosen]
        ratios = np.exp(np.minimum(self._log_ratios(points), LARGEST_EXPONENT))
        return points, 1 / ratios.sum(axis=0)

    def _log_ratios(self, points: Array) -> Array:
        """log(share × component density / standard normal density), shape (k, n)."""
        precision = 1 / self.variances
        offset = np.log(self.shares) + 0.5 * (
            points.shape[1] * np.log(precision) - precision * (self.centres**2).sum(axis=1)
        )
        ratios = (self.centres * precision[:, None]) @ points.T
        ratios += np.outer(0.5 * (1 - precision), np.einsum("ij,ij->i", points, points))
        ratios += offset[:, None]
        for row, axes in enumerate(() if self.axes is None else self.axes):
            if not np.array_equal(axes, np.eye(len(axes))):
                scaled = np.sqrt(self.variances[row]) * axes
                own = (points - self.centres[row]) @ np.linalg.inv(scaled).T
                squares = (points**2 - own**2).sum(axis=1)
                ratios[row] = np.log(self.shares[row]) - np.linalg.slogdet(scaled)[1] + squares / 2
        return ratios

    @property
    def _all_axes(self) -> Array:
        count, dimension = self.centres.shape
        return np.tile(np.eye(dimension), (count, 1, 1)) if self.axes is None else self.axes


def _shrunk(weights: Array, points: Array, towards: Array) -> Array:
    """The mean by each row of `weights`, less the share of its offset that is sampling error.

    This is James and Stein's estimate, for points of unit variance.
    """
    offsets = weights @ points - towards
    error = max(points.shape[1] - 2, 0) * (weights**2).sum(axis=1, keepdims=True)
    size = np.maximum((offsets**2).sum(axis=1, keepdims=True), error + 1e-300)
    return towards + offsets * (1 - error / size)


def _spread_out(points: Array, count: int, rng: np.random.Generator) -> Array:
    """Each next centre is the point farthest from those before, so no region goes without."""
    norms = np.einsum("ij,ij->i", points, points)
    chosen = [int(rng.integers(len(points)))]
    distances = np.full(len(points), np.inf)
    while len(chosen) < min(count, len(points)):
        last = chosen[-1]
        distances = np.minimum(distances, norms + norms[last] - 2 * points @ points[last])
        chosen.append(int(distances.argmax()))
    return points[chosen]
