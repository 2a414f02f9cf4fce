"""The result files: made from the journal and the learner, and replaced atomically."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from noisyrel.errors import ModelFailureError
from noisyrel.formats.tables.csv_writing import csv_text
from noisyrel.storage import run_folder as layout
from noisyrel.storage.atomic_files import read_json, replace_file, strict_json
from noisyrel.storage.checkpoint_file import write_checkpoint
from noisyrel.storage.journal_records import results_record
from noisyrel.storage.open_run import OpenRun
from noisyrel.storage.result import HISTORY_COLUMNS, Result, history_rows, result_fields
from noisyrel.storage.run_state import RunState
from noisyrel.workers.signals import signals_postponed

if TYPE_CHECKING:
    from noisyrel.learning.learner import Learner


def save_results(run: OpenRun, learner: Learner, *, finished: bool) -> Result:
    """Conclude from what the learner knows, and write every file."""
    try:
        conclusion = learner.conclude()
    except ModelFailureError:
        if finished:
            raise
        conclusion = None  # Too few evaluations so far.
    fields = result_fields(
        run.study, run.state, learner, conclusion, finished=finished, seconds=run.seconds
    )
    text = strict_json(fields)
    history = history_rows(learner.history, conclusion.estimate if conclusion else None)
    with signals_postponed():
        _write_tables(run, history)
        if conclusion is not None:
            replace_file(run.folder / layout.SURROGATE, strict_json(conclusion.surrogate.state()))
        # Last, so that whoever finds result.json finds the others too.
        replace_file(run.folder / layout.RESULT, text)
        run.record(results_record(finished, fields["seconds"]))
    if finished:  # Only an edit makes it go on, and the checkpoint would not outlast that.
        (run.folder / layout.CHECKPOINT).unlink(missing_ok=True)
    else:
        write_checkpoint(run.folder, learner.new_checkpoint())
    return Result(json.loads(text), run.folder)


def save_progress(run: OpenRun, learner: Learner) -> None:
    """Write the design, the history and the checkpoint. This needs no analysis, so it is quick."""
    if (run.state.told or run.state.extras) and not run.state.results_current:
        with signals_postponed():
            (run.folder / layout.RESULT).unlink(missing_ok=True)
            _write_tables(run, history_rows(learner.history))
    write_checkpoint(run.folder, learner.new_checkpoint())


def save_design(run: OpenRun) -> None:
    """Write the design alone. A result that it has overtaken must not be read."""
    if not run.state.results_current:
        with signals_postponed():
            (run.folder / layout.RESULT).unlink(missing_ok=True)
            replace_file(run.folder / layout.DESIGN, _design_text(run))


def stored_result(folder: Path, state: RunState) -> Result | None:
    """The result on disk, if it is whole and tells of all that is in the journal."""
    fields = read_json(folder / layout.RESULT)
    if not (state.results_current and isinstance(fields, dict) and "pf" in fields):
        return None
    needed = {*layout.RESULT_FILES} - ({layout.SURROGATE} if fields["pf"] is None else set())
    return Result(fields, folder) if all((folder / name).exists() for name in needed) else None


def _write_tables(run: OpenRun, history: list[dict[str, Any]]) -> None:
    replace_file(run.folder / layout.DESIGN, _design_text(run))
    rows = (row.values() for row in history)
    replace_file(run.folder / layout.HISTORY_CSV, csv_text(HISTORY_COLUMNS, rows))
    replace_file(run.folder / layout.HISTORY_JSON, strict_json(history))


def _design_text(run: OpenRun) -> str:
    columns = run.study.parse_criteria().columns if run.state.format > 1 else {}
    columns = {name: column for name, column in columns.items() if column != "g"}
    inputs = [name for name in run.state.columns if name not in columns.values()]
    rows = (
        [
            *(row.point.id, row.point.iteration, *map(run.state.values_of(row.point).get, inputs)),
            *map(row.outputs.get, columns),
            *(row.g, row.status),
        ]
        for row in run.state.evaluations
    )
    return csv_text(["id", "iteration", *inputs, *columns.values(), "g", "status"], rows)
