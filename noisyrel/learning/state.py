"""What the learner knows: the runs, their models, the running estimate and its history."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from noisyrel.arrays import Array
from noisyrel.assessment.conclusion import Conclusion, conclude
from noisyrel.checks.trust import drifting, reversed_sign
from noisyrel.errors import ExcludedObservationsError, ModelFailureError
from noisyrel.estimation.interval import estimate_from
from noisyrel.inputs.envelope import learned_inputs
from noisyrel.learning.checkpoint import Refit
from noisyrel.learning.choosing.batch import choose_batch
from noisyrel.learning.choosing.crash_map import CrashMap
from noisyrel.learning.choosing.running_estimate import LastEstimate, RunningEstimate, early_periods
from noisyrel.learning.choosing.strategy import Strategy
from noisyrel.learning.optimizing.optimizer import Optimizer
from noisyrel.learning.resources import thread_limit
from noisyrel.learning.told import checked, data_evaluations
from noisyrel.random_streams import stream
from noisyrel.records import Estimate, Evaluation, Point
from noisyrel.reliability.sampled_pf import FARTHEST_SOUGHT, reliability_index
from noisyrel.study.schema import Study
from noisyrel.surrogate.dataset import FEWEST_RUNS, Dataset, gave_only_g
from noisyrel.surrogate.points import Points
from noisyrel.system.fitting import FittedModels, OutputFitter, is_of
from noisyrel.system.margin import SystemMargin
from noisyrel.system.problem import Problem

# The hyperparameters are fitted again when the design has grown by this share, three times in a
# doubling. The candidates run low after MOST_RUNS_A_FIT.
REFIT_GROWTH, MOST_RUNS_A_FIT = 0.26, 200


class LearnerState:
    """The learner's statistics. It knows nothing of batches, budgets or points that are pending."""

    data: Dataset
    problem: Problem
    refit: Refit | None
    _running: RunningEstimate | None
    _early: list[RunningEstimate]  # In a service life, those of some early periods.
    _conclusion: Conclusion | None
    _is_provisional: bool

    def __init__(self, study: Study, data: tuple[Array, Array] | None, threads: int) -> None:
        self._data_rows = 0 if data is None else len(data[1])
        self._threads, self._question, self._iteration, self._first_turn = threads, 1, 0, 0
        self.history: list[Estimate] = []
        self.skipping = False  # Runs then join the data, and nothing is fitted until `resume`.
        self._adopt(study)
        rows = [] if data is None else data_evaluations(data, self.inputs.names)
        self._start_afresh([self.checked(row, "failed") for row in rows])

    @property
    def half_width(self) -> float | None:
        """Of the running estimate's interval in log Pf; None while there is no such estimate."""
        return self._running.half_width if self._running else None

    def completed(self, point: Point) -> Point:
        """With the inputs that an edit has added or changed, and that the model does not read."""
        x = self._unread | point.x | self._unread_constants
        return point if x == point.x else replace(point, x=x)

    def checked(self, evaluation: Evaluation, status: str = "nan") -> Evaluation:
        """With g by the study's criteria."""
        evaluation = replace(evaluation, point=self.completed(evaluation.point))
        # A benchmark's noise that is added to g is in no output, so a told g must stand.
        lacks_g = evaluation.status == "ok" and isinstance(evaluation.g, Mapping | None)
        keeps_g = self._noise_is_on_g and not lacks_g
        return checked(evaluation, self._folded if keeps_g else self._criteria, status)

    def revise(self, study: Study, turn: int) -> None:
        """`turn` counts the runs that were chosen so far."""
        asks_anew, method = _question_of(study) != _question_of(self.study), _method_of(self.study)
        self._question += asks_anew and bool(self.history)
        self._first_turn = turn if asks_anew else self._first_turn
        self._adopt(study)
        if asks_anew or _method_of(study) != method:
            self._start_afresh([self.checked(run) for run in self.data.evaluations])
            self.take_in([], self._iteration, turn >= study.budget)
            return
        self.problem = Problem.of(study, self.problem.inputs, self.data.learns_g)
        self._conclusion = None
        if self._running is None and self.history and turn < study.budget:
            self._refit()

    def conclude(self, provisional: bool = False) -> Conclusion:
        """A `provisional` one, of a run that goes on, is quicker for a large design."""
        data, seed = self.data, self.study.seed
        if data.good_runs < FEWEST_RUNS:
            raise ModelFailureError(
                f"Only {data.good_runs} runs gave a value, and an estimate needs {FEWEST_RUNS}. "
                "Repair the model or raise the budget, then run again."
            )
        if self._conclusion is not None and (provisional or not self._is_provisional):
            return self._conclusion
        with thread_limit(self._threads):
            fitter, data = replace(self._fitter, provisional=provisional), data.refreshed
            models = fitter.for_result(data, self.problem, self._models)
            if self._optimizer:
                found = self._optimizer.conclude(models, data, seed)
            else:
                found = conclude(models, data, self.problem, seed)
                rows = [row for row in self.history if row.question == self._question]
                found = found.with_warnings([drifting(found.estimate, rows)])
        found = found.with_warnings([reversed_sign(found.estimate)])
        self._is_provisional = provisional
        self._conclusion = replace(found, estimate=self._numbered(found.estimate))
        return self._conclusion

    def points_for(self, turns: range, rng: np.random.Generator, busy: Points) -> Array:
        """A physical point for each turn, given those that are under way."""
        inputs, optimizer = (
            self._optimizer.inputs if self._optimizer else self.inputs,
            self._optimizer,
        )
        if self._running is None:
            u = self._strategy.first_points(len(turns), inputs, self.data.domain, rng)
            return (
                optimizer.spread_out(u, rng)
                if optimizer
                else inputs.settable(inputs.to_physical(u))
            )
        turns = range(turns.start - self._first_turn, turns.stop - self._first_turn)
        batch = choose_batch(
            self._strategy,
            [self._running, *self._early],
            self.data,
            self._crashes,
            turns,
            busy,
            rng,
        )
        x = (
            optimizer.near_design(batch.new, turns, rng)
            if optimizer
            else inputs.to_physical(batch.new)
        )
        return inputs.settable(np.vstack([x, batch.repeated]))

    def take_in(self, evaluations: Sequence[Evaluation], iteration: int, spent: bool) -> bool:
        """`iteration` counts the closed ones. Returns whether the history gained a row."""
        self._iteration, self._conclusion, known = iteration, None, len(self.data)
        if not self.data.learns_g and any(map(gave_only_g, evaluations)):
            self._start_afresh([*self.data.evaluations, *evaluations])
        else:
            self.data = self.data.extended(evaluations)
        if self.skipping or not iteration or self.data.good_runs < FEWEST_RUNS:
            return False
        with thread_limit(self._threads):
            self.history.append(self._learn(known, spent))
        return True

    def resume(self, refit: Refit, history: list[Estimate]) -> None:
        """Go on as if this refit had just been made, of the runs so far."""
        self.history[:], self._question, self.skipping = history, history[-1].question, False
        self.data = self.data.refreshed
        self._start_from(refit)

    def _adopt(self, study: Study) -> None:
        self.study, self.inputs = study, learned_inputs(study)
        self._fitter, self._strategy = OutputFitter.of(study), Strategy.of(study)
        self._criteria, self._noise_is_on_g = study.parse_criteria(), study.adds_noise_to_g
        self._folded = self._criteria.folded()
        read, centre = study.read_names, self.inputs.central_point()
        self._unread = {name: value for name, value in centre.items() if name not in read}
        self._unread_constants = {n: centre[n] for n in study.fixed_names if n not in read}

    def _start_afresh(self, evaluations: list[Evaluation]) -> None:
        """Forget every fit."""
        self.data = Dataset.of(self.study, self.inputs, evaluations, self._data_rows)
        self.problem = Problem.of(self.study, self.inputs, self.data.learns_g)
        self._optimizer = Optimizer(self.study, self.problem) if self.study.optimize else None
        self.refit = self._running = self._conclusion = None

    @property
    def _models(self) -> FittedModels:
        """Also of outputs that no longer matter, from which a later fit can go on."""
        return self.refit.models if self.refit else {}

    def _learn(self, known: int, spent: bool) -> Estimate:
        """From the runs after the `known` ones."""
        if spent and self._running is None:
            # Nothing will be chosen, so a large design is factorised once rather than twice.
            return self.conclude().estimate
        if self._running is not None and not self._refit_is_due(self._running):
            for row in (slice(row, row + 1) for row in range(known, len(self.data))):
                values = {name: own[row] for name, own in self.data.values.items()}
                for running in (self._running, *self._early):
                    running.observe(self.data.x.take(row), values)
        if self._running is None or self._refit_is_due(self._running):
            self._refit()
        assert self._running is not None
        return self._numbered(estimate_from(self._running, self._running.interval, self.data))

    def _numbered(self, estimate: Estimate) -> Estimate:
        return replace(estimate, iteration=max(self._iteration - 1, 0), question=self._question)

    def _refit_is_due(self, running: RunningEstimate) -> bool:
        fitted = len(running.margin.data)
        due = min(REFIT_GROWTH * running.margin.cost_scale * fitted, MOST_RUNS_A_FIT)
        return len(self.data) - fitted >= due or running.lacks_boundary

    def _refit(self) -> None:
        running, last, beta = self._running, LastEstimate(np.inf, None), 0.0
        if running is not None:
            last, found = (
                LastEstimate(running.half_width, running.failure),
                reliability_index(running.pf),
            )
            beta = FARTHEST_SOUGHT if found is None else found
        problem = self._optimizer.watched if self._optimizer else self.problem
        domain, self.data = self.data.domain, self.data.refreshed
        models = self._fitter.for_learning(self.data, problem, self._models, beta)
        crashes = self._crashes.model if running and domain is self.data.domain else None
        kept = {name: own for name, own in self._models.items() if is_of(own, name, self.data, 0)}
        walk = self._optimizer.walk if self._optimizer else None
        self._start_from(Refit(kept | models, list(models), last, crashes, walk))

    def _start_from(self, refit: Refit) -> None:
        """It takes nothing from earlier fits but through `refit`, which a checkpoint holds."""
        self.refit, data, problem = refit, self.data, self.problem
        models = {name: refit.models[name] for name in refit.in_use}
        rng = stream(self.study.seed, "estimate", self._iteration)
        self._crashes = CrashMap(data, refit.crashes)
        if self._optimizer and refit.walk:
            problem = self._optimizer.move(refit.walk, models, data, self._crashes, rng)
        margin, function = SystemMargin.of(models, data, problem), self._strategy.learning_function
        assert margin is not None
        try:
            self._running = RunningEstimate(margin, function, self.study.K, refit.last, rng)
        except ExcludedObservationsError:
            # Early surrogates may exclude what later ones allow. Only the result refuses them.
            margin = SystemMargin.of(models, data, problem.prior) or margin
            self._running = RunningEstimate(margin, function, self.study.K, refit.last, rng)
        self._early = early_periods(self._running, function, self.study.K, rng)


def _method_of(study: Study) -> tuple[object, ...]:
    return OutputFitter.of(study), Strategy.of(study), study.learns_outputs, study.read_names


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
        study.observed,
        study.optimize and (study.optimize, study.target),
    )
