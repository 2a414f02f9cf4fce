"""The posterior of Pf between two fits, kept up to date run by run, and the candidates on it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas
from scipy.special import ndtr

from noisyrel.arrays import Array
from noisyrel.errors import ExcludedObservationsError
from noisyrel.estimation.band import sample_band
from noisyrel.estimation.failure import failure_of
from noisyrel.estimation.interval import LogInterval, paths_interval
from noisyrel.estimation.paths import PfPosterior
from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.choosing.learning_functions import POINTWISE, subset_candidates
from noisyrel.reliability.sampled_pf import Probability
from noisyrel.study.binary_outputs import NO_RESULT
from noisyrel.study.criteria import PERIOD
from noisyrel.surrogate.noise.repeats import REPEAT_OFFSET
from noisyrel.surrogate.points import Points
from noisyrel.system.histories import within
from noisyrel.system.margin import SystemMargin

# Enough for a row of the history, and for the choice of runs.
SAMPLES, BAND, PATHS = 20_000, 500, 200
# The band of an early period, which only chooses a fifth of the runs.
EARLY_BAND = 150
# The sampler's error is this share of the last half-width, and so widens the interval by 4%. It
# stays within these limits.
ERROR_SHARE, ERROR_LIMITS = 1 / 7, (0.05 / 3, 0.05)
# The band's covariance costs the square of its size at every run.
LARGEST_BAND = 1200
# For a learning function that judges each point by itself.
CANDIDATES = 1200
# The variance falls by first-order updates, which are not believed below this share of it.
LEAST_LEFT = 0.05
# A period with a smaller share of the life's Pf is far from any target that the life is near.
NEGLIGIBLE_PERIOD = 1e-5


class LastEstimate(NamedTuple):
    """All that a running estimate takes from the one before."""

    half_width: float
    failure: Probability | None


class RunningEstimate(PfPosterior):
    def __init__(
        self,
        margin: SystemMargin,
        learning_function: str,
        batch_size: int,
        last: LastEstimate,
        rng: np.random.Generator,
        band_size: int = BAND,
    ) -> None:
        error, earlier = np.clip(ERROR_SHARE * last.half_width, *ERROR_LIMITS), last.failure
        if earlier is not None and earlier.points.shape[1] != margin.dimension:
            earlier = None
        failure = failure_of(margin, rng, error, SAMPLES, earlier)
        band = sample_band(margin, failure, min(band_size + 2 * batch_size, LARGEST_BAND), rng)
        candidates = band.u[:0]
        if score := POINTWISE.get(learning_function):
            candidates = subset_candidates(margin, score, CANDIDATES + 2 * batch_size, rng)
        unsettable = len(band.u) if margin.inputs.restricted else 0
        if unsettable:
            candidates = _settable(margin.inputs, candidates)
            band = band if score else band.with_points(_settable(margin.inputs, band.u))
        super().__init__(margin, failure, band, PATHS, rng, candidates)

        self.scores = margin.data.domain.scores(self.x)
        self.untried = np.arange(len(self.u)) >= unsettable
        self.failure_seen = bool((margin.at_values(margin.data.x, margin.data.values) <= 0).any())
        self.lacks_boundary = False  # Whether a run has collapsed where the fit allows for none.
        self._pending: list[list[Array]] = [[] for _ in self.trackers]
        self._interval, self._variance = paths_interval(self), float(self.pf_variances.sum())

    def observe(self, x: Points, values: Mapping[str, Array]) -> None:
        """Take in one run. An output that it did not give is NaN."""
        margin, given = (
            self.margin,
            {n: y for n, v in values.items() if math.isfinite(y := v.item())},
        )
        for row, name in enumerate(margin.names):
            if name in given:
                update = self.trackers[row].observe(x, given[name])[: self.size]
                self._pending[row].append(update)
                self._variance -= float(self.first_weights[row] @ update) ** 2
        self.update()
        if margin.data.binary_outputs.no_result and given.get(NO_RESULT, 1) < 0:
            self.lacks_boundary = not margin.counts_no_result
        self.failure_seen = self.failure_seen or bool(margin.at_values(x, values)[0] <= 0)
        # On a grid, a point that was run may well be the best one to run again.
        if not (given and margin.inputs.restricted):
            self.untried &= (
                np.abs(self.scores - margin.data.domain.scores(x)).max(1) >= REPEAT_OFFSET
            )

    def run_for(self, point: int, worths: Array) -> Array:
        """The standard normal point of the run that tells most of this one, given its worth to
        each output. An observed output may have to be run in another period than the failure."""
        margin, u = self.margin, self.u[[point]]
        period = margin.models[worths.argmax()].runs.period if len(worths) else None
        period = period or margin.inputs.given_values.get(PERIOD)
        return u[0] if period is None else within(margin.inputs, u, int(period), int(period))[0]

    @property
    def yields(self) -> Array:
        """By output, the chance that a run at each point gives it: a collapse gives no values."""
        chances = np.ones((len(self.trackers), len(self.u)))
        if self.margin.counts_no_result:
            own = self.trackers[row := self.margin.names.index(NO_RESULT)]
            chances[np.arange(len(chances)) != row] = ndtr(own.mean / np.sqrt(1 + own.variance))
        return chances

    def current_covariances(self) -> list[Array]:
        """Over the band. They are updated only here, since not every learning function asks."""
        for covariance, pending in zip(self.covariances, self._pending, strict=True):
            for update in pending:
                blas.dger(-1.0, update, update, a=covariance.T, overwrite_a=1)
            pending.clear()
        return self.covariances

    @property
    def interval(self) -> LogInterval | None:
        """That of the fit's paths, narrowed as the variance of Pf has been since."""
        first = float(self.pf_variances.sum())
        left = self._variance / first if first > 0 else 1.0
        return self._interval and self._interval.scaled(math.sqrt(min(max(left, LEAST_LEFT), 1.0)))

    @property
    def half_width(self) -> float:
        interval = self.interval
        return interval.half_width if interval else math.inf


def early_periods(
    life: RunningEstimate, learning_function: str, batch_size: int, rng: np.random.Generator
) -> list[RunningEstimate]:
    """Of the first and the middle period. They add little to the life's Pf, and so would get no
    runs, yet a target for each period is decided there."""
    margin, own = life.margin, life.margin.problem.life
    if own is None or learning_function in POINTWISE:
        return []
    found = []
    for t in dict.fromkeys((own.survived + 1, (own.survived + own.periods + 1) // 2)):
        in_period = SystemMargin.of(margin.outputs, margin.data, margin.problem.in_period(t))
        assert in_period is not None
        with suppress(ExcludedObservationsError):
            last = LastEstimate(math.inf, None)
            found.append(
                RunningEstimate(in_period, learning_function, batch_size, last, rng, EARLY_BAND)
            )
    return [each for each in found if each.pf > NEGLIGIBLE_PERIOD * life.pf]


def _settable(inputs: JointInputs, points: Array) -> Array:
    u, others = np.hsplit(points, [inputs.dimension])
    return np.hstack([inputs.to_standard(inputs.settable(inputs.to_physical(u))), others])
