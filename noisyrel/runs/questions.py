"""Questions to a run's folder. They never call the model and never change the run."""

from __future__ import annotations

import math
import shlex
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Any

from noisyrel.errors import InvalidInputError
from noisyrel.formats.tables.csv_writing import csv_text
from noisyrel.formats.text import listing
from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.records import Caution
from noisyrel.learning.resources import thread_limit
from noisyrel.questions.edits import edited_study
from noisyrel.runs.snapshot import snapshot
from noisyrel.storage.result import Result
from noisyrel.storage.run_folder import find_runs

if TYPE_CHECKING:
    from noisyrel.arrays import Array
    from noisyrel.questions.analysis import Analysis
    from noisyrel.questions.fragility_curve import Curve
    from noisyrel.report.reported_run import Run
    from noisyrel.surrogate.standalone_model import StandaloneModel

Folder = Result | Path | str
CURVE_COLUMNS = ("value", "pf", "pf_low", "pf_high", "reliable", "median", "dispersion")


def whatif(
    folder: Folder,
    overrides: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
) -> Any:
    """The answer under `overrides`, such as {"inputs.P.mean": 12}.

    With a `sweep` of keys and their values, a list with an answer for each combination.
    """
    from noisyrel.questions.what_if import what_if

    run, fixed, sweep = _read(folder), dict(overrides or {}), sweep or {}
    for key, values in sweep.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InvalidInputError(f"sweep: give {key} a list of values, such as [10, 12].")
    lists = ([getattr(v, "item", lambda v=v: v)() for v in each] for each in sweep.values())
    settings = [dict(zip(sweep, values, strict=True)) for values in product(*lists)]
    studies = [edited_study(run.study, fixed | setting) for setting in settings]
    for study in studies:
        JointInputs.from_study(study)  # A fault in the last setting must not wait for the others.
    answers = []
    with thread_limit(1):
        analysis = analysis_of(run)
        for setting, study in zip(settings, studies, strict=True):
            answer = what_if(analysis, study)
            remedy = None if answer["reliable"] else _remedy(run, fixed | setting, answer)
            answers.append({"setting": setting if sweep else fixed, **answer, "remedy": remedy})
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
    run, changes = _read(folder), dict(overrides or {})
    if physical is not None:
        changes["noise.physical"] = physical
    with thread_limit(1):
        curve = fragility_curve(analysis_of(run), edited_study(run.study, changes), input, values)
    if out is not None:
        write_curve(curve, Path(out))
    return curve


def sensitivity(folder: Folder) -> dict[str, dict[str, Any]]:
    """The result's field, computed anew for a run whose result lacks it."""
    return _read(folder).result.get("sensitivity") or whatif(folder)["sensitivity"]


def partial_factors(
    folder: Folder, overrides: Mapping[str, Any] | None = None
) -> dict[str, dict[str, Any]]:
    """The result's field. `overrides` may give an input another `characteristic`."""
    from noisyrel.questions.partial_factors import describe_partial_factors

    run = _read(folder)
    study = edited_study(run.study, overrides or {})
    for key in (key for key in overrides or () if not key.endswith(".characteristic")):
        raise study.invalid(key, "only a `characteristic` can be set here. Edit the study instead.")
    if not any(spec.characteristic for spec in study.inputs.values()):
        raise InvalidInputError(
            "No input has a `characteristic`. State one in the study, or for this question alone "
            f"with --set inputs.{study.random_names[0]}.characteristic=0.05."
        )
    return describe_partial_factors(JointInputs.from_study(study), run.result["failure_regions"])


def predict(folder: Folder, points: Any) -> dict[str, dict[str, Array]]:
    """By output: the `mean`, `std`, 95% `interval` and `noise_std` at each of the `points`."""
    from noisyrel.questions.predictions import predictions

    return predictions(analysis_of(_read(folder)), points)


def gpytorch_models(folder: Folder) -> dict[str, StandaloneModel]:
    """By output, a GPyTorch `ExactGP` of the random inputs in their own units."""
    from noisyrel.questions.refitting import fits_that_reach
    from noisyrel.surrogate.standalone_model import StandaloneModel

    analysis = analysis_of(_read(folder))
    fits = fits_that_reach(analysis, list(analysis.fit.runs), analysis.design.x)
    return {name: StandaloneModel(fit.surrogate) for name, fit in fits.items()}


def analysis_of(run: Run) -> Analysis:
    from noisyrel.questions.analysis import Analysis

    warnings = [Caution(**warning) for warning in run.result["warnings"]]
    return Analysis.of(run.study, run.evaluations, run.surrogate, warnings)


def write_curve(curve: Curve, out: Path) -> list[Path]:
    from noisyrel.report.fragility_plot import fragility_plot

    picture = fragility_plot(curve)
    rows = (row | dict(zip(CURVE_COLUMNS[2:4], row["pf_interval"], strict=True)) for row in curve)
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


def _read(folder: Folder) -> Run:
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


def _remedy(run: Run, changes: Mapping[str, Any], answer: Mapping[str, Any]) -> str:
    """The command that spends further runs on this question."""
    study = run.study
    specs = zip(study.inputs.values(), edited_study(study, changes).inputs.values(), strict=True)
    texts = {k: v if isinstance(v, str) else dumps(v, default=str) for k, v in changes.items()}
    if study.runs_no_model:
        return (
            "For a better answer, add runs to the data that lie near this question's limit state."
        )
    if study.optimize is not None:
        return (
            "For a better answer, write this design and these changes into a copy of the study, "
            "take `optimize` out of it, and run that."
        )
    if any(old.value != new.value for old, new in specs):
        return "For a better answer, make these changes in the study and start a run with --fresh."
    # Far from the runs the forecast is a guess, and half as many again will show how far off it is.
    runs = len(run.evaluations)
    more = min(
        max(answer["forecast"]["runs_to_10_percent"] or 0, math.ceil(runs / 2), 50), 2 * runs + 50
    )
    flags = [f"{key}={text}" for key, text in (texts | {"budget": study.budget + more}).items()]
    command = shlex.join(word for flag in flags for word in ("--set", flag))
    return (
        f"For a better answer, spend about {more} more evaluations on this question. The run keeps "
        f"those that it has, and its result becomes this question's: noisyrel run STUDY {command}"
    )
