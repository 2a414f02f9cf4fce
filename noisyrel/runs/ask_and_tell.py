"""Runs whose model is the user: `ask` hands out points, and `tell` takes their results."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from noisyrel.errors import InvalidInputError, ModelFailureError
from noisyrel.models.outcome import Outcome
from noisyrel.records import Point
from noisyrel.runs.replay import replay
from noisyrel.runs.result_files import save_design, save_progress, save_results, stored_result
from noisyrel.runs.runner import resolve_study
from noisyrel.runs.told.sorting import Told, read_told
from noisyrel.storage import run_folder as layout
from noisyrel.storage.checkpoint_file import write_checkpoint
from noisyrel.storage.journal_records import correction_record, evaluation_record, extras_record
from noisyrel.storage.open_run import OpenRun, open_run
from noisyrel.storage.result import Result
from noisyrel.study.schema import Study
from noisyrel.workers.signals import stopping_on_signals

log = logging.getLogger("noisyrel")


def ask(
    study: Study | Path | str, out: Path | str | None = None, fresh: bool = False
) -> list[Point]:
    """The points that await a result: the same until they are told, and none once finished.

    In an asynchronous study, new points take the places of those that were told.
    """
    study = _external(study)
    with stopping_on_signals(), open_run(study, out, fresh=fresh) as run:
        state = run.state
        if state.finished:
            return []
        left = run.planned - len(state.points)
        has_room = study.asynchronous and left > 0 and len(state.pending) < study.K
        if state.pending and left >= 0 and not has_room:
            return state.pending
        learner = replay(run.study, state, folder=run.folder)
        write_checkpoint(run.folder, learner.new_checkpoint())
        points = learner.ask()
        run.record_batch(points)
        if not points or (state.told and not state.results_current and not state.in_mid_batch):
            # An edit of the study, such as a new budget, has put the result files out of date.
            save_results(run, learner, finished=not points)
        return points


def tell(
    study: Study | Path | str,
    table: Path | str,
    out: Path | str | None = None,
    *,
    as_asked: bool = False,
    correct: bool = False,
) -> tuple[Result, int, list[Point]]:
    """Record a table's results, all or none. The keywords are the flags of `noisyrel tell`.

    Returns the result so far, the number of new evaluations, and the points that still wait.
    """
    with _recorded(study, table, out, as_asked, correct) as (run, new):
        state = run.state
        result = stored_result(run.folder, state)
        if result is None:
            learner = replay(run.study, state, folder=run.folder, close_last_batch=True)
            try:
                finished = learner.finished and not state.in_mid_batch
                result = save_results(run, learner, finished=finished)
            except ModelFailureError:
                save_progress(run, learner)
                raise
        return result, new, state.pending


def record(
    study: Study, table: Path, out: Path | None, *, as_asked: bool, correct: bool
) -> tuple[int, list[Point]]:
    """As `tell`, but without an estimate, and so without a fit."""
    with _recorded(study, table, out, as_asked, correct) as (run, new):
        save_design(run)
        return new, run.state.pending


@contextmanager
def _recorded(
    study: Study | Path | str,
    table: Path | str,
    out: Path | str | None,
    as_asked: bool,
    correct: bool,
) -> Iterator[tuple[OpenRun, int]]:
    """The run with the table's results in its journal, and how many of them are new."""
    study = _external(study)
    folder = layout.run_folder(study.name, study.seed, out)
    if not (folder / layout.JOURNAL).exists():
        raise InvalidInputError(
            f"No points have been asked for in {folder}. Run `noisyrel ask` first, in the same "
            "working folder and with the same --out and --seed."
        )
    with stopping_on_signals(), open_run(study, out) as run:
        run.settle_noise()
        told = read_told(Path(table), run, as_asked, correct)
        _record(run, told)
        yield run, len(told.results) + len(told.extras)


def _record(run: OpenRun, told: Told) -> None:
    records = []
    for each in told.results:
        asked = run.state.points[each.point.id].x
        moved = {name: value for name, value in each.point.x.items() if value != asked[name]}
        outcome = Outcome(each.g, each.status, "", each.outputs, moved, unusable=each.unusable)
        records.append(evaluation_record(each.point.id, outcome, run.seconds))
    records += map(correction_record, told.corrections)
    records += [extras_record(told.extras)] if told.extras else []
    if records:
        run.record(*records)
    for note in told.notes:
        log.info("%s", note)


def _external(study: Study | Path | str) -> Study:
    study = resolve_study(study, None)
    if study.limit_state.kind != "external":
        raise study.invalid(
            "limit_state",
            "this study has a model of its own, so use `noisyrel run`. For `ask` and `tell`, "
            "write `limit_state: {external: true}`.",
        )
    return study
