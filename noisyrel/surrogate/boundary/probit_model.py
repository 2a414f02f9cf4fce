"""The probit process's hyperparameters, by the evidence that expectation propagation gives.

The probit's own noise is 1, so the process's size says how sharp the boundary is: large where a
outcome is all but certain, and about one where the same inputs hold in one run and fail in the
next. At the sites' fixed point, the gradient of the evidence is that of the sites taken as data.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from noisyrel.arrays import Array
from noisyrel.surrogate import kernels
from noisyrel.surrogate.boundary.propagation import SET_ASIDE, Sites, propagate
from noisyrel.surrogate.evidence import Evidence, Observations
from noisyrel.surrogate.hyperparameters import LOG_NOISE, LOG_TREND, Family
from noisyrel.surrogate.newton import Optimum

PROBIT = Family(trend=True, priors=True, noise_std=1.0, probit=True)
# For log η and log a: the limits keep the sites' updates accurate in float64.
SIZES = [LOG_NOISE, LOG_TREND]
SIZE_LIMITS = np.log([[1e-5, 1e-2], [1e3, 1e4]])
# A few outcomes are often separable by chance, so the prior makes a sharp boundary earn its place.
SIZE_CENTRES, SIZE_SPREADS = np.array([-1.0, 1.0]), np.array([2.0, 1.5])
# Each evaluation is a whole propagation, and the next fit goes on from this one's end.
MOST_EVALUATIONS, MOST_IN_A_LINE = 20, 4
# In units of log evidence, and as a share of it. The boundary hardly moves for less.
NEGLIGIBLE_SLOPE, NEGLIGIBLE_GAIN = 0.15, 2e-4


@dataclass(frozen=True)
class ProbitModel:
    optimum: Optimum
    sites: Sites
    log_chances: Array  # of each outcome, as the others predict it


def as_runs(features: Array, sites: Sites) -> Observations:
    """Anchors of zero leave the process centred on an even chance."""
    return Observations(features, sites.means, np.zeros(len(features)), sites.variances)


def prior_centre(dimension: int) -> Array:
    centre = PROBIT.start(dimension)
    centre[SIZES] = SIZE_CENTRES
    return centre


def optimum_at(vector: Array, runs: Observations, cost: float = 0.0) -> Optimum:
    """With the curvature of the sites taken as data."""
    dimension = runs.features.shape[1]
    curvature = Evidence(PROBIT, runs, vector).derivatives()[1] + _prior_precision(dimension)
    return Optimum(vector, cost, curvature, np.less(*limits(dimension)))


def most_probable(
    features: Array, outcomes: Array, least: Array, start: Array, sites: Sites
) -> ProbitModel:
    """Descend from `start`. `least` is as in `propagate`, and `sites` a first guess."""
    from scipy.optimize import minimize

    dimension = features.shape[1]
    centre, precision = prior_centre(dimension), _prior_precision(dimension)
    best = math.inf, start, sites, np.zeros(len(outcomes))

    def cost_and_gradient(vector: Array) -> tuple[float, Array]:
        nonlocal best
        sites, beyond, chances = propagate(_prior(features, vector), outcomes, best[2], least)
        evidence, pull = (
            Evidence(PROBIT, as_runs(features, sites), vector),
            precision @ (vector - centre),
        )
        cost = evidence.cost - beyond + 0.5 * (vector - centre) @ pull
        if cost < best[0]:
            best = cost, vector.copy(), sites, chances
        return cost, evidence.derivatives()[0] + pull

    options = {
        "maxfun": MOST_EVALUATIONS,
        "gtol": NEGLIGIBLE_SLOPE,
        "ftol": NEGLIGIBLE_GAIN,
        "maxls": MOST_IN_A_LINE,
    }
    bounds = np.column_stack(limits(dimension))
    minimize(cost_and_gradient, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    cost, vector, sites, chances = best
    return ProbitModel(optimum_at(vector, as_runs(features, sites), cost), sites, chances)


def sites_at(vector: Array, runs: Observations, outcomes: Array) -> Observations:
    """The sites for other hyperparameters. Those that the `runs` have set aside stay so."""
    aside = 1.0 * (runs.noise_factors == SET_ASIDE)
    start = Sites(runs.y, runs.noise_factors)
    return as_runs(
        runs.features, propagate(_prior(runs.features, vector), outcomes, start, aside)[0]
    )


def _prior(features: Array, vector: Array) -> Array:
    values = PROBIT.unpack(vector)
    scaled, basis = values.scaled(features), values.basis(features)
    covariance = kernels.correlation(PROBIT.kernel, scaled, scaled) + basis @ basis.T
    covariance.flat[:: len(features) + 1] += values.jitter
    return covariance / values.noise_odds


def limits(dimension: int) -> tuple[Array, Array]:
    low, high = PROBIT.bounds(dimension)
    low[SIZES], high[SIZES] = SIZE_LIMITS
    return low, high


def _prior_precision(dimension: int) -> Array:
    precision = PROBIT.prior_precision(dimension)
    precision[SIZES, SIZES] = SIZE_SPREADS**-2
    return precision
