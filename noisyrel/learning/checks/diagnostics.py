"""What the trust checks look at: the whole analysis, and each output's runs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from noisyrel.arrays import Array
from noisyrel.learning.choosing.batch import NOTICEABLE_NOISE
from noisyrel.learning.choosing.crash_map import CrashRegion
from noisyrel.learning.design import Design
from noisyrel.learning.estimating.interval import LogInterval
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.records import Estimate
from noisyrel.surrogate.fitting import Fit
from noisyrel.system.output_runs import OutputRuns

# An output with a smaller share of the limit state is judged as if it had this one.
LEAST_SHARE = 0.05
# A run within so many standard deviations of its prediction from the limit may lie on either side.
NEAR_LIMIT = 2


@dataclass(frozen=True)
class Diagnostics:
    estimate: Estimate
    noisy: Estimate  # with the noise counted
    spread: LogInterval | None
    running: RunningEstimate
    design: Design
    history: list[Estimate]
    crash_region: CrashRegion | None

    @cached_property
    def outputs(self) -> list[OutputDiagnostics]:
        """Of those that the system depends on, and that have values."""
        running, system = self.running, self.running.fit.surrogate
        shares = running.shares
        scale = np.maximum(shares, LEAST_SHARE)
        unit_effects = running.effects_of(np.ones_like(running.variances)) / scale
        noise_effects = running.effects_of(running.noise_variances * running.inflations) / scale
        found = []
        for row, name in enumerate(system.names):
            fit, runs = running.fit.fits[name], running.fit.runs[name]
            if fit.surrogate.is_boundary:
                continue
            limit, side, bandwidth = self._limits(name, runs)
            found.append(
                OutputDiagnostics(
                    name,
                    fit,
                    runs,
                    *fit.leave_one_out,
                    limit=limit,
                    side=side,
                    bandwidth=bandwidth,
                    physical=system.scatter is not None,
                    mostly_safe=self.estimate.pf <= 0.5,
                    share=float(shares[row]),
                    unit_effect=float(unit_effects[row]),
                    noise_effect=float(noise_effects[row]),
                )
            )
        return found

    @property
    def misses_matter(self) -> bool:
        has_boundary = len(self.outputs) < len(self.running.trackers)
        return has_boundary or any(output.misses_matter for output in self.outputs)

    def _limits(self, name: str, runs: OutputRuns) -> tuple[Array, Array, Array]:
        """At each run: where the output's nearest branch fails, its safe side, and the band's
        bandwidth in its units."""
        system, points = self.running.fit.surrogate_at_runs, np.arange(len(runs.y))
        own = system.of_output(name)
        values, x = own.in_own_units(own.means(runs.u)), own.inputs_at(runs.u)
        limits, sides = [], []
        for branch in own.used_branches:
            root, row = own.root(branch, values, x), branch.outputs.index(name)
            limits.append(root.values[row])
            sides.append(np.sign(root.normal[row]))
        limit, side = np.array(limits), np.array(sides)
        nearest = np.where(side == 0, np.inf, side * (values[name] - limit)).argmin(axis=0)
        limit, side = limit[nearest, points], side[nearest, points]
        slope = np.abs(self.running.governing.slopes[system.names.index(name)]).max()
        width = self.running.band.bandwidth / slope if slope else 0.0
        return limit, side, width / system.outputs[name].slope(limit)


@dataclass(frozen=True)
class OutputDiagnostics:
    """Effects are those on Pf if all of the limit state were like this output's part of it."""

    name: str
    fit: Fit
    runs: OutputRuns
    predicted: Array  # each run by leave-one-out
    predicted_std: Array
    limit: Array
    side: Array  # 1 where values above the limit are safe, −1 where those below, 0 if all alike
    bandwidth: Array
    physical: bool
    mostly_safe: bool
    share: float
    unit_effect: float
    noise_effect: float

    def margin(self, values: Array) -> Array:
        """For a value at each run, in the output's units. For g, the values themselves."""
        return np.where(self.side == 0, np.inf, self.side * (values - self.limit))

    def effect_of(self, error: float) -> float:
        """The relative change in Pf that this error in the output would make."""
        slope = float(np.median(self.fit.surrogate.slope(self.limit)))
        return error * slope * self.unit_effect

    @property
    def misses_matter(self) -> bool:
        """Whether the scatter of runs about their predictions, noise or not, could move Pf."""
        scatter = self.predicted_std[self.near] if self.near.any() else self.predicted_std
        return self.effect_of(float(np.median(scatter))) > NOTICEABLE_NOISE

    @property
    def ordinary(self) -> Array:
        """Which runs are not outliers."""
        return ~self.fit.noise.tails.outliers

    @property
    def near(self) -> Array:
        """Which ordinary runs lie at the limit state, or beyond it from most of the probability."""
        margin = self.margin(self.predicted) * (1 if self.mostly_safe else -1)
        reach = np.maximum(NEAR_LIMIT * self.predicted_std, self.bandwidth)
        return self.ordinary & (self.side != 0) & (margin <= reach)
