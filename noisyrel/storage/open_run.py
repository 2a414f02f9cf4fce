"""One run on disk, open for writing: locked, checked against its study, and journalled."""

import errno
import logging
import os
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from noisyrel.errors import InvalidInputError, RunInterruptedError
from noisyrel.formats.text import listing
from noisyrel.inputs.data import read_data
from noisyrel.models.added_noise import AddedNoise, added_noise_std
from noisyrel.models.outcome import Outcome, outcome_of_outputs
from noisyrel.models.output_forms import OutputForms
from noisyrel.records import Evaluation, Point
from noisyrel.storage import run_folder as layout
from noisyrel.storage.atomic_files import remove_drafts, replace_file
from noisyrel.storage.fingerprint import fingerprint
from noisyrel.storage.journal_file import DISK_FULL, Journal, Record
from noisyrel.storage.journal_records import (
    batch_record,
    evaluation_record,
    noise_record,
    read_state,
    start_record,
    study_record,
)
from noisyrel.storage.lock import locked
from noisyrel.storage.revision import (
    check_edits,
    evaluations_under,
    filled_inputs,
    withdrawn_arrays,
)
from noisyrel.storage.run_state import RunState
from noisyrel.study.data import Data
from noisyrel.study.dump import dump_study
from noisyrel.study.schema import Study
from noisyrel.workers.signals import signals_postponed

log = logging.getLogger("noisyrel")


class OpenRun:
    """A run's study, folder and state. Whatever the state holds is in the journal."""

    def __init__(self, study: Study, folder: Path, state: RunState, journal: Journal) -> None:
        self.study = study
        self.folder = folder
        self.state = state
        self.journal = journal
        self._started = time.monotonic() - state.seconds
        self._add_noise = AddedNoise(study, state.added_noise_std)
        self._forms, self._criteria = OutputForms(state.evaluations), study.parse_criteria()
        self._ahead: deque[Record] = deque()  # In the journal, and not yet in the state.

    @property
    def seconds(self) -> float:
        """The time spent on the run, in this process and in earlier ones."""
        return time.monotonic() - self._started

    @property
    def planned(self) -> int:
        """The number of evaluations that the study allows, without its data."""
        return self.study.initial + self.study.budget

    def record(self, *records: Record, sync: bool = True) -> None:
        with signals_postponed():
            self.journal.append(list(records), sync)
            for record in records:
                self.state.apply(record)

    def record_batch(self, points: list[Point], sync: bool = True) -> None:
        """Journal the points that the learner asks for, unless they are there already."""
        if new := [point for point in points if point.id not in self.state.points]:
            seen = len(self.state.told) if self.study.asynchronous else None
            self.record(batch_record(new, seen), sync=sync)

    def settle_noise(self) -> None:
        """Fix a benchmark's noise level for good, so that the folder knows it without the model."""
        if self.state.added_noise_std is None and (std := added_noise_std(self.study)):
            self.record(noise_record(std), sync=False)
            self._add_noise = AddedNoise(self.study, std)

    def as_recorded(self, point: Point, outcome: Outcome) -> Outcome:
        """The outcome as the journal holds it: with the added noise, if there is any."""
        moved = {name: value for name, value in outcome.x.items() if value != point.x[name]}
        outcome = self._add_noise(replace(outcome, x=moved), point.x, point.id)
        has_outputs = self.state.format > 1 and self.study.limit_state.output_names
        if not has_outputs:
            return replace(outcome, outputs={})
        return self._forms.admitted(outcome, self._criteria, point.x | moved)

    def restore(self, withdrawn: list[Evaluation]) -> None:
        """Journal those again that now give a g. Their outputs hold any added noise already."""
        for run in withdrawn:
            id, asked = run.point.id, self.state.points[run.point.id].x
            told = {n: run.point.x[n] for n in self.study.model.read_names if n in run.point.x}
            moved = {name: value for name, value in told.items() if value != asked[name]}
            outcome = outcome_of_outputs(self._criteria, asked | moved, run.outputs)
            outcome = self._forms.admitted(replace(outcome, x=moved), self._criteria, asked | moved)
            if (outcome := self._add_noise.on_g(outcome, asked, id)).g is not None:
                self.record(evaluation_record(id, outcome, self.seconds))

    def write_outcome(self, point: Point, outcome: Outcome) -> None:
        """Journal it, from one thread at a time. The state gets it in `arrivals`."""
        record = evaluation_record(point.id, self.as_recorded(point, outcome), self.seconds)
        with signals_postponed():
            self.journal.append([record])
            self._ahead.append(record)

    def arrivals(self) -> Iterator[Evaluation]:
        """Add the written outcomes to the state one by one, in the journal's order."""
        while self._ahead:
            with signals_postponed():
                self.state.apply(record := self._ahead.popleft())
            yield self.state.told[record["id"]]


