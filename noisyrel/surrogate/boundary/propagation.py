"""Expectation propagation for a probit process (Rasmussen and Williams, 2006, section 3.6).

A run holds with the chance Φ(f). Each outcome is replaced by the Gaussian *site*, a value with a
variance, that gives the posterior the same mean and variance at that run. With the other runs'
prediction N(m, v) there, the *cavity*, and y = ±1:

    z = y·m/√(1 + v),   r = φ(z)/Φ(z),   site mean = m + y·√(1 + v)/(z + r),
    site variance = (1 + v)/(r·(z + r)) − v.

The sites are then ordinary noisy runs, and the ordinary posterior serves.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, cholesky, solve_triangular
from scipy.special import log_ndtr

from noisyrel.arrays import Array

# A site's variance where its outcome was certain beforehand, and where it is not believed.
IDLE, SET_ASIDE = 1e12, 1e13
# Sites are updated one by one within a block, and the whole covariance once for each block.
BLOCK = 48
# Sweeps end when no run moves by this many posterior standard deviations, or are cut short: the
# next fit goes on from these sites.
SETTLED, MOST_SWEEPS = 0.05, 12
# Beyond this z, r has its asymptotic form and Φ would underflow.
FAR_TAIL = 30.0
# Beyond this z an outcome is certain, and its equivalent noise would soon overflow.
CERTAIN = 6.0


@dataclass(frozen=True)
class Sites:
    means: Array
    variances: Array

    @classmethod
    def idle(cls, count: int) -> Sites:
        return cls(np.zeros(count), np.full(count, IDLE))


def site_of(outcome: float, mean: float, variance: float) -> tuple[float, float, float]:
    """The site's mean and variance for this cavity, and the outcome's chance beforehand."""
    width = math.sqrt(1 + variance)
    z = max(outcome * mean / width, -FAR_TAIL)
    chance = 0.5 * math.erfc(-z / math.sqrt(2))
    ratio = math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi) / chance
    spread = width**2 / max(ratio * (z + ratio), 1e-100)
    return mean + outcome * width / (z + ratio), min(max(spread - variance, 1.0), IDLE), chance


def propagate(
    prior: Array, outcomes: Array, start: Sites, least: Array
) -> tuple[Sites, float, Array]:
    """The sites at their fixed point, what the log evidence has beyond that of those sites, and
    the log chance of each outcome as the others predict it.

    `prior` is the covariance of f at the runs. An outcome whose chance is under its own `least`
    is set aside, and counts with that chance: something else than the design has caused it.
    """
    means, variances = start.means.copy(), start.variances.copy()
    roots = variances**-0.5
    factor = cholesky(np.eye(len(prior)) + roots[:, None] * prior * roots, True, check_finite=False)
    whitened = solve_triangular(factor, roots[:, None] * prior, lower=True, check_finite=False)
    covariance = prior - whitened.T @ whitened
    before = covariance @ (means / variances)
    for _ in range(MOST_SWEEPS):
        for first in range(0, len(prior), BLOCK):
            _update_block(
                covariance, slice(first, first + BLOCK), outcomes, least, means, variances
            )
        now, latents = covariance @ (means / variances), np.maximum(covariance.diagonal(), 1e-12)
        if (np.abs(now - before) < SETTLED * np.sqrt(latents)).all():
            break
        before = now
    sites = Sites(means, variances)
    mean, variance = cavities(sites, now, latents)
    chances = log_chances(outcomes, mean, variance)
    of_outcomes = np.maximum(chances, np.log(least + 1e-300))
    spread = variance + variances
    of_sites = -0.5 * (np.log(2 * math.pi * spread) + (means - mean) ** 2 / spread)
    return sites, float((of_outcomes - of_sites).sum()), chances


def cavities(sites: Sites, mean: Array, variance: Array) -> tuple[Array, Array]:
    """From the posterior at the runs, each one's prediction by the others."""
    kept = np.maximum(1 - variance / sites.variances, 1e-6)
    return (mean - variance * sites.means / sites.variances) / kept, variance / kept


def log_chances(outcomes: Array, mean: Array, variance: Array) -> Array:
    return log_ndtr(outcomes * mean / np.sqrt(1 + variance))


def chances_in_turn(sites: Sites, mean: Array, covariance: Array) -> Array:
    """The chance that each of some runs fails, given all other runs and that those before it did.

    `mean` and `covariance` are the posterior at those runs, which their `sites` are part of.
    """
    release = np.eye(len(mean)) - covariance / sites.variances
    mean = np.linalg.solve(release, mean - covariance @ (sites.means / sites.variances))
    covariance, chances = np.linalg.solve(release, covariance), np.empty(len(mean))
    for row in range(len(mean)):
        latent = max(covariance[row, row], 0.0)
        site, noise, chances[row] = site_of(-1.0, mean[row], latent)
        gain = covariance[row] / (latent + noise)
        mean, covariance = (
            mean + gain * (site - mean[row]),
            covariance - np.outer(gain, covariance[row]),
        )
    return chances


def equivalent_noise(mean: Array, variance: Array) -> Array:
    """The noise variance of a value that would teach as much as an outcome does on average.

    (1 + v) · Φ(z)·Φ(−z)/φ(z)² − v
    """
    z = np.minimum(np.abs(mean) / np.sqrt(1 + variance), CERTAIN)
    return (1 + variance) * 2 * math.pi * np.exp(log_ndtr(z) + log_ndtr(-z) + z**2) - variance


def _update_block(
    covariance: Array, rows: slice, outcomes: Array, least: Array, means: Array, variances: Array
) -> None:
    local, before = covariance[rows, rows].copy(), 1 / variances[rows]
    posterior = covariance[rows] @ (means / variances)
    columns = (each[rows].tolist() for each in (outcomes, least, means, variances))
    for row, (outcome, floor, old_mean, old_variance) in enumerate(zip(*columns, strict=True)):
        here, latent = posterior.item(row), max(local.item(row, row), 1e-12)
        kept = max(1 - latent / old_variance, 1e-6)
        cavity = (here - latent * old_mean / old_variance) / kept
        mean, variance, chance = site_of(outcome, cavity, latent / kept)
        if chance <= floor:
            mean, variance = cavity, SET_ASIDE
        means[rows.start + row], variances[rows.start + row] = mean, variance
        if min(variance, old_variance) < IDLE:
            added, pull = 1 / variance - 1 / old_variance, mean / variance - old_mean / old_variance
            column, gain = local[row].copy(), 1 / max(1 + added * latent, 1e-6)
            blas.daxpy(column, posterior, a=(pull - added * here) * gain)
            blas.dger(-added * gain, column, column, a=local.T, overwrite_a=1)
    scaled = (1 / variances[rows] - before)[:, None] * covariance[rows]
    gains = np.linalg.inv(np.eye(len(before)) + scaled[:, rows]) @ scaled
    covariance -= covariance[rows].T @ gains
