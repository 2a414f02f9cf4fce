"""A model for each output that a problem needs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from noisyrel.random_streams import stream
from noisyrel.reliability.probability import failure_probability
from noisyrel.reliability.sampled_pf import FARTHEST_SOUGHT, reliability_index
from noisyrel.study.schema import Study
from noisyrel.surrogate.boundary.model import BoundaryModel, fit_boundary
from noisyrel.surrogate.dataset import Dataset
from noisyrel.surrogate.model_selection import RECIPES, Recipe
from noisyrel.surrogate.multiplicative import MultiplicativeModel, fit_output
from noisyrel.surrogate.output_model import Models
from noisyrel.surrogate.points import Points, SampledPoints
from noisyrel.surrogate.regression import RegressionModel
from noisyrel.system.branches import Branches, branches_of
from noisyrel.system.margin import SystemMargin
from noisyrel.system.problem import Problem
from noisyrel.system.projection import limit_at_runs
from noisyrel.system.screening import outputs_that_matter, rough_betas
from noisyrel.system.stated_noise import StatedNoise

# So many outputs are fitted however remote they seem: while learning, and for the result.
ALWAYS_FITTED, ALWAYS_REPORTED = 6, 24
# Beyond those, runs are chosen for no more outputs than could each get this many of them.
RUNS_AN_OUTPUT = 10
# Up to this size, near-tied candidates give different intervals, and a fit is cheap. The result's
# then starts afresh, so that it depends on the runs alone and not on the fits before it.
MOST_RUNS_AFRESH = 150
# A limit nearer to zero than this share of the output's usual size is no place for a logarithm.
LEAST_LIMIT = 0.1
# An input is taken to reach this many standard deviations, past which lies 1e-9 of it.
REACH = 6.0
# The screening needs the system's β only to about a tenth.
SCREENING_COV, SCREENING_SAMPLES = 0.2, 4000
# A fit goes on from an earlier one whose values differ by no more than so many times the noise.
SAME_OUTPUT = 3.0

Fitted = RegressionModel | BoundaryModel
FittedModels = Mapping[str, Fitted]


@dataclass(frozen=True)
class OutputFitter:
    recipe: Recipe
    noise: StatedNoise
    # Whether no output may be left out as too remote, since the screening knows no designs,
    # periods or observations.
    fits_all: bool = False
    # Whether a large design's result may keep the last choice of model, since more runs will come.
    provisional: bool = False

    @classmethod
    def of(cls, study: Study) -> OutputFitter:
        recipe, ratio = RECIPES[study.method], study.surrogate.noise_ratio
        family = replace(recipe.family, noise_ratio=None if isinstance(ratio, str) else ratio)
        recipe = replace(recipe, family=family, physical=study.counts_scatter)
        return cls(
            recipe,
            StatedNoise.of(study),
            fits_all=bool(study.optimize or study.time or study.observed),
        )

    def for_learning(
        self, data: Dataset, problem: Problem, previous: FittedModels, beta: float
    ) -> dict[str, Fitted]:
        """Of the outputs that decide the system, whose last estimate of β is `beta`."""
        branches = _branches(problem, data)
        names = branches.needed_outputs
        if len(names) > ALWAYS_FITTED and not self.fits_all:
            # While few runs leave the screening uncertain, it would pass most outputs.
            most = max(ALWAYS_REPORTED, min(map(len, data.runs.values())) / RUNS_AN_OUTPUT)
            betas = rough_betas(branches, data, problem.inputs)
            names = outputs_that_matter(branches, betas, beta, ALWAYS_FITTED, most)
        return {n: self._fit(n, data, problem, previous.get(n), False, len(names)) for n in names}

    def for_result(
        self,
        data: Dataset,
        problem: Problem,
        previous: FittedModels | None = None,
        finished: Sequence[FittedModels] = (),
    ) -> dict[str, Fitted]:
        """Final fits, which may go on from the `previous` ones.

        The first of the `finished` models that suits the runs and the problem is used as it is.
        """
        inputs, axes = problem.inputs, np.eye(problem.inputs.dimension)
        reach = SampledPoints(inputs, REACH * np.vstack([axes, -axes]))
        if len(data.runs) <= ALWAYS_REPORTED or self.fits_all or problem.judges_each:
            return self.final(list(data.runs), data, problem, reach, previous, finished)
        branches = _branches(problem, data)
        betas = rough_betas(branches, data, inputs)
        names = outputs_that_matter(branches, betas, 0.0, ALWAYS_REPORTED)
        models = self.final(names, data, problem, reach, previous, finished)
        # The rough β is cautious. Beside the real one, further outputs may matter.
        names = outputs_that_matter(branches, betas, _beta(models, data, problem), ALWAYS_REPORTED)
        return self.final(names, data, problem, reach, previous, [models, *finished])

    def final(
        self,
        names: Sequence[str],
        data: Dataset,
        problem: Problem,
        reach: Points,
        previous: FittedModels | None = None,
        finished: Sequence[FittedModels] = (),
    ) -> dict[str, Fitted]:
        """Of these outputs, in coordinates that hold the points in `reach`."""
        models = {}
        for name in names:
            offered = (each[name] for each in finished if name in each)
            suited = (own for own in offered if self._suits(own, name, data, problem, reach))
            model = next(suited, None)
            last = (previous or {}).get(name)
            models[name] = model or self._fit(name, data, problem, last, True, len(names), reach)
        return models

    def restored(
        self, name: str, state: Mapping[str, Any], data: Dataset, runs: int | None = None
    ) -> Fitted:
        """From its `state`, which must be of this output's runs, or of the first so many."""
        of_numbers = MultiplicativeModel if "logarithms" in state else RegressionModel
        kind = BoundaryModel if name in data.binary_outputs.learned else of_numbers
        return kind.from_state(state, data.runs[name].take(slice(runs)), data.domain, self.recipe)

    def _suits(
        self, model: Fitted, name: str, data: Dataset, problem: Problem, reach: Points
    ) -> bool:
        branches = _branches(problem, data)
        runs, level = self.noise.runs(name, data, branches), self.noise.level(name, data, branches)
        return (
            model.recipe.physical == self.recipe.physical
            and model.is_binary == (name in data.binary_outputs.learned)
            and model.is_fitted_to(runs, data.domain)
            and (isinstance(model, BoundaryModel) or model.has_known_noise(level))
            and model.space.holds(reach, on_bounds=True)
        )

    def _fit(
        self,
        name: str,
        data: Dataset,
        problem: Problem,
        previous: Fitted | None,
        final: bool,
        count: int,
        reach: Points | None = None,
    ) -> Fitted:
        """Of one of `count` outputs. A fit from scratch always gets the full effort."""
        if previous and not is_of(previous, name, data, SAME_OUTPUT):
            previous = None
        runs, domain = self.noise.runs(name, data, _branches(problem, data)), data.domain
        is_binary = name in data.binary_outputs.learned
        spaces = ("normal", "physical") if is_binary else self.recipe.spaces
        if reach is not None:
            spaces = tuple(s for s in spaces if domain.spaces[s].holds(reach, on_bounds=True))
        recipe = replace(self.recipe, spaces=spaces)
        if is_binary:
            assert not isinstance(previous, RegressionModel)
            return fit_boundary(runs, domain, recipe, previous)
        afresh = final and recipe.noise_model and len(runs) <= MOST_RUNS_AFRESH
        recipe = self._adapted(recipe, name, data, problem)
        if isinstance(previous, RegressionModel) and not afresh:
            final = final and not self.provisional
            return fit_output(runs, domain, recipe, previous, final, 1 / count)
        return fit_output(runs, domain, recipe, final=final)

    def _adapted(self, recipe: Recipe, name: str, data: Dataset, problem: Problem) -> Recipe:
        """With the output's known noise, and a logarithm for the prior of its transform."""
        branches = _branches(problem, data)
        limits = [
            limit_at_runs(name, each, data) for each in branches.of_failure if name in each.outputs
        ]
        low, typical, high = data.ranges[name]
        # Stresses, drifts and load factors are mostly products, and keep their sign up to failure.
        keeps_sign = low * high > 0 and all(
            np.median(values / typical) > LEAST_LIMIT for values, _ in limits
        )
        known = self.noise.level(name, data, branches)
        family = replace(recipe.family, noise_std=known, logarithmic=bool(keeps_sign))
        return replace(recipe, family=family)


