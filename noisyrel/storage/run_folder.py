"""Where a run lives: its folder, the names of its files, and its lock."""

import os
import re
from itertools import count
from pathlib import Path

from noisyrel.storage.lock import HOLDER, locked

JOURNAL = "journal.jsonl"
STUDY = "study.yaml"
RESULT = "result.json"
SURROGATE = "surrogate.json"
DESIGN = "design.csv"
HISTORY_CSV = "history.csv"
HISTORY_JSON = "history.json"
RESULT_FILES = (RESULT, SURROGATE, DESIGN, HISTORY_CSV, HISTORY_JSON)
LIFETIME = "lifetime.csv"
CHECKPOINT = "checkpoint.npz"
EVALUATIONS = "evaluations"

_MOVED_ASIDE = re.compile(r"seed-\d+\.old-\d+")


def study_folder(name: str, out: Path | str | None) -> Path:
    """The folder that holds a study's runs."""
    return Path("runs", safe_name(name)) if out is None else Path(out)


def run_folder(name: str, seed: int, out: Path | str | None) -> Path:
    return study_folder(name, out) / f"seed-{seed}"


def safe_name(text: str) -> str:
    """`text` as one level of a path, on any file system. Different texts stay different."""
    return re.sub(r'^\.|[\x00-\x1f/\\:*?"<>|%]', lambda found: f"%{ord(found[0]):02X}", text)


def find_runs(root: Path) -> list[Path]:
    """The run folders at or under `root`, in natural order, without those moved aside."""
    runs, seen = [], set()
    for folder, subfolders, files in os.walk(root, followlinks=True):
        real = os.path.realpath(folder)
        if real in seen:
            subfolders.clear()
            continue
        seen.add(real)
        if JOURNAL in files or (RESULT in files and STUDY in files):
            runs.append(Path(folder))
            subfolders.clear()
        subfolders[:] = [
            name for name in subfolders if not (name[0] == "." or _MOVED_ASIDE.fullmatch(name))
        ]
    return sorted(runs, key=lambda run: natural_order(str(run)))


def natural_order(text: str) -> list[tuple[float, str]]:
    """A sort key that puts K=3 before K=10, and alpha=0.05 before alpha=0.1."""
    parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", text)
    return [(float(part), "") if index % 2 else (0.0, part) for index, part in enumerate(parts)]


def move_aside(folder: Path) -> Path | None:
    """Rename a run to the first free seed-N.old-M, and return that; None if there is no run."""
    if not any((folder / name).exists() for name in (JOURNAL, RESULT, DESIGN)):
        return None
    with locked(folder):
        names = (folder.with_name(f"{folder.name}.old-{number}") for number in count(1))
        old = folder.rename(next(name for name in names if not name.exists()))
        (old / HOLDER).unlink(missing_ok=True)
        return old
