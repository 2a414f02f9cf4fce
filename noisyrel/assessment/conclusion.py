"""A whole result: the system's assessment, each criterion's, and the verdict on the target."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from noisyrel.arrays import Array
from noisyrel.assessment.assess import (
    FINAL,
    ROUGH,
    SIDE,
    Assessment,
    Effort,
    assess,
    pf_fields,
    warning_fields,
)
from noisyrel.assessment.lifetime import Period, lifetime, unreliable_periods
from noisyrel.assessment.places import describe_curves
from noisyrel.assessment.sensitivity import PathSample, describe_sensitivity
from noisyrel.assessment.verdict import EXTRAPOLATED, judge_target
from noisyrel.checks.coverage import runs_reach_target
from noisyrel.records import Caution, Estimate
from noisyrel.result_fields import (
    AnswerFields,
    ComputedCriterion,
    CriterionFields,
    CurveFields,
    NoiseFields,
    OptimumFields,
    OutputFields,
    PeriodFields,
    SurrogateFields,
    TargetFields,
)
from noisyrel.study.binary_outputs import NO_RESULT
from noisyrel.surrogate.dataset import Dataset
from noisyrel.surrogate.output_model import Models
from noisyrel.system.margin import SystemMargin
from noisyrel.system.problem import Problem

# Failure points behind the shares, which are then within 0.01.
SHARE_POINTS = 5000
# A criterion with so large a share gets the full effort of a side estimate.
FULL_SHARE = 0.2
# The outputs that the screening leaves out are negligible beside a criterion with this share.
LEAST_SCREENED_SHARE = 0.01


@dataclass(frozen=True)
class Criterion:
    """`estimate` and `share`, P(it has failed | the system has), are None if not computed."""

    estimate: Estimate | None
    share: float | None
    warnings: tuple[Caution, ...] = ()
    # Whether the runs show it to meet the target, although its own Pf lies beyond their reach.
    is_remote: bool = False

    def fields(self, run_warnings: tuple[Caution, ...]) -> CriterionFields:
        warnings = run_warnings + self.warnings
        if self.estimate is not None:
            computed: ComputedCriterion = {
                **pf_fields(self.estimate, warnings),
                "share": self.share,
            }
            return computed
        return {
            "pf": None,
            "beta": None,
            "pf_interval": None,
            "reliable": False,
            "warnings": warning_fields(warnings),
            "share": None,
        }


@dataclass(frozen=True)
class Conclusion:
    """The precise analysis of all the runs told so far."""

    assessment: Assessment
    estimate: Estimate
    by_criterion: dict[str, Criterion]
    periods: list[Period]
    # The same as if nothing had been observed.
    prior: Estimate | None
    prior_periods: list[Period]
    # Of how the run went, which holds for every probability that rests on it.
    run_warnings: tuple[Caution, ...] = ()
    # With `optimize`. All else is then of that design.
    optimum: OptimumFields | None = None

    def with_warnings(self, warnings: Iterable[Caution | None]) -> Conclusion:
        return replace(self, run_warnings=(*self.run_warnings, *filter(None, warnings)))

    @property
    def warnings(self) -> tuple[Caution, ...]:
        of_periods = filter(None, [unreliable_periods(self.periods)])
        return (*self.run_warnings, *self.assessment.warnings, *of_periods)

    @property
    def reliable(self) -> bool:
        return not any(warning.disqualifying for warning in self.warnings)

    @property
    def surrogate(self) -> SystemMargin:
        return self.assessment.margin

    @property
    def pf_noisy(self) -> float:
        return self.assessment.noisy.pf

    @property
    def pf_noisy_interval(self) -> tuple[float, float]:
        return self.assessment.noisy.pf_low, self.assessment.noisy.pf_high

    @property
    def pf_noise_free(self) -> float:
        return self.assessment.noise_free.pf

    @property
    def pf_noise_free_interval(self) -> tuple[float, float]:
        return self.assessment.noise_free.pf_low, self.assessment.noise_free.pf_high

    @property
    def failure_points(self) -> Array:
        """Standard normal points (n, d) where the surrogates' mean fails."""
        return self.assessment.found.posterior.failure.points

    @property
    def failure_weights(self) -> Array:
        """Their weights (n,), which sum to Pf."""
        failure = self.assessment.found.posterior.failure
        return failure.weights * self.estimate.pf / (failure.pf or 1.0)

    @property
    def paths(self) -> PathSample | None:
        return PathSample.of(self.assessment.found)

    @property
    def curves(self) -> list[CurveFields]:
        return describe_curves(self.assessment.found, self.estimate.pf)

    @property
    def criteria(self) -> dict[str, CriterionFields]:
        return {name: own.fields(self.run_warnings) for name, own in self.by_criterion.items()}

    @property
    def outputs(self) -> dict[str, OutputFields]:
        """One that was too remote to fit, or that too few runs gave, has nulls."""
        margin, posterior = self.surrogate, self.assessment.found.posterior
        shares = dict(zip(margin.names, posterior.shares.tolist(), strict=True))
        null: OutputFields = {
            "noise_std": None,
            "noise_model": None,
            "surrogate": None,
            "fit": None,
        }
        return {
            name: {**margin.outputs[name].describe(), "share": shares.get(name, 0.0)}
            if name in margin.outputs
            else {**null, "share": None}
            for name in margin.criteria.outputs
        }

    @property
    def surrogate_summary(self) -> SurrogateFields | None:
        """Of the output that decides most of the limit state."""
        return self._leading_output["surrogate"]

    @property
    def noise_model(self) -> NoiseFields | None:
        return self._leading_output["noise_model"]

    @property
    def _leading_output(self) -> OutputFields:
        rows = self.outputs.values()
        return max(rows, key=lambda row: (row["surrogate"] is not None, row["share"] or 0.0))

    @property
    def target(self) -> TargetFields | None:
        criteria = {}
        for name, own in self.by_criterion.items():
            # As for the system, `no_result` does not count until a run has collapsed.
            if own.estimate is not None or name != NO_RESULT:
                kept = (w for w in own.warnings if not (own.is_remote and w.code in EXTRAPOLATED))
                criteria[name] = own.estimate, (*self.run_warnings, *kept)
        problem = self.surrogate.problem
        periods = [
            (row.hazard if problem.judges_periods else row.cumulative, row.objections)
            for row in self.periods
        ]
        return judge_target(problem, (self.estimate, self.warnings), criteria, periods)

    @property
    def lifetime(self) -> list[PeriodFields]:
        own = self.run_warnings + tuple(w for w in self.warnings if w.code not in EXTRAPOLATED)
        return [row.fields(own) for row in self.periods]

    def fields(self) -> AnswerFields:
        estimate, margin = self.estimate, self.surrogate
        return {
            **pf_fields(estimate, self.warnings),
            "physical": bool(margin.problem.physical),
            "pf_noisy": self.pf_noisy,
            "pf_noisy_interval": list(self.pf_noisy_interval),
            "pf_noise_free": self.pf_noise_free,
            "pf_noise_free_interval": list(self.pf_noise_free_interval),
            "pf_predictive": self.assessment.pf_predictive,
            "pf_prior": self.prior.pf if self.prior else None,
            "pf_prior_interval": [self.prior.pf_low, self.prior.pf_high] if self.prior else None,
            "period_unit": time.unit if (time := margin.inputs.study.time) else None,
            "lifetime": self.lifetime,
            "lifetime_prior": [row.fields(self.run_warnings) for row in self.prior_periods],
            "noise_std": estimate.noise_std,
            "forecast": {"runs_to_10_percent": estimate.runs_to_10_percent},
            "criteria": self.criteria,
            "target": self.target,
            "sensitivity": describe_sensitivity(margin.inputs, estimate.pf, self.paths),
        }


