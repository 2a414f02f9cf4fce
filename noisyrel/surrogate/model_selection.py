"""Candidate models, each a space and a family, of which the one with the most evidence wins.

The plain candidates differ in space and warp. The leader is then varied: by its kernel, and by
one learned direction after another.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from noisyrel.arrays import Array
from noisyrel.surrogate.evidence import Observations
from noisyrel.surrogate.hyperparameters import LOG_REACH, Family
from noisyrel.surrogate.newton import Optimum, optimise
from noisyrel.surrogate.posterior import Posterior
from noisyrel.surrogate.posterior_mean import PosteriorMean
from noisyrel.surrogate.spaces import Space

# Past this size, plus three runs an input, fresh starts cost much and find nothing new.
MOST_RUNS_FOR_FRESH_STARTS = 350
MOST_INPUTS_FOR_ROUGH_START = 6
# A candidate this far behind in log evidence has lost.
HOPELESS = 12.0
# What the simpler and more cautious choice is granted in advance, in log evidence.
WARP_HANDICAP = 0.0
SMOOTH_HANDICAP = 2.0
MOST_DIRECTIONS = 4
# Laplace's method prices the directions' entries well only if each has a few runs.
RUNS_AN_ENTRY = 3
# Two starts whose cosine is above this end alike.
ALIKE = 0.9
FEWEST_INPUTS = 3


@dataclass(frozen=True)
class CandidateModel:
    space: Space
    family: Family
    optimum: Optimum | None = None
    behind: float = 0.0  # the leader in log evidence, when they were last compared

    @property
    def cost(self) -> float:
        if self.optimum is None:
            return np.inf
        warped, smooth = self.family.warp and not self.family.logarithmic, self.family.kernel
        return self.optimum.cost + WARP_HANDICAP * warped + SMOOTH_HANDICAP * (smooth != "matern")

    @property
    def is_plain(self) -> bool:
        return self.family.kernel == "matern" and not self.family.directions

    @property
    def vector(self) -> Array:
        assert self.optimum is not None
        return self.optimum.vector

    def refitted(self, runs: Observations) -> CandidateModel:
        start = self.vector if self.optimum else self.family.start(runs.features.shape[1])
        return replace(self, optimum=optimise(self.family, runs, start))

    def restarted(self, runs: Observations) -> list[CandidateModel]:
        """The distinct optima from the last one, and from where a rough or a linear g would lie."""
        family, dimension = self.family, runs.features.shape[1]
        length = 0.15 if dimension <= MOST_INPUTS_FOR_ROUGH_START else 1.0
        starts = [family.start(dimension, length, log_noise=-5)]
        if family.trend:
            starts.append(family.start(dimension, log_noise=2, log_trend=5))
        if family.logarithmic:
            starts.append(replace(family, logarithmic=False).start(dimension, 1.0, 2, 5))
        models = [replace(self, optimum=optimise(family, runs, start)) for start in starts]
        distinct: list[CandidateModel] = []
        for model in sorted([self.refitted(runs), *models], key=_cost):
            if not any(each.optimum and each.optimum.holds(model.vector) for each in distinct):
                distinct.append(model)
        return distinct

    def refitted_like(self, other: CandidateModel, runs: Observations) -> CandidateModel:
        """From the optimum of an `other` that differs in space or warp."""
        start = self.vector if self.optimum else self.family.start(runs.features.shape[1])
        start = np.concatenate([other.vector[:LOG_REACH], start[LOG_REACH:]])
        return replace(self, optimum=optimise(self.family, runs, start))

    def with_other_kernel(self, runs: Observations) -> CandidateModel:
        kernel = "gaussian" if self.family.kernel == "matern" else "matern"
        return replace(self, family=replace(self.family, kernel=kernel)).refitted(runs)

    def with_further_direction(self, runs: Observations) -> CandidateModel:
        """It starts across the others: where the mean is steepest, and where it bends most."""
        mean, dimension = PosteriorMean(self.family, runs, self.vector), runs.features.shape[1]
        across = np.linalg.qr(mean.values.directions.T, mode="complete")[0]
        across = across[:, self.family.directions :]
        slopes = mean.slopes(runs.features)[:, :dimension] @ across
        steepest, bent = (
            across @ np.linalg.eigh(each.T @ each)[1][:, -1]
            for each in (slopes, slopes - slopes.mean(axis=0))
        )
        family = replace(self.family, directions=self.family.directions + 1)
        optima = (
            optimise(family, runs, self.family.with_direction(self.vector, direction))
            for direction in ([bent] if abs(bent @ steepest) > ALIKE else [bent, steepest])
        )
        return CandidateModel(self.space, family, min(optima, key=lambda optimum: optimum.cost))

    def posterior(self, runs: Observations) -> Posterior:
        return Posterior(self.family, runs, self.vector)


def rank_candidates(
    candidates: list[CandidateModel],
    observe: Callable[[Space], Observations],
    varies: bool,
    effort: float = 1.0,
) -> list[CandidateModel]:
    """The candidates still in the running, refitted, best first.

    An output that is one of many gets less `effort`: its fresh starts end sooner.
    """
    plain: dict[tuple[Space, Family], CandidateModel] = {}
    for each in candidates:
        if each.is_plain:
            plain.setdefault((each.space, each.family), each)
    base, *others = plain.values()
    runs, last = observe(base.space), candidates[0]
    small = len(runs) <= effort * MOST_RUNS_FOR_FRESH_STARTS + 3 * runs.features.shape[1]
    fitted = base.restarted(runs) if small else [base.refitted(runs)]
    fitted += [
        other.refitted_like(fitted[0], observe(other.space))
        for other in others
        if small or other.behind <= base.behind + HOPELESS
    ]
    if not last.is_plain:
        fitted.append(last.refitted(observe(last.space)))
    if varies:
        leader = min(fitted, key=_cost)
        runs = observe(leader.space)
        fitted += _with_more_directions(leader, runs)
        leader = min(fitted, key=_cost)
        kinds = [(each.space, each.family) for each in fitted]
        if (leader.space, (other := leader.with_other_kernel(runs)).family) not in kinds:
            fitted.append(other)
    fitted.sort(key=_cost)
    return [replace(each, behind=each.cost - fitted[0].cost) for each in fitted]


def _with_more_directions(model: CandidateModel, runs: Observations) -> Iterator[CandidateModel]:
    """While they pay."""
    dimension = runs.features.shape[1]
    most = min(MOST_DIRECTIONS, dimension - 1, len(runs) // (RUNS_AN_ENTRY * dimension))
    while model.family.directions < most and dimension >= FEWEST_INPUTS:
        last, model = model, model.with_further_direction(runs)
        yield model
        if model.cost > last.cost:
            return


def _cost(candidate: CandidateModel) -> float:
    return candidate.cost


def with_learned_prior(candidates: list[CandidateModel]) -> list[CandidateModel]:
    """All take the spread of length scales that the leader found, so costs stay comparable."""
    leader = candidates[0]
    if leader.optimum is None or not leader.family.priors:
        return candidates
    spread = leader.optimum.length_spread(leader.space.inputs.dimension)
    return [
        replace(candidate, family=replace(candidate.family, length_spread=spread))
        for candidate in candidates
    ]
