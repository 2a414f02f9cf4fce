"""A study as flat keys, with digests of the files that it depends on, to notice edits."""

import ast
import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from noisyrel.models.command.arguments import programs_beside_study
from noisyrel.models.python.local_modules import local_modules
from noisyrel.output_columns import as_numbers
from noisyrel.storage.journal_records import data_rows
from noisyrel.study.data import Data
from noisyrel.study.schema import Study

# Keys of file digests are this, then the file's name.
FILE_KEY = "limit_state file "
# The rows of the data that have no result, and whose status `no_result` does not count.
UNCOUNTED_KEY = "data.status"

# Stored runs hold these even at their defaults. Any other key counts only where it is used, so
# that a release with a new key leaves the fingerprints of stored runs as they are.
_KEPT_AT_DEFAULT = {
    *("name", "initial", "K", "budget", "method", "seed", "noise.add", "surrogate.noise_ratio"),
    *("copula.type", "copula.measure"),
    *(f"limit_state.{key}" for key in ("vectorized", "templates", "files", "retries", "external")),
}
_FORMULA_KEY = re.compile(r"limit_state\.(expression|(let|criteria|outputs)\.[^.]+)|noise\.sigma.*")
_SCRIPT_SUFFIXES = (".py", ".sh", ".bash", ".pl", ".m", ".jl", ".r", ".tcl")
_IN_STUDY_DIR = re.compile(r"\{\{\s*study_dir\s*\}\}[\"']?/([^\s\"';|&<>]+)")


def stated_keys(study: Study) -> dict[str, Any]:
    """What the study says, under dotted keys. Moving the project leaves them unchanged."""
    options: dict[str, Any] = {"mode": "json", "exclude_none": True, "exclude": {"folder", "data"}}
    stated = flatten(study.model_dump(**options, exclude_defaults=True))
    keys: dict[str, Any] = {"inputs": list(study.inputs)}
    for key, value in flatten(study.model_dump(**options)).items():
        if key in stated or key in _KEPT_AT_DEFAULT:
            is_formula = isinstance(value, str) and _FORMULA_KEY.fullmatch(key)
            # Only an output that is named and no more has no value.
            keys[key] = (
                "".join(value.split()) if is_formula else "named" if value is None else value
            )
    return keys


def fingerprint(study: Study, data: Data | None) -> dict[str, Any]:
    """The stated keys, with digests of the data and of the model's files."""
    keys = stated_keys(study)
    if data is not None and len(data[1]):
        keys["data"] = _data_digest(data)
        binary_outputs = study.parse_criteria().binary_outputs
        uncounted = [
            row for row, status in data.statuses.items() if not binary_outputs.counts(status)
        ]
        if binary_outputs.no_result and uncounted:
            keys[UNCOUNTED_KEY] = uncounted
    return keys | {FILE_KEY + name: _digest(study.folder / name) for name in _model_files(study)}


def _data_digest(data: Data) -> str:
    """Of what the table says. A g that is computed from outputs follows the criteria instead."""
    rows = data_rows(data)
    if data.outputs:
        names = sorted(data.outputs)
        outputs = np.column_stack([as_numbers(data.outputs[name]) for name in names])
        for row, values in zip(rows, outputs, strict=True):
            row[-1:] = row[-1:] if np.isnan(values).all() else values.tolist()
    return hashlib.sha256(json.dumps(rows).encode()).hexdigest()[:16]


def flatten(tree: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        is_section = isinstance(value, dict)
        flat |= flatten(value, f"{prefix}{key}.") if is_section else {f"{prefix}{key}": value}
    return flat


def _model_files(study: Study) -> Iterator[str]:
    """The files that the study names as its model, and its own modules that Python imports."""
    model = study.limit_state
    yield from (*model.templates, *model.files)
    if model.python is not None:
        module = model.python.rpartition(":")[0]
        name = model.python_file or module.replace(".", "/") + ".py"
        if (study.folder / name).is_file():
            yield name
        yield from local_modules(study.model)
    if model.command is not None:
        yield from programs_beside_study(model.command, study.folder)
    for name in (name for word in model.command_words for name in _IN_STUDY_DIR.findall(word)):
        # Only programs: another file that the command names may be one that it writes.
        path = study.folder / name
        if path.is_file() and (path.suffix.lower() in _SCRIPT_SUFFIXES or os.access(path, os.X_OK)):
            yield name


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    if path.is_dir():
        for file in sorted(path.rglob("*")):
            if file.is_file() and "__pycache__" not in file.parts:
                digest.update(bytes(file.relative_to(path)) + _digest(file).encode())
    elif (code := _python_code(path)) is not None:
        digest.update(code.encode(errors="backslashreplace"))
    else:
        with path.open("rb") as content:
            digest = hashlib.file_digest(content, "sha256")
    return digest.hexdigest()[:16]


def _python_code(path: Path) -> str | None:
    """A Python file without its comments and layout, which may be edited freely."""
    if path.suffix == ".py":
        with suppress(SyntaxError, ValueError, RecursionError):
            return ast.unparse(ast.parse(path.read_bytes()))
    return None
