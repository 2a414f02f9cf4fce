"""An output whose physical scatter is a factor, as that of most stresses and drifts is.

Its process is fitted to the logarithms of the runs, where such scatter is nearly normal and of one
size. Noise that is to be removed never takes this way: only the mean of the runs themselves is
free of it.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.result_fields import OutputFields
from noisyrel.surrogate.dataset import OutputRuns
from noisyrel.surrogate.model_selection import Recipe
from noisyrel.surrogate.noise.noise_model import NoiseModel
from noisyrel.surrogate.points import Points
from noisyrel.surrogate.regression import RegressionModel, fit_regression
from noisyrel.surrogate.spaces import Domain
from noisyrel.surrogate.warp import Logarithm

# In standard deviations. A run that is further out counts no more against a model.
FARTHEST_SCORE = 4.0


class MultiplicativeModel(RegressionModel):
    """Its `posterior` is that of `logs`. All that it gives out is in the output's own units."""

    @property
    def transform_name(self) -> str:
        return "log"

    @cached_property
    def logs(self) -> RegressionModel:
        runs = _logarithms(self.runs)
        return RegressionModel(
            runs, self.space, self.posterior, self.unit, self.selection, self.recipe
        )

    @cached_property
    def of_runs(self) -> Logarithm:
        return Logarithm(float(np.sign(self.runs.y[0])))

    @cached_property
    def transform(self) -> Logarithm:
        """The process is the logarithm's mean, and the output's mean is larger by exp(σ²/2)."""
        return Logarithm(self.of_runs.scale * float(np.exp(self.logs.noise_std**2 / 2)))

    @property
    def noise(self) -> NoiseModel:
        return self.logs.noise

    @property
    def noise_std(self) -> float:
        return float(np.median(self.run_noise_stds))

    @property
    def run_noise_stds(self) -> Array:
        return self.logs.run_noise_stds * np.abs(self.fitted)

    @property
    def fitted(self) -> Array:
        return self.of_runs.inverse(self.logs.fitted)

    @cached_property
    def leave_one_out(self) -> tuple[Array, Array]:
        logs, std = self.logs.leave_one_out
        predicted = self.of_runs.inverse(logs)
        return predicted, std * np.abs(predicted)

    @property
    def residual_scores(self) -> Array:
        return self.logs.residual_scores

    def noise_std_at(self, x: Points, values: Array) -> Array:
        return self.logs.noise_std_at(x, self.from_output(values)) * np.abs(values)

    def as_gaussian(self, x: Points, y: float, f: Array, variance: float) -> tuple[float, float]:
        return self.logs.as_gaussian(x, self.of_runs.forward(np.array(y)).item(), f, variance)

    def with_scatter(self, x: Points, values: Array, z: Array) -> tuple[Array, Array]:
        logs, gains = self.logs.with_scatter(x, self.from_output(values), z)
        scattered = self.of_runs.inverse(logs)
        return scattered, gains * self.slope(values) / self.of_runs.slope(scattered)

    def scatter_error(self, x: Points, values: Array, z: Array, weights: Array) -> float:
        sizes = np.abs(self.with_scatter(x, values, z)[0])
        return self.logs.scatter_error(x, self.from_output(values), z, weights * sizes)

    def describe(self) -> OutputFields:
        fields, stds = super().describe(), self.run_noise_stds
        noise = fields["noise_model"]
        assert noise is not None
        noise["varies_with"] = noise["varies_with"] or "output"
        noise["std_range"] = [float(stds.min()), float(stds.max())]
        return fields

    def state(self) -> dict[str, Any]:
        return super().state() | {"logarithms": True}


def fit_output(
    runs: OutputRuns,
    domain: Domain,
    recipe: Recipe,
    previous: RegressionModel | None = None,
    final: bool = False,
    effort: float = 1.0,
) -> RegressionModel:
    """As `fit_regression`, or to the logarithms if those predict the left-out runs better.

    The two compete at first, for the result, and whenever the number of runs has doubled.
    """
    was_of_logs = isinstance(previous, MultiplicativeModel)

    def of_values() -> RegressionModel:
        last = None if was_of_logs else previous
        return fit_regression(runs, domain, recipe, last, final, effort)

    def of_logs() -> RegressionModel:
        last = previous.logs if isinstance(previous, MultiplicativeModel) else None
        plain = replace(recipe, family=replace(recipe.family, warp=False, logarithmic=False))
        own = fit_regression(_logarithms(runs), domain, plain, last, final, effort)
        return MultiplicativeModel(runs, own.space, own.posterior, own.unit, own.selection, recipe)

    family, keeps_sign = recipe.family, bool((runs.y * runs.y[0] > 0).all())
    is_learned = recipe.noise_model and family.noise_std is None and runs.stated is None
    if not (recipe.physical and family.logarithmic and keeps_sign and is_learned):
        return of_values()
    if previous is None or final or len(runs).bit_length() > len(previous.runs).bit_length():
        return max(of_values(), of_logs(), key=_predictive_density)
    return of_logs() if was_of_logs else of_values()


def _logarithms(runs: OutputRuns) -> OutputRuns:
    return replace(runs, y=Logarithm(float(np.sign(runs.y[0]))).forward(runs.y))


def _predictive_density(model: RegressionModel) -> float:
    """The logarithm of that of each run's value, given the other runs, up to a constant."""
    scores, (predicted, std) = model.residual_scores, model.leave_one_out
    if isinstance(model, MultiplicativeModel):
        std = std * model.runs.y / predicted
    return -float(np.sum(np.log(std) + np.minimum(scores**2, FARTHEST_SCORE**2) / 2))
