"""What the runs so far say: their fit, the running estimate, its history and the conclusion."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from numpy.random import Generator

from noisyrel.arrays import Array
from noisyrel.errors import ModelFailureError
from noisyrel.inputs.envelope import learned_inputs
from noisyrel.learning.checkpoint import LastEstimate, Refit
from noisyrel.learning.checks.diagnostics import Diagnostics
from noisyrel.learning.checks.directions import unexplored_direction
from noisyrel.learning.checks.folding import folded_g, g_as_given
from noisyrel.learning.checks.trust import kind_of_noise
from noisyrel.learning.choosing.batch import MOST_SCOUTS, SCOUT_EVERY, choose_batch
from noisyrel.learning.choosing.crash_map import CrashMap
from noisyrel.learning.choosing.scouts import LARGEST_RADIUS
from noisyrel.learning.design import Design
from noisyrel.learning.estimating.conclusion import conclude
from noisyrel.learning.estimating.pf_estimate import estimate_from, start_estimate
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.learning.optimizing.checks import optimum_checks
from noisyrel.learning.optimizing.optimizer import Optimizer
from noisyrel.learning.presets import preset_for
from noisyrel.learning.records import Conclusion
from noisyrel.learning.resources import thread_limit
from noisyrel.learning.told import checked, data_evaluations
from noisyrel.random_streams import stream
from noisyrel.records import Caution, Estimate, Evaluation
from noisyrel.reliability.sampled_pf import reliability_index
from noisyrel.study.criteria import Criteria
from noisyrel.study.schema import Study
from noisyrel.system.system_fit import FEWEST_RUNS, SystemFit, SystemFitter

# The hyperparameters are fitted again when the design has grown by this share, three times in a
# doubling. The candidates run low after MOST_RUNS_A_FIT.
REFIT_GROWTH, MOST_RUNS_A_FIT = 0.26, 200


class Knowledge:
    """The learner's statistics. It knows nothing of batches, budgets or points that are pending."""

    def __init__(self, study: Study, data: tuple[Array, Array] | None, threads: int) -> None:
        self._data_rows = 0 if data is None else len(data[1])
        self._threads, self._question, self._iteration = threads, 1, 0
        self.history: list[Estimate] = []
        self.refit: Refit | None = None
        self.skipping = False  # Runs then join the design, and nothing is fitted until `resume`.
        self._running: RunningEstimate | None = None
        self._conclusion: Conclusion | None = None
        self._adopt(study)
        rows = [] if data is None else data_evaluations(data, self.inputs.names)
        self._start_afresh([checked(row, self.criteria, "failed") for row in rows])

    @property
    def half_width(self) -> float | None:
        """Of the running estimate's interval in log Pf; None while there is no such estimate."""
        return self._running.half_width if self._running else None

    def revise(self, study: Study, spent: bool) -> None:
        """`spent` says that the edited study has no budget left."""
        asks_anew = _question_of(study) != _question_of(self.study)
        self._question += asks_anew and bool(self.history)
        preset = self._preset
        self._adopt(study)
        if asks_anew or self._preset != preset:
            self._start_afresh([checked(run, self.criteria) for run in self.design.evaluations])
            self.take_in([], self._iteration, spent)
        elif self._running is None and self.history and not spent:
            self._running = self._refit()

    def conclude(self) -> Conclusion:
        design = self.design
        if len(design.g) < FEWEST_RUNS:
            raise ModelFailureError(
                f"Only {len(design.g)} runs gave a value, and an estimate needs {FEWEST_RUNS}. "
                "Repair the model or raise the budget, then run again."
            )
        if self._conclusion is None:
            with thread_limit(self._threads):
                rng = stream(self.study.seed, "conclusion")
                fit, of = self.fit(final=True), partial(self._conclusion_of, rng=rng)
                self._conclusion = (
                    self._optimizer.conclude(fit, design, of, rng)
                    if self._optimizer
                    else of(fit, design)
                )
        return self._conclusion

    def _conclusion_of(self, fit: SystemFit, design: Design, rng: Generator) -> Conclusion:
        return conclude(
            fit,
            self._preset,
            design,
            [] if self._optimizer else self.history,  # whose rows are of other designs
            max(self._iteration - 1, 0),
            self._question,
            self._running,
            self._study_checks,
            rng,
        )

    def _adopt(self, study: Study) -> None:
        self.study, self.inputs = study, learned_inputs(study)
        noise = None if study.runs_no_model else study.noise
        # A benchmark's noise that is added to g is in no output.
        self._noise_on_g = bool(noise and noise.is_added and not isinstance(noise.sigma, Mapping))
        self.stated = study.parse_criteria()
        self.criteria = self.stated.folded() if self._noise_on_g else self.stated
        self._preset = preset_for(
            study.method, study.noise, study.surrogate.noise_ratio, study.learning_function
        )

    def _start_afresh(self, evaluations: list[Evaluation]) -> None:
        """Forget every fit. Outputs are learned unless a good run lacks them."""
        outputs = self._preset.learns_outputs and self.criteria != Criteria.of_g()
        outputs = outputs and not (
            self.criteria.verdicts.only_g or any(map(_gave_only_g, evaluations))
        )
        learned = self.criteria if outputs else self.criteria.folded()
        self.design = Design(
            self.inputs, learned.outputs if outputs else (), learned.verdicts, self._data_rows
        )
        self._crashes = CrashMap(self.design)
        self.design.extend(evaluations)
        self._optimizer = None
        if self.study.optimize is not None:
            self._optimizer = Optimizer(self.study, self._preset, learned)
            learned = self._optimizer.watched
        self._fitter = SystemFitter(
            self._preset.recipe, self.inputs, learned, self._preset.known_noise
        )
        self._running = self._conclusion = None
        self._fitted_at = 0

    def _study_checks(self, found: Diagnostics) -> list[Caution | None]:
        noise = self.study.noise
        unsaid = noise is None or (noise.physical is None and not noise.is_added)
        return [
            kind_of_noise(found) if unsaid else None,
            folded_g(found, self.criteria, self._noise_on_g),
            g_as_given(found, self.criteria, self._data_rows),
            None if self._is_scouted() else unexplored_direction(found),
            *(optimum_checks(found, self.design, self.study) if self._optimizer else ()),
        ]

    def _is_scouted(self) -> bool:
        """Whether scouts have kept pace with the runs, or have caught up with those of `data`."""
        if not (self._preset.probes and self.study.budget):
            return False
        turns = sum(run.point.iteration > 0 for run in self.design.evaluations)
        return not self._data_rows or turns >= SCOUT_EVERY * MOST_SCOUTS

    def points_for(self, turns: range, rng: Generator, busy: Array) -> Array:
        """A physical point for each turn, given those (n, all inputs) that are under way."""
        if self._optimizer:
            running, design = self._running, self.design
            return self._optimizer.choose(running, design, self._crashes, turns, rng, busy)
        u = self._standard_points(turns, rng, busy)
        return self.inputs.settable(self.inputs.to_physical(u))

    def _standard_points(self, turns: range, rng: Generator, busy: Array) -> Array:
        if self._running is None:
            return self._preset.first_design(len(turns), self.inputs.dimension, rng)
        design, under_way = self.design, self.inputs.to_standard(busy)
        return choose_batch(
            self._preset, self._running, design, self._crashes, turns, rng, under_way
        )

    def take_in(self, evaluations: list[Evaluation], iteration: int, spent: bool) -> bool:
        """`iteration` counts the closed ones. Returns whether the history gained a row."""
        self._iteration = iteration
        if self.design.outputs and any(map(_gave_only_g, evaluations)):
            self._start_afresh(self.design.evaluations + evaluations)
            evaluations = []
        self._conclusion = None
        u, values = self.design.extend(evaluations)
        if self.skipping or not iteration or len(self.design.g) < FEWEST_RUNS:
            return False
        with thread_limit(self._threads):
            self._learn(u, values, spent)
        return True

    def resume(self, refit: Refit, history: list[Estimate]) -> None:
        """Go on as if this refit had just been made, of the runs so far."""
        self.history[:], self._question, self.skipping = history, history[-1].question, False
        runs = self.design.by_output()
        fit = self._fitter.joined(runs, refit.fits, refit.in_use, refit.rough_betas)
        self._running = self._start_from(fit, refit)

    def _learn(self, u: Array, values: list[dict[str, float]], spent: bool) -> None:
        if spent and self._running is None:
            # Nothing will be chosen, so a large design is factorised once rather than twice.
            self.history.append(self.conclude().estimate)
            return
        if self._running is not None and not self._refit_is_due(self._running):
            if self._optimizer:
                u, values = self._optimizer.at_design(self.inputs.to_physical(u), values)
            for point, given in zip(u, values, strict=True):
                self._running.observe(point, given)
        if self._running is None or self._refit_is_due(self._running):
            self._running = self._refit()
        estimate = estimate_from(
            self._running, self._running.spread, self._iteration - 1, self.design
        )
        self.history.append(replace(estimate, question=self._question))

    def _refit_is_due(self, running: RunningEstimate) -> bool:
        grown = len(self.design.evaluations) - self._fitted_at
        due = min(REFIT_GROWTH * running.fit.thrift * self._fitted_at, MOST_RUNS_A_FIT)
        return grown >= due or running.lacks_boundary

    def fit(self, final: bool = False) -> SystemFit:
        last, runs = self._running, self.design.by_output()
        if self._optimizer:  # Any output may matter to some design, so none is screened out.
            return self._fitter.fit(runs, last.fit if last else None, math.inf, final)
        if last is None:
            return self._fitter.fit(runs, final=final)
        beta = reliability_index(last.pf)
        return self._fitter.fit(runs, last.fit, LARGEST_RADIUS if beta is None else beta, final)

    def _refit(self) -> RunningEstimate:
        fit, last = self.fit(), self._running
        refit = Refit(
            dict(fit.fits),
            list(fit.surrogate.outputs),
            fit.rough_betas,
            LastEstimate(last.half_width, last.failure) if last else None,
            self._crashes.fit,
            self._optimizer.walk if self._optimizer else None,
        )
        return self._start_from(fit, refit)

    def _start_from(self, fit: SystemFit, refit: Refit) -> RunningEstimate:
        """It takes nothing from earlier fits but through `refit`, which a checkpoint holds."""
        self.refit, design = refit, self.design
        rng = stream(self.study.seed, "estimate", self._iteration)
        self._crashes = CrashMap(design, refit.last_crash_fit)
        if self._optimizer and refit.walk:
            self._optimizer.walk = refit.walk
            fit = self._optimizer.move(fit, design, self._crashes, rng)
        running = start_estimate(fit, self._preset, self.study.K, refit.last, rng)
        self._fitted_at = len(design.evaluations)
        return running


def _gave_only_g(evaluation: Evaluation) -> bool:
    return evaluation.status == "ok" and not evaluation.outputs


def _question_of(study: Study) -> tuple[object, ...]:
    limit_state = study.limit_state
    checks = limit_state.expression, limit_state.criteria, limit_state.system, limit_state.let
    return (
        study.inputs,
        study.copula,
        *checks,
        limit_state.binary,
        limit_state.no_result,
        study.counts_scatter,
        study.optimize and (study.optimize, study.target),
    )
