"""Pf of the surrogates' mean: over the whole life if there is one, and given what was observed.

With N the number of failing periods in a history, and the period t uniform over T of them,

    P(failure in the life) = T · E[1(it fails in t) / N],
    P(failure | observations) = P(failure and observations) / P(observations).

A measurement is an event too, with one more variable (Straub, 2011): see `system/branches.py`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from noisyrel.arrays import Array
from noisyrel.errors import ExcludedObservationsError
from noisyrel.reliability.mixture import Mixture
from noisyrel.reliability.probability import failure_probability, probability_near
from noisyrel.reliability.sampled_pf import Probability
from noisyrel.system.histories import history_margins, period_of, within
from noisyrel.system.margin import SystemMargin

# The histories of one sampling have at most so many periods in all, and are at least so many.
MOST_HISTORY_PERIODS, FEWEST_HISTORIES = 500_000, 200
# Margins that differ by less than this share are equal, as before any degradation.
TIE = 1e-9


@dataclass(frozen=True)
class Failure(Probability):
    """`condition` is that of all observations, with the points of those that are no survival."""

    condition: Probability | None = None

    @property
    def chance(self) -> float:
        return self.condition.pf if self.condition else 1.0


def failure_of(
    margin: SystemMargin,
    rng: np.random.Generator,
    error: float,
    samples: int,
    earlier: Probability | None = None,
) -> Failure:
    """Sampled until its coefficient of variation is `error`, as `failure_probability` is."""
    life, dimension = margin.problem.life, margin.dimension

    if life is None:
        joint = failure_probability(
            margin.mean, dimension, rng, error, samples, earlier, margin.is_thin
        )
    else:
        joint = first_failure(margin, life.survived + 1, life.periods, rng, error, samples, earlier)
    if not margin.problem.is_conditional:
        return Failure(**vars(joint))
    condition = Probability(1.0, 0.0, 1.0, joint.points[:0], np.empty(0))
    if observations := margin.of_observations:
        condition = failure_probability(
            observations.mean, dimension, rng, error, samples, thin=margin.is_thin
        )
    if life and life.survived and condition.pf > 0:
        lost = first_failure(margin.of_system, 1, life.survived, rng, error, samples)
        left = condition.pf - lost.pf
        std = math.hypot(condition.pf * condition.cov, lost.pf and lost.pf * lost.cov)
        condition = replace(condition, pf=left, cov=std / abs(left or 1.0))
    if not condition.pf > 0:
        message = (
            "no values of the inputs let all of these hold: they exclude each other, or the model "
            "excludes one of them. Check their signs, their units and each `std`."
        )
        raise ExcludedObservationsError(str(margin.inputs.study.invalid("observed", message)))
    pf, bound = (min(each / condition.pf, 1.0) for each in (joint.pf, joint.upper_bound))
    weights, cov = joint.weights * pf / (joint.pf or 1.0), math.hypot(joint.cov, condition.cov)
    return Failure(pf, cov, bound, joint.points, weights, condition)


def first_failure(
    margin: SystemMargin,
    first: int,
    last: int,
    rng: np.random.Generator,
    error: float,
    samples: int,
    earlier: Probability | Mixture | None = None,
) -> Probability:
    """That the first failure lies in the periods from `first` to `last`, with the observations."""
    inputs, count = margin.inputs, last - first + 1

    def in_some_period(u: Array) -> Array:
        return margin.mean(within(inputs, u, first, last))

    if isinstance(earlier, Mixture):
        found = probability_near(in_some_period, earlier, rng, error, samples)
    else:
        found = failure_probability(
            in_some_period, margin.dimension, rng, error, samples, earlier, margin.is_thin
        )
    if found.pf == 0:
        return replace(found, upper_bound=min(count * found.upper_bound, 1.0))
    wanted = np.clip(error**-2, FEWEST_HISTORIES, MOST_HISTORY_PERIODS / last)
    rows = rng.permutation(len(found.weights))[: int(wanted)]
    points, weights = within(inputs, found.points[rows], first, last), found.weights[rows]
    margins, survives = _histories(margin, points, first, last, rng)
    shares = survives / np.maximum((margins[:, first - 1 :] <= 0).sum(axis=1), 1)
    weights = weights / weights.sum()
    if (share := float(weights @ shares)) == 0:
        # The rule of three.
        bound = min(count * found.upper_bound * 3 * float(weights @ weights), 1.0)
        return Probability(0.0, math.inf, bound, points[:0], weights[:0])
    cov = math.hypot(found.cov, float(np.linalg.norm(weights * (shares / share - 1))))
    pf, kept = min(count * found.pf * share, 1.0), shares > 0
    weights = (weights * shares)[kept] * pf / share
    return Probability(pf, cov, min(pf * math.exp(2 * cov), 1.0), points[kept], weights)


def worth_of(margin: SystemMargin, failure: Failure, u: Array, rng: np.random.Generator) -> Array:
    """How much Pf changes with the sign of the margin at each point, over its own probability.

    In a life, only a history's worst period decides whether it fails. If its worst survived period
    fails too, the history is excluded, so a point in that period has a negative worth.
    """
    if (life := margin.problem.life) is None:
        return np.full(len(u), 1 / failure.chance)
    margins, survives = _histories(margin, u, life.survived + 1, life.periods, rng)
    earlier, later = np.hsplit(margins, [life.survived])
    fails_later = (later <= 0).any(axis=1, keepdims=True)
    shares = np.hstack([-_worst(earlier) * fails_later, _worst(later) * survives[:, None]])
    own = shares[np.arange(len(u)), period_of(margin.inputs, u) - 1]
    return life.periods * own / failure.chance


def _worst(margins: Array) -> Array:
    """1 in each history's worst period, or equal shares of 1 where periods tie."""
    least = margins.min(axis=1, keepdims=True, initial=1e100)
    is_worst = margins <= least + TIE * np.abs(least)
    return is_worst / np.maximum(is_worst.sum(axis=1, keepdims=True), 1)


def _histories(
    margin: SystemMargin, u: Array, first: int, last: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """A history's margins up to the period `last`, and whether it survives until `first`."""
    is_of_one = first > 1 and margin.of_system is not margin
    margins = [margin, margin.of_system] if is_of_one else [margin]
    tables = history_margins(margins, u, last, rng)
    return tables[0], np.asarray((tables[-1][:, : first - 1] > 0).all(axis=1))
