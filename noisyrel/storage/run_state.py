"""What a journal's records add up to: the study, its batches and their evaluations."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

from noisyrel.records import Evaluation, Point
from noisyrel.storage.journal_file import Record

FORMAT = 3


@dataclass
class Interlude:
    """What came `after` so many batches: an edit of the `earlier_study`, or extra tests."""

    after: int
    earlier_study: str = ""
    extra_ids: tuple[int, ...] = ()


@dataclass
class RunState:
    """The state of a run. It changes only through `apply`, in reading and in writing alike."""

    format: int = FORMAT
    names: list[str] = field(default_factory=list)
    # The values, by name and then by id, of the inputs that an edit has removed.
    removed: dict[str, dict[int, float]] = field(default_factory=dict)
    # The inputs that the model was not given at some point, or not at the value that it now has.
    unread: set[str] = field(default_factory=set)
    data: list[Evaluation] = field(default_factory=list)
    # Rows of the data that were left out as equal to an earlier one.
    data_copies: int = 0
    study_text: str = ""
    fingerprint: dict[str, Any] = field(default_factory=dict)
    added_noise_std: float | None = None
    batches: list[list[Point]] = field(default_factory=list)
    # For each batch, the ids that the learner was told before it chose the next: its own, unless
    # the run is asynchronous.
    arrivals: list[list[int]] = field(default_factory=list)
    points: dict[int, Point] = field(default_factory=dict)
    # By id, in the order in which they finished.
    told: dict[int, Evaluation] = field(default_factory=dict)
    # Tests that nobody asked for. They are charged to no budget.
    extras: dict[int, Evaluation] = field(default_factory=dict)
    interludes: list[Interlude] = field(default_factory=list)
    details: dict[int, str] = field(default_factory=dict)
    withdrawals: Counter[int] = field(default_factory=Counter)
    # What the pending points gave before they were withdrawn.
    withdrawn: dict[int, Evaluation] = field(default_factory=dict)
    seconds: float = 0.0
    results_current: bool = False
    finished: bool = False

    @property
    def pending(self) -> list[Point]:
        """The points that were asked for and have no evaluation yet."""
        return [point for id, point in self.points.items() if id not in self.told]

    @property
    def is_waiting(self) -> bool:
        return len(self.told) < len(self.points)

    @property
    def in_mid_batch(self) -> bool:
        """Whether a point is pending although others have finished since it was asked for."""
        return self.is_waiting and not self._is_untouched

    @property
    def begun_batches(self) -> list[list[Point]]:
        """All but a last one that can be given up, since no result has been preferred to it."""
        return self.batches[:-1] if self.is_waiting and self._is_untouched else self.batches

    @property
    def _is_untouched(self) -> bool:
        return not self.arrivals[-1] and len(self.points) - len(self.told) == len(self.batches[-1])

    @property
    def evaluations(self) -> list[Evaluation]:
        """The data, then the run's own evaluations, by id."""
        own = self.told | self.extras
        return self.data + [own[id] for id in sorted(own)]

    @property
    def all_points(self) -> list[Point]:
        """Those of the evaluations, then those that wait."""
        return [evaluation.point for evaluation in self.evaluations] + self.pending

    @property
    def columns(self) -> list[str]:
        """Every input that the run has had."""
        return [*self.names, *self.removed]

    def values_of(self, point: Point) -> dict[str, float]:
        """With the inputs that were removed since the point was chosen."""
        return point.x | {k: v[point.id] for k, v in self.removed.items() if point.id in v}

    @property
    def iteration(self) -> int:
        """That of the latest batch."""
        return self.batches[-1][0].iteration if self.batches else 0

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
        # Data comes with the first study, and all other points under the latest one.
        is_first = record["type"] == "study" and self.data and not self.study_text
        if is_first or record["type"] in ("batch", "evaluation", "extras"):
            reads = record.get("fingerprint", self.fingerprint).get("limit_state.reads", self.names)
            self.unread |= {*self.names} - {*reads}
        match record["type"]:
            case "start":
                self.format, self.names = record["format"], list(record["names"])
                self.data = [self._data_row(record, row) for row in range(len(record["data"]))]
                self.data_copies = record.get("data_copies", 0)
            case "study":
                if "filled" in record:
                    self._change_inputs(list(record["fingerprint"]["inputs"]), record["filled"])
                if "revised" in record:
                    self._revise(record["revised"])
                self.study_text, self.fingerprint = record["text"], dict(record["fingerprint"])
                self.results_current = self.finished = False
            case "noise":
                self.added_noise_std = float(record["std"])
            case "batch":
                self._add_batch(record)
            case "evaluation":
                self._add_evaluation(record)
            case "extras":
                self._add_extras(record["tests"])
            case "correction":
                self._replace(_evaluation(self._held(record["id"]).point, record))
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
            status = start.get("data_statuses", {}).get(str(row), "failed")
            return Evaluation(point, None, status, outputs)
        return Evaluation(point, float(g), "ok", outputs)

    def _add_batch(self, record: Record) -> None:
        is_early = self.is_waiting and not self.fingerprint.get("asynchronous")
        if is_early or any(id in self.points or id in self.extras for id in record["ids"]):
            raise ValueError("a batch out of turn")
        batch = [
            Point(id, record["iteration"], dict(zip(self.names, x, strict=True)))
            for id, x in zip(record["ids"], record["x"], strict=True)
        ]
        earlier = self.arrivals[-1] if self.arrivals else []
        unseen = len(self.told) - record.get("seen", len(self.told))
        if not 0 <= unseen <= len(earlier):
            raise ValueError("a batch that saw other evaluations")
        self.batches.append(batch)
        self.arrivals.append([earlier.pop() for _ in range(unseen)][::-1])
        self.points.update((point.id, point) for point in batch)

    def _add_evaluation(self, record: Record) -> None:
        id = record["id"]
        if id in self.told:
            raise ValueError("an evaluation that is there already")
        self.told[id] = _evaluation(self.points[id], record)
        self.withdrawn.pop(id, None)
        self.arrivals[-1].append(id)
        if record["g"] is None:
            self.details[id] = record.get("detail", "")
        self.seconds = float(record["seconds"])
        self.results_current = self.finished = False

    def _add_extras(self, tests: list[Record]) -> None:
        for test in tests:
            if (id := test["id"]) <= len(self.data) or id in self.points or id in self.extras:
                raise ValueError("an id that is taken")
            x = {name: test["x"][name] for name in self.names}
            self.extras[id] = _evaluation(Point(id, test["iteration"], x), test)
        # They follow a batch that is still waiting, whose points were chosen without them.
        ids = tuple(test["id"] for test in tests)
        self.interludes.append(Interlude(len(self.batches), extra_ids=ids))
        self.results_current = self.finished = False

    def _change_inputs(self, names: list[str], filled: dict[str, float]) -> None:
        gone = {k: {p.id: p.x[k] for p in self.all_points} for k in self.names if k not in names}
        self.removed = {k: values for k, values in (self.removed | gone).items() if k not in names}
        self.names = names
        self.unread.update(filled)
        for run in self.evaluations:
            self._replace(replace(run, point=with_inputs(run.point, names, filled)))
        self.points = {id: with_inputs(point, names, filled) for id, point in self.points.items()}
        self.batches = [[self.points[point.id] for point in batch] for batch in self.batches]

    def _revise(self, changes: list[list[Any]]) -> None:
        for id, g, status in changes:
            self._replace(replace(self._held(id), g=g, status=status))
        # A batch that is still waiting is taken in under the new question.
        complete = len(self.batches) - self.is_waiting
        # Edits with no evaluation between them are one, or each resuming would fit them all.
        follows_edit = any(i.earlier_study and i.after == complete for i in self.interludes[-1:])
        if (complete or self.data) and not follows_edit:
            self.interludes.append(Interlude(complete, earlier_study=self.study_text))

    def _held(self, id: int) -> Evaluation:
        return self.data[id - 1] if id <= len(self.data) else self.extras.get(id) or self.told[id]

    def _replace(self, evaluation: Evaluation) -> None:
        if (id := evaluation.point.id) <= len(self.data):
            self.data[id - 1] = evaluation
        else:
            (self.extras if id in self.extras else self.told)[id] = evaluation
        if evaluation.g is None:
            self.details.setdefault(id, "")
        self.results_current = self.finished = False

    def _withdraw(self, ids: list[int]) -> None:
        first = min(place for place, each in enumerate(self.arrivals) if set(each) & set(ids))
        for id in ids:
            self.withdrawn[id] = self.told.pop(id)
        self.withdrawals.update(ids)
        # Later batches were chosen in the light of those failures, so they go too.
        self.arrivals[first:] = [
            [id for each in self.arrivals[first:] for id in each if id in self.told]
        ]
        while len(self.batches) > first + 1:
            for point in self.batches.pop():
                if point.id in self.told:
                    raise ValueError("a withdrawal that would lose an evaluation")
                del self.points[point.id]
                self.withdrawn.pop(point.id, None)
                for values in self.removed.values():
                    values.pop(point.id, None)
        for interlude in self.interludes:
            interlude.after = min(interlude.after, len(self.batches) - 1)
        self.results_current = self.finished = False


def with_inputs(point: Point, names: list[str], filled: dict[str, float]) -> Point:
    values = point.x | filled
    return replace(point, x={name: values[name] for name in names})


def _evaluation(point: Point, record: Record) -> Evaluation:
    g, status = record["g"], record["status"]
    if (g is None) == (status == "ok"):
        raise ValueError("an impossible evaluation")
    point = replace(point, x=point.x | record["x"]) if "x" in record else point
    return Evaluation(point, None if g is None else float(g), status, record.get("outputs", {}))
