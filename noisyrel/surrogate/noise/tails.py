"""Heavy tails and outliers: the noise as a mixture of Gaussians of growing width.

Each run is then weighted by its expected precision, as in robust regression. That finds the
noise's centre, which is its mean only if it is symmetric, so skewed noise keeps equal weights.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from noisyrel.arrays import Array

# The components' variances over that of the core.
WIDTHS = np.array([1, 6, 40, 400, 1e4, 1e6, 1e8, 1e10, 1e13, 1e16, 1e20])
# The gain in log likelihood over one Gaussian, which must pay for the components' shares.
NEEDED_EVIDENCE = 8.0
# A kink or a new failure region also gives a large residual, so the latent part counts extra.
LATENT_FACTOR = 4.0
# In deviations of the core. Gaussian noise hardly goes so far; a long tail is part of the mean.
OUTLIER_DISTANCE, OUTLIER_DISTANCE_IF_SKEWED = 6.0, 20.0
# Tails are called heavy if over this share of the runs belongs to the next two components.
HEAVY_SHARE = 0.08
# The inflation is estimated from the same residuals, and a few large ones could blow it up.
MOST_INFLATION = 2
# The quantiles that describe the bulk of a sample, whatever its outliers.
BULK = (0.1, 0.5, 0.9)
# Over √n. The standard error of the bulk's skewness is about 1.1/√n.
SKEWED = 3
# The median of χ² with one degree of freedom.
MEDIAN_SQUARE = 0.455
# EM starts from a core that holds nearly all. The weights need only be rough.
EM_STEPS, FIRST_SHARE = 15, 0.01
# Pseudo-counts keep the core the majority, which would otherwise be arbitrary.
CORE_COUNT, TAIL_COUNT = 5.0, 1e-3
# The factors by which one step may change the core, so that it cannot collapse onto a few runs.
CORE_CHANGE = (0.1, 1e6)


@dataclass(frozen=True)
class Tails:
    kind: str  # gaussian, heavy, skewed
    factors: Array  # (n,) each run's variance over the core's
    outliers: Array  # (n,) bool
    # The weighted fit's true variance over its nominal one.
    inflation: float = 1.0

    @classmethod
    def gaussian(cls, count: int) -> Tails:
        return cls("gaussian", np.ones(count), np.zeros(count, bool))


def fit_tails(residuals: Array, latent: Array, confirmed: Array, physical: bool = False) -> Tails:
    """From leave-one-out residuals and their latent variances, in units of the current noise.

    A `confirmed` run was repeated with the same outcome, so it is never an outlier.
    `physical` scatter is counted about its mean, so it keeps equal weights too.
    """
    count = len(residuals)
    extra = LATENT_FACTOR * latent
    squares = np.where(confirmed, np.minimum(residuals**2, 1 + extra), residuals**2)
    plain = _mixture(squares, extra, WIDTHS[:1])[0]
    fit, core, member = _mixture(squares, extra, WIDTHS)
    if fit - plain < NEEDED_EVIDENCE:
        return Tails.gaussian(count)
    distances = np.sign(residuals) * np.sqrt(squares / (core + extra))
    if (skewed := _is_skewed(distances)) or physical:
        outliers = np.abs(distances) > OUTLIER_DISTANCE_IF_SKEWED
        return Tails(
            "skewed" if skewed else "heavy", np.where(outliers, distances**2, 1.0), outliers
        )
    precisions = (member / (core * WIDTHS[:, None] + extra)).sum(axis=0)
    factors = np.maximum((1 / precisions - extra) / core, 1.0)
    outliers = np.abs(distances) > OUTLIER_DISTANCE
    # The score's variance is the information that the runs really hold.
    inflation = precisions.sum() / max(precisions**2 @ squares, 1e-300)
    heavy = member[1:3, ~outliers].sum() > HEAVY_SHARE * count
    return Tails(
        "heavy" if heavy else "gaussian",
        factors,
        outliers,
        float(np.clip(inflation, 1, MOST_INFLATION)),
    )


def _mixture(squares: Array, latent: Array, widths: Array) -> tuple[float, float, Array]:
    """EM. Returns the log likelihood, the core's variance and the memberships (k, n)."""
    core = max(float(np.median(squares)) / MEDIAN_SQUARE, 1e-20) if len(widths) > 1 else 1.0
    shares = np.where(widths == 1, 1.0, FIRST_SHARE)[:, None]
    for _ in range(EM_STEPS):
        noise = core * widths[:, None]
        variances = noise + latent
        density = shares / shares.sum() * np.exp(-0.5 * squares / variances) / np.sqrt(variances)
        total = density.sum(axis=0) + 1e-300
        member = density / total
        shares = member.sum(axis=1, keepdims=True) + np.where(noise == core, CORE_COUNT, TAIL_COUNT)
        pull = member * noise / variances
        core *= float(np.clip((pull * squares / variances).sum() / pull.sum(), *CORE_CHANGE))
        core = max(core, 1e-20)
    return float(np.log(total).sum()), core, member


def _is_skewed(distances: Array) -> bool:
    """Whether the bulk, outliers aside, is lopsided beyond chance."""
    low, middle, high = np.quantile(distances, BULK)
    skewness = (high + low - 2 * middle) / max(high - low, 1e-300)
    return bool(abs(skewness) > SKEWED / math.sqrt(len(distances)))
