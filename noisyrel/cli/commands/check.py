"""`noisyrel check`: validate a study, show its inputs, and try its model once."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from noisyrel.cli import options
from noisyrel.cli.display import sampling
from noisyrel.cli.display.check import QUANTILES, print_check
from noisyrel.errors import ModelFailureError, UnusableArraysError

if TYPE_CHECKING:
    from noisyrel.curve import Output
    from noisyrel.inputs.joint import JointInputs
    from noisyrel.models.outcome import Model
    from noisyrel.study.data import Data
    from noisyrel.study.schema import Study


def check(
    study_file: options.StudyArgument,
    no_run: Annotated[bool, typer.Option("--no-run", help="Do not run the model.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the inputs into a .png, .svg or .pdf file."),
    ] = None,
    settings: options.SetOption = None,
    seed: options.SeedOption = None,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Validate a study, show its inputs' moments and quantiles, and run its model once."""
    from noisyrel.inputs.data import read_data
    from noisyrel.inputs.descriptions import copula_notes
    from noisyrel.inputs.envelope import learned_inputs
    from noisyrel.inputs.joint import JointInputs
    from noisyrel.models.build import build_model
    from noisyrel.models.folded_checks import suggest_unfolding
    from noisyrel.models.likely_slips import find_slips, suggest_reads
    from noisyrel.study.binary_outputs import BAD_ARRAY
    from noisyrel.study.data import copies_note
    from noisyrel.study.load import load_study

    study = load_study(study_file, options.overrides_from(settings, seed))
    inputs = JointInputs.from_study(study)
    warnings = find_slips(study, learned_inputs(study) if study.optimize else inputs)
    warnings |= _examine_inputs(study, inputs, plot, no_run)
    trial = None
    if study.limit_state.kind != "external":
        with sampling.model_running("Trying the model", quiet):
            model = build_model(study)
            trial = None if no_run else _try_model(model, study, inputs)
    if trial and (failed := [name for name, value in trial["criteria"].items() if value <= 0]):
        warnings["sign_may_be_reversed"] = (
            f"The criterion {failed[0]} fails at the inputs' means, so its sign may be reversed: "
            "a criterion fails where it is <= 0."
        )
    elif trial and trial["g"] is not None and trial["g"] <= 0:
        warnings["sign_may_be_reversed"] = (
            "The design fails at the inputs' means, so the sign of g may be reversed: "
            "failure is where g <= 0."
        )
    data = read_data(study)
    if data is not None and data.copies:
        warnings["copied_rows"] = copies_note(data.copies)
    suggestions = suggest_unfolding(study) | suggest_reads(study)

    document: dict[str, Any] = {
        "name": study.name,
        "limit_state": study.limit_state.kind,
        "inputs": _describe_inputs(study, inputs),
        "time": study.time and study.time.model_dump(),
        "correlation": None if study.copula is None else inputs.correlation,
        "copulas": copula_notes(inputs),
        "data": None if data is None else _count_rows(data),
        **{key: getattr(study, key) for key in ("initial", "K", "budget", "method")},
        "optimize": study.optimize and study.optimize.model_dump(),
        "run": trial,
        "warnings": [{"code": code, "message": text} for code, text in warnings.items()],
        "suggestions": [{"code": code, "message": text} for code, text in suggestions.items()],
    }
    if as_json:
        options.print_json(document)
    else:
        print_check(study, document)
    if plot is not None and not quiet:
        options.print_note(f"The inputs are drawn in {plot}.")
    options.print_warnings(document["warnings"])
    for code, text in suggestions.items():
        options.print_note(f"suggestion ({code}): {text}")
    if trial and trial["status"] != "ok":
        error = UnusableArraysError if trial["status"] == BAD_ARRAY else ModelFailureError
        raise error(
            f"the model failed at the inputs' means ({trial['status']}).\n{trial['detail']}"
        )


def _examine_inputs(
    study: Study, inputs: JointInputs, plot: Path | None, no_run: bool
) -> dict[str, str]:
    """Draw them if asked to, and return the warnings about them."""
    from noisyrel.checks.inputs import formula_design_points
    from noisyrel.inputs.input_warnings import fitted_inputs, input_warnings

    is_free = study.limit_state.kind == "expression" and not no_run
    points = formula_design_points(study, inputs) if is_free and fitted_inputs(inputs) else []
    if plot is not None:
        from noisyrel.report.input_plots import draw_inputs

        draw_inputs(inputs, points, plot)
    return input_warnings(inputs, points)


def _try_model(model: Model, study: Study, inputs: JointInputs) -> dict[str, Any]:
    import shutil
    import tempfile
    import time

    from noisyrel.curve import Curve, least

    x = inputs.central_point()
    folder = Path(tempfile.mkdtemp(prefix="noisyrel-check-"))
    start = time.perf_counter()
    outcome = model.evaluate(x, study.seed % 2**31, folder)
    seconds = time.perf_counter() - start
    # A failed command's folder stays, because the message points at its logs.
    if outcome.status == "ok" or study.limit_state.kind != "command":
        shutil.rmtree(folder, ignore_errors=True)
    x |= outcome.x
    criteria = study.parse_criteria()
    for own in criteria.observed.values():
        if fault := own.fault([x | outcome.outputs]):
            raise study.invalid("observed", fault)
    values = x | dict.fromkeys(criteria.outputs, float("nan")) | outcome.outputs
    found = {name: criteria.formulas[name](values) for name in study.limit_state.criteria}
    margins = {name: float(least(value)) for name, value in found.items()}
    arrays = [name for name, value in found.items() if isinstance(value, Curve)]
    trial = {key: value for key, value in vars(outcome).items() if key != "unusable"}
    trial["outputs"] = {name: _describe_output(value) for name, value in outcome.outputs.items()}
    return trial | {"x": x, "criteria": margins, "array_criteria": arrays, "seconds": seconds}


def _describe_output(value: Output) -> float | dict[str, Any]:
    if isinstance(value, float):
        return value
    along = None if value.coordinate is None else value.coordinate[[0, -1]].tolist()
    low, high = float(value.values.min()), float(value.values.max())
    return {"length": value.size, "min": low, "max": high, "along": along}


def _describe_inputs(study: Study, inputs: JointInputs) -> dict[str, dict[str, Any]]:
    from scipy.special import ndtri

    from noisyrel.inputs.descriptions import input_notes

    marginals = dict(zip(study.random_names, inputs.marginals, strict=True))
    described, notes = {}, input_notes(inputs)
    for name, spec in study.inputs.items():
        if name in marginals and name not in study.stated_random_names:
            continue  # the period
        marginal = marginals.get(name)
        values = marginal.from_normal(ndtri(QUANTILES)) if marginal else [spec.value] * 5
        described[name] = {
            "distribution": spec.distribution,
            "truncate": spec.truncate,
            "unit": spec.unit,
            "description": spec.description,
            "mean": marginal.mean if marginal else spec.value,
            "std": marginal.std if marginal else 0.0,
            "quantiles": dict(zip(map(str, QUANTILES), values, strict=True)),
            "support": marginal.support if marginal else [spec.value] * 2,
            "fitted": spec.parameters if spec.fit else None,
            "notes": notes.get(name, []),
        }
    return described


def _count_rows(data: Data) -> dict[str, int]:
    import numpy as np

    return {"rows": len(data[1]), "failed": int(np.isnan(data[1]).sum())}
