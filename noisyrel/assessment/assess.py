"""Pf of one problem, its interval, and every check that applies."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from noisyrel.assessment.missing_trend import missing_trend
from noisyrel.checks.diagnostics import Diagnostics
from noisyrel.checks.trust import WIDEST_INTERVAL, warnings_for
from noisyrel.estimation.band import sample_band
from noisyrel.estimation.failure import Failure, failure_of
from noisyrel.estimation.interval import LogInterval, estimate_from, total_interval
from noisyrel.estimation.paths import NOTICEABLE_NOISE, PfPosterior
from noisyrel.formats.text import listing
from noisyrel.inputs.input_warnings import predictive_inputs, sample_error
from noisyrel.random_streams import stream
from noisyrel.records import Caution, Estimate
from noisyrel.reliability.probability import sharpened
from noisyrel.reliability.subset import subset_simulation
from noisyrel.result_fields import PfFields, WarningFields
from noisyrel.surrogate.dataset import Dataset
from noisyrel.surrogate.output_model import Models
from noisyrel.system.fitting import refitted
from noisyrel.system.margin import SystemMargin
from noisyrel.system.problem import Problem


class Effort(NamedTuple):
    """What an estimate spends. It changes the precision, and never which checks are made."""

    error: float  # the sampler's coefficient of variation
    samples: int  # at most
    band: int  # points
    paths: int
    draws: int  # of each output's hyperparameters, in ± pairs. Each costs a factorisation.


# Each is as coarse as its use allows: for a minor one of many criteria, for a figure beside the
# result, and for the result.
ROUGH = Effort(0.04, 8000, 150, 300, 2)
SIDE = Effort(0.012, 50_000, 500, 1000, 6)
FINAL = Effort(0.008, 250_000, 1000, 2000, 6)
# Beside a narrow interval, the result's sampler goes on until its error is this share of the
# half-width, and so widens the interval by 1%.
ERROR_SHARE = 1 / 14
# That further sampling divides the error by at most this factor.
LARGEST_CUT = 3
# Runs on the limit state leave the slope across it to the kernel, which errs by about this share
# beyond what its own posterior admits.
SLOPE_ERROR = 0.1


def assess(
    models: Models, data: Dataset, problem: Problem, effort: Effort, seed: int
) -> Assessment:
    """The same seed draws the same numbers for every problem, which keeps a sweep smooth.

    Only `FINAL` itself samples further, and uses the paper's own sampler for `method: paper`.
    """
    margin, rng = SystemMargin.of(models, data, problem), stream(seed, "assessment")
    assert margin is not None, "the models are fitted for the problem"
    error = effort.error * margin.cost_scale
    is_plain_result = effort is FINAL and not (problem.life or problem.is_conditional)
    if is_plain_result and problem.pf_of_mean:
        failure = Failure(**vars(subset_simulation(margin.mean, margin.dimension, rng)))
    else:
        failure = failure_of(margin, rng, error, effort.samples)
    band = sample_band(margin, failure, effort.band, rng)
    posterior = PfPosterior(margin, failure, band, effort.paths, rng)
    interval = total_interval(posterior, effort.draws, stream(seed, "hyperparameters"))
    if is_plain_result and interval is not None and not problem.pf_of_mean:
        error = max(ERROR_SHARE * interval.half_width, error / LARGEST_CUT)
        posterior.failure = sharpened(margin.mean, failure, rng, error, effort.samples)
    estimate = estimate_from(posterior, interval, data)
    return Assessment(Diagnostics(estimate, interval, posterior), effort, seed)


@dataclass(frozen=True)
class Assessment:
    found: Diagnostics
    effort: Effort
    seed: int

    @cached_property
    def estimate(self) -> Estimate:
        """Where the runs cannot tell noise from fine structure, its interval holds for both."""
        own = self.found.estimate
        if not self._undecided_outputs:
            return own
        low, high = min(own.pf_low, self.noisy.pf_low), max(own.pf_high, self.noisy.pf_high)
        return replace(own, pf_low=low, pf_high=high)

    @property
    def margin(self) -> SystemMargin:
        return self.found.margin

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        warnings = [*warnings_for(self.found), self._noise_or_structure()]
        warnings += [self._physical_not_stated(), self._sample_error()]
        # A second fit is costly, and only a result that would be trusted needs it.
        if not any(warning and warning.disqualifying for warning in warnings):
            warnings.append(missing_trend(self.found))
        return tuple(filter(None, warnings))

    @cached_property
    def noisy(self) -> Estimate:
        """What sampling the noisy model would converge to."""
        if self.margin.problem.physical or not self._noise_matters:
            return self.found.estimate
        noisy, pf = self._beside(physical=True), self.found.estimate.pf
        if not 0 < pf < noisy.pf or noisy.pf_low == 0:
            return noisy
        # The noise adds (σ · hazard)²/2 to log Pf, so an error of the slope counts twice.
        below, above = np.abs(np.log([noisy.pf_low / noisy.pf, noisy.pf_high / noisy.pf]))
        error = 2 * SLOPE_ERROR * min(math.log(noisy.pf / pf), 1.0)
        low, _, high = LogInterval(below, above, 0).widened(error).around(noisy.pf)
        return replace(noisy, pf_low=low, pf_high=high)

    @cached_property
    def noise_free(self) -> Estimate:
        differs = self.margin.problem.physical and self._noise_matters
        return self._beside(physical=False) if differs else self.estimate

    @cached_property
    def pf_predictive(self) -> float | None:
        """With the error of every fit to measurements counted. None if there is none to count."""
        inputs = predictive_inputs(self.margin.inputs)
        return None if inputs is None else self._beside(inputs=inputs).pf

    @property
    def _noise_matters(self) -> bool:
        """Slight noise changes Pf by less than a second sampling would."""
        return self.found.posterior.scatter_effect > NOTICEABLE_NOISE

    @property
    def _noise_moves_pf(self) -> bool:
        return not self.found.estimate.pf_low <= self.noisy.pf <= self.found.estimate.pf_high

    @cached_property
    def _undecided_outputs(self) -> list[str]:
        """Those whose noise matters, and might be fine structure of the model, which Pf counts."""
        if self.margin.problem.physical or not self._noise_matters:
            return []
        noisy = (each for each in self.found.outputs if each.noise_effect > NOTICEABLE_NOISE)
        return [each.name for each in noisy if each.model.may_be_structure]

    def _beside(self, **changes: Any) -> Estimate:
        problem = replace(self.margin.problem, **changes)
        effort = SIDE if self.effort is FINAL else self.effort
        models, data = self.margin.outputs, self.margin.data
        if data.reducer.names and data.keeps_noise != bool(problem.physical):
            data = replace(data, keeps_noise=bool(problem.physical))
            models = refitted(models, data)
        return assess(models, data, problem, effort, self.seed).estimate

    def _sample_error(self) -> Caution | None:
        if (predictive := self.pf_predictive) is None:
            return None
        own = self.estimate
        return sample_error(own.pf, (own.pf_low, own.pf_high), predictive, self.margin.inputs)

    def _noise_or_structure(self) -> Caution | None:
        if not (self._undecided_outputs and self._noise_moves_pf):
            return None
        return Caution(
            "noise_or_structure",
            f"The runs cannot tell whether the scatter of {listing(self._undecided_outputs)} is "
            "noise or fine structure of the model. It was removed as noise. As structure it would "
            f"make Pf about {self.noisy.pf:.2e}, so the interval covers both. To decide, repeat "
            "about ten runs, or state the level with noise: {sigma: ..., add: false}.",
            disqualifying=self.estimate.pf_high > WIDEST_INTERVAL * self.estimate.pf_low,
        )

    def _physical_not_stated(self) -> Caution | None:
        if self.margin.problem.physical is not None or not self._noise_moves_pf:
            return None
        return Caution(
            "physical_not_stated",
            "The noise was removed, as suits a mesh or a sensor. If it is real scatter (ground "
            f"motions, waves, specimens), the probability to quote is about {self.noisy.pf:.2e}. "
            "Say which it is, with noise: {physical: true} or noise: {physical: false}.",
            disqualifying=False,
        )


def pf_fields(estimate: Estimate, warnings: tuple[Caution, ...]) -> PfFields:
    return {
        "pf": estimate.pf,
        "beta": estimate.beta,
        "pf_interval": [estimate.pf_low, estimate.pf_high],
        "reliable": not any(each.disqualifying for each in warnings),
        "warnings": warning_fields(warnings),
    }


def warning_fields(warnings: tuple[Caution, ...]) -> list[WarningFields]:
    return [cast(WarningFields, asdict(each)) for each in warnings]
