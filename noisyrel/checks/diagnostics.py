"""What the checks look at: the whole estimate, and each output's runs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noisyrel.arrays import Array, systematic_resample
from noisyrel.estimation.interval import LogInterval
from noisyrel.estimation.paths import NOTICEABLE_NOISE, PfPosterior
from noisyrel.random_streams import stream
from noisyrel.records import Estimate
from noisyrel.reliability.discrete_regions import regions_of
from noisyrel.reliability.regions import Region
from noisyrel.surrogate.dataset import Dataset
from noisyrel.surrogate.points import Points
from noisyrel.surrogate.regression import RegressionModel
from noisyrel.system.margin import SystemMargin

# An output with a smaller share of the limit state is judged as if it had this one.
LEAST_SHARE = 0.05
# A run within so many standard deviations of its prediction from the limit may lie on either side.
NEAR_LIMIT = 2
# Inputs that only the criteria read take their values from so many failure points. The runs reach
# the failure if one of them fails with this share of those.
FAILURE_POINTS, LEAST_REACHED = 16, 0.25
# An input is named if it is shifted at least this share as far as the leading one.
NAMED_SHIFT, MOST_NAMED = 0.5, 3


@dataclass(frozen=True)
class Diagnostics:
    estimate: Estimate
    interval: LogInterval | None
    posterior: PfPosterior

    @property
    def margin(self) -> SystemMargin:
        return self.posterior.margin

    @property
    def data(self) -> Dataset:
        return self.margin.data

    @cached_property
    def outputs(self) -> list[OutputDiagnostics]:
        """Of those that the problem depends on, and that are numbers."""
        posterior, shares = self.posterior, self.posterior.shares
        scale = np.maximum(shares, LEAST_SHARE)
        unit_effects = posterior.effects_of(np.ones_like(posterior.variances)) / scale
        rows = zip(
            self.margin.names, shares, unit_effects, posterior.noise_effects / scale, strict=True
        )
        return [
            OutputDiagnostics(
                name,
                model,
                *self._limits(name),
                physical=bool(self.margin.problem.physical),
                mostly_safe=self.estimate.pf <= 0.5,
                share=float(share),
                unit_effect=float(unit_effect),
                noise_effect=float(noise_effect),
            )
            for name, share, unit_effect, noise_effect in rows
            if isinstance(model := self.margin.outputs[name], RegressionModel)
        ]

    @property
    def errors_matter(self) -> bool:
        has_boundary = len(self.outputs) < len(self.margin.names)
        return has_boundary or any(output.errors_matter for output in self.outputs)

    @cached_property
    def regions(self) -> list[Region]:
        """The separate ways to fail, the largest first."""
        margin, failure = self.margin, self.posterior.failure
        # The samples carry the study's seed; this stream only thins them.
        rng = stream(0, "failure regions")
        regions = regions_of(
            margin.inputs, margin.unconditional.mean, failure.points, failure.weights, rng
        )
        if (given := failure.condition) and len(given.points):
            return [each.seen_from(given.points, given.weights) for each in regions]
        return regions

    @cached_property
    def runs_reach_failure(self) -> bool:
        """Whether some run has failed, or would have with likely values of the unread inputs."""
        margin, data = self.margin, self.data
        values = {name: data.values[name] for name in margin.names}
        for output in self.outputs:
            outlying = np.isin(data.ids, output.model.runs.ids[~output.ordinary])
            values[output.name] = np.where(outlying, np.nan, values[output.name])
        tried = [
            dict(zip(self._unread, row, strict=True))
            for row in zip(*self._unread.values(), strict=True)
        ]
        fails = [
            (margin.at_values(data.x.with_values(own), values) <= 0).any() for own in tried or [{}]
        ]
        return bool(np.mean(fails) >= LEAST_REACHED)

    @cached_property
    def _unread(self) -> dict[str, Array]:
        """The inputs that only the criteria read, at some failure points or else at the medians."""
        failure, u = self.posterior.failure, np.zeros((1, self.margin.dimension))
        if failure.pf > 0:
            u = failure.points[systematic_resample(failure.weights, FAILURE_POINTS)]
        return self.margin.points(u).columns(self.margin.unread_names)

    def _limits(self, name: str) -> tuple[Array, Array, Array, Array]:
        """The fields of `OutputDiagnostics` from `limit` to `fails_unexpectedly`."""
        own, model = self.margin.of_output(name), self.margin.outputs[name]
        x, rows = model.runs.x, np.arange(len(model.runs))
        values = own.in_own_units(own.means(x))
        x = x.with_values({key: column.mean() for key, column in self._unread.items()})
        limits, sides = [], []
        for branch in own.used_branches:
            root, row = own.root(branch, values, x), branch.outputs.index(name)
            limits.append(root.values[row])
            sides.append(np.sign(root.normal[row]))
        limit, side = np.array(limits), np.array(sides)
        nearest = np.where(side == 0, np.inf, side * (values[name] - limit)).argmin(axis=0)
        limit, side = limit[nearest, rows], side[nearest, rows]
        slope = np.abs(self.posterior.governing.slopes[self.margin.names.index(name)]).max()
        width = self.posterior.band.bandwidth / slope if slope else 0.0
        # A branch of several outputs has its limit where they all move. So a run can be past the
        # limit of an output that hardly counts, and yet be safe.
        is_past = (side != 0) & (side * (model.runs.y - limit) <= 0)
        seen, predicted = (own.at_values(x, values | each) for each in ({name: model.runs.y}, {}))
        return limit, side, width / model.slope(limit), is_past & (seen <= 0) & (predicted > 0)


@dataclass(frozen=True)
class OutputDiagnostics:
    """Effects are those on Pf if all of the limit state were like this output's part of it."""

    name: str
    model: RegressionModel
    limit: Array  # at each run, the value at which the output's nearest branch fails
    side: Array  # 1 where values above the limit are safe, −1 where those below, 0 if all alike
    bandwidth: Array  # the band's, in the output's units
    fails_unexpectedly: Array  # which runs fail by their value, where the surrogate predicts safety
    physical: bool
    mostly_safe: bool
    share: float
    unit_effect: float
    noise_effect: float

    @property
    def x(self) -> Points:
        return self.model.runs.x

    @property
    def y(self) -> Array:
        return self.model.runs.y

    @property
    def predicted(self) -> Array:
        """Each run, by leave-one-out."""
        return self.model.leave_one_out[0]

    @property
    def predicted_std(self) -> Array:
        return self.model.leave_one_out[1]

    def margin(self, values: Array) -> Array:
        """For a value at each run, in the output's units. For g, the values themselves."""
        return np.where(self.side == 0, np.inf, self.side * (values - self.limit))

    def effect_of(self, error: float) -> float:
        """The relative change in Pf that this error in the output would make."""
        return error * float(np.median(self.model.slope(self.limit))) * self.unit_effect

    @property
    def errors_matter(self) -> bool:
        """Whether the scatter of runs about their predictions, noise or not, could move Pf."""
        scatter = self.predicted_std[self.near] if self.near.any() else self.predicted_std
        return self.effect_of(float(np.median(scatter))) > NOTICEABLE_NOISE

    @property
    def ordinary(self) -> Array:
        """Which runs are not outliers."""
        return ~self.model.noise.tails.outliers

    @property
    def near(self) -> Array:
        """Which ordinary runs lie at the limit state, or beyond it from most of the probability."""
        margin = self.margin(self.predicted) * (1 if self.mostly_safe else -1)
        reach = np.maximum(NEAR_LIMIT * self.predicted_std, self.bandwidth)
        return self.ordinary & (self.side != 0) & (margin <= reach)


def leading_inputs(shifts: Array) -> list[int]:
    """The places of those that a message names, the most shifted first."""
    largest = np.argsort(-shifts)[:MOST_NAMED]
    return [index for index in largest if shifts[index] >= NAMED_SHIFT * shifts.max()]
