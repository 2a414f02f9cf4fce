"""Questions to a run's folder. They never call the model and never change the run."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from noisyrel.errors import InvalidInputError
from noisyrel.formats.tables.csv_writing import csv_text
from noisyrel.formats.text import listing
from noisyrel.inputs.characteristic import period_warning
from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.resources import thread_limit
from noisyrel.questions.remedy import remedy
from noisyrel.report.reported_run import Run
from noisyrel.result_fields import PartialFactorFields, SensitivityFields, WhatIfFields
from noisyrel.runs.snapshot import snapshot
from noisyrel.storage.result import Result
from noisyrel.storage.revision import edited_study, evaluations_under
from noisyrel.storage.run_folder import find_runs
from noisyrel.study.schema import Study

if TYPE_CHECKING:
    from noisyrel.arrays import Array
    from noisyrel.questions.analysis import Analysis
    from noisyrel.questions.fragility_curve import Curve
    from noisyrel.surrogate.gpytorch_model import GaussianProcess

log = logging.getLogger(__name__)

Folder = Run | Result | Path | str
CURVE_COLUMNS = (
    "value",
    "pf",
    "pf_low",
    "pf_high",
    "reliable",
    "median",
    "dispersion",
    "fit_from",
    "fit_to",
)


def whatif(
    folder: Folder,
    overrides: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
) -> Any:
    """The answer under `overrides`, such as {"inputs.P.mean": 12}.

    With a `sweep` of keys and their values, a list with an answer for each combination.
    """
    run, fixed, sweep = read_run(folder), dict(overrides or {}), sweep or {}
    for key, values in sweep.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InvalidInputError(f"sweep: give {key} a list of values, such as [10, 12].")
    lists = ([v.item() if isinstance(v, np.generic) else v for v in vs] for vs in sweep.values())
    settings = [dict(zip(sweep, values, strict=True)) for values in product(*lists)]
    studies = [_asked(run, fixed | setting) for setting in settings]
    for study in studies:
        JointInputs.from_study(study)  # A fault in the last setting must not wait for the others.
    answers: list[WhatIfFields] = []
    with thread_limit(1):
        for setting, study in zip(settings, studies, strict=True):
            answer = _edited(run, study).answer()
            forecast = answer["forecast"]["runs_to_10_percent"]
            advice = None
            if not answer["reliable"]:
                advice = remedy(run.study, study, len(run.evaluations), fixed | setting, forecast)
            answers.append({"setting": setting if sweep else fixed, **answer, "remedy": advice})
    return answers if sweep else answers[0]


def fragility(
    folder: Folder,
    input: str,
    at: Sequence[float] | None = None,
    *,
    physical: bool | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: Path | str | None = None,
) -> Curve:
    """Pf given that `input` has each value `at`, by default over its useful range.

    `physical` says whether the noise counts, in place of the study. `out` is a folder for the CSV
    and the figure, or the name of one of those.
    """
    from noisyrel.questions.fragility_curve import fragility_curve

    values = None if at is None else _finite_values(at)
    run, changes = read_run(folder), dict(overrides or {})
    if physical is not None:
        changes["noise.physical"] = physical
    with thread_limit(1):
        curve = fragility_curve(_edited(run, _asked(run, changes)), input, values)
    if out is not None:
        write_curve(curve, Path(out))
    return curve


def sensitivity(folder: Folder) -> dict[str, SensitivityFields]:
    """The result's field, computed anew for a run whose result lacks it."""
    run = read_run(folder)
    return run.result["sensitivity"] or whatif(run)["sensitivity"]


def partial_factors(
    folder: Folder, overrides: Mapping[str, Any] | None = None
) -> dict[str, PartialFactorFields]:
    """The result's field. `overrides` may give an input another `characteristic`."""
    from noisyrel.assessment.partial_factors import describe_partial_factors

    run = read_run(folder)
    study = _asked(run, overrides or {})
    for key in (key for key in overrides or () if key.split(".")[2:3] != ["characteristic"]):
        raise study.invalid(key, "only a `characteristic` can be set here. Edit the study instead.")
    if not any(spec.characteristic for spec in study.inputs.values()):
        raise InvalidInputError(
            "No input has a `characteristic`. State one in the study, or for this question alone "
            f"with --set inputs.{study.random_names[0]}.characteristic=0.05."
        )
    inputs = JointInputs.from_study(study)
    if warning := period_warning(inputs):
        log.warning("%s", warning)
    return describe_partial_factors(inputs, run.result)


def predict(folder: Folder, points: Any) -> dict[str, dict[str, Array]]:
    """By output: the `mean`, `std`, 95% `interval` and `noise_std` at each of the `points`."""
    from noisyrel.questions.predictions import predictions

    return predictions(read_run(folder).analysis, points)


def gpytorch_models(folder: Folder) -> dict[str, GaussianProcess]:
    """By output, a GPyTorch `ExactGP` of the random inputs in their own units."""
    from noisyrel.questions import predictions

    return predictions.gpytorch_models(read_run(folder).analysis)


def _asked(run: Run, overrides: Mapping[str, Any]) -> Study:
    return edited_study(run.study, run.state, overrides)


def _edited(run: Run, study: Study) -> Analysis:
    return run.analysis.edited(study, evaluations_under(study, run.state))


def write_curve(curve: Curve, out: Path) -> list[Path]:
    from noisyrel.report.fragility_plot import fragility_plot

    picture = fragility_plot(curve)
    rows = (
        dict(row) | dict(zip(CURVE_COLUMNS[2:4], row["pf_interval"], strict=True)) for row in curve
    )
    table = csv_text(CURVE_COLUMNS, ([row[key] for key in CURVE_COLUMNS] for row in rows))
    contents = {".csv": table.encode(), ".png": picture.png, ".svg": picture.svg}
    name = out if out.suffix.lower() in contents else out / "fragility.csv"
    try:
        name.parent.mkdir(parents=True, exist_ok=True)
        for suffix, content in contents.items():
            name.with_suffix(suffix).write_bytes(content)
    except OSError as error:
        raise InvalidInputError(
            f"Cannot write to {out}: {error.strerror}. Name another place with --out."
        ) from None
    return [name.with_suffix(suffix) for suffix in contents]


def read_run(folder: Folder) -> Run:
    if isinstance(folder, Run):
        return folder
    path = folder.folder if isinstance(folder, Result) else Path(folder)
    runs = find_runs(path)
    if len(runs) > 1:
        raise InvalidInputError(
            f"{path} holds several runs. Name one: {listing(map(str, runs), 3)}."
        )
    return snapshot(runs[0] if runs else path)


def _finite_values(at: Any) -> list[float]:
    try:
        values = [float(value) for value in (at if isinstance(at, Iterable) else [at])]
    except (TypeError, ValueError):
        values = []
    if isinstance(at, str) or not values or not all(abs(value) < 1e150 for value in values):
        raise InvalidInputError("at: give a list of finite numbers, such as [0.2, 0.4].")
    return values
