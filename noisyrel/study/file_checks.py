"""Check the files that a study names, before any model run is spent."""

import os
from pathlib import Path

from noisyrel.formats.placeholders import check_placeholders
from noisyrel.formats.text import as_parameter, listing, quote, similar_file
from noisyrel.formats.yaml.source import KeyPath
from noisyrel.study.function_parameters import function_parameters
from noisyrel.study.schema import Study


def check_named_files(study: Study) -> None:
    model = study.limit_state
    if study.data is not None:
        _require(study, ("data",), study.data)
    if model.python_file is not None:
        _require(study, ("limit_state", "python"), study.folder / model.python_file)
    for index, name in enumerate(model.files):
        _require(study, ("limit_state", "files", index), study.folder / name, or_folder=True)
    for index, name in enumerate(model.templates):
        _require(study, ("limit_state", "templates", index), study.folder / name)
    check_inputs_in_files(study)


def check_inputs_in_files(study: Study) -> None:
    """The placeholders of the templates, and a function's parameters, where those are found."""
    model = study.limit_state
    taken = (model.python and function_parameters(model.python, study.folder)) or ()
    read = set(study.model.read_names)
    unlisted = [name for name in study.inputs if name not in read and as_parameter(name) in taken]
    if unlisted:
        raise study.invalid(
            "limit_state.reads",
            f"lacks {listing(unlisted)}, which {model.python} takes. Complete the list, or remove "
            "what the function does not use from its parameters.",
        )
    for index, name in enumerate(model.templates):
        keys, path = ("limit_state", "templates", index), study.folder / name
        if not os.access(path, os.R_OK):
            continue
        # A template's code page is the solver's business, as long as the marks can be seen.
        text = path.read_bytes().decode(errors="surrogateescape")
        if "{\0{" in text:
            raise study.invalid(keys, f"{name} is in UTF-16. Save it as UTF-8.")
        try:
            check_placeholders(text, study.inputs, model.reads)
        except ValueError as error:
            raise study.invalid(keys, f"in {name}, {error}") from None


def _require(study: Study, keys: KeyPath, path: Path, or_folder: bool = False) -> None:
    try:
        if not (or_folder and path.is_dir()):
            path.open("rb").close()
    except FileNotFoundError:
        raise study.invalid(
            keys,
            f"there is no file {quote(path, 300)}.{similar_file(path)} "
            "Paths are relative to the study file.",
        ) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise study.invalid(keys, f"cannot read {quote(path, 300)}: {reason}.") from None
