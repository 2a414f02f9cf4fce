"""The result files: made from the journal and the learner, and replaced atomically."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from noisyrel.errors import ModelFailureError
from noisyrel.formats.tables.csv_writing import csv_text
from noisyrel.records import Caution, Estimate
from noisyrel.report.reported_run import stated_name
from noisyrel.result_fields import AnswerFields, NoEstimateFields, PeriodFields, ResultFields
from noisyrel.storage import run_folder as layout
from noisyrel.storage.atomic_files import read_json, replace_file, strict_json
from noisyrel.storage.checkpoint_file import write_checkpoint
from noisyrel.storage.journal_records import results_record
from noisyrel.storage.open_run import OpenRun
from noisyrel.storage.result import Result, versions
from noisyrel.storage.run_state import RunState
from noisyrel.study.data import copies_note
from noisyrel.study.schema import Study
from noisyrel.study.table_curves import table_block
from noisyrel.workers.signals import signals_postponed

if TYPE_CHECKING:
    from noisyrel.assessment.conclusion import Conclusion
    from noisyrel.learning.learner import Learner

FORMAT = 1
HISTORY_COLUMNS = (
    "iteration",
    "evaluations",
    "pf",
    "beta",
    "pf_low",
    "pf_high",
    "noise_std",
    "question",
)


def save_results(run: OpenRun, learner: Learner, *, finished: bool) -> Result:
    """Conclude from what the learner knows, and write every file."""
    try:
        conclusion = learner.conclude()
    except ModelFailureError:
        if finished:
            raise
        conclusion = None  # Too few evaluations so far.
    fields = result_fields(run.study, run.state, learner, conclusion, finished, run.seconds)
    text = strict_json(fields)
    history = history_rows(learner.history, conclusion.estimate if conclusion else None)
    with signals_postponed():
        _write_tables(run, history)
        if conclusion is not None:
            replace_file(run.folder / layout.SURROGATE, strict_json(conclusion.surrogate.state()))
        _write_lifetime(run.folder / layout.LIFETIME, conclusion.lifetime if conclusion else [])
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
    if fields.get("seconds") != state.seconds:  # It is of a later journal, as after a restore.
        return None
    needed = {*layout.RESULT_FILES} - ({layout.SURROGATE} if fields["pf"] is None else set())
    return Result(fields, folder) if all((folder / name).exists() for name in needed) else None


def result_fields(
    study: Study,
    state: RunState,
    learner: Learner,
    conclusion: Conclusion | None,
    finished: bool,
    seconds: float,
) -> ResultFields | NoEstimateFields:
    """The content of result.json. Without a conclusion, its estimates are null."""
    from noisyrel.assessment.failure_modes import describe_failure
    from noisyrel.assessment.partial_factors import describe_partial_factors

    answer: dict[str, Any] = dict.fromkeys(AnswerFields.__annotations__)
    answer |= {"physical": study.counts_scatter, "reliable": False, "warnings": []}
    answer |= {"forecast": {"runs_to_10_percent": None}, "criteria": {}, "sensitivity": {}}
    answer |= {"lifetime": [], "lifetime_prior": []}
    failure: dict[str, Any] = {"failure_regions": [], "importance": []}
    factors, curves = {}, []
    if conclusion is not None:
        copies = Caution("copied_rows", copies_note(state.data_copies), disqualifying=False)
        answer |= conclusion.with_warnings([copies] * bool(state.data_copies)).fields()
        inputs, regions = conclusion.surrogate.inputs, conclusion.assessment.found.regions
        failure = describe_failure(inputs, regions, conclusion.estimate.pf)
        # A design point is that of one period, and of the inputs as they were before observing.
        factors = {} if study.time or study.observed else describe_partial_factors(inputs, failure)
        curves = conclusion.curves
    units = {name: spec.unit for name, spec in study.limit_state.output_specs.items()}
    outputs = conclusion.outputs if conclusion else {}
    good = sum(evaluation.g is not None for evaluation in state.evaluations)
    fields: ResultFields = {
        "format": FORMAT,
        "name": study.name,
        **cast(AnswerFields, answer),
        "added_noise_std": state.added_noise_std,
        "evaluations": good,
        "failed_evaluations": len(state.evaluations) - good,
        "finished": finished,
        "stop_reason": learner.stop_reason if finished else None,
        "reference_pf": study.reference.pf if study.reference else None,
        "failure_regions": failure["failure_regions"],
        "importance": failure["importance"],
        "curves": curves,
        "partial_factors": factors,
        "outputs": {
            name: {**row, "unit": units.get(stated_name(name))} for name, row in outputs.items()
        },
        "optimum": conclusion.optimum if conclusion else None,
        "noise_model": conclusion.noise_model if conclusion else None,
        "surrogate": conclusion.surrogate_summary if conclusion else None,
        "seed": study.seed,
        "method": study.method,
        "versions": versions(),
        "seconds": round(seconds, 3),
    }
    return fields


def history_rows(history: list[Estimate], last: Estimate | None = None) -> list[dict[str, Any]]:
    """The convergence history, with the precise `last` in place of its cheap counterpart."""
    if last is not None:
        history = [
            *(r for r in history if r.iteration < last.iteration or r.question < last.question),
            last,
        ]
    return [{column: getattr(row, column) for column in HISTORY_COLUMNS} for row in history]


def _write_tables(run: OpenRun, history: list[dict[str, Any]]) -> None:
    replace_file(run.folder / layout.DESIGN, _design_text(run))
    rows = (row.values() for row in history)
    replace_file(run.folder / layout.HISTORY_CSV, csv_text(HISTORY_COLUMNS, rows))
    replace_file(run.folder / layout.HISTORY_JSON, strict_json(history))


def _write_lifetime(path: Path, periods: list[PeriodFields]) -> None:
    if not periods:
        return path.unlink(missing_ok=True)
    columns = ["t", "pf", "pf_low", "pf_high", "beta"]
    columns += ["hazard", "hazard_low", "hazard_high", "hazard_beta", "reliable"]
    rows = (
        [
            *(row["t"], row["pf"], *row["pf_interval"], row["beta"]),
            *(
                row["hazard"],
                *row["hazard_interval"],
                row["hazard_beta"],
                str(row["reliable"]).lower(),
            ),
        ]
        for row in periods
    )
    replace_file(path, csv_text(columns, rows))


def _design_text(run: OpenRun) -> str:
    columns = run.study.parse_criteria().columns if run.state.format > 1 else {}
    runs = run.state.evaluations
    blocks = [table_block(c, [row.outputs.get(n) for row in runs]) for n, c in columns.items()]
    blocks = [(headings, cells) for headings, cells in blocks if headings != ["g"]]
    inputs = [name for name in run.state.columns if name not in columns.values()]
    rows = (
        [
            *(row.point.id, row.point.iteration, *map(run.state.values_of(row.point).get, inputs)),
            *(cell for _, cells in blocks for cell in cells[index]),
            *(row.g, row.status),
        ]
        for index, row in enumerate(runs)
    )
    outputs = (heading for headings, _ in blocks for heading in headings)
    return csv_text(["id", "iteration", *inputs, *outputs, "g", "status"], rows)
