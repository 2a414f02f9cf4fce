"""A fitted Gaussian process of one output: what a regression and a boundary have in common."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from noisyrel.arrays import Array
from noisyrel.random_streams import stream
from noisyrel.result_fields import SurrogateFields
from noisyrel.study.criteria import PERIOD
from noisyrel.surrogate.dataset import OutputRuns
from noisyrel.surrogate.evidence import Observations
from noisyrel.surrogate.hyperparameters import Family
from noisyrel.surrogate.model_selection import CandidateModel, Recipe, Selection
from noisyrel.surrogate.newton import Optimum
from noisyrel.surrogate.noise.scatter import Scatter
from noisyrel.surrogate.noise.stated import StatedErrors
from noisyrel.surrogate.points import Points
from noisyrel.surrogate.posterior import Posterior
from noisyrel.surrogate.spaces import Domain, Space
from noisyrel.surrogate.tracker import Tracker
from noisyrel.surrogate.warp import Logarithm, Warp

# A model with smaller odds could not move the end of a 95% interval.
LEAST_ODDS = 0.01
# Each other model costs a factorisation, so they are compared on a sample of a large design: this
# many runs, or this many for each input.
FEWEST_COMPARED, COMPARED_AN_INPUT = 400, 50
# Noise that shrinks as the output grows must not reverse the output's effect.
LEAST_GAIN = 0.2


@dataclass(eq=False)
class ProcessModel(ABC):
    """An `OutputModel`. Its `posterior` is of T(output / `unit`), in the coordinates of `space`."""

    runs: OutputRuns
    space: Space
    posterior: Posterior
    unit: float
    selection: Selection
    recipe: Recipe

    @property
    @abstractmethod
    def scatter(self) -> Scatter:
        """The whole distribution of the noise."""

    @abstractmethod
    def equivalent_noise(self, x: Points, f: Array, variance: Array) -> Array:
        """The variance of the Gaussian noise that would leave a run as informative as it is."""

    @abstractmethod
    def as_gaussian(self, x: Points, y: float, f: Array, variance: float) -> tuple[float, float]:
        """The run y at one point as a value of f with Gaussian noise, and that noise's variance."""

    @classmethod
    @abstractmethod
    def selection_at(cls, space: Space, posterior: Posterior) -> Selection:
        """For a stored model that has only its hyperparameters."""

    @property
    def noise_std(self) -> float:
        """σn: the typical level, of the Gaussian core where the tails are heavy."""
        return self.unit * self.posterior.noise_variance**0.5

    def scores(self, x: Points) -> Array:
        return self.space.domain.scores(x)

    def features(self, x: Points) -> Array:
        if self.runs.period is not None:
            x = Points(x.columns(self.space.domain.names)).with_values({PERIOD: self.runs.period})
        return self.space.features(x)

    def mean(self, x: Points) -> Array:
        return self.unit * self.posterior.fast_mean(self.features(x))

    def predict(self, x: Points, screening: bool = False) -> tuple[Array, Array]:
        mean, std = self.posterior.predict(self.features(x), screening)
        return self.unit * mean, self.unit * std

    def variance_of_sum(self, x: Points, weights: Array) -> float:
        return self.unit**2 * self.posterior.variance_of_sum(self.features(x), weights)

    def tracker(self, x: Points) -> Tracker:
        return Tracker(self, x)

    @cached_property
    def transform(self) -> Warp | Logarithm:
        """T, of the output in its own units."""
        return self.posterior.values.warp.scaled(self.unit)

    def to_output(self, f: Array) -> Array:
        return self.transform.inverse(f)

    def from_output(self, values: Array) -> Array:
        return self.transform.forward(values)

    def slope(self, values: Array) -> Array:
        return self.transform.slope(values)

    def with_scatter(self, x: Points, values: Array, z: Array) -> tuple[Array, Array]:
        u = self.scores(x)
        noise = self.scatter(u, values, z)
        return values + noise, np.maximum(1 + noise * self.scatter.growth(u, values), LEAST_GAIN)

    def scatter_error(self, x: Points, values: Array, z: Array, weights: Array) -> float:
        gradient = self.scatter.gradient(self.scores(x), values, z) @ weights
        covariance = self.scatter.covariance
        # The posterior holds the error of the mean already, but not its covariance with the rest.
        of_mean = gradient[0] ** 2 * covariance[0, 0]
        return math.sqrt(max(gradient @ covariance @ gradient - of_mean, 0))

    @cached_property
    def _compared_rows(self) -> Array:
        most = max(FEWEST_COMPARED, COMPARED_AN_INPUT * self.space.domain.dimension)
        return np.sort(stream(0, "compared runs").permutation(self.selection.rows)[:most])

    def on_compared_runs(self) -> Self:
        best = self.selection.candidates[0]
        is_all = len(self._compared_rows) == len(self.runs)
        return self if is_all else self._as_candidate(best, best.vector)

    def hyperparameter_draws(self, count: int, rng: np.random.Generator) -> Iterator[Self]:
        best = self.selection.candidates[0]
        vectors = self.selection.optimum.draw(count, rng)
        for vector in np.clip(vectors, *best.family.bounds(self.space.domain.dimension)):
            yield self._as_candidate(best, vector)

    def alternatives(self) -> Iterator[tuple[float, Self]]:
        for candidate in self.selection.candidates[1:]:
            if (odds := math.exp(-candidate.behind)) > LEAST_ODDS:
                yield odds, self._as_candidate(candidate, candidate.vector)

    def _as_candidate(self, candidate: CandidateModel, vector: Array) -> Self:
        rows, space = self._compared_rows, candidate.space
        observed = replace(self.posterior.runs, features=space.features(self.runs.x)).take(rows)
        posterior = self._posterior_at(candidate.family, observed, vector)
        return replace(self, runs=self.runs.take(rows), space=space, posterior=posterior)

    def _posterior_at(self, family: Family, runs: Observations, vector: Array) -> Posterior:
        """Of the compared runs."""
        return Posterior(family, runs, vector)

    def _describe_process(self, transform: str) -> SurrogateFields:
        values, family = self.posterior.values, self.posterior.family
        names, lengths = self.space.domain.names, values.lengths.tolist()
        directions = zip(lengths[len(names) :], values.directions.tolist(), strict=True)
        return {
            "space": self.space.name,
            "kernel": family.kernel,
            "trend": "quadratic" if family.quadratic else "linear" if family.trend else "zero",
            "output_transform": transform,
            "length_scales": dict(zip(names, lengths, strict=False)),
            "directions": [
                {"length_scale": length, "weights": dict(zip(names, weights, strict=True))}
                for length, weights in directions
            ],
            "noise_ratio": values.noise_ratio,
        }

    def state(self) -> dict[str, Any]:
        observed, selection, names = self.posterior.runs, self.selection, self.space.domain.names
        arrays = {"x": self.runs.x.table(names), "g": self.runs.y, "y": observed.y}
        arrays |= {"anchors": observed.anchors, "noise_factors": observed.noise_factors}
        arrays |= {"hyperparameters": self.posterior.vector, "fitted_rows": selection.rows}
        arrays |= {"curvature": selection.optimum.curvature, "free": selection.optimum.free}
        if stated := self.runs.stated:
            arrays |= {"errors": np.nan_to_num(stated.given), "is_current": stated.is_current}
        candidates = [
            [each.space.name, asdict(each.family), each.vector.tolist(), each.behind]
            for each in selection.candidates
        ]
        return {
            "inputs": names,
            "space": self.space.name,
            "unit": self.unit,
            "family": asdict(self.posterior.family),
            "candidates": candidates,
            "compared_at": selection.compared_at,
            **{name: array.tolist() for name, array in arrays.items()},
        }

    @classmethod
    def from_state(
        cls, state: Mapping[str, Any], runs: OutputRuns, domain: Domain, recipe: Recipe
    ) -> Self:
        """Raises LookupError or ValueError unless the state is of these runs and inputs."""
        x, family = np.array(state["x"]), Family(**state["family"])
        vector, space = np.array(state["hyperparameters"]), domain.spaces[state["space"]]
        if family.unpack(vector).dimension != domain.dimension:
            raise ValueError("the model has other inputs")
        # Formats 1 and 2 of a run's folder have a column for every input.
        names = state.get("inputs") or runs.x.names
        if "inputs" not in state and space.takes_logarithm_of_discrete:
            raise ValueError("the model took its discrete inputs as they are")
        x = x[:, [names.index(name) for name in domain.names]]
        runs = runs.take(rows_of(runs, domain, x, np.array(state["g"])))
        if "errors" in state:
            stated = StatedErrors.of(np.array(state["errors"]), np.array(state["is_current"]))
            runs = replace(runs, stated=stated)
        columns = (np.array(state[name]) for name in ("y", "anchors", "noise_factors"))
        posterior = Posterior(family, Observations(space.features(runs.x), *columns), vector)
        if "candidates" not in state:
            selection = cls.selection_at(space, posterior)
        else:
            best, *others = (
                CandidateModel(domain.spaces[name], Family(**keys), np.array(own), behind=behind)
                for name, keys, own, behind in state["candidates"]
            )
            optimum = Optimum(
                best.vector, 0.0, np.array(state["curvature"]), np.array(state["free"])
            )
            candidates = [replace(best, optimum=optimum), *others]
            selection = Selection(candidates, state["compared_at"], np.array(state["fitted_rows"]))
        return cls(runs, space, posterior, state["unit"], selection, recipe)

    def is_fitted_to(self, runs: OutputRuns, domain: Domain) -> bool:
        """In whatever order."""
        if domain.names != self.space.domain.names or len(runs) != len(self.runs):
            return False
        own, other = (each.take(np.argsort(each.ids)) for each in (self.runs, runs))
        same_x = np.array_equal(own.x.table(domain.names), other.x.table(domain.names))
        return same_x and np.array_equal(own.y, other.y) and own.stated == other.stated


def rows_of(runs: OutputRuns, domain: Domain, x: Array, y: Array) -> Array:
    """The order in which a learner took the runs in, which their ids do not tell."""
    if len(y) != len(runs):
        raise ValueError("the model has other runs")
    places: dict[bytes, list[int]] = defaultdict(list)
    for row, own in enumerate(np.column_stack([runs.x.table(domain.names), runs.y])):
        places[own.tobytes()].append(row)
    return np.array([places[own.tobytes()].pop(0) for own in np.column_stack([x, y])])
