"""The ask/tell learner. It does no I/O and never calls the model."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from noisyrel.arrays import Array
from noisyrel.assessment.conclusion import Conclusion
from noisyrel.curve import Curve
from noisyrel.errors import InvalidInputError
from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.checkpoint import Checkpoint, Milestone, longer_past
from noisyrel.learning.resources import refuse_if_too_large, thread_limit
from noisyrel.learning.state import LearnerState
from noisyrel.learning.stopping import GROWTH_BETWEEN_LOOKS, confirmed_stop, proposes_stop
from noisyrel.models.output_forms import OutputForms
from noisyrel.random_streams import stream
from noisyrel.records import Caution, Estimate, Evaluation, Point
from noisyrel.study.schema import Study
from noisyrel.surrogate.points import Points
from noisyrel.system.fitting import OutputFitter


class Learner:
    """Chooses runs and estimates Pf. Its state is a function of the study and the told values.

    `data` holds earlier runs: x (n, all inputs) and g (n,), NaN where the run failed.
    What `read_data` returns also has their outputs.
    A learner with a `checkpoint` is `skipping` until it has been told all that led to that.
    """

    def __init__(
        self,
        study: Study,
        data: tuple[Array, Array] | None = None,
        threads: int = 1,
        *,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        if data is None and study.data is not None:
            raise InvalidInputError(
                f"{study.path}: data: the learner reads no files. "
                "Pass data=noisyrel.read_data(study), or use noisyrel.run."
            )
        data_rows = 0 if data is None else len(data[1])
        size = data_rows + study.initial + study.budget
        refuse_if_too_large(str(study.path), size, adaptive=study.budget > 0)
        self._threads, self._state = threads, LearnerState(study, data, threads)
        self.history = self._state.history
        self._forms = OutputForms(self._state.data.evaluations)
        self._iteration, self._next_id, self._chosen = 0, data_rows + 1, 0
        self._batch: dict[int, Point] = {}
        self._told: dict[int, Evaluation] = {}
        self._overtaken = 0  # How many points were still under way when the last result came.
        self._early_stop: str | None = None
        self._next_stop_check = 0
        self._awaited, self._state.skipping = checkpoint, checkpoint is not None
        self._milestone: tuple[str, Milestone] | None = None
        self._past, self._gave_up = "", False
        self._remember(self._state.data.evaluations, threads, _stated(study))
        if study.initial == 0:
            self._close_iteration()

    @property
    def study(self) -> Study:
        return self._state.study

    @property
    def inputs(self) -> JointInputs:
        return self._state.inputs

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
        return [*self._state.data.evaluations, *(self._told[key] for key in sorted(self._told))]

    @property
    def skipping(self) -> bool:
        return self._state.skipping

    def new_checkpoint(self) -> Checkpoint | None:
        """Of the last refit; None if that was given out before, or came from a checkpoint."""
        latest, self._milestone = self._milestone, None
        return latest and latest[1].stored(latest[0])

    def ask(self, workers: int | None = None) -> list[Point]:
        """The points that have been asked for and not told yet; none once finished.

        If the study is asynchronous, new ones fill them up to K, or to `workers` if that is less.
        """
        if turns := self._free_turns(workers):
            with thread_limit(self._threads, fits=self._state.half_width is not None):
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
        self._gave_up |= len(self._told) < len(self._batch)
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
        self._told[key] = self._checked(evaluation)
        self._overtaken = len(self._batch) - len(self._told)
        if self._ends_iteration():
            self._close_iteration()

    def add(self, evaluations: Iterable[Evaluation]) -> None:
        """Take runs that were not asked for. They cost no budget, and a batch stays pending."""
        extra = [self._checked(evaluation) for evaluation in evaluations]
        self._next_id = max([self._next_id, *(run.point.id + 1 for run in extra)])
        self._take_in(extra)

    def revise(self, study: Study) -> None:
        """Go on under an edited study, whose model is the same."""
        self._remember([], _stated(study))
        self._state.revise(study, self._chosen)
        self._told = {key: self._state.checked(run) for key, run in self._told.items()}
        self._early_stop, self._next_stop_check = None, 0
        self._look()

    def conclude(self) -> Conclusion:
        """The precise result of the iterations so far. It changes no later choice."""
        conclusion = self._state.conclude(provisional=not self.finished)
        if not (self.study.asynchronous and (count := self._overtaken)):
            return conclusion
        message = (
            f"This leaves out {count} run{'s' * (count > 1)} that others have overtaken. Slow runs "
            "are often the failing ones, so Pf may be too low until all have a result."
        )
        return conclusion.with_warnings([Caution("runs_under_way", message)])

    def _checked(self, evaluation: Evaluation) -> Evaluation:
        evaluation = self._state.checked(evaluation)
        for fault in self._forms.faults(evaluation.outputs).values():
            raise InvalidInputError(f"Point {evaluation.point.id}: {fault}.")
        self._forms.add(evaluation.outputs)
        return evaluation

    def _ends_iteration(self) -> bool:
        """Whether the results so far are taken in now."""
        study, waiting = self.study, self._overtaken
        if not (waiting and study.asynchronous):
            return not waiting
        # The first fit waits until a worker has nothing to do, and for half of the first design.
        may_fit = study.budget > 0 and waiting < study.K and waiting <= len(self._told)
        return self._iteration > 0 or may_fit

    def _free_turns(self, workers: int | None) -> range:
        """The turns to choose points for now. Turns count the runs after the first design."""
        if not self._iteration:
            return range(0 if self._batch else self.study.initial)
        if self._early_stop:
            return range(0)
        study, pending = self.study, self._batch.values()
        room = 0 if pending else study.K
        if study.asynchronous:
            room = min(study.K, workers or study.K) - len(pending)
        start = self._chosen + sum(point.iteration > 0 for point in pending)
        return range(start, min(start + room, study.budget))

    def _choose(self, turns: range) -> list[Point]:
        # With points under way, one iteration may be asked more than once.
        key = [self._iteration, turns.start] if self._batch else [self._iteration]
        rng = stream(self.study.seed, "batch", *key)
        first = max(self._next_id, max(self._batch, default=0) + 1)
        ids, names = range(first, first + len(turns)), self.inputs.names
        waiting = [self._state.completed(point).x for point in self._batch.values()]
        busy = Points({name: np.array([x[name] for x in waiting], float) for name in names})
        x = self._state.points_for(turns, rng, busy)
        rows = (dict(zip(self.inputs.names, row, strict=True)) for row in x.tolist())
        return [Point(key, self._iteration, row) for key, row in zip(ids, rows, strict=True)]

    def _close_iteration(self) -> None:
        told = [self._told[key] for key in sorted(self._told)]
        asked, self._told = [self._batch.pop(key) for key in self._told], {}
        self._next_id = max([self._next_id, *(run.point.id + 1 for run in told)])
        self._chosen += sum(point.iteration > 0 for point in asked) if self._iteration else 0
        self._iteration += 1
        self._take_in(told)

    def _take_in(self, evaluations: list[Evaluation]) -> None:
        state, refit = self._state, self._state.refit
        self._remember(evaluations, self._iteration, self._chosen, len(self._batch))
        if state.take_in(evaluations, self._iteration, self._chosen >= self.study.budget):
            # The run itself waits for the points that were given up, and never comes this way.
            if state.refit and state.refit is not refit and not self._gave_up:
                stop = self._early_stop, self._next_stop_check
                self._milestone = self._past, Milestone(state.refit, list(self.history), *stop)
            self._look()
        elif self._awaited and self._awaited.past == self._past:
            self._resume(self._awaited)

    def _resume(self, checkpoint: Checkpoint) -> None:
        with thread_limit(self._threads):
            reached = Milestone.restored(checkpoint, OutputFitter.of(self.study), self._state.data)
            self._state.resume(reached.refit, reached.history)
        self._early_stop, self._next_stop_check = reached.early_stop, reached.next_stop_check
        self._awaited = None
        self._look()

    def _remember(self, evaluations: Iterable[Evaluation], *circumstances: object) -> None:
        runs = [(vars(run.point), run.g, run.status, _digests(run)) for run in evaluations]
        self._past = longer_past(self._past, runs, *circumstances)

    def _look(self) -> None:
        if (half_width := self._state.half_width) is None or (stop := self.study.stop) is None:
            return
        estimate = self.history[-1]
        # Slow runs are often the failing ones. So a stop that is found while some are under way
        # only holds back new points, and must be found again once they are all in.
        was_held = self.study.asynchronous and self._early_stop is not None
        if was_held and self._batch:
            return
        runs, self._early_stop = estimate.evaluations, None
        is_due = was_held or runs >= self._next_stop_check
        if is_due and proposes_stop(stop, self._state.problem, estimate, half_width):
            self._next_stop_check = math.ceil(GROWTH_BETWEEN_LOOKS * runs)
            self._early_stop = confirmed_stop(stop, self._state.conclude())


def _digests(run: Evaluation) -> dict[str, object]:
    return {k: v.digest() if isinstance(v, Curve) else v for k, v in run.outputs.items()}


def _stated(study: Study) -> str:
    """Moving the project leaves it unchanged."""
    return study.model_dump_json(exclude={"folder", "data"})
