"""The analysis from start to result: ask, evaluate, journal, tell."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Collection
from contextlib import ExitStack, suppress
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

from noisyrel.errors import InvalidInputError, ModelFailureError
from noisyrel.learning.resources import load_torch
from noisyrel.records import Evaluation, Point, Progress
from noisyrel.runs.broken_model import BrokenModelGuard
from noisyrel.runs.replay import replay
from noisyrel.runs.result_files import save_progress, save_results, stored_result
from noisyrel.storage import run_folder as layout
from noisyrel.storage.journal_records import withdrawal_record
from noisyrel.storage.open_run import OpenRun, open_run, read_only_state
from noisyrel.storage.result import Result
from noisyrel.study.load import load_study
from noisyrel.study.schema import Study
from noisyrel.workers.evaluator import Evaluator, open_evaluator
from noisyrel.workers.signals import stopping_on_signals
from noisyrel.workers.thread_caps import allocated_cpus

if TYPE_CHECKING:
    from noisyrel.learning.learner import Learner

log = logging.getLogger("noisyrel")

# design.csv, the history and the checkpoint are written this often; the journal is never behind.
SECONDS_BETWEEN_SAVES = 15.0
# With large arrays they are written less often, so as to take no more than this share of the time.
SHARE_OF_SAVES = 0.02


def run(
    study: Study | Path | str,
    *,
    seed: int | None = None,
    out: Path | str | None = None,
    workers: int | None = None,
    threads: int = 1,
    dask: str | None = None,
    fresh: bool = False,
    same_model: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Analyse a study, or resume its run, or return the result if it has finished.

    The arguments are the flags of `noisyrel run`. `progress` is called after each evaluation.
    """
    for name, count in {"workers": workers, "threads": threads}.items():
        if count is not None and count < 1:
            raise InvalidInputError(f"{name} must be at least 1, not {count}.")
    with stopping_on_signals():
        study = resolve_study(study, seed)
        _refuse_unanswered_external(study, out, fresh)
        folder = layout.run_folder(study.name, study.seed, out)
        state = None if fresh else read_only_state(study, folder)
        if state and state.finished and (result := stored_result(folder, state)):
            return result
        with open_run(study, out, fresh=fresh, same_model=same_model) as opened:
            if opened.state.finished and (result := stored_result(opened.folder, opened.state)):
                return result
            with ExitStack() as stack:
                evaluator = None
                if _has_model(study) and len(opened.state.told) < opened.planned:
                    models = open_evaluator(
                        opened.study, opened.folder / layout.EVALUATIONS, workers, dask
                    )
                    evaluator = stack.enter_context(models)
                    if evaluator.width != 1:
                        load_torch()  # While the workers start up. Later, they would wait for it.
                analysis = _Analysis(opened, min(threads, allocated_cpus()), progress)
                return analysis.complete(evaluator, release=stack.close)


def resolve_study(study: Study | Path | str, seed: int | None) -> Study:
    """The study, loaded if it is a path, with `seed` in place of its own."""
    if seed is not None and not (isinstance(seed, Integral) and 0 <= seed < 2**63):
        raise InvalidInputError(f"seed must be a whole number from 0 up to 2**63, not {seed!r}.")
    if not isinstance(study, Study):
        study = load_study(Path(study))
    return study if seed is None else study.model_copy(update={"seed": int(seed)})


