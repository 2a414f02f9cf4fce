"""The table given to `tell`, sorted into new results, corrections and extra tests."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from noisyrel.errors import InvalidInputError
from noisyrel.formats.limits import MAX_POINTS
from noisyrel.formats.tables.table import Table
from noisyrel.formats.text import listing
from noisyrel.learning.records import Evaluation, Point
from noisyrel.models.outcome import Outcome
from noisyrel.runs.told_inputs import SAME_VALUE, ToldInputs
from noisyrel.storage.open_run import OpenRun
from noisyrel.study.data import copies_note
from noisyrel.study.result_columns import ResultColumns


@dataclass
class Told:
    """What a table adds to its run, as the journal is to hold it."""

    results: list[Evaluation] = field(default_factory=list)
    extras: list[Evaluation] = field(default_factory=list)
    corrections: list[Evaluation] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Row:
    index: int
    # None for an extra test.
    id: int | None
    outcome: Outcome


def read_told(path: Path, run: OpenRun, as_asked: bool = False, correct: bool = False) -> Told:
    """A row whose result is still empty is left for later, and one told before is skipped."""
    return _ToldTable(path, run, as_asked, correct).sort()


class _ToldTable:
    def __init__(self, path: Path, run: OpenRun, as_asked: bool, correct: bool) -> None:
        self._run, self._as_asked, self._correct = run, as_asked, correct
        self._columns = ResultColumns(run.study)
        self._table = _read_table(path, self._columns, run)
        self._inputs = ToldInputs(self._table, run.study)
        self._known = {each.point.id: each for each in run.state.evaluations}
        self._points = run.state.points | {id: each.point for id, each in self._known.items()}
        self._told = Told()
        self._row_of: dict[int, int] = {}

    def sort(self) -> Told:
        rows, told = self._rows(), self._told
        for row in rows:
            if row.id is not None:
                self._take(row, row.id)
        self._take_extras([row for row in rows if row.id is None])
        asked = self._run.state.points
        pairs = [(asked[each.point.id], each.point.x) for each in told.results]
        if lines := "".join(f"\n  {line}." for line in self._inputs.distances(pairs)):
            told.notes.append(f"The told inputs are fitted. They differ from those asked:{lines}")
        if told.results and self._run.study.limit_state.output_names and not self._has_outputs:
            told.notes.append("The table has no column for any output, so g is taken as given.")
        return told

    @property
    def _has_outputs(self) -> bool:
        return self._columns.has_outputs(self._table)

    def _rows(self) -> list[_Row]:
        """Those that hold a result or a failure. Each outcome has every input in its `x`."""
        table, names = self._table, list(self._run.study.inputs)
        ids, done = list(self._ids()), self._columns.done(table)
        x = np.full((len(table), len(names)), np.nan)
        for row in np.flatnonzero(done).tolist():
            if (id := ids[row]) is None:
                x[row] = list(self._inputs.of_extra(row).values())
            elif self._as_asked:
                x[row] = list(self._run.state.points.get(id, self._points[id]).x.values())
            else:
                x[row] = list(self._inputs.of_point(row, self._points[id]).values())
        g, statuses, outputs = self._columns.read(table, dict(zip(names, x.T, strict=True)))
        rows = []
        for row in np.flatnonzero(done).tolist():
            given = {name: float(v[row]) for name, v in outputs.items() if not np.isnan(v[row])}
            value = None if np.isnan(g[row]) else float(g[row])
            inputs = dict(zip(names, x[row].tolist(), strict=True))
            rows.append(_Row(row, ids[row], Outcome(value, statuses[row], "", given, inputs)))
        return rows

    def _ids(self) -> Iterator[int | None]:
        table = self._table
        for row, cell in enumerate(table.texts("id") if table.has("id") else [""] * len(table)):
            id = table.number(row, "id") if cell else None
            if cell and id not in self._points:
                raise table.invalid(
                    row,
                    "id",
                    f"the run in {self._run.folder} has asked for no point "
                    f"{listing([cell[:40]]) if id is None else format(id, '.15g')}. `noisyrel ask` "
                    "shows the points that wait. For an extra test, leave the id empty.",
                )
            yield None if id is None else int(id)

    def _evaluation(self, row: _Row, id: int) -> Evaluation:
        # An extra test counts to the iteration that was under way.
        point = self._points.get(id) or Point(id, self._run.state.iteration, row.outcome.x)
        outcome = row.outcome
        if id > len(self._run.state.data):
            outcome = self._run.as_recorded(point, outcome)
        return Evaluation(
            replace(point, x=row.outcome.x), outcome.g, outcome.status, outcome.outputs
        )

    def _take(self, row: _Row, id: int) -> None:
        new, old = self._evaluation(row, id), self._known.get(id)
        first_row = self._row_of.setdefault(id, row.index)
        if old is None:
            self._told.results.append(new)
        elif (difference := self._difference(old, new)) is None:
            return
        else:
            column, before, after = difference
            if first_row != row.index:
                remedy = f"Line {self._table.lines[first_row]} has this id too. Keep one of them."
            elif id <= len(self._run.state.data):
                remedy = "It is a row of `data`: remove it here, and correct that file."
            elif self._correct or _completes(old, new):
                self._told.corrections.append(new)
                self._told.notes.append(f"Point {id}: {column} was {before}, and is now {after}.")
                remedy = ""
            else:
                remedy = "To replace what was told, add --correct; otherwise remove the row."
            if remedy:
                raise self._table.invalid(
                    row.index,
                    column,
                    f"point {id} was told as {before}, and now as {after}, so nothing in this "
                    f"file was taken. {remedy}",
                )
        self._known[id] = new

    def _take_extras(self, rows: list[_Row]) -> None:
        """Without ids, a row is known again by its values, as in a sheet that keeps growing."""
        state, unknown, copies = self._run.state, [], 0
        for row in rows:
            if (id := self._known_as(row)) is None:
                unknown.append(row)
            else:
                copies += self._row_of.setdefault(id, row.index) != row.index
        for row in unknown:
            absent = (id for id in state.extras if id not in self._row_of)
            earlier = [id for id in absent if _same(state.extras[id].point.x, row.outcome.x)]
            if self._known_as(row) is not None:
                copies += 1
            elif self._correct and len(earlier) == 1:
                self._take(row, earlier[0])
            elif self._correct and any(id not in self._row_of for id in state.extras):
                raise self._table.invalid(
                    row.index,
                    "id",
                    "this row may be new, or correct an extra test. To correct one, enter its id "
                    "from design.csv. Tell new ones without --correct.",
                )
            else:
                self._add_extra(row, repeats=earlier)
        if copies:
            self._told.notes.append(copies_note(copies))

    def _add_extra(self, row: _Row, repeats: list[int]) -> None:
        run, id = self._run, max([*self._points, *self._known], default=0) + 1
        extras = len(run.state.extras) + len(self._told.extras)
        if len(run.state.data) + run.planned + extras >= MAX_POINTS:
            message = f"with this extra test the run would pass its limit of {MAX_POINTS:,} points."
            raise self._table.invalid(row.index, "id", f"{message} Tell fewer.")
        self._known[id] = self._evaluation(row, id)
        self._row_of[id] = row.index
        self._told.extras.append(self._known[id])
        note = f"Line {self._table.lines[row.index]} has no id: it is extra test {id}"
        self._told.notes.append(note + (f", a repeat of {repeats[0]}." if repeats else "."))

    def _known_as(self, row: _Row) -> int | None:
        at_inputs = (id for id, old in self._known.items() if _same(old.point.x, row.outcome.x))
        for id in at_inputs:
            if self._difference(self._known[id], self._evaluation(row, id)) is None:
                return id
        return None

    def _difference(self, old: Evaluation, new: Evaluation) -> tuple[str, str, str] | None:
        """The first column in which the two differ, with its old value and its new one."""
        before: dict[str, float | None] = {"g": old.g}
        after: dict[str, float | None] = {"g": new.g}
        if new.outputs and old.outputs:
            names = self._run.study.limit_state.output_names
            before, after = (
                {name: each.outputs.get(name) for name in names} for each in (old, new)
            )
        # Format 1 took rounded inputs for those asked, and the same sheet may be told again.
        may_be_rounded = self._run.state.format == 1 and not self._correct
        if not (may_be_rounded and self._inputs.is_rounded(new.point.x, old.point.x)):
            before, after = {**old.point.x, **before}, {**new.point.x, **after}
        for name in before:
            if not _same({name: before[name]}, {name: after[name]}):
                return name, _shown(before[name]), _shown(after[name])
        return None


def _read_table(path: Path, columns: ResultColumns, run: OpenRun) -> Table:
    """A table of extra tests alone needs no column of ids."""
    study = run.study
    try:
        return columns.read_table(path, ["id"], list(study.inputs))
    except InvalidInputError as fault:
        constants = [name for name in study.inputs if name not in study.random_names]
        try:
            return columns.read_table(path, study.random_names, ["id", *constants])
        except InvalidInputError:
            raise fault from None


def _completes(old: Evaluation, new: Evaluation) -> bool:
    """Whether it only fills in outputs that were missing, which overwrites nothing."""
    kept = {name: new.outputs.get(name) for name in old.outputs}
    return bool(kept) and _same(old.outputs, kept) and _same(old.point.x, new.point.x)


def _same(first: Mapping[str, float | None], second: Mapping[str, float | None]) -> bool:
    pairs = ((value, second[name]) for name, value in first.items())
    return all(
        a is b if a is None or b is None else math.isclose(a, b, rel_tol=SAME_VALUE)
        for a, b in pairs
    )


def _shown(value: float | None) -> str:
    return "failed" if value is None else repr(value)
