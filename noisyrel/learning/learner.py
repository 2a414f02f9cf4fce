"""The ask/tell learner. It does no I/O and never calls the model."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from noisyrel.arrays import Array
from noisyrel.errors import InvalidInputError, ModelFailureError
from noisyrel.inputs.envelope import learned_inputs
from noisyrel.learning.checks.diagnostics import Diagnostics
from noisyrel.learning.checks.folding import folded_g, g_as_given
from noisyrel.learning.checks.trust import kind_of_noise
from noisyrel.learning.choosing.batch import choose_batch
from noisyrel.learning.choosing.crash_map import CrashMap
from noisyrel.learning.choosing.scouts import LARGEST_RADIUS
from noisyrel.learning.design import Design
from noisyrel.learning.estimating.conclusion import conclude
from noisyrel.learning.estimating.pf_estimate import estimate_from, start_estimate
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.learning.optimizing.checks import optimum_checks
from noisyrel.learning.optimizing.optimizer import Optimizer
from noisyrel.learning.presets import preset_for
from noisyrel.learning.records import Caution, Conclusion, Estimate, Evaluation, Point
from noisyrel.learning.resources import refuse_if_too_large, thread_limit
from noisyrel.learning.stopping import GROWTH_BETWEEN_LOOKS, confirmed_stop, proposes_stop
from noisyrel.learning.told import checked, data_evaluations
from noisyrel.learning.under_way import ends_iteration, free_turns, with_runs_under_way
from noisyrel.random_streams import stream
from noisyrel.reliability.sampled_pf import reliability_index
from noisyrel.study.criteria import Criteria
from noisyrel.study.schema import Study
from noisyrel.system.system_fit import FEWEST_RUNS, SystemFit, SystemFitter

# The hyperparameters are fitted again when the design has grown by this share, or sooner after
# a surprise. The candidates run low after MOST_RUNS_A_FIT.
REFIT_GROWTH, SURPRISE_GROWTH, MOST_RUNS_A_FIT = 0.17, 0.03, 200


class Learner:
    """Chooses runs and estimates Pf. Its state is a function of the study and the told values.

    `data` holds earlier runs: x (n, all inputs) and g (n,), NaN where the run failed.
    What `read_data` returns also has their outputs.
    """

    def __init__(
        self, study: Study, data: tuple[Array, Array] | None = None, threads: int = 1
    ) -> None:
        if data is None and study.data is not None:
            raise InvalidInputError(
                f"{study.path}: data: the learner reads no files. "
                "Pass data=noisyrel.read_data(study), or use noisyrel.run."
            )
        self._data_rows = 0 if data is None else len(data[1])
        size = self._data_rows + study.initial + study.budget
        refuse_if_too_large(str(study.path), size, adaptive=study.budget > 0)
        self._threads, self._question = threads, 1
        self.history: list[Estimate] = []
        self._iteration, self._next_id, self._chosen = 0, self._data_rows + 1, 0
        self._batch: dict[int, Point] = {}
        self._told: dict[int, Evaluation] = {}
        self._overtaken = 0  # How many points were still under way when the last result came.
        self._running: RunningEstimate | None = None
        self._conclusion: Conclusion | None = None
        self._early_stop: str | None = None
        self._adopt(study)
        rows = [] if data is None else data_evaluations(data, self.inputs.names)
        self._start_afresh([checked(row, self._criteria, "failed") for row in rows])
        if study.initial == 0:
            self._close_iteration()

    @property
    def stop_reason(self) -> str | None:
        if self._batch or self._iteration == 0:
            return None
        if self._early_stop:
            return self._early_stop
        return "budget" if self._chosen >= self.study.budget else None

    @property
    def finished(self) -> bool:
        return self.stop_reason is not None

    @property
    def estimate(self) -> Estimate | None:
        return self.history[-1] if self.history else None

    @property
    def evaluations(self) -> list[Evaluation]:
        return self._design.evaluations + [self._told[key] for key in sorted(self._told)]

    def ask(self, workers: int | None = None) -> list[Point]:
        """The points that have been asked for and not told yet; none once finished.

        If the study is asynchronous, new ones fill them up to K, or to `workers` if that is less.
        """
        if turns := self._free_turns(workers):
            with thread_limit(self._threads, fits=self._running is not None):
                self.expect(self._choose(turns))
        return [point for key, point in self._batch.items() if key not in self._told]

    def expect(self, points: Iterable[Point]) -> None:
        """Add recorded points to the pending ones, in place of choosing them."""
        if self._told and not self._iteration:  # They were chosen under a larger K.
            self._close_iteration()
        self._batch |= {point.id: point for point in points}

    def restore(self, points: Iterable[Point]) -> None:
        """Make a recorded batch the pending one, in place of choosing it."""
        self._batch, self._told = {point.id: point for point in points}, {}

    def stop_waiting(self) -> None:
        """Give up the pending points, to conclude from all that has been told."""
        self._batch = {key: self._batch[key] for key in self._told}
        if self._told:
            self._close_iteration()

    def tell(self, evaluation: Evaluation) -> None:
        """Take one result, in any order. The last of a batch ends the iteration.

        If the study is asynchronous, each result after the first design's is an iteration.
        """
        key = evaluation.point.id
        if key not in self._batch or key in self._told:
            raise InvalidInputError(f"Point {key} is not pending. Tell each asked point once.")
        self._told[key] = checked(evaluation, self._criteria)
        self._overtaken = len(self._batch) - len(self._told)
        if ends_iteration(self.study, self._iteration, len(self._told), self._overtaken):
            self._close_iteration()

    def add(self, evaluations: Iterable[Evaluation]) -> None:
        """Take runs that were not asked for. They cost no budget, and a batch stays pending."""
        extra = [checked(evaluation, self._criteria) for evaluation in evaluations]
        self._next_id = max([self._next_id, *(run.point.id + 1 for run in extra)])
        self._take_in(extra)

    def revise(self, study: Study) -> None:
        """Go on under an edited study, whose model and inputs' names are the same."""
        asks_anew = _question_of(study) != _question_of(self.study)
        self._question += asks_anew and bool(self.history)
        preset = self._preset
        self._adopt(study)
        self._early_stop, self._next_stop_check = None, 0
        if asks_anew or self._preset != preset:
            self._told = {key: checked(run, self._criteria) for key, run in self._told.items()}
            self._start_afresh([checked(run, self._criteria) for run in self._design.evaluations])
            self._take_in([])
        elif self._running is not None:
            self._look(self.history[-1], self._running.half_width)
        elif self.history and self._chosen < study.budget:
            self._running = self._refit()

    def conclude(self) -> Conclusion:
        """The precise result of the iterations so far. It changes no later choice."""
        conclusion = self._conclusion_so_far()
        if self.study.asynchronous and self._overtaken:
            return with_runs_under_way(conclusion, self._overtaken)
        return conclusion

    def _conclusion_so_far(self) -> Conclusion:
        design = self._design
        if len(design.g) < FEWEST_RUNS:
            raise ModelFailureError(
                f"Only {len(design.g)} runs gave a value, and an estimate needs {FEWEST_RUNS}. "
                "Repair the model or raise the budget, then run again."
            )
        if self._conclusion is None:
            with thread_limit(self._threads):
                rng = stream(self.study.seed, "conclusion")
                fit, of = self._fit(final=True), partial(self._conclusion_of, rng=rng)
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
        stated = study.parse_criteria()
        self._criteria = stated.folded() if self._noise_on_g else stated
        self._preset = preset_for(
            study.method, study.noise, study.surrogate.noise_ratio, study.learning_function
        )

    def _start_afresh(self, evaluations: list[Evaluation]) -> None:
        """Forget every fit. Outputs are learned unless a good run lacks them."""
        outputs = self._preset.learns_outputs and self._criteria != Criteria.of_g()
        outputs = outputs and not (
            self._criteria.verdicts.only_g or any(map(_gave_only_g, evaluations))
        )
        learned = self._criteria if outputs else self._criteria.folded()
        self._design = Design(
            self.inputs, learned.outputs if outputs else (), learned.verdicts, self._data_rows
        )
        self._crashes = CrashMap(self._design)
        self._design.extend(evaluations)
        self._optimizer = None
        if self.study.optimize is not None:
            self._optimizer = Optimizer(self.study, self._preset, learned)
            learned = self._optimizer.watched
        self._fitter = SystemFitter(
            self._preset.recipe, self.inputs, learned, self._preset.known_noise
        )
        self._running = self._conclusion = None
        self._fitted_at, self._surprised = 0, False
        self._early_stop, self._next_stop_check = None, 0

    def _study_checks(self, found: Diagnostics) -> list[Caution | None]:
        noise = self.study.noise
        unsaid = noise is None or (noise.physical is None and not noise.is_added)
        return [
            kind_of_noise(found) if unsaid else None,
            folded_g(found, self._criteria, self._noise_on_g),
            g_as_given(found, self._criteria, self._data_rows),
            *(optimum_checks(found, self._design, self.study) if self._optimizer else ()),
        ]

    def _free_turns(self, workers: int | None) -> range:
        if not self._iteration:
            return range(0 if self._batch else self.study.initial)
        if self._early_stop:
            return range(0)
        return free_turns(self.study, self._chosen, self._batch.values(), workers)

    def _choose(self, turns: range) -> list[Point]:
        # With points under way, one iteration may be asked more than once.
        key = [self._iteration, turns.start] if self._batch else [self._iteration]
        rng = stream(self.study.seed, "batch", *key)
        first = max(self._next_id, max(self._batch, default=0) + 1)
        ids, names = range(first, first + len(turns)), self.inputs.names
        busy = np.array([[p.x[name] for name in names] for p in self._batch.values()], float)
        busy = busy.reshape(-1, len(names))
        if self._optimizer:
            x = self._optimizer.choose(self._running, self._design, self._crashes, turns, rng, busy)
        else:
            u = self._standard_points(turns, rng, busy)
            x = self.inputs.settable(self.inputs.to_physical(u))
        rows = (dict(zip(self.inputs.names, row, strict=True)) for row in x.tolist())
        return [Point(key, self._iteration, row) for key, row in zip(ids, rows, strict=True)]

    def _standard_points(self, turns: range, rng: Generator, busy: Array) -> Array:
        if self._running is None:
            return self._preset.first_design(len(turns), self.inputs.dimension, rng)
        design, under_way = self._design, self.inputs.to_standard(busy)
        return choose_batch(
            self._preset, self._running, design, self._crashes, turns, rng, under_way
        )

    def _close_iteration(self) -> None:
        told = [self._told[key] for key in sorted(self._told)]
        asked, self._told = [self._batch.pop(key) for key in self._told], {}
        self._next_id = max([self._next_id, *(run.point.id + 1 for run in told)])
        self._chosen += sum(point.iteration > 0 for point in asked) if self._iteration else 0
        self._iteration += 1
        self._take_in(told)

    def _take_in(self, evaluations: list[Evaluation]) -> None:
        if self._design.outputs and any(map(_gave_only_g, evaluations)):
            self._start_afresh(self._design.evaluations + evaluations)
            evaluations = []
        self._conclusion = None
        u, values = self._design.extend(evaluations)
        if self._iteration and len(self._design.g) >= FEWEST_RUNS:
            with thread_limit(self._threads):
                self._learn(u, values)

    def _learn(self, u: Array, values: list[dict[str, float]]) -> None:
        if self._chosen >= self.study.budget and self._running is None:
            # Nothing will be chosen, so a large design is factorised once rather than twice.
            self.history.append(self.conclude().estimate)
            return
        if self._running is not None and not self._refit_is_due():
            if self._optimizer:
                u, values = self._optimizer.at_design(self.inputs.to_physical(u), values)
            for point, given in zip(u, values, strict=True):
                self._surprised |= self._running.observe(point, given)
        if self._running is None or self._refit_is_due():
            self._running = self._refit()
        estimate = estimate_from(
            self._running, self._running.spread, self._iteration - 1, self._design
        )
        self.history.append(replace(estimate, question=self._question))
        self._look(estimate, self._running.half_width)

    def _refit_is_due(self) -> bool:
        grown = len(self._design.evaluations) - self._fitted_at
        share = SURPRISE_GROWTH if self._surprised else REFIT_GROWTH
        share *= self._running.fit.thrift if self._running else 1
        return grown >= min(share * self._fitted_at, MOST_RUNS_A_FIT)

    def _fit(self, final: bool = False) -> SystemFit:
        last, runs = self._running, self._design.by_output()
        if self._optimizer:  # Any output may matter to some design, so none is screened out.
            return self._fitter.fit(runs, last.fit if last else None, math.inf, final)
        if last is None:
            return self._fitter.fit(runs, final=final)
        beta = reliability_index(last.pf)
        return self._fitter.fit(runs, last.fit, LARGEST_RADIUS if beta is None else beta, final)

    def _refit(self) -> RunningEstimate:
        design, fit = self._design, self._fit()
        rng = stream(self.study.seed, "estimate", self._iteration)
        self._crashes = CrashMap(design, self._crashes)
        if self._optimizer:
            fit = self._optimizer.move(fit, design, self._crashes, rng)
        running = start_estimate(fit, self._preset, self.study.K, self._running, rng)
        self._fitted_at, self._surprised = len(design.evaluations), False
        return running

    def _look(self, estimate: Estimate, half_width: float) -> None:
        # Slow runs are often the failing ones. So a stop that is found while some are under way
        # only holds back new points, and must be found again once they are all in.
        was_held = self.study.asynchronous and self._early_stop is not None
        if was_held and self._batch:
            return
        runs, self._early_stop = estimate.evaluations, None
        is_due = was_held or runs >= self._next_stop_check
        if is_due and proposes_stop(self.study, estimate, half_width):
            self._next_stop_check = math.ceil(GROWTH_BETWEEN_LOOKS * runs)
            self._early_stop = confirmed_stop(self.study, self._conclusion_so_far())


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
