"""Candidate models, each a space and a family, of which the one with the most evidence wins."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from noisyrel.surrogate.evidence import Observations
from noisyrel.surrogate.hyperparameters import Family
from noisyrel.surrogate.newton import Optimum, optimise
from noisyrel.surrogate.posterior import Posterior
from noisyrel.surrogate.spaces import Space

# Past this size, plus three runs an input, fresh starts cost much and find nothing new.
MOST_RUNS_FOR_FRESH_STARTS = 350
MOST_INPUTS_FOR_ROUGH_START = 6
# Past that size too, a candidate this far behind in log evidence drops out.
HOPELESS = 12.0
# What the simpler and more cautious choice is granted in advance, in log evidence.
WARP_HANDICAP = 4.0
SMOOTH_HANDICAP = 2.0


@dataclass(frozen=True)
class CandidateModel:
    space: Space
    family: Family
    optimum: Optimum | None = None

    @property
    def cost(self) -> float:
        if self.optimum is None:
            return np.inf
        warped, smooth = self.family.warp and not self.family.logarithmic, self.family.kernel
        return self.optimum.cost + WARP_HANDICAP * warped + SMOOTH_HANDICAP * (smooth != "matern")

    def refitted(self, runs: Observations, fresh: bool = False) -> CandidateModel:
        """From the last optimum; if `fresh`, also from where a linear or a rough g would lie."""
        family, dimension = self.family, runs.features.shape[1]
        starts = [self.optimum.vector if self.optimum else family.start(dimension)]
        if fresh:
            length = 0.15 if dimension <= MOST_INPUTS_FOR_ROUGH_START else 1.0
            starts.append(family.start(dimension, length, log_noise=-5))
        if fresh and family.trend:
            starts.append(family.start(dimension, log_noise=2, log_trend=5))
        if fresh and family.logarithmic:
            starts.append(replace(family, logarithmic=False).start(dimension, 1.0, 2, 5))
        optima = (optimise(family, runs, start) for start in starts)
        return replace(self, optimum=min(optima, key=lambda optimum: optimum.cost))

    def posterior(self, runs: Observations) -> Posterior:
        assert self.optimum is not None
        return Posterior(self.family, runs, self.optimum.vector)


def rank_candidates(
    candidates: list[CandidateModel], observe: Callable[[Space], Observations], effort: float = 1.0
) -> list[CandidateModel]:
    """The candidates still in the running, refitted, best first.

    An output that is one of many gets less `effort`: its fresh starts end sooner.
    """
    fitted = []
    for candidate in candidates:
        runs = observe(candidate.space)
        small = len(runs) <= effort * MOST_RUNS_FOR_FRESH_STARTS + 3 * runs.features.shape[1]
        if small or candidate.cost <= candidates[0].cost + HOPELESS:
            fitted.append(candidate.refitted(runs, fresh=small))
    return sorted(fitted, key=lambda candidate: candidate.cost)


def with_learned_prior(candidates: list[CandidateModel]) -> list[CandidateModel]:
    """All take the spread of length scales that the leader found, so costs stay comparable."""
    leader = candidates[0]
    if leader.optimum is None or not leader.family.priors:
        return candidates
    spread = leader.optimum.length_spread()
    return [
        replace(candidate, family=replace(candidate.family, length_spread=spread))
        for candidate in candidates
    ]