def conclude(models: Models, data: Dataset, problem: Problem, seed: int) -> Conclusion:
    """The answer of a run, of an edit, of a what-if and of an optimum alike."""
    system, names = assess(models, data, problem, FINAL, seed), problem.criterion_names
    # Computed here, under the caller's limit on threads, rather than when they are first read.
    _ = system.warnings, system.noisy, system.noise_free
    if len(names) == 1:
        share = 1.0 if system.estimate.pf > 0 else None
        criteria = {names[0]: Criterion(system.estimate, share, system.warnings)}
    else:
        criteria = {name: _criterion(system, name) for name in names}
    if not problem.is_conditional:
        return Conclusion(system, system.estimate, criteria, lifetime(system), None, [])
    prior = assess(models, data, problem.prior, SIDE, seed)
    periods = lifetime(system), prior.estimate, lifetime(prior)
    return Conclusion(system, system.estimate, criteria, *periods)


def _criterion(system: Assessment, name: str) -> Criterion:
    margin, problem, whole = system.margin, system.margin.problem, system.estimate.pf
    if (event := margin.of_criterion(name)) is None:
        return Criterion(None, None)
    failure, share = system.found.posterior.failure, 0.0
    if failure.pf > 0:
        rows = slice(None, None, -(-len(failure.weights) // SHARE_POINTS))
        share = float(
            np.average(event.mean(failure.points[rows]) <= 0, weights=failure.weights[rows])
        )
    if event.gate != margin.branches.of_criterion[name] and share < LEAST_SCREENED_SHARE:
        return Criterion(None, None)
    own = assess(margin.outputs, margin.data, problem.only(name), _effort(share), system.seed)
    estimate, suffices = own.estimate, problem.fails_with(name)
    # Two samplings must agree on P(both fail), which is at most either probability.
    pf = min(estimate.pf, whole or 1.0) if suffices else max(estimate.pf, share * whole)
    share = pf / (whole or 1.0) if suffices else share
    estimate = estimate.moved_to(pf)
    is_remote = problem.judges_each and _is_remote(system, own, suffices)
    return Criterion(estimate, share if whole > 0 else None, own.warnings, is_remote)


def _effort(share: float) -> Effort:
    error, samples, band, paths, draws = (
        np.interp(share, (0, FULL_SHARE), ends) for ends in zip(ROUGH, SIDE, strict=True)
    )
    return Effort(float(error), int(samples), int(band), int(paths), 2 * round(draws / 2))


def _is_remote(system: Assessment, own: Assessment, suffices: bool) -> bool:
    """The runs must reach as far as the target, not as far as this criterion's own failure."""
    problem = system.margin.problem
    assert problem.target is not None
    largest = problem.target.largest_pf
    if own.estimate.pf_high >= largest or not any(w.code in EXTRAPOLATED for w in own.warnings):
        return False
    # A system that fails whenever the criterion does has been checked for those failures too.
    is_checked = not any(each.code in EXTRAPOLATED for each in system.warnings)
    if suffices and is_checked and system.estimate.pf <= len(problem.criterion_names) * largest:
        return True
    return runs_reach_target(own.margin, largest)
