"""The table given to `tell`, checked against the points that were asked for."""

import math
from pathlib import Path

import numpy as np

from noisyrel.formats.tables.table import Table
from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.records import Evaluation, Point
from noisyrel.models.outcome import Outcome
from noisyrel.storage.open_run import OpenRun
from noisyrel.study.result_columns import ResultColumns

# An input that differs by less than this share of its standard deviation is the one asked for.
INPUT_TOLERANCE = 0.01
# A spreadsheet may save a number with ten digits.
SAME_VALUE = 1e-9
_NOT_YET = ("", "pending", "todo", "running", "waiting")
# What a sheet shows until a test is done, as when g is a formula of cells that are still empty.
_BLANKS = ("", "-", "–", "—", "?", "#n/a", "#div/0!", "#num!", "#value!")


def read_told(path: Path, run: OpenRun) -> list[tuple[Point, Outcome]]:
    """The results in the table that are new. A row whose g is still empty is left for later."""
    columns = ResultColumns(run.study)
    table = columns.read_table(path, ["id"], list(run.study.inputs))
    points = _points_of(table, run)
    _check_inputs(table, points, JointInputs.from_study(run.study))
    x = {name: np.array([point.x[name] for point in points]) for name in run.study.inputs}
    g, statuses, outputs = columns.read(table, x)
    cells = [table.texts(column) for column in columns.of(table)]
    marks = table.texts("status") if table.has("status") else [""] * len(table)
    known = {row.point.id: row for row in run.state.evaluations}
    new = []
    for row, point in enumerate(points):
        if (
            any(column[row].lower() in _BLANKS for column in cells)
            and marks[row].lower() in _NOT_YET
        ):
            continue
        given = {name: float(v[row]) for name, v in outputs.items() if not math.isnan(v[row])}
        outcome = Outcome(None if math.isnan(g[row]) else float(g[row]), statuses[row], "", given)
        evaluation = Evaluation(point, run.as_recorded(point, outcome).g)
        if point.id not in known:
            known[point.id] = evaluation
            new.append((point, outcome))
        elif not _agree(known[point.id], evaluation):
            raise table.invalid(
                row,
                "g",
                f"point {point.id} was told as {_shown(known[point.id])}, and now as "
                f"{_shown(evaluation)}. A told result stands, so nothing in this file was taken: "
                "remove the row. To correct a mistake, edit a copy of design.csv, name it as "
                "`data`, and start again with `noisyrel ask --fresh`.",
            )
    return new


def _points_of(table: Table, run: OpenRun) -> list[Point]:
    asked = {row.point.id: row.point for row in run.state.data} | run.state.points
    points = []
    for row, id in enumerate(table.numbers("id")):
        if not id.is_integer() or int(id) not in asked:
            raise table.invalid(
                row,
                "id",
                f"the run in {run.folder} has asked for no point {id:.15g}. `noisyrel ask` shows "
                "the points that wait; results from elsewhere go under `data`.",
            )
        points.append(asked[int(id)])
    return points


def _check_inputs(table: Table, points: list[Point], inputs: JointInputs) -> None:
    """Catch a table of another run, rows that slipped, and tests made at other settings."""
    spreads = {
        inputs.names[column]: marginal.spread
        for column, marginal in zip(inputs.random, inputs.marginals, strict=True)
    }
    for name in filter(table.has, inputs.names):
        values = table.numbers(name, allow_missing=True)
        for row, (value, point) in enumerate(zip(values, points, strict=True)):
            asked = point.x[name]
            near = abs(value - asked) <= INPUT_TOLERANCE * spreads.get(name, 0.0)
            if not (near or math.isnan(value) or _is_rounded(value, asked)):
                raise table.invalid(
                    row,
                    name,
                    f"{value:.10g}, but point {point.id} was asked for at {asked:.10g}. Check that "
                    "the table belongs to this run. If the value is only rounded, restore or "
                    "remove the column. A test made at other inputs belongs under `data`.",
                )


def _is_rounded(value: float, asked: float) -> bool:
    """Whether a spreadsheet could have shown `asked` as `value`, as with 2.10E+11."""
    return any(value == float(f"{asked:.{digits}g}") for digits in range(3, 18))


def _agree(first: Evaluation, second: Evaluation) -> bool:
    if first.g is None or second.g is None:
        return first.g is second.g
    return math.isclose(first.g, second.g, rel_tol=SAME_VALUE)


def _shown(evaluation: Evaluation) -> str:
    return "failed" if evaluation.g is None else repr(evaluation.g)
