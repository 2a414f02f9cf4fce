"""Statistics over many runs, for each setting."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from noisyrel.errors import InvalidInputError
from noisyrel.formats.tables.csv_writing import csv_text
from noisyrel.storage import run_folder as layout
from noisyrel.storage.atomic_files import read_json, replace_file
from noisyrel.storage.fingerprint import flatten

SUMMARY = "summary.csv"

_OWN_TO_A_RUN = re.compile(r"^(seed|folder): .*\n", re.MULTILINE)
_NEEDED = {"pf", "pf_interval", "evaluations", "reliable", "seconds"}


@dataclass
class Setting:
    """The runs in one folder whose studies differ in nothing but the seed."""

    label: str
    name: str
    reference_pf: float | None
    finished: list[tuple[Path, dict[str, Any]]] = field(default_factory=list)
    unfinished: list[Path] = field(default_factory=list)


def group_runs(root: Path) -> list[Setting]:
    """The runs at or under `root`, by setting."""
    runs = layout.find_runs(root)
    if not runs:
        problem = "holds no runs" if root.is_dir() else "is not a folder"
        raise InvalidInputError(
            f"{root} {problem}. Name the folder that `noisyrel run` wrote to, such as runs."
        )
    by_folder: dict[Path, dict[str, list[Path]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        by_folder[root if run == root else run.parent][_study_text(run)].append(run)
    for run in _never_begun(root, runs):
        by_folder[run.parent][""].append(run)
    return [
        setting
        for parent, by_study in by_folder.items()
        for setting in _settings_in(parent.relative_to(root), by_study)
    ]


def summarize(root: Path | str) -> list[dict[str, Any]]:
    """A row of statistics for each setting under `root`. Unfinished runs are named, not counted."""
    return [statistics(setting) for setting in group_runs(Path(root))]


def statistics(setting: Setting) -> dict[str, Any]:
    results = [result for _, result in setting.finished]
    row: dict[str, Any] = {"setting": setting.label, "name": setting.name, "runs": len(results)}
    row |= dict.fromkeys(("evaluations", "pf_median", "pf_q1", "pf_q3"))
    row["reference_pf"] = reference = setting.reference_pf
    row |= dict.fromkeys(("median_error", "rms_error", "coverage", "reliable", "seconds"))
    row["unfinished"] = [str(run) for run in setting.unfinished]
    if not results:
        return row
    pf = np.array([result["pf"] for result in results])
    row["pf_q1"], row["pf_median"], row["pf_q3"] = np.quantile(pf, [0.25, 0.5, 0.75]).tolist()
    row["evaluations"] = round(np.median([result["evaluations"] for result in results]))
    row["seconds"] = float(np.median([result["seconds"] for result in results]))
    row["reliable"] = float(np.mean([result["reliable"] for result in results]))
    if reference is not None:
        low, high = np.array([result["pf_interval"] for result in results]).T
        row["median_error"] = row["pf_median"] / reference - 1
        row["rms_error"] = float(np.sqrt(np.mean((pf / reference - 1) ** 2)))
        row["coverage"] = float(np.mean((low <= reference) & (reference <= high)))
    return row


def write_summary(root: Path, rows: list[dict[str, Any]]) -> Path:
    cells = ((row | {"unfinished": "; ".join(row["unfinished"])}).values() for row in rows)
    try:
        replace_file(root / SUMMARY, csv_text(rows[0], cells))
    except OSError as error:
        raise InvalidInputError(f"Cannot write {root / SUMMARY}: {error.strerror}.") from None
    return root / SUMMARY


def _never_begun(root: Path, runs: list[Path]) -> Iterator[Path]:
    """Seeds' folders without a run, as `slurm_array.sh` leaves for a task that never started."""
    parents = {parent for run in runs for parent in run.parents if parent.is_relative_to(root)}
    for parent in sorted(parents):
        # With --sweep, a seed's runs lie further down.
        begun = {run.name for run in runs if run.is_relative_to(parent)}
        for folder in sorted(parent.glob("seed-*"), key=lambda f: layout.natural_order(f.name)):
            if folder.name not in begun and re.fullmatch(r"seed-\d+", folder.name):
                yield folder


def _settings_in(place: Path, by_study: dict[str, list[Path]]) -> list[Setting]:
    # Runs that were killed before they wrote their study belong with their neighbours.
    unknown = by_study.pop("", []) if len(by_study) > 1 else []
    studies = [_keys_of(text) for text in by_study]
    all_keys = dict.fromkeys(key for study in studies for key in study)
    differing = [key for key in all_keys if len({str(study.get(key)) for study in studies}) > 1]
    settings = []
    for study, runs in zip(studies, by_study.values(), strict=True):
        name = str(study.get("name", place.name))
        label = place.as_posix() if place.parts else name
        if differing:
            label += f" ({', '.join(f'{key}={study.get(key)}'[:40] for key in differing[:3])})"
        reference = study.get("reference.pf")
        setting = Setting(label, name, reference if isinstance(reference, float) else None)
        for run in runs:
            result = read_json(run / layout.RESULT)
            if isinstance(result, dict) and result.get("finished") and result.keys() >= _NEEDED:
                setting.finished.append((run, result))
            else:
                setting.unfinished.append(run)
        settings.append(setting)
    settings[0].unfinished += unknown
    return settings


def _study_text(run: Path) -> str:
    try:
        return _OWN_TO_A_RUN.sub("", (run / layout.STUDY).read_text("utf-8"))
    except (OSError, ValueError):
        return ""


def _keys_of(text: str) -> dict[str, Any]:
    try:
        tree = yaml.safe_load(text)
    except yaml.YAMLError:
        return {}
    return flatten(tree) if isinstance(tree, dict) else {}
