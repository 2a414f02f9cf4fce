"""From a YAML file to a validated Study, or to one message that says what to change and where."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from noisyrel.errors import InvalidInputError
from noisyrel.formats.limits import MAX_POINTS, MAX_STUDY_BYTES, MIN_POINTS
from noisyrel.formats.text import decode, read_bytes
from noisyrel.formats.yaml.document import parse_document
from noisyrel.formats.yaml.source import Source
from noisyrel.output_columns import is_given
from noisyrel.study.data import read_rows
from noisyrel.study.fields import describe
from noisyrel.study.file_checks import check_named_files
from noisyrel.study.overrides import apply_overrides
from noisyrel.study.schema import Study

_BOUNDS = {"gt": "greater than", "ge": "at least", "lt": "less than", "le": "at most"}
_FRACTIONS = ("alpha", "tolerance", "pf")


def load_study(
    path: str | Path, overrides: Mapping[str, Any] | None = None, *, check_files: bool = True
) -> Study:
    """Read and validate a study. `overrides` maps dotted keys, like "noise.alpha", to values.

    With `check_files` off, the model's files and the data need not exist.
    """
    path = Path(path)
    text = decode(read_bytes(path, MAX_STUDY_BYTES, "study"), path)
    return study_from_text(text, path, overrides, check_files=check_files)


def study_from_text(
    text: str, path: Path, overrides: Mapping[str, Any] | None = None, *, check_files: bool = True
) -> Study:
    """As `load_study`, if the file at `path` held this text."""
    tree, lines = parse_document(text, path)
    if not isinstance(tree, dict):
        raise InvalidInputError(
            f"{path}, line 1: expected a study, with the keys `inputs` and `limit_state`, but "
            f"found {describe(tree)}. `noisyrel init` writes one to start from."
        )
    source = Source(path, lines, apply_overrides(tree, overrides or {}))
    tree.setdefault("name", path.stem)
    if isinstance(folder := tree.setdefault("folder", "."), str | Path) and "\0" not in str(folder):
        tree["folder"] = (path.parent / folder).resolve()
    try:
        study = Study.model_validate(tree, context={"check_files": check_files})
    except ValidationError as error:
        raise _first_fault(error, source) from None
    study._source = source
    if check_files:
        check_named_files(study)
    if check_files or study.data is None:
        _check_size(study)
    return study


def _check_size(study: Study) -> None:
    data, rows, usable = read_rows(study, central={}), 0, 0
    if data is not None:
        # The value that is filled in for an unread input is not known yet, and so neither is g.
        needed = [data.outputs.get(name, data[1]) for name in study.parse_criteria().needed_outputs]
        awaits_g = np.isnan(data[0]).any(axis=1) & np.all([*map(is_given, needed)], axis=0)
        rows, usable = len(data[1]), int((np.isfinite(data[1]) | awaits_g).sum())
    sizes = {"data": rows, "initial": study.initial, "budget": study.budget}
    if sum(sizes.values()) > MAX_POINTS:
        parts = " + ".join(f"{key} {size:,}" for key, size in sizes.items() if size)
        raise study.invalid(
            max(sizes, key=sizes.__getitem__),
            f"{parts} is more than the limit of {MAX_POINTS:,} points. The exact Gaussian process "
            "needs memory that grows with the square of their number. Use fewer points.",
        )
    if usable + study.initial >= MIN_POINTS:
        return
    need, initial = f"the first fit needs at least {MIN_POINTS} points", MIN_POINTS - usable
    if data is None:
        raise study.invalid("initial", f"{need}. Set `initial` to {initial} or more.")
    has = f"the data has {usable} usable" if rows else f"{study.data} has a header but no rows"
    has += " once copied rows are left out" * (data.copies > 0)
    has_model = study.budget > 0 or study.limit_state.kind != "external"
    other = f", or set `initial` to {initial} or more" * has_model
    raise study.invalid("data", f"{need}, and {has}. Add rows with results{other}.")


def _first_fault(error: ValidationError, source: Source) -> InvalidInputError:
    fault = error.errors(include_url=False)[0]
    keys, found, context = fault["loc"], fault["input"], fault.get("ctx", {})
    if found is None and "found nothing" in str(context.get("error")):
        return source.invalid(
            keys, "is empty. Give it a value, or remove the key. A # begins a comment."
        )
    if "error" in context:
        return source.invalid(
            (*keys, *getattr(context["error"], "keys", ())), str(context["error"])
        )
    if bound := next((name for name in _BOUNDS if name in context), None):
        message = f"must be {_BOUNDS[bound]} {context[bound]:g}, not {describe(found)}."
        if keys[-1] in _FRACTIONS and bound in ("lt", "le"):
            message += " It is a fraction: write 0.05 for 5%."
    elif fault["type"] == "missing":
        message = "this key is missing. Add it."
    elif fault["type"] == "dict_type":
        message = f"expected lines of the form `name: ...`, found {describe(found)}."
    elif fault["type"] == "tuple_type":
        message = f"expected a list such as [a, b], found {describe(found)}."
    else:
        message = f"{fault['msg'].lower()}, not {describe(found)}."
    return source.invalid(keys, message)
