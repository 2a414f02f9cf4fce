"""The uncertainty of fitted parameters, as their posterior under a vague prior.

The prior is flat in the location and in the logarithms of the scale and of positive shapes. For a
family that has only a location and a scale, in the variable or in its logarithm, a predictive
fractile is then exceeded exactly as often as it says. For the normal family that gives Student's t.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from noisyrel.arrays import Array
from noisyrel.even_points import lattice_points
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.inputs.fits.fitted_family import FittedFamily
from noisyrel.study.inputs.fits.measurements import EXACT, Measurements

# The lattice is even out to about so many standard errors, and thins out in proportion beyond.
_CORE = 1.5
# It reaches this many standard errors, and further for a small sample, whose tails are long.
_REACH, _SMALL_SAMPLE_REACH = 8.0, 6000.0
# A coarse lattice finds the posterior's centre and width in so many rounds.
_PILOT_ROUNDS, _PILOT_REACH = 4, 10.0
# A shape's offset is at most this. The likelihood may stay level as a shape tends to infinity.
_SHAPE_REACH = 7.0
# Points with less weight cannot change a probability of 1e-12.
_LEAST_WEIGHT = 1e-18
_TOO_SLOW = ("levy_stable", "studentized_range", "kstwo", "ksone")


@dataclass(frozen=True)
class Posterior:
    """Offsets (m, free) of a family's parameters, with weights (m,) that add up to 1."""

    fitted: FittedFamily
    offsets: Array
    weights: Array

    def tails(self, x: Array) -> tuple[Array, Array]:
        """The probabilities (m, n) below and above x (n,)."""
        below, above = np.nan_to_num(self.fitted.tails(x, self.offsets)).clip(0, 1)
        return below, above

    def mean_tails(self, x: Array) -> tuple[Array, Array]:
        """The predictive probabilities (n,) below and above x (n,)."""
        below, above = self.tails(x)
        return self.weights @ below, self.weights @ above

    @property
    def support(self) -> tuple[float, float]:
        """A bound that depends on the fitted parameters is uncertain, and so is no bound."""
        low, high = self.fitted.family.support(**self.fitted.parameters(self.offsets))
        return (
            float(np.min(low)) if np.ptp(low) == 0 else -np.inf,
            float(np.max(high)) if np.ptp(high) == 0 else np.inf,
        )


def posterior_of(fitted: FittedFamily, measurements: Measurements) -> Posterior:
    """By a lattice rule, so that it has no sampling error and the far tails are covered too."""
    if fitted.family.name in _TOO_SLOW:
        raise KeyFault(
            f"scipy has no formula for the density of {fitted.family.name}, so it is too slow for "
            "this. Choose another family.",
            "fit",
            "predictive",
        )
    dimension, size = len(fitted.free), measurements.on(EXACT).size
    centre, covariance = np.zeros(dimension), _rough_covariance(fitted, size)
    pilot = lattice_points(1021 if dimension <= 2 else 4093, dimension)
    for _ in range(_PILOT_ROUNDS):
        offsets, weights = _weighted(fitted, measurements, centre, covariance, pilot, _PILOT_REACH)
        if not len(weights):
            covariance = covariance * _PILOT_REACH**2
            continue
        # Where few points carry the weight, their spread says little.
        trust = 1 / (1 + 2 * dimension * (weights @ weights))
        centre = weights @ offsets
        spread = (offsets - centre).T * weights @ (offsets - centre)
        covariance = trust * spread + (1 - trust) * covariance / 2
    # Where a bound is estimated, the likelihood may jump, and the rule converges more slowly.
    bounds = (each.family.support(**each.estimates) for each in (fitted, fitted.moved(centre)))
    is_easy = dimension <= 2 and len(set(bounds)) == 1
    points = lattice_points(4093 if is_easy else 16381, dimension)
    reach = _REACH + _SMALL_SAMPLE_REACH / size**2
    offsets, weights = _weighted(fitted, measurements, centre, covariance, points, reach)
    if not len(weights):
        raise KeyFault(
            "the uncertainty of this family's parameters cannot be computed from these "
            "measurements. Choose a family with fewer parameters.",
            "fit",
            "predictive",
        )
    return Posterior(fitted, offsets, weights)


def _rough_covariance(fitted: FittedFamily, size: int) -> Array:
    """That of a regression of the normal scores on the offsets."""
    scores = np.linspace(-2, 2, 21)
    density = np.exp(-(scores**2) / 2)
    slopes = fitted.slopes(fitted.quantiles(scores)) / (density[:, None] / np.sqrt(2 * np.pi))
    information = size * slopes.T * np.gradient(ndtr(scores)) @ slopes
    return np.linalg.inv(information + np.eye(len(fitted.free)) / _SHAPE_REACH)


def _weighted(
    fitted: FittedFamily,
    measurements: Measurements,
    centre: Array,
    covariance: Array,
    points: Array,
    reach: float,
) -> tuple[Array, Array]:
    """The offsets for these points of the unit cube, and their weights, if they have any."""
    angles = np.arcsinh(reach / _CORE) * (2 * points - 1)
    offsets = centre + _CORE * np.sinh(angles) @ np.linalg.cholesky(covariance).T
    allowed = _within_prior(fitted, offsets)
    offsets, volumes = offsets[allowed], np.log(np.cosh(angles[allowed])).sum(axis=1)
    logs = fitted.log_likelihood(measurements, offsets) + volumes
    weights = np.exp(logs - logs.max(initial=-np.inf))
    weights /= weights.sum()
    return offsets[weights > _LEAST_WEIGHT], weights[weights > _LEAST_WEIGHT]


def _within_prior(fitted: FittedFamily, offsets: Array) -> Array:
    shapes = [column for column, name in enumerate(fitted.free) if name not in ("loc", "scale")]
    allowed: Any = (np.abs(offsets[:, shapes]) < _SHAPE_REACH).all(axis=1)
    name, parameters = fitted.family.name, fitted.parameters(offsets)
    if shapes and name in ("genextreme", "genpareto", "t"):
        # The tail index ξ. Below -1 the likelihood has no maximum, and above 1 there is no mean,
        # which is allowed only if the estimate comes near it.
        index, estimate = (
            1 / each["df"] if name == "t" else each["c"] * (1 if name == "genpareto" else -1)
            for each in (parameters, fitted.estimates)
        )
        allowed &= np.ravel((index > -1) & (index < max(1, estimate + 0.25)))
    return allowed
