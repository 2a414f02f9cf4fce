"""A run as it stands, read from its folder alone: no model, no lock, and nothing written."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from noisyrel.errors import InvalidInputError, ModelFailureError
from noisyrel.inputs.design_range import study_at
from noisyrel.inputs.envelope import learned_inputs
from noisyrel.inputs.joint import JointInputs
from noisyrel.report.reported_run import Run
from noisyrel.runs.replay import replay
from noisyrel.runs.result_files import stored_result
from noisyrel.storage import run_folder as layout
from noisyrel.storage.atomic_files import read_json, strict_json
from noisyrel.storage.journal_records import RunState, read_state
from noisyrel.storage.result import history_rows, result_fields
from noisyrel.study.load import load_study
from noisyrel.study.schema import Study


def snapshot(folder: Path | str) -> Run:
    """Read the result files, or replay the journal where they are missing or behind it."""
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
    return _from_files(folder, study, state) or _from_journal(folder, study, state)


def _journalled_study(folder: Path, state: RunState) -> Study:
    with suppress(OSError):
        if (folder / layout.STUDY).read_bytes() == state.study_text.encode():
            return load_study(folder / layout.STUDY, check_files=False)
    with TemporaryDirectory() as scratch:
        copy = Path(scratch, layout.STUDY)
        copy.write_bytes(state.study_text.encode())
        return load_study(copy, check_files=False)


def _from_files(folder: Path, study: Study, state: RunState) -> Run | None:
    from noisyrel.system.system_fit import SystemFit
    from noisyrel.system.system_surrogate import SystemSurrogate
    from noisyrel.system.view import seen_under

    result = stored_result(folder, state)
    history, saved = read_json(folder / layout.HISTORY_JSON), read_json(folder / layout.SURROGATE)
    if result is None or history is None or saved is None:
        return None
    inputs = learned_inputs(study)
    try:
        criteria = study.limit_state.parse_criteria(inputs.names)
        surrogate = SystemSurrogate.from_state(inputs, criteria, saved)
    except (LookupError, TypeError, ValueError):
        return None  # Another release wrote it; only the journal's format is a promise.
    if optimum := result.get("optimum"):
        study = study_at(study, optimum["values"])
        inputs = JointInputs.from_study(study)
        surrogate = seen_under(SystemFit(surrogate, {}, {}, {}), inputs).surrogate
    return Run(study, inputs, dict(result), history, state.evaluations, surrogate, state)


def _from_journal(folder: Path, study: Study, state: RunState) -> Run:
    learner = replay(study, state, folder=folder, close_last_batch=True)
    try:
        conclusion = learner.conclude()
    except ModelFailureError:
        raise InvalidInputError(
            f"The run in {folder} has too few successful evaluations for an estimate so far. "
            "Let it go on, and try again."
        ) from None
    finished = learner.finished and not state.in_mid_batch
    fields = result_fields(
        study, state, learner, conclusion, finished=finished, seconds=state.seconds
    )
    return Run(
        study_at(study, conclusion.optimum["values"]) if conclusion.optimum else study,
        conclusion.surrogate.inputs,
        json.loads(strict_json(fields)),
        history_rows(learner.history, conclusion.estimate),
        state.evaluations,
        conclusion.surrogate,
        state,
    )
