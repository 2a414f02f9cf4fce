"""Check the files that a study names, before any model run is spent."""

from pathlib import Path

from noisyrel.formats.placeholders import check_placeholders
from noisyrel.formats.text import quote, similar_file
from noisyrel.formats.yaml.source import KeyPath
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
        keys, path = ("limit_state", "templates", index), study.folder / name
        _require(study, keys, path)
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
