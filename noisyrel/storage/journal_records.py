"""What a journal's records add up to: the study, its batches and their evaluations.

The records, by their `type`:

start       `format`, the inputs' `names`, and the `data` rows, each its inputs and then g;
            `data_outputs`, a column for each output that the data has
study       the study's `text` and its `fingerprint`; written again after each accepted edit
noise       the `std` of the noise that a benchmark adds to g
batch       an `iteration`, its points' `ids` and their inputs `x`
evaluation  `id`, `g`, `status`, a failure's `detail`, and the run's `seconds` so far; the
            `outputs` that it gave, and in `x` the inputs that were not used as asked
withdrawal  `ids` of failures that were not their points' fault, and are to be run again
results     the result files match the records above; `finished`, `seconds`

Format 1 has no outputs, and a run that began in it goes on without them.
"""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from noisyrel.arrays import Array
from noisyrel.errors import InvalidInputError
from noisyrel.learning.records import Evaluation, Point
from noisyrel.models.outcome import Outcome
from noisyrel.storage.journal_file import Record, damaged, read_records
from noisyrel.study.data import Data

FORMAT = 2


@dataclass
class RunState:
    """The state of a run. It changes only through `apply`, in reading and in writing alike."""

    format: int = FORMAT
    names: list[str] = field(default_factory=list)
    data: list[Evaluation] = field(default_factory=list)
    study_text: str = ""
    fingerprint: dict[str, Any] = field(default_factory=dict)
    added_noise_std: float | None = None
    batches: list[list[Point]] = field(default_factory=list)
    points: dict[int, Point] = field(default_factory=dict)
    # By id, in the order in which they finished.
    told: dict[int, Evaluation] = field(default_factory=dict)
    details: dict[int, str] = field(default_factory=dict)
    withdrawals: Counter[int] = field(default_factory=Counter)
    seconds: float = 0.0
    results_current: bool = False
    finished: bool = False

    @property
    def pending(self) -> list[Point]:
        """The points that were asked for and have no evaluation yet."""
        last = self.batches[-1] if self.batches else []
        return [point for point in last if point.id not in self.told]

    @property
    def is_waiting(self) -> bool:
        """Whether any point is pending. Quick, since the last are mostly the last to finish."""
        last = self.batches[-1] if self.batches else []
        return any(point.id not in self.told for point in reversed(last))

    @property
    def in_mid_batch(self) -> bool:
        """Whether the last batch has some of its evaluations, but not all."""
        return self.is_waiting and len(self.pending) < len(self.batches[-1])

    @property
    def evaluations(self) -> list[Evaluation]:
        """The data, then the run's own evaluations, by id."""
        return self.data + [self.told[id] for id in sorted(self.told)]

    @property
    def last_failures(self) -> list[int]:
        """The ids that failed since the last success, earliest first."""
        ids = []
        for id in reversed(self.told):
            if self.told[id].g is not None:
                break
            ids.append(id)
        return ids[::-1]

    @property
    def has_succeeded(self) -> bool:
        return any(evaluation.g is not None for evaluation in self.told.values())

    def apply(self, record: Record) -> None:
        match record["type"]:
            case "start":
                self.format, self.names = record["format"], list(record["names"])
                self.data = [self._data_row(record, row) for row in range(len(record["data"]))]
            case "study":
                self.study_text, self.fingerprint = record["text"], dict(record["fingerprint"])
                self.results_current = self.finished = False
            case "noise":
                self.added_noise_std = float(record["std"])
            case "batch":
                self._add_batch(record)
            case "evaluation":
                self._add_evaluation(record)
            case "withdrawal":
                self._withdraw(record["ids"])
            case "results":
                self.results_current, self.finished = True, bool(record["finished"])
                self.seconds = float(record["seconds"])
            case _:
                raise ValueError("unknown record")

    def _data_row(self, start: Record, row: int) -> Evaluation:
        *x, g = start["data"][row]
        point = Point(row + 1, 0, dict(zip(self.names, x, strict=True)))
        columns = start.get("data_outputs", {}).items()
        outputs = {name: values[row] for name, values in columns if values[row] is not None}
        if g is None:
            return Evaluation(point, None, "failed", outputs)
        return Evaluation(point, float(g), "ok", outputs)

    def _add_batch(self, record: Record) -> None:
        if self.is_waiting or not self.points.keys().isdisjoint(record["ids"]):
            raise ValueError("a batch out of turn")
        batch = [
            Point(id, record["iteration"], dict(zip(self.names, x, strict=True)))
            for id, x in zip(record["ids"], record["x"], strict=True)
        ]
        self.batches.append(batch)
        self.points.update((point.id, point) for point in batch)

    def _add_evaluation(self, record: Record) -> None:
        id, g = record["id"], record["g"]
        if id in self.told or (g is None) == (record["status"] == "ok"):
            raise ValueError("an impossible evaluation")
        asked = self.points[id]
        point = replace(asked, x=asked.x | record["x"]) if "x" in record else asked
        self.told[id] = Evaluation(
            point, None if g is None else float(g), record["status"], record.get("outputs", {})
        )
        if g is None:
            self.details[id] = record.get("detail", "")
        self.seconds = float(record["seconds"])
        self.results_current = self.finished = False

    def _withdraw(self, ids: list[int]) -> None:
        first = min(self.points[id].iteration for id in ids)
        for id in ids:
            del self.told[id]
        self.withdrawals.update(ids)
        # Later batches were chosen in the light of those failures, so they go too.
        while self.batches[-1][0].iteration > first:
            for point in self.batches.pop():
                if point.id in self.told:
                    raise ValueError("a withdrawal that would lose an evaluation")
                del self.points[point.id]
        self.results_current = self.finished = False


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
    return record


def data_rows(data: Data | None) -> list[list[float | None]]:
    """A row of inputs and then g for each evaluation; g is None if it failed."""
    if data is None:
        return []
    return [[*x, g] for x, g in zip(data[0].tolist(), _listed(data[1]), strict=True)]


def _listed(values: Array) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def study_record(text: str, fingerprint: dict[str, Any]) -> Record:
    return {"type": "study", "text": text, "fingerprint": fingerprint}


def noise_record(std: float) -> Record:
    return {"type": "noise", "std": std}


def batch_record(points: list[Point]) -> Record:
    return {
        "type": "batch",
        "iteration": points[0].iteration,
        "ids": [point.id for point in points],
        "x": [list(point.x.values()) for point in points],
    }


def evaluation_record(id: int, outcome: Outcome, seconds: float) -> Record:
    record = {
        "type": "evaluation",
        "id": id,
        "g": outcome.g,
        "status": outcome.status,
        "seconds": round(seconds, 3),
    }
    optional = {"detail": outcome.detail, "outputs": outcome.outputs, "x": outcome.x}
    return record | {key: value for key, value in optional.items() if value}


def withdrawal_record(ids: list[int]) -> Record:
    return {"type": "withdrawal", "ids": ids}


def results_record(finished: bool, seconds: float) -> Record:
    return {"type": "results", "finished": finished, "seconds": round(seconds, 3)}