@contextmanager
def open_run(
    study: Study, out: Path | str | None, *, fresh: bool = False, same_model: bool = False
) -> Iterator[OpenRun]:
    """Start the study's run, or take it up again if the study still fits its evaluations."""
    folder = layout.run_folder(study.name, study.seed, out)
    _refuse_data_inside(study, folder)
    data = read_data(study)
    with _disk_errors_explained(folder):
        if fresh and (old := layout.move_aside(folder)):
            log.info("Moved the earlier run to %s.", old)
        with locked(folder):
            remove_drafts(folder)
            state, length = read_state(folder / layout.JOURNAL)
            study, data = _as_continued(study, data, state)
            keys, revised = fingerprint(study, data), []
            withdrawn = withdrawn_arrays(study, keys, state)
            if length == 0:
                _refuse_orphaned_results(folder)
            elif keys != state.fingerprint and (withdrawn or not _nothing_to_lose(study, state)):
                revised = check_edits(study, keys, data, state, folder, same_model)
            elif keys != state.fingerprint:
                state, length = RunState(), 0
                _remove(folder, *layout.RESULT_FILES)
            with closing(Journal(folder / layout.JOURNAL, length)) as journal:
                run = OpenRun(study, folder, state, journal)
                _record_study(run, keys, data, revised)
                run.restore(withdrawn)
                yield run


def read_only_state(study: Study, folder: Path) -> RunState | None:
    """The state of this very study's run, if its folder cannot be written, nor therefore locked."""
    journal = folder / layout.JOURNAL
    if not os.access(journal, os.R_OK) or all(os.access(p, os.W_OK) for p in (folder, journal)):
        return None
    state, _ = read_state(journal)
    is_same = fingerprint(*_as_continued(study, read_data(study), state)) == state.fingerprint
    return state if is_same else None


def _as_continued(study: Study, data: Data | None, state: RunState) -> tuple[Study, Data | None]:
    """The study and its data as a run in this state goes on with them."""
    if _nothing_to_lose(study, state):
        return study, data
    study = _with_budget_spent(_with_first_design(study, state), state)
    return study, read_data(study, as_format_1=True) if state.format == 1 else data


def _record_study(
    run: OpenRun, keys: dict[str, Any], data: Data | None, revised: list[str]
) -> None:
    text = dump_study(run.study)
    if keys != run.state.fingerprint:
        record = _revision(run, text, keys) if revised else study_record(text, keys)
        # A result of the study as it was must not pass for one of the study as it is.
        _remove(run.folder, layout.RESULT, layout.SURROGATE)
        start = [] if run.state.study_text else [start_record(list(run.study.inputs), data)]
        run.record(*start, record)
        if revised:
            _note_revision(run.state, revised)
    copy = run.folder / layout.STUDY
    if not copy.exists() or copy.read_bytes() != text.encode():
        replace_file(copy, text)


def _revision(run: OpenRun, text: str, keys: dict[str, Any]) -> Record:
    study, state = run.study, run.state
    pairs = zip(state.evaluations, evaluations_under(study, state), strict=True)
    changes = [new for old, new in pairs if (new.g, new.status) != (old.g, old.status)]
    filled = filled_inputs(study, state)
    has_new_inputs = filled or list(study.inputs) != state.names
    return study_record(text, keys, changes, filled if has_new_inputs else None)


def _note_revision(state: RunState, revised: list[str]) -> None:
    named = [key for key in revised if key != "inputs"] or revised
    log.info(
        "Edited: %s. The run goes on from its %d evaluations.",
        listing(dict.fromkeys(".".join(key.split(".")[:3]) for key in named), 5),
        len(state.evaluations),
    )
    if state.is_waiting:
        log.info("The %d points that wait were chosen before this edit.", len(state.pending))


def _nothing_to_lose(study: Study, state: RunState) -> bool:
    # Points that `ask` has handed out may be on a test rig by now.
    if study.limit_state.kind == "external":
        return not (state.batches or state.extras)
    return not (state.has_succeeded or state.extras)


def _with_first_design(study: Study, state: RunState) -> Study:
    """The default size may follow an edit or a release, but the first design has been made."""
    if "initial" in study.model_fields_set:
        return study
    return study.model_copy(update={"initial": state.fingerprint["initial"]})


def _with_budget_spent(study: Study, state: RunState) -> Study:
    """A smaller budget ends a run sooner, but never throws evaluations away."""
    spent = sum(len(batch) for batch in state.begun_batches if batch[0].iteration > 0)
    if spent <= study.budget:
        return study
    log.info("The run has spent %d already, more than budget: %d; all count.", spent, study.budget)
    return study.model_copy(update={"budget": spent})


def _refuse_data_inside(study: Study, folder: Path) -> None:
    if study.data is not None and study.data.resolve().is_relative_to(folder.resolve()):
        raise study.invalid(
            "data",
            f"{study.data} lies in the folder that this run writes to. "
            "Copy it out of there, or choose another name or --out.",
        )


def _refuse_orphaned_results(folder: Path) -> None:
    if (folder / layout.DESIGN).exists():
        raise InvalidInputError(
            f"{folder} holds a {layout.DESIGN}, but its {layout.JOURNAL} is missing or empty, so "
            "the run cannot be resumed. Restore the journal, or use --fresh to move the folder "
            f"aside; a copy of {layout.DESIGN} can then serve as `data`."
        )


def _remove(folder: Path, *names: str) -> None:
    for name in names:
        (folder / name).unlink(missing_ok=True)


@contextmanager
def _disk_errors_explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        if error.errno in (*DISK_FULL, errno.EFBIG, errno.EIO, errno.ESTALE):
            raise RunInterruptedError(
                f"Cannot write to {folder}: {error.strerror}. The journal is intact. "
                "Make room on the disk, then run the same command again to resume."
            ) from None
        raise InvalidInputError(
            f"Cannot work in {folder}: {error}. Mend that, or choose another folder with --out."
        ) from None
