"""What the rest of noisyrel needs of the surrogate of one output."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, Protocol

from numpy.random import Generator

from noisyrel.arrays import Array
from noisyrel.result_fields import OutputFields
from noisyrel.surrogate.dataset import OutputRuns
from noisyrel.surrogate.noise.noise_model import NoiseModel
from noisyrel.surrogate.points import Points
from noisyrel.surrogate.tracker import Tracker


class OutputModel(Protocol):
    """A function of the physical inputs that the model reads. It knows no question.

    It is a Gaussian process f = T(output), where the transform T rises. Means and variances are
    those of f, without the noise. Arrays have an entry for each point, or for each run.
    """

    runs: OutputRuns

    @property
    def is_binary(self) -> bool:
        """Whether its runs say only held or failed."""

    @property
    def never_fails(self) -> bool:
        """Whether every failure among its runs is put down to another cause than the design."""

    # The posterior.

    def mean(self, x: Points) -> Array: ...

    def predict(self, x: Points, screening: bool = False) -> tuple[Array, Array]:
        """The mean and the standard deviation. With `screening`, an upper bound of that will do."""

    def variance_of_sum(self, x: Points, weights: Array) -> float: ...

    def tracker(self, x: Points) -> Tracker:
        """The joint posterior at these points, which can be conditioned on further runs."""

    def to_output(self, f: Array) -> Array: ...

    def from_output(self, values: Array) -> Array: ...

    def slope(self, values: Array) -> Array:
        """T′ at these values of the output."""

    # The noise.

    @property
    def noise(self) -> NoiseModel: ...

    @property
    def noise_std(self) -> float:
        """The typical level, in the output's units."""

    @property
    def residual_scores(self) -> Array:
        """Each run's leave-one-out error, in standard deviations."""

    def noise_variance(self, x: Points, f: Array) -> Array:
        """On the scale of f."""

    def with_scatter(self, x: Points, values: Array, z: Array) -> tuple[Array, Array]:
        """The values plus the noise at its standard normal z, and their slopes by the values."""

    def scatter_error(self, x: Points, values: Array, z: Array, weights: Array) -> float:
        """The standard deviation of Σ weights · noise, from the error of the noise's parameters."""

    # Other models that fit the runs too.

    def on_compared_runs(self) -> OutputModel:
        """On the runs on which other models are compared with it. Those are all, unless many."""

    def hyperparameter_draws(self, count: int, rng: Generator) -> Iterator[OutputModel]:
        """On those runs, with other hyperparameters from their posterior."""

    def alternatives(self) -> Iterator[tuple[float, OutputModel]]:
        """On those runs, the models of other forms, each after its odds against this one."""

    # For users and for storage.

    def predictions(self, x: Points) -> dict[str, Array]:
        """`mean`, `std`, `interval` and `noise_std`, in the output's units."""

    def describe(self) -> OutputFields: ...

    def state(self) -> dict[str, Any]:
        """JSON values from which the same model is rebuilt without a fit."""


Models = Mapping[str, OutputModel]
