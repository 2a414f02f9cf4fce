"""A run as it stands, read from its folder alone: no model, no lock, and nothing written."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from noisyrel.errors import InvalidInputError, ModelFailureError
from noisyrel.inputs.design_range import study_at
from noisyrel.records import Caution
from noisyrel.report.reported_run import Run
from noisyrel.result_fields import completed
from noisyrel.runs.replay import replay
from noisyrel.runs.result_files import history_rows, result_fields, stored_result
from noisyrel.storage import run_folder as layout
from noisyrel.storage.atomic_files import read_json, strict_json
from noisyrel.storage.journal_records import read_state
from noisyrel.storage.result import Result
from noisyrel.storage.run_state import RunState
from noisyrel.study.load import load_study
from noisyrel.study.schema import Study


def snapshot(folder: Path | str) -> Run:
    """Read the result files, or replay the journal where they are missing or of another one."""
    folder = Path(folder)
    try:
        state, length = read_state(folder / layout.JOURNAL)
    except OSError as error:
        raise InvalidInputError(f"Cannot read the run in {folder}: {error.strerror}.") from None
    if length == 0:
        raise InvalidInputError(
            f"{folder} holds no run: its {layout.JOURNAL} is missing or empty. "
            "Name a folder such as runs/NAME/seed-1."
        )
    study = _journalled_study(folder, state)
    stored = stored_result(folder, state)
    history, saved = read_json(folder / layout.HISTORY_JSON), read_json(folder / layout.SURROGATE)
    if stored is None or stored.pf is None or history is None or not isinstance(saved, dict):
        stored, history, saved = _replayed(folder, study, state)

    from noisyrel.questions.analysis import Analysis

    result = completed(stored)
    if optimum := result["optimum"]:
        study = study_at(study, optimum["values"])
    warnings = [Caution(**warning) for warning in result["warnings"]]
    # The first release stored its one model as the whole file.
    states = saved.get("outputs", {"g": saved})
    analysis = Analysis.of(study, state.evaluations, states, len(state.data), warnings)
    return Run(analysis, state, result, history, state.evaluations)


def _journalled_study(folder: Path, state: RunState) -> Study:
    with suppress(OSError):
        if (folder / layout.STUDY).read_bytes() == state.study_text.encode():
            return load_study(folder / layout.STUDY, check_files=False)
    with TemporaryDirectory() as scratch:
        copy = Path(scratch, layout.STUDY)
        copy.write_bytes(state.study_text.encode())
        return load_study(copy, check_files=False)


def _replayed(
    folder: Path, study: Study, state: RunState
) -> tuple[Result, list[dict[str, Any]], dict[str, Any]]:
    """What the result files would hold."""
    learner = replay(study, state, folder=folder, close_last_batch=True)
    try:
        conclusion = learner.conclude()
    except ModelFailureError:
        raise InvalidInputError(
            f"The run in {folder} has too few successful evaluations for an estimate so far. "
            "Let it go on, and try again."
        ) from None
    finished = learner.finished and not state.in_mid_batch
    fields = result_fields(study, state, learner, conclusion, finished, state.seconds)
    history = history_rows(learner.history, conclusion.estimate)
    return Result(json.loads(strict_json(fields)), folder), history, conclusion.surrogate.state()
