"""Candidate models, each a space and a family, of which the one with the most evidence wins.

The plain candidates differ in space and warp. The best of them are then varied: by one learned
direction after another where the trend has squares, and else by a smoother kernel.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.surrogate.evidence import Observations
from noisyrel.surrogate.hyperparameters import LOG_REACH, Family
from noisyrel.surrogate.newton import Optimum, optimise
from noisyrel.surrogate.posterior import PosteriorMean
from noisyrel.surrogate.spaces import Space

# The candidates compete again when the design has grown by this factor.
COMPARISON_GROWTH = 1.6
# Past this many runs, fresh starts cost much and find nothing new.
MOST_RUNS_FOR_FRESH_STARTS = 350
# A factor on the prior's length scales, log η and log a. The first start takes what the runs show
# for fine structure, and the second for a plane with noise.
ROUGH_START, LINEAR_START = (0.15, -5.0, 0.0), (1.0, 2.0, 5.0)
# In log evidence. A candidate so far behind has lost, once the design is no longer small.
HOPELESS = 12.0
# Each one adds M entries to the search, whose cost grows with their square.
MOST_DIRECTIONS = 4
# A direction is priced well only if each of its entries has a few runs.
RUNS_AN_ENTRY = 3
# Two starts for a direction end alike if their cosine is above this.
ALIKE = 0.9


@dataclass(frozen=True)
class Recipe:
    """Which models may compete. If the family has a warp, so may the same family without."""

    family: Family
    spaces: tuple[str, ...] = ("physical",)
    varies: bool = False  # whether the best model is tried with directions, or another kernel
    noise_model: bool = False
    physical: bool = False  # whether the noise is real scatter, which counts in Pf


RECIPES = {
    "paper": Recipe(Family()),
    "auto": Recipe(
        Family(trend=True, priors=True, warp=True, quadratic=True),
        spaces=("physical", "log", "normal"),
        varies=True,
        noise_model=True,
    ),
}


@dataclass(frozen=True)
class CandidateModel:
    space: Space
    family: Family
    vector: Array  # of hyperparameters: the last optimum, or a start
    optimum: Optimum | None = None
    behind: float = 0.0  # the best model in log evidence, when they were last compared

    @property
    def cost(self) -> float:
        return self.optimum.cost if self.optimum else np.inf

    @property
    def kind(self) -> tuple[Space, Family]:
        return self.space, self.family

    @property
    def is_plain(self) -> bool:
        return self.family.kernel == "matern" and not self.family.directions

    def refitted(
        self, runs: Observations, start: Array | None = None, to_beat: float = np.inf
    ) -> CandidateModel:
        """By default from its last optimum."""
        optimum = optimise(self.family, runs, self.vector if start is None else start, to_beat)
        return replace(self, vector=optimum.vector, optimum=optimum)

    def varied(self, **changes: Any) -> CandidateModel:
        return replace(self, family=replace(self.family, **changes))


@dataclass(frozen=True)
class Selection:
    """How a fit chose its model. The next fit goes on from here."""

    candidates: list[CandidateModel]  # the best first
    compared_at: int  # the number of runs when they were last compared
    rows: Array  # the runs behind the hyperparameters

    @property
    def optimum(self) -> Optimum:
        assert self.candidates[0].optimum is not None
        return self.candidates[0].optimum


def rank_candidates(
    candidates: list[CandidateModel],
    observe: Callable[[Space], Observations],
    varies: bool,
    effort: float = 1.0,
) -> list[CandidateModel]:
    """The candidates that may still win, refitted, best first.

    An output that is one of many gets less `effort`: its fresh starts end sooner.
    """
    last = candidates[0]
    base, *others = _first_of_each_kind(each for each in candidates if each.is_plain)
    runs = observe(base.space)
    small = len(runs) <= effort * MOST_RUNS_FOR_FRESH_STARTS
    margin = np.inf if small else HOPELESS
    fitted = _ranked([base.refitted(runs), *(_restarted(base, runs) if small else ())])
    best = fitted[0]
    for other in (each for each in others if each.behind <= base.behind + margin):
        start = np.concatenate([best.vector[:LOG_REACH], other.vector[LOG_REACH:]])
        fitted.append(other.refitted(observe(other.space), start, best.cost + HOPELESS))
    if not last.is_plain:
        fitted.append(last.refitted(observe(last.space)))
    if varies:
        fitted = _ranked(fitted)
        runs = observe(fitted[0].space)
        if last.family.quadratic:
            fitted += _with_more_directions(fitted[0], runs)
        else:
            fitted += list(_smoothed(fitted, runs, margin))
    return _ranked(fitted)


def _restarted(model: CandidateModel, runs: Observations) -> Iterator[CandidateModel]:
    family, dimension = model.family, runs.features.shape[1]
    yield model.refitted(runs, family.start(dimension, *ROUGH_START))
    if family.trend:
        yield model.refitted(runs, family.start(dimension, *LINEAR_START))
    if family.logarithmic:
        straight = replace(family, logarithmic=False)
        yield model.refitted(runs, straight.start(dimension, *LINEAR_START))


def _smoothed(
    ranked: list[CandidateModel], runs: Observations, margin: float
) -> Iterator[CandidateModel]:
    """In the best model's space with and without a warp, whose place a smooth kernel may take."""
    best, known = ranked[0], {each.kind for each in ranked}
    for model in _first_of_each_kind(each for each in ranked if each.is_plain):
        smooth = model.varied(kernel="gaussian")
        if model.space is best.space and model.behind <= margin and smooth.kind not in known:
            yield smooth.refitted(runs, to_beat=best.cost)


