"""The table given to `tell`, sorted into new results, corrections and extra tests."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from noisyrel.arrays import Array
from noisyrel.curve import Curve, Output, summary
from noisyrel.errors import InvalidInputError
from noisyrel.formats.limits import MAX_POINTS
from noisyrel.formats.text import listing
from noisyrel.models.outcome import Outcome
from noisyrel.records import Evaluation, Point
from noisyrel.runs.told.rows import SAME_VALUE, Row, ToldRows
from noisyrel.storage.open_run import OpenRun
from noisyrel.storage.revision import unvaried_inputs
from noisyrel.study.binary_outputs import BAD_ARRAY
from noisyrel.study.data import copies_note
from noisyrel.study.table_curves import coordinate_column


@dataclass
class Told:
    """What a table adds to its run, as the journal is to hold it."""

    results: list[Evaluation] = field(default_factory=list)
    extras: list[Evaluation] = field(default_factory=list)
    corrections: list[Evaluation] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_told(path: Path, run: OpenRun, as_asked: bool = False, correct: bool = False) -> Told:
    """A row whose result is still empty is left for later, and one told before is skipped."""
    return _Sorter(ToldRows(path, run), run, correct).sort(as_asked)


class _Sorter:
    def __init__(self, rows: ToldRows, run: OpenRun, correct: bool) -> None:
        self._rows, self._run, self._correct = rows, run, correct
        self._table, self._inputs = rows.table, rows.inputs
        self._known = {each.point.id: each for each in run.state.evaluations}
        self._points = run.state.points | {id: each.point for id, each in self._known.items()}
        self._told, self._binary_outputs = Told(), run.study.parse_criteria().binary_outputs
        self._row_of: dict[int, int] = {}

    def sort(self, as_asked: bool) -> Told:
        rows, told = self._rows.read(self._points, as_asked), self._told
        for row in rows:
            if row.id is not None:
                self._take(row, row.id)
        self._take_extras([row for row in rows if row.id is None])
        asked = self._run.state.points
        pairs = [(asked[each.point.id], each.point.x) for each in told.results]
        if lines := "".join(f"\n  {line}." for line in self._inputs.distances(pairs)):
            told.notes.append(f"The told inputs are fitted. They differ from those asked:{lines}")
        new = told.results + told.extras
        if partial := [str(each.point.id) for each in new if each.g is None and each.outputs]:
            told.notes.append(
                f"The outputs of {listing(partial)} give no g. A later `tell` may fill in those "
                "that are missing."
            )
        if new and self._run.study.limit_state.output_names and not self._rows.has_outputs:
            told.notes.append("The table has no column for any output, so g is taken as given.")
            points = [*self._points.values(), *(each.point for each in new)]
            for name in unvaried_inputs(self._run.study, points):
                raise InvalidInputError(
                    f"{self._table.header.sheet.place}: g alone cannot tell how it varies with "
                    f"{name}, which has one value at all points of the run. Tell the outputs."
                )
        return told

    def _evaluation(self, row: Row, id: int) -> Evaluation:
        # An extra test counts to the iteration that was under way.
        point = self._points.get(id) or Point(id, self._run.state.iteration, row.outcome.x)
        outcome = row.outcome
        if id > len(self._run.state.data):
            outcome = self._run.as_recorded(point, outcome)
        if outcome.status == BAD_ARRAY != row.outcome.status:
            column = next(iter(outcome.unusable))
            raise self._table.invalid(row.index, column, f"{outcome.detail}.")
        point = replace(point, x=row.outcome.x)
        return Evaluation(point, outcome.g, outcome.status, outcome.outputs, outcome.unusable)

    def _take(self, row: Row, id: int) -> None:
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
            elif self._correct or (_completes(old, new) and self._is_at(old, new.point.x)):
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

    def _take_extras(self, rows: list[Row]) -> None:
        """Without ids, a row is known again by its values, as in a sheet that keeps growing."""
        state, unknown, copies = self._run.state, [], 0
        for row in rows:
            if (id := self._known_as(row)) is None:
                unknown.append(row)
            else:
                copies += self._row_of.setdefault(id, row.index) != row.index
        if again := len(rows) - len(unknown) - copies:
            self._told.notes.append(f"Rows without an id that were told before: {again}.")
        for row in unknown:
            absent = (id for id in state.extras if id not in self._row_of)
            earlier = [id for id in absent if self._is_at(state.extras[id], row.outcome.x)]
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

    def _add_extra(self, row: Row, repeats: list[int]) -> None:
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

    def _known_as(self, row: Row) -> int | None:
        at_inputs = [id for id, old in self._known.items() if self._is_at(old, row.outcome.x)]
        if self._is_binary(row.outcome):
            # Specimens that are tested alike and end alike give equal rows, so each row is one.
            at_inputs = [id for id in at_inputs if id in self._run.state.extras]
            at_inputs = [id for id in at_inputs if id not in self._row_of]
        for id in at_inputs:
            if self._difference(self._known[id], self._evaluation(row, id)) is None:
                return id
        return None

    def _is_at(self, evaluation: Evaluation, x: Mapping[str, float]) -> bool:
        return _same(self._inputs.used(evaluation.point.x), x)

    def _is_binary(self, outcome: Outcome) -> bool:
        binary_outputs = self._binary_outputs
        if outcome.g is None:
            return binary_outputs.counts(outcome.status)
        return binary_outputs.only_g or set(outcome.outputs or ["g"]) <= set(binary_outputs.binary)

    def _difference(self, old: Evaluation, new: Evaluation) -> tuple[str, str, str] | None:
        """The first column in which the two differ, with its old value and its new one."""
        before: dict[str, Output | None] = {"g": old.g}
        after: dict[str, Output | None] = {"g": new.g}
        if new.outputs and old.outputs:
            names = self._run.study.limit_state.output_names
            before, after = (
                {name: each.outputs.get(name) for name in names} for each in (old, new)
            )
        # Format 1 took rounded inputs for those asked, and the same sheet may be told again.
        may_be_rounded = self._run.state.format == 1 and not self._correct
        if not (may_be_rounded and self._inputs.is_rounded(new.point.x, old.point.x)):
            before, after = {**self._inputs.used(old.point.x), **before}, {**new.point.x, **after}
        for name in before:
            if not _same({name: before[name]}, {name: after[name]}):
                return _first_difference(name, before[name], after[name])
        return None


def _completes(old: Evaluation, new: Evaluation) -> bool:
    """Whether it only fills in outputs that were missing, which overwrites nothing."""
    kept = {name: new.outputs.get(name) for name in old.outputs}
    return bool(kept) and _same(old.outputs, kept)


def _same(first: Mapping[str, Output | None], second: Mapping[str, Output | None]) -> bool:
    return all(_is_close(value, second[name]) for name, value in first.items())


def _is_close(a: Output | None, b: Output | None) -> bool:
    if isinstance(a, Curve) and isinstance(b, Curve):
        return a.size == b.size and not _differing(a, b).any()
    if isinstance(a, Curve | None) or isinstance(b, Curve | None):
        return a is b
    return math.isclose(a, b, rel_tol=SAME_VALUE)


def _differing(a: Curve, b: Curve) -> Array:
    """By element, whether the values differ, and whether their steps do."""
    return ~np.isclose([a.values, a.steps], [b.values, b.steps], rtol=SAME_VALUE, atol=0)


def _first_difference(name: str, a: Output | None, b: Output | None) -> tuple[str, str, str]:
    if isinstance(a, Curve) and isinstance(b, Curve) and a.size == b.size:
        part, index = np.argwhere(_differing(a, b))[0]
        name = f"{coordinate_column(name) if part else name}[{index + 1}]"
        a, b = (float((each.steps if part else each.values)[index]) for each in (a, b))
    return name, _shown(a), _shown(b)


def _shown(value: Output | None) -> str:
    if isinstance(value, Curve):
        return summary(value)
    return "failed" if value is None else repr(value)
