"""The rows of a told table that hold a result or a failure."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from noisyrel.errors import InvalidInputError
from noisyrel.formats.tables.table import Table
from noisyrel.formats.text import quote
from noisyrel.models.outcome import Outcome
from noisyrel.records import Point
from noisyrel.runs.told.inputs import ToldInputs
from noisyrel.storage.open_run import OpenRun
from noisyrel.study.result_columns import ResultColumns
from noisyrel.study.schema import Study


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
            given = {name: float(v[row]) for name, v in outputs.items() if not np.isnan(v[row])}
            value = None if np.isnan(g[row]) else float(g[row])
            inputs = dict(zip(names, x[row].tolist(), strict=True))
            rows.append(Row(row, ids[row], Outcome(value, statuses[row], "", given, inputs)))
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