def _with_more_directions(model: CandidateModel, runs: Observations) -> Iterator[CandidateModel]:
    """One more after another, while they pay."""
    dimension = runs.features.shape[1]
    most = min(MOST_DIRECTIONS, dimension - 1, len(runs) // (RUNS_AN_ENTRY * dimension))
    while model.family.directions < most:
        wider = model.varied(directions=model.family.directions + 1)
        starts = (model.family.with_direction(model.vector, w) for w in _promising(model, runs))
        wider = _ranked(wider.refitted(runs, start, model.cost) for start in starts)[0]
        yield wider
        if wider.cost > model.cost:
            return
        model = wider


def _promising(model: CandidateModel, runs: Observations) -> list[Array]:
    """Across the directions so far: where the mean bends most, and where it is steepest."""
    mean, dimension = PosteriorMean(model.family, runs, model.vector), runs.features.shape[1]
    across = np.linalg.qr(mean.values.directions.T, mode="complete")[0]
    across = across[:, model.family.directions :]
    slopes = mean.slopes(runs.features)[:, :dimension] @ across
    bent, steepest = (
        across @ np.linalg.eigh(each.T @ each)[1][:, -1]
        for each in (slopes - slopes.mean(axis=0), slopes)
    )
    return [bent] if abs(bent @ steepest) > ALIKE else [bent, steepest]


def _ranked(models: Iterable[CandidateModel]) -> list[CandidateModel]:
    """Best first, and each optimum once."""
    kept: list[CandidateModel] = []
    for model in sorted(models, key=lambda each: each.cost):
        alike = (each.optimum for each in kept if each.kind == model.kind)
        if not any(optimum and optimum.holds(model.vector) for optimum in alike):
            kept.append(replace(model, behind=model.cost - kept[0].cost if kept else 0.0))
    return kept


def _first_of_each_kind(models: Iterable[CandidateModel]) -> list[CandidateModel]:
    firsts: dict[tuple[Space, Family], CandidateModel] = {}
    for model in models:
        firsts.setdefault(model.kind, model)
    return list(firsts.values())


def with_learned_prior(candidates: list[CandidateModel]) -> list[CandidateModel]:
    """All take the spread of length scales that the best model found."""
    best = candidates[0]
    if best.optimum is None or not best.family.priors:
        return candidates
    spread = best.optimum.length_spread(best.space.domain.dimension)
    return [candidate.varied(length_spread=spread) for candidate in candidates]
