"""A Gaussian mixture fitted to rare samples: the proposal for importance sampling."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from noisyrel.arrays import Array
from noisyrel.reliability.sampled_pf import Probability

MOST_COMPONENTS = 16
MOST_FITTED_POINTS, MOST_REUSED_POINTS = 2000, 800


@dataclass(frozen=True)
class Mixture:
    """Isotropic components, never narrower than the standard normal, so weights stay tame."""

    shares: Array  # (k,)
    centres: Array  # (k, d)
    variances: Array  # (k,)

    @classmethod
    def centred(cls, dimension: int, variance: float = 1.0) -> Mixture:
        return cls(np.ones(1), np.zeros((1, dimension)), np.array([variance]))

    @classmethod
    def blend(cls, *parts: tuple[float, Mixture]) -> Mixture:
        shares = np.concatenate([share * part.shares for share, part in parts])
        centres = np.concatenate([part.centres for _, part in parts])
        return cls(shares / shares.sum(), centres, np.concatenate([p.variances for _, p in parts]))

    @classmethod
    def fit(cls, points: Array, weights: Array, rng: np.random.Generator) -> Mixture:
        """A few steps of weighted EM from centres that are spread over all the points."""
        points, weights = points[:MOST_FITTED_POINTS], weights[:MOST_FITTED_POINTS]
        weights = weights / weights.sum()
        dimension = points.shape[1]
        # A centre's error inflates the weights, and grows with dimension over sample size.
        count = int(np.clip(1 / (weights @ weights) / dimension, 4, MOST_COMPONENTS))
        centres = _spread_out(points, count, rng)
        mixture = cls(np.ones(len(centres)), centres, np.ones(len(centres)))
        for _ in range(3):
            log_ratios = mixture._log_ratios(points)
            member = np.exp(log_ratios - log_ratios.max(axis=0))
            member *= weights / member.sum(axis=0)
            member = member[member.sum(axis=1) > 1e-12]
            mass = member.sum(axis=1)
            centres = member @ points / mass[:, None]
            spread = member @ (points**2).sum(axis=1) / mass - (centres**2).sum(axis=1)
            # The root gives small regions more than their share: their mass is the least sure.
            shares = np.sqrt(mass) / np.sqrt(mass).sum()
            mixture = cls((mass + shares) / 2, centres, np.maximum(spread / dimension, 1.0))
        return mixture

    @classmethod
    def around(cls, failure: Probability, rng: np.random.Generator) -> Mixture:
        """A quick fit to the failed samples of an earlier result."""
        rows = slice(MOST_REUSED_POINTS)
        return cls.fit(failure.points[rows], failure.weights[rows], rng)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Points (count, d), and the standard normal density over the mixture's at each."""
        chosen = rng.choice(len(self.shares), count, p=self.shares)
        points = rng.standard_normal((count, self.centres.shape[1]))
        points *= np.sqrt(self.variances)[chosen, None]
        points += self.centres[chosen]
        return points, 1 / np.exp(np.minimum(self._log_ratios(points), 600)).sum(axis=0)

    def _log_ratios(self, points: Array) -> Array:
        """log(share × component density / standard normal density), shape (k, n)."""
        precision = 1 / self.variances
        offset = np.log(self.shares) + 0.5 * (
            points.shape[1] * np.log(precision) - precision * (self.centres**2).sum(axis=1)
        )
        ratios = (self.centres * precision[:, None]) @ points.T
        ratios += np.outer(0.5 * (1 - precision), np.einsum("ij,ij->i", points, points))
        return ratios + offset[:, None]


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
