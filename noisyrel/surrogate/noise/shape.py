"""Noise whose level varies: log variance as a low polynomial of the inputs, or growing with |g|."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from noisyrel.arrays import Array

FORMS = ("output", "linear", "quadratic")
# Real scatter is mostly a factor on a demand, so it goes on growing where g has passed zero.
PHYSICAL_FORMS = ("signed", "linear", "quadratic")
# The forms that read the output's own level. "power" is for one that keeps its sign.
OF_LEVEL = ("output", "signed", "power")
# The log Bayes factor that a form must reach against constant noise.
NEEDED_EVIDENCE = 4.0
# Residuals are scored as Student-t, so that a few outliers don't pass for a noisy region.
DEGREES = 6.0
# The level is held within these quantiles over the runs, since a polynomial's extremes are its
# least certain part. A form of the output's own level keeps its top.
LOWEST_HELD, HIGHEST_HELD = 0.03, 0.99
# In standard normal units. A scout beyond it would have the leverage of many runs.
FARTHEST = 6
# The priors' standard deviations, in log variance. Noise in proportion has a power of 2.
CONSTANT_PRIOR, OUTPUT_PRIOR, POWER_PRIOR, BEND_PRIOR = 3.0, 1.0, 2.0, 0.7
# Those of the inputs' terms are for all inputs together.
LINEAR_PRIOR, QUADRATIC_PRIOR = 0.8, 0.3
# In typical noise: nearer to zero, each form levels off, since the output's own error swamps it.
OUTPUT_KNEE, SIGNED_KNEE, POWER_KNEE = 3, 5, 0.05
# With more inputs, their products are too many terms for the residuals to fix.
MOST_CROSSED = 4
# In log variance: a step too small to matter, and one beyond which scoring overshoots.
MOST_STEPS, SETTLED, LONGEST_STEP = 12, 0.03, 3
# Keeps an early step's exponential finite.
LARGEST_LOG = 30


@dataclass(frozen=True)
class NoiseShape:
    """The noise variance over its typical value, held within the range that the runs showed."""

    form: str = "constant"
    coefficients: tuple[float, ...] = (0.0,)
    log_range: tuple[float, float] = (0.0, 0.0)

    def factors(self, u: Array, levels: Array) -> Array:
        """At standard normal points `u`, where g is `levels` times the typical noise."""
        terms = level_terms(self.form, u, levels)[0]
        return np.exp(np.clip(terms @ self.coefficients, *self.log_range))


def fit_shape(
    u: Array,
    levels: Array,
    squares: Array,
    latent: Array,
    varying: tuple[str, ...] = FORMS,
    needed_evidence: float = NEEDED_EVIDENCE,
) -> NoiseShape:
    """The form with the most evidence, given squared residuals and their latent variances.

    Both are in units of the typical noise variance.
    """
    forms = ("constant", *varying)
    fits = [_fit(*level_terms(form, u, levels), squares, latent) for form in forms]
    best = int(np.argmax([evidence for evidence, _ in fits]))
    if fits[best][0] - fits[0][0] < needed_evidence:
        return NoiseShape()
    coefficients, terms = fits[best][1], level_terms(forms[best], u, levels)[0]
    coefficients[0] -= np.median(terms @ coefficients)
    held = [LOWEST_HELD, 1.0 if forms[best] in OF_LEVEL else HIGHEST_HELD]
    low, high = np.quantile(terms @ coefficients, held)
    return NoiseShape(forms[best], tuple(coefficients.tolist()), (float(low), float(high)))


def level_terms(form: str, u: Array, levels: Array) -> tuple[Array, Array]:
    """The regressors (n, p) and the prior standard deviations of their coefficients."""
    u = np.clip(u, -FARTHEST, FARTHEST)
    dimension = u.shape[1]
    blocks = [(np.ones((len(u), 1)), CONSTANT_PRIOR)]
    if form == "output":
        blocks.append((np.log1p((levels[:, None] / OUTPUT_KNEE) ** 2), OUTPUT_PRIOR))
    if form == "signed":
        level = np.arcsinh(levels[:, None] / SIGNED_KNEE)
        blocks += [(level, POWER_PRIOR), (level**2, BEND_PRIOR), (level**3, BEND_PRIOR)]
    if form == "power":
        blocks.append((np.log(np.hypot(levels[:, None], POWER_KNEE)), POWER_PRIOR))
    if form in ("linear", "quadratic"):
        blocks.append((u, LINEAR_PRIOR / dimension**0.5))
    if form == "quadratic":
        crossed = dimension <= MOST_CROSSED
        left, right = np.triu_indices(dimension) if crossed else np.diag_indices(dimension)
        blocks.append((u[:, left] * u[:, right], QUADRATIC_PRIOR / dimension**0.5))
    spreads = np.concatenate([np.full(block.shape[1], spread) for block, spread in blocks])
    return np.hstack([block for block, _ in blocks]), spreads


def _fit(terms: Array, spreads: Array, squares: Array, latent: Array) -> tuple[float, Array]:
    """Fisher scoring, then the Laplace approximation of the log evidence."""
    coefficients = np.zeros(len(spreads))
    for _ in range(MOST_STEPS):
        noise = np.exp(np.clip(terms @ coefficients, -LARGEST_LOG, LARGEST_LOG))
        share, ratio = noise / (noise + latent), squares / (noise + latent)
        score = 0.5 * share * ((DEGREES + 1) * ratio / (DEGREES + ratio) - 1)
        information = (terms.T * share**2) @ terms * (0.5 * DEGREES / (DEGREES + 3))
        information += np.diag(spreads**-2)
        step = np.linalg.solve(information, score @ terms - coefficients / spreads**2)
        size = np.abs(terms @ step).max()
        if size < SETTLED:
            break
        coefficients += step / max(1.0, size / LONGEST_STEP)
    fit = -0.5 * (np.log(noise + latent) + (DEGREES + 1) * np.log1p(ratio / DEGREES)).sum()
    occam = 0.5 * np.linalg.slogdet(information * spreads**2)[1]
    return float(fit - 0.5 * ((coefficients / spreads) ** 2).sum() - occam), coefficients