def is_of(model: Fitted, name: str, data: Dataset, tolerance: float) -> bool:
    """Whether the data still has the model's runs, to within so many times their noise.

    The values of an output that is reduced from an array change as runs are added.
    """
    if name not in data.runs or model.space.domain.names != data.domain.names:
        return False
    own, now = model.runs, data.runs[name].take(slice(len(model.runs)))
    if not np.array_equal(own.ids, now.ids):
        return False
    return bool(np.abs(own.y - now.y).mean() <= tolerance * model.noise_std)


def refitted(models: Models, data: Dataset) -> Models:
    """Of the same runs, with another fit for each output whose values differ."""
    return {
        name: fit_output(data.runs[name], data.domain, own.recipe)
        if name in data.reducer.names
        and isinstance(own, RegressionModel)
        and not own.is_fitted_to(data.runs[name], data.domain)
        else own
        for name, own in models.items()
    }


def _branches(problem: Problem, data: Dataset) -> Branches:
    branches = branches_of(problem, data)
    assert branches is not None, "a successful run has every output that the system needs"
    return branches


def _beta(models: FittedModels, data: Dataset, problem: Problem) -> float:
    if (margin := SystemMargin.of(models, data, problem)) is None:
        return FARTHEST_SOUGHT
    rng = stream(0, "screening")
    pf = failure_probability(
        margin.mean, margin.dimension, rng, SCREENING_COV, SCREENING_SAMPLES
    ).pf
    return (reliability_index(pf) or 0.0) if pf > 0 else FARTHEST_SOUGHT
