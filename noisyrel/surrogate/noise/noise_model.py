"""What the leave-one-out residuals say about the noise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from noisyrel.arrays import Array
from noisyrel.surrogate.hyperparameters import Family
from noisyrel.surrogate.noise.repeats import count_repeats
from noisyrel.surrogate.noise.shape import (
    FORMS,
    NEEDED_EVIDENCE,
    PHYSICAL_FORMS,
    NoiseShape,
    fit_shape,
)
from noisyrel.surrogate.noise.stated import StatedErrors
from noisyrel.surrogate.noise.tails import BULK, Tails, fit_tails
from noisyrel.surrogate.posterior import Posterior

# With fewer, the residuals show the fit's misses rather than the noise.
FEWEST_RUNS_FOR_TAILS, FEWEST_RUNS_FOR_SHAPE = 15, 40
# The median leave-one-out latent variance, over σn², of a fit that all but interpolates.
INTERPOLATING = 2.0
# In widths of the values' `BULK`. A wild run's variance is raised until it has no say in the fit.
WILD_DISTANCE, WILD_DISCOUNT = 5.0, 1e6
# In σn. Smaller residuals of repeats are often alike by chance.
STRIKING_DISTANCE = 4.0
# Nonsense can come twice by chance; a run and so many like repeats are the model's real behaviour.
CONFIRMING_REPEATS = 2


@dataclass(frozen=True)
class NoiseModel:
    shape: NoiseShape
    tails: Tails
    factors: Array  # (n,) each run's noise variance over σn², from shape and tails together
    # Rows of outliers that repeating has neither confirmed nor refuted yet.
    suspects: tuple[int, ...] = ()
    typical_latent: float = np.inf  # the median leave-one-out latent variance over σn²

    @property
    def levels(self) -> Array:
        """Each run's noise variance over σn², before the tails discount it."""
        return self.factors / self.tails.factors

    @property
    def measured(self) -> bool:
        return len(self.factors) >= FEWEST_RUNS_FOR_TAILS

    @classmethod
    def constant(cls, count: int, stated: StatedErrors | None = None) -> NoiseModel:
        factors = stated.factors if stated else np.ones(count)
        return cls(NoiseShape(), Tails.gaussian(count), factors)


def discount_wild_values(y: Array, anchors: Array, factors: Array) -> tuple[Array, Array]:
    """Keep values far beyond all others out of the first fit that will judge them.

    They would wreck that fit, and so hide among its large residuals.
    """
    low, middle, high = np.quantile(y, BULK, method="nearest")
    if len(y) < FEWEST_RUNS_FOR_TAILS or low == high:
        return anchors, factors
    distances = np.abs(y - middle) / (high - low)
    wild = distances > WILD_DISTANCE
    if not wild.any():
        return anchors, factors
    return np.where(wild, middle, y), np.where(wild, WILD_DISCOUNT * distances**2, factors)


def fit_noise(
    posterior: Posterior, u: Array, physical: bool = False, stated: StatedErrors | None = None
) -> NoiseModel:
    """`u` holds the posterior's runs as normal scores."""
    runs = posterior.runs
    if len(runs) < FEWEST_RUNS_FOR_TAILS:
        return NoiseModel.constant(len(runs), stated)
    noise_std = posterior.noise_variance**0.5
    residuals, latent = posterior.leave_one_out()
    residuals, latent = residuals / noise_std, latent / noise_std**2
    levels = runs.anchors / noise_std
    repeats, alike = count_repeats(u, runs.y - runs.anchors)
    own_std = noise_std * np.sqrt(stated.factors if stated else 1.0)
    striking = np.abs(runs.y - runs.anchors) > STRIKING_DISTANCE * own_std
    confirmed = (alike >= CONFIRMING_REPEATS) & striking
    own = ~confirmed
    if stated:
        # The runs have their own levels. The shape is for those that are still to be made.
        spread, usual = stated.factors, stated.usual
        shape = fit_shape(u[usual], levels[usual], spread[usual], 0 * spread[usual], PHYSICAL_FORMS)
    else:
        shape = _level(posterior.family, u[own], levels[own], residuals[own], latent[own], physical)
        spread = shape.factors(u, levels)
        spread[confirmed] = np.minimum(spread[confirmed], 1)
    # A fit that interpolates noise is sure only beside its runs, where repeats must correct it.
    typical = float(np.median(latent))
    latent = np.maximum(latent, typical)
    tails = fit_tails(residuals / np.sqrt(spread), latent / spread, confirmed, physical)
    suspects = np.flatnonzero(tails.outliers & (repeats == alike))
    return NoiseModel(shape, tails, spread * tails.factors, tuple(suspects.tolist()), typical)


def _level(
    family: Family, u: Array, levels: Array, residuals: Array, latent: Array, physical: bool
) -> NoiseShape:
    """How the noise's level varies. All is in units of its typical value."""
    if len(u) < FEWEST_RUNS_FOR_SHAPE or family.noise_std is not None:
        return NoiseShape()
    forms: tuple[str, ...] = PHYSICAL_FORMS if physical else FORMS
    if np.median(latent) >= INTERPOLATING:
        # Residuals then show misfit rather than noise. But a scatter factor that was taken for
        # constant noise is interpolated too, and only its own form can free it.
        forms, latent = forms * physical, np.minimum(latent, 1.0)
    forms += ("power",) * family.logarithmic
    # Where Pf hangs on the noise's level, to take it for constant is no cautious choice.
    needed = 0.0 if physical else NEEDED_EVIDENCE
    return fit_shape(u, levels, residuals**2, latent, forms, needed) if forms else NoiseShape()
