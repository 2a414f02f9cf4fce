"""The journal's records, and reading a run's state from them.

The records, by their `type`:

start       `format`, the inputs' `names`, and the `data` rows, each its inputs and then g;
            `data_outputs`, a column for each output that the data has, and `data_copies` left out
study       the study's `text` and its `fingerprint`; written again after each accepted edit.
            One that asks another question has `revised`: each `[id, g, status]` that it changes.
            If it also changes the inputs, which the fingerprint names, `filled` has the values
            that unread ones take at every point so far
noise       the `std` of the noise that a benchmark adds to g
batch       an `iteration`, its points' `ids` and their inputs `x`, chosen in the light of the
            evaluations above it. In an asynchronous run, earlier points may still be under way,
            and only the first `seen` evaluations count: the others ended during the choice
evaluation  `id`, `g`, `status`, a failure's `detail`, and the run's `seconds` so far; the
            `outputs` that it gave, and in `x` the inputs that were not used as asked. Outputs
            that nothing can be learned from are under `unusable`
extras      `tests` that nobody asked for: `id`, `iteration`, every input `x`, and the results
correction  `id`, every input `x`, and the results that replace those told before
withdrawal  `ids` of failures that were not their points' fault, and are to be run again
results     the result files match the records above; `finished`, `seconds`

Format 1 has no outputs, and a run that began in it goes on without them. Format 3 adds outputs
that are arrays, so a journal of format 2 is read and continued as it stands.
"""

from pathlib import Path
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.errors import InvalidInputError
from noisyrel.models.outcome import Outcome
from noisyrel.output_columns import is_given
from noisyrel.records import Evaluation, Point
from noisyrel.storage.journal_file import Record, damaged, read_records
from noisyrel.storage.run_state import FORMAT, RunState
from noisyrel.study.data import Data


def read_state(path: Path) -> tuple[RunState, int]:
    """The state that a journal holds, and the length of its whole records in bytes."""
    records, length = read_records(path)
    if records and records[0].get("type") != "start":
        raise damaged(path, 1)
    if records and records[0].get("format") not in range(1, FORMAT + 1):
        raise InvalidInputError(
            f"{path} has journal format {records[0].get('format')}, and this release of noisyrel "
            f"reads formats up to {FORMAT}. Upgrade noisyrel to open the run."
        )
    state = RunState()
    for line, record in enumerate(records, start=1):
        try:
            state.apply(record)
        except (LookupError, TypeError, ValueError):
            raise damaged(path, line) from None
    # Without its study, the journal was cut in its very first write and holds nothing.
    return (state, length) if state.study_text else (RunState(), 0)


def start_record(names: list[str], data: Data | None) -> Record:
    record = {"type": "start", "format": FORMAT, "names": names, "data": data_rows(data)}
    if data is not None and data.outputs:
        record["data_outputs"] = {name: _listed(values) for name, values in data.outputs.items()}
    if data is not None and set(data.statuses.values()) - {"failed"}:
        record["data_statuses"] = {str(row): status for row, status in data.statuses.items()}
    if data is not None and data.copies:
        record["data_copies"] = data.copies
    return record


def data_rows(data: Data | None) -> list[list[float | None]]:
    """A row of inputs and then g for each evaluation; g is None if it failed."""
    if data is None:
        return []
    return [[*x, g] for x, g in zip(data[0].tolist(), _listed(data[1]), strict=True)]


def _listed(values: Array) -> list[Any]:
    return np.where(is_given(values), values.astype(object), np.array(None)).tolist()


def study_record(
    text: str,
    fingerprint: dict[str, Any],
    revised: list[Evaluation] | None = None,
    filled: dict[str, float] | None = None,
) -> Record:
    record: Record = {"type": "study", "text": text, "fingerprint": fingerprint}
    if revised is not None:
        record["revised"] = [[each.point.id, each.g, each.status] for each in revised]
    return record if filled is None else record | {"filled": filled}


def noise_record(std: float) -> Record:
    return {"type": "noise", "std": std}


def batch_record(points: list[Point], seen: int | None = None) -> Record:
    record = {
        "type": "batch",
        "iteration": points[0].iteration,
        "ids": [point.id for point in points],
        "x": [list(point.x.values()) for point in points],
    }
    return record if seen is None else record | {"seen": seen}


def evaluation_record(id: int, outcome: Outcome, seconds: float) -> Record:
    record = {
        "type": "evaluation",
        "id": id,
        "g": outcome.g,
        "status": outcome.status,
        "seconds": round(seconds, 3),
    }
    optional = {"detail": outcome.detail, "outputs": outcome.outputs, "x": outcome.x}
    optional |= {"unusable": outcome.unusable}
    return record | {key: value for key, value in optional.items() if value}


def extras_record(tests: list[Evaluation]) -> Record:
    fields = [{"iteration": test.point.iteration, **_fields_of(test)} for test in tests]
    return {"type": "extras", "tests": fields}


def correction_record(evaluation: Evaluation) -> Record:
    return {"type": "correction", **_fields_of(evaluation)}


def _fields_of(evaluation: Evaluation) -> Record:
    point = evaluation.point
    fields = {"id": point.id, "x": point.x, "g": evaluation.g, "status": evaluation.status}
    optional = {"outputs": evaluation.outputs, "unusable": evaluation.unusable}
    return fields | {key: value for key, value in optional.items() if value}


def withdrawal_record(ids: list[int]) -> Record:
    return {"type": "withdrawal", "ids": ids}


def results_record(finished: bool, seconds: float) -> Record:
    return {"type": "results", "finished": finished, "seconds": round(seconds, 3)}
