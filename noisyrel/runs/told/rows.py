"""The rows of a table given to `tell` that hold a result, and where each test was really made."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from noisyrel.errors import InvalidInputError
from noisyrel.formats.tables.table import Table
from noisyrel.formats.text import quote
from noisyrel.inputs.envelope import learned_inputs
from noisyrel.inputs.joint import JointInputs
from noisyrel.models.outcome import Outcome
from noisyrel.output_columns import row_of
from noisyrel.records import Point
from noisyrel.storage.open_run import OpenRun
from noisyrel.study.result_columns import ResultColumns
from noisyrel.study.schema import Study

# A spreadsheet may save a number with ten digits.
SAME_VALUE = 1e-9
# A value that differs by less than this share of its standard deviation may be only rounded.
_ROUNDING = 0.01
# The learner asks within this many normal deviates. A value this many standard deviations beyond
# that is no setting of a rig, but a slip of the units or of the decimal point.
_REACH, _BEYOND_REACH = 6.0, 20.0
# A test this many standard deviations from its point is worth a second look.
_FAR = 1.0
_LEFT_OPEN = ("", "-", "–", "—")


@dataclass(frozen=True)
class Row:
    """`id` is None for an extra test. The outcome has every input in its `x`."""

    index: int
    id: int | None
    outcome: Outcome


class ToldRows:
    def __init__(self, path: Path, run: OpenRun) -> None:
        self._run, self._columns = run, ResultColumns(run.study)
        self.table = _read_table(path, self._columns, run.study)
        self.inputs = ToldInputs(self.table, run.study, self._columns.inputs_behind(self.table))
        self.has_outputs = self._columns.has_outputs(self.table)

    def read(self, points: Mapping[int, Point], as_asked: bool) -> list[Row]:
        """`points` holds each id that the run knows, with its inputs as they were last told."""
        names, ids = list(self._run.study.inputs), list(self._ids(points))
        done = np.flatnonzero(self._columns.done(self.table)).tolist()
        x = np.full((len(self.table), len(names)), np.nan)
        for row in done:
            if (id := ids[row]) is None:
                x[row] = list(self.inputs.of_extra(row).values())
            elif as_asked:
                x[row] = list(self._run.state.points.get(id, points[id]).x.values())
            else:
                x[row] = list(self.inputs.of_point(row, points[id]).values())
        g, statuses, outputs = self._columns.read(self.table, dict(zip(names, x.T, strict=True)))
        rows = []
        for row in done:
            given, unusable = row_of(outputs, row), self._columns.unusable.get(row, {})
            value = None if np.isnan(g[row]) else float(g[row])
            inputs = dict(zip(names, x[row].tolist(), strict=True))
            outcome = Outcome(value, statuses[row], "", given, inputs, unusable=unusable)
            rows.append(Row(row, ids[row], outcome))
        return rows

    def _ids(self, points: Mapping[int, Point]) -> Iterator[int | None]:
        table = self.table
        for row, cell in enumerate(table.texts("id") if table.has("id") else [""] * len(table)):
            id = table.number(row, "id") if cell else None
            if cell and id is None:
                remedy = "Remove the row or, for an extra test, leave the id empty."
                raise table.invalid(row, "id", f"{quote(cell)} is not a point's number. {remedy}")
            if id is not None and id not in points:
                raise table.invalid(
                    row,
                    "id",
                    f"the run in {self._run.folder} has asked for no point {id:.15g}. `noisyrel "
                    "ask` shows the points that wait. For an extra test, leave the id empty.",
                )
            yield None if id is None else int(id)


def _read_table(path: Path, columns: ResultColumns, study: Study) -> Table:
    """A table of extra tests alone needs no column of ids."""
    try:
        return columns.read_table(path, ["id"], list(study.inputs))
    except InvalidInputError as fault:
        try:
            needed = study.learned_names(folded=not study.learns_outputs)
            others = [name for name in study.inputs if name not in needed]
            return columns.read_table(path, needed, ["id", *others])
        except InvalidInputError:
            raise fault from None


class ToldInputs:
    """The results hold only at the told values of the inputs that are `used`."""

    def __init__(self, table: Table, study: Study, used: set[str]) -> None:
        self._table, self._study, self._used = table, study, used
        marginals = zip(study.free_names, learned_inputs(study).marginals, strict=True)
        self._marginals = {name: marginal for name, marginal in marginals if name in used}
        self._limits = {
            name: marginal.from_normal(np.array([-_REACH, _REACH]))
            + _BEYOND_REACH * marginal.spread * np.array([-1, 1])
            for name, marginal in self._marginals.items()
        }
        # A sheet may still show the value that an unread constant had before an edit.
        told = [name for name in study.inputs if name in used or name in study.free_names]
        self._cells = {name: table.texts(name) for name in told if table.has(name)}
        for name in self._cells:
            table.check_unit(name, study.inputs[name].unit)

    def of_point(self, row: int, point: Point) -> dict[str, float]:
        """The row's inputs. An empty cell, or no column, leaves the point's own value."""
        x = dict(point.x)
        for name, cells in self._cells.items():
            if cells[row] not in _LEFT_OPEN:
                x[name] = self._value(row, name, point)
        return x

    def of_extra(self, row: int) -> dict[str, float]:
        x = dict(self._central)
        for name in x:
            if name in self._cells and self._cells[name][row] not in _LEFT_OPEN:
                x[name] = self._value(row, name, None)
            elif name in self._marginals:
                raise self._table.invalid(
                    row,
                    name,
                    f"a row without an id is an extra test, and needs a value of {name}. "
                    "Enter that, or the id of the point that was asked for.",
                )
        return x

    def used(self, x: Mapping[str, float]) -> dict[str, float]:
        return {name: value for name, value in x.items() if name in self._used}

    def is_rounded(self, told: Mapping[str, float], asked: Mapping[str, float]) -> bool:
        """Whether the two differ by no more than a spreadsheet's display may make them."""
        return all(
            abs(told[name] - asked[name]) <= _ROUNDING * marginal.spread
            or _shows_as(asked[name], told[name])
            for name, marginal in self._marginals.items()
        )

    def distances(self, pairs: Sequence[tuple[Point, Mapping[str, float]]]) -> Iterator[str]:
        """For each input that was not set as asked, a line on how far off it was at most."""
        for name, marginal in self._marginals.items():
            moved = [(point, x[name]) for point, x in pairs if x[name] != point.x[name]]
            if moved:
                point, value = max(moved, key=lambda pair: abs(pair[1] - pair[0].x[name]))
                distance = abs(value - point.x[name]) / marginal.spread
                yield (
                    f"{name}: in {len(moved)} of {len(pairs)}, by up to {distance:.2g} standard "
                    f"deviations (point {point.id}: {value:.8g} for {point.x[name]:.8g})"
                    + (". Check that this is no typing error" if distance > _FAR else "")
                )

    @cached_property
    def _central(self) -> dict[str, float]:
        return JointInputs.from_study(self._study).central_point()

    def _value(self, row: int, name: str, point: Point | None) -> float:
        table, constant = self._table, self._study.inputs[name].value
        value = table.number(row, name)
        if value is None:
            as_asked = ", or empty the cell if it was made as asked" * (point is not None)
            raise table.invalid(
                row,
                name,
                f"{quote(self._cells[name][row])} is not a finite number. Enter the value at "
                f"which the test was made, without its unit{as_asked}.",
            )
        if point is not None and math.isclose(value, point.x[name], rel_tol=SAME_VALUE):
            return point.x[name]
        if name not in self._used or self._study.inputs[name].precision:
            return value
        if constant is not None and name not in self._marginals:
            if _shows_as(constant, value):
                return constant
            raise table.invalid(
                row,
                name,
                f"{value:.10g}, but the study holds {name} constant at {constant:.10g}, so a test "
                "at another value cannot be fitted. Correct the cell, or remove the row.",
            )
        low, high = self._limits[name]
        if not low <= value <= high and not (point and _shows_as(point.x[name], value)):
            expected = (
                f"point {point.id} was asked for at {point.x[name]:.10g}"
                if point
                else f"{name} lies around {self._marginals[name].centre:.4g}"
            )
            raise table.invalid(
                row,
                name,
                f"{value:.10g}, but {expected}, and the study gives such a value no probability. "
                "Check the cell and its unit, and that the table belongs to this run.",
            )
        return value


def _shows_as(exact: float, shown: float) -> bool:
    """Whether a spreadsheet could have shown it so, as with 2.10E+11."""
    return any(shown == float(f"{exact:.{digits}g}") for digits in range(3, 18))
