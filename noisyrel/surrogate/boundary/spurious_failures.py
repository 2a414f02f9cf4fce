"""Failures that the design has not caused: a crash at random, or an outage in time."""

import math

import numpy as np

from noisyrel.arrays import Array
from noisyrel.surrogate.boundary.propagation import SET_ASIDE, Sites, chances_in_turn
from noisyrel.surrogate.noise.repeats import MOST_COUNTED, nearest_repeats
from noisyrel.surrogate.posterior import Posterior

SHORTEST_OUTAGE = 3
# How often a whole analysis without an outage would show a streak so improbable.
FALSE_ALARMS = 1e-3
# No single failure counts as less likely than this, so that it cannot make an outage alone.
LEAST_CHANCE = 0.02


def repeated(u: Array, outcomes: Array) -> tuple[Array, Array]:
    """Which failures a repeat has refuted, and which two repeats have confirmed."""
    rows = nearest_repeats(u, MOST_COUNTED)
    others, failed = np.where(rows >= 0, outcomes[rows], 0), outcomes < 0
    refuted = failed & (others > 0).any(axis=1)
    return refuted, failed & ~refuted & ((others < 0).sum(axis=1) >= 2)


def streaks(marked: Array) -> list[slice]:
    """The unbroken stretches of marked runs that are long enough for an outage."""
    edges = np.flatnonzero(np.diff(marked.astype(int), prepend=0, append=0)).reshape(-1, 2)
    return [slice(first, end) for first, end in edges.tolist() if end - first >= SHORTEST_OUTAGE]


def outages(failed: Array, posterior: Posterior) -> Array:
    """Which runs lie in a streak of failures that the other runs make too improbable."""
    runs, found = posterior.runs, np.zeros(len(failed), bool)
    spurious_rate = np.mean(runs.noise_factors == SET_ASIDE)
    for streak in streaks(failed):
        own = runs.take(np.arange(streak.start, streak.stop))
        points = posterior.embed(own.features)
        mean, _, whitened = posterior.project(points)
        covariance = posterior.prior_covariance(points, points) - whitened.T @ whitened
        chances = chances_in_turn(Sites(own.y, own.noise_factors), mean, covariance)
        others = spurious_rate - np.sum(own.noise_factors == SET_ASIDE) / len(failed)
        logs = np.log(np.maximum(chances, max(LEAST_CHANCE, others)))
        found[streak] = logs.sum() < math.log(FALSE_ALARMS / len(failed))
    return found