class _Analysis:
    def __init__(
        self, run: OpenRun, threads: int, progress: Callable[[Progress], None] | None
    ) -> None:
        self._run = run
        self._progress = progress
        self._failed = sum(evaluation.g is None for evaluation in run.state.told.values())
        self._next_save = time.monotonic() + SECONDS_BETWEEN_SAVES
        self._arrived: list[int] = []  # Journalled, and not yet told to the learner.
        self._learner = replay(
            run.study, run.state, threads, folder=run.folder, on_batch=self._report_replay
        )

    def complete(self, evaluator: Evaluator | None, release: Callable[[], None]) -> Result:
        """Spend what is left of the budget, `release` the workers, and write the results."""
        run = self._run
        try:
            if not self._learner.finished:
                if evaluator is None:
                    raise _needs_ask_and_tell(run.study)
                self._learn(evaluator)
            release()
            return save_results(run, self._learner, finished=True)
        except BaseException as error:
            release()
            list(run.arrivals())
            with suppress(OSError):
                save_progress(run, self._learner)
            failures = run.state.last_failures
            if isinstance(error, ModelFailureError) and failures and _has_model(run.study):
                # A broken model says nothing about these points, so they are not held against them.
                run.record(withdrawal_record(failures))
            raise

    def _learn(self, evaluator: Evaluator) -> None:
        run, learner = self._run, self._learner
        run.journal.hold_reserve()
        run.settle_noise()
        guard = BrokenModelGuard(run.state, evaluator, run.study)
        self._report()
        next_points = partial(self._next_points, evaluator.width)
        while not learner.finished:
            # This returns at the end of the run, or with no model running if it seems to be broken.
            evaluator.evaluate(
                next_points(()), run.write_outcome, guard.trusts_model, next_points, self._notice
            )
            self._tell_arrivals()
            guard.check(run_is_over=learner.finished)

    def _next_points(self, workers: int | None, running: Collection[int]) -> list[Point]:
        """For the workers that are free. There are none while the learner waits for the others."""
        self._tell_arrivals()
        points = [point for point in self._learner.ask(workers) if point.id not in running]
        self._run.record_batch(points, sync=False)  # The next evaluation syncs it.
        # Points that stopped an earlier try go last, so that they cannot block the run.
        return sorted(points, key=lambda point: self._run.state.withdrawals[point.id])

    def _tell_arrivals(self) -> None:
        arrived, self._arrived = self._arrived, []
        for id in arrived:
            self._learner.tell(self._run.state.told[id])
        if arrived and not self._run.state.is_waiting:
            self._report()

    def _notice(self) -> None:
        for evaluation in self._run.arrivals():
            self._arrived.append(evaluation.point.id)
            if evaluation.g is None:
                self._note_failure(evaluation)
            if self._run.state.is_waiting:
                self._report()

    def _note_failure(self, evaluation: Evaluation) -> None:
        self._failed += 1
        id, status = evaluation.point.id, evaluation.status
        detail = self._run.state.details[id]
        # The first failure is shown in full, for a user who is still setting the model up.
        reason = detail if self._failed == 1 else detail.partition("\n")[0]
        counts = self._run.study.parse_criteria().binary_outputs.counts(status)
        what = "counts as a failed design" if counts else "failed"
        log.info("Evaluation %d %s (%s): %s", id, what, status, reason)

    def _report(self) -> None:
        if self._progress is not None:
            done, estimate = len(self._run.state.told), self._learner.estimate
            self._progress(Progress(done, self._run.planned, self._failed, estimate))
        if time.monotonic() > self._next_save and not self._learner.finished:
            start = time.monotonic()
            save_progress(self._run, self._learner)
            pause = max(SECONDS_BETWEEN_SAVES, (time.monotonic() - start) / SHARE_OF_SAVES)
            self._next_save = time.monotonic() + pause

    def _report_replay(self, learner: Learner) -> None:
        if self._progress is not None:
            done = len(learner.evaluations) - len(self._run.state.data)
            self._progress(Progress(done, self._run.planned, self._failed, learner.estimate, True))


def _has_model(study: Study) -> bool:
    return study.limit_state.kind != "external"


def _refuse_unanswered_external(study: Study, out: Path | str | None, fresh: bool) -> None:
    """Say so before a folder is made or moved aside. `run` can still show a finished one."""
    if not _has_model(study) and study.initial + study.budget > 0:
        journal = layout.run_folder(study.name, study.seed, out) / layout.JOURNAL
        if fresh or not journal.exists():
            raise _needs_ask_and_tell(study)


def _needs_ask_and_tell(study: Study) -> InvalidInputError:
    return study.invalid(
        "limit_state",
        "is external, so there is no model to run. Get the next points with `noisyrel ask` and "
        "return their g with `noisyrel tell`. To analyse `data` alone, set `initial: 0` and "
        "`budget: 0`.",
    )
