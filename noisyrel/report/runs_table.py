"""The table of the runs: their inputs, their outputs and how each ended."""

from dataclasses import dataclass

import numpy as np

from noisyrel.curve import Curve
from noisyrel.records import Evaluation
from noisyrel.report.numbers import quantity
from noisyrel.report.reported_run import Run
from noisyrel.report.result_reading import ranked_outputs

# design.csv has everything. A screen scrolls, and paper has room for less.
ROWS_ON_SCREEN, ROWS_ON_PAPER = 1000, 25
COLUMNS_ON_SCREEN, COLUMNS_ON_PAPER = 24, 8


@dataclass(frozen=True)
class Column:
    name: str
    unit: str | None
    is_output: bool
    printed: bool


@dataclass(frozen=True)
class Row:
    id: int
    cells: list[str]
    ending: str
    printed: bool


@dataclass(frozen=True)
class RunsTable:
    columns: list[Column]
    rows: list[Row]
    # Whether the screen shows every run with all its inputs and outputs, and whether paper does.
    whole: bool
    whole_on_paper: bool


def runs_table(run: Run, digits: dict[str, int]) -> RunsTable:
    """The last runs, with the inputs and outputs that matter most. `digits` is by input."""
    shares = {row["input"]: row["share"] for row in run.result["importance"]}
    shares |= dict.fromkeys(run.study.optimize.vary if run.study.optimize else (), 1.0)
    # A model that does not read the period gives the whole life in each run.
    hidden = run.period_names - {*run.study.read_names}
    inputs = sorted(
        (n for n in run.study.free_names if n not in hidden), key=lambda name: -shares.get(name, 0)
    )
    # Outputs by their columns in design.csv, where one named g differs from the margin.
    data = run.analysis.data
    named = {name: name for name in data.reducer.names} | run.study.parse_criteria().columns
    ranked = [name for name, _ in ranked_outputs(run.result)]
    given_by_any = {name for each in run.evaluations for name in _numbers(each)}
    names = ranked or [name for name in named if name in given_by_any and named[name] != "g"]
    units = {named[name]: run.unit_of(name) for name in names}
    outputs = [*([] if ranked else ["g"]), *units]
    shown, printed = (_chosen(inputs, outputs, n) for n in (COLUMNS_ON_SCREEN, COLUMNS_ON_PAPER))
    columns = [
        *(Column(n, run.study.inputs[n].unit, False, n in printed[0]) for n in shown[0]),
        *(Column(n, units.get(n), True, n in printed[1]) for n in shown[1]),
    ]
    runs, rows = run.evaluations[-ROWS_ON_SCREEN:], []
    # An array is shown as what the criteria take of it, with its noise.
    reduced = (zip(data.reducer.names, own, strict=True) for own in data.reducer.raw(runs).T)
    values = [
        _numbers(each) | {name: value for name, value in own if np.isfinite(value)}
        for each, own in zip(runs, reduced, strict=True)
    ]
    for place, (each, ending) in enumerate(zip(runs, _endings(run, runs, values), strict=True)):
        given = {"g": each.g} | {named.get(name): value for name, value in values[place].items()}
        cells = [quantity(each.point.x[name], digits[name]) for name in shown[0]]
        cells += [quantity(given.get(name)) for name in shown[1]]
        rows.append(Row(each.point.id, cells, ending, place >= len(runs) - ROWS_ON_PAPER))
    whole = len(runs) == len(run.evaluations) and len(columns) == len(inputs) + len(outputs)
    all_printed = len(runs) <= ROWS_ON_PAPER and len(columns) <= COLUMNS_ON_PAPER
    return RunsTable(columns, rows, whole, whole and all_printed)


def _chosen(inputs: list[str], outputs: list[str], most: int) -> tuple[list[str], list[str]]:
    """Half the room each, and what one leaves goes to the other."""
    outputs = outputs[: max(most // 2, most - len(inputs))]
    return inputs[: most - len(outputs)], outputs


def _numbers(evaluation: Evaluation) -> dict[str, float]:
    return {name: own for name, own in evaluation.outputs.items() if not isinstance(own, Curve)}


def _endings(run: Run, runs: list[Evaluation], outputs: list[dict[str, float]]) -> list[str]:
    """Judged by the run's own noisy outputs."""
    criteria = run.surrogate.criteria
    failed: list[list[str]] = [[] for _ in runs]
    if len(criteria.formulas) > 1:
        values = {n: np.array([each.point.x[n] for each in runs]) for n in run.inputs.names}
        values |= {n: np.array([own.get(n, np.nan) for own in outputs]) for n in criteria.outputs}
        for name, formula in criteria.formulas.items():
            for row in np.flatnonzero(np.broadcast_to(formula(values) <= 0, len(runs))):
                failed[row].append(name)
    return [_ending(run, each, names) for each, names in zip(runs, failed, strict=True)]


def _ending(run: Run, evaluation: Evaluation, failed: list[str]) -> str:
    if run.collapsed(evaluation):
        return f"failed: no result ({evaluation.status})"
    if evaluation.g is None:
        return f"no result: {evaluation.status}"
    names = ", ".join(failed[:3]) + (f" and {len(failed) - 3} more" if failed[3:] else "")
    if evaluation.g <= 0:
        return f"failed: {names}" if names else "failed"
    return f"held, despite {names}" if names else "held"
