"""The fresh folder of one attempt: filled templates, copied files and inputs.json."""

import itertools
import json
import os
import shutil
import stat
from collections.abc import Mapping
from pathlib import Path

from noisyrel.models.command.filling import Values, fill
from noisyrel.models.command.process import STDERR, STDOUT
from noisyrel.study.limit_state import ModelSpec

INPUTS = "inputs.json"


class AttemptFolders:
    """Makes each attempt's folder. Templates are read once, so an edit cannot split a run."""

    def __init__(self, model: ModelSpec) -> None:
        self._model = model
        self._read = model.limit_state.read_names(model.inputs)
        self._sources: dict[Path, Path] = {}
        self._templates: dict[Path, bytes] = {}
        for name in model.limit_state.files:
            self._add("files", name)
        for name in model.limit_state.templates:
            place = self._add("templates", name)
            self._templates[place] = self._sources[place].read_bytes()

    def create(self, parent: Path, x: Mapping[str, float], values: Values) -> Path:
        """`parent/attempt-N`, with the first N that no earlier attempt or other process has."""
        parent.mkdir(parents=True, exist_ok=True)
        for number in itertools.count(1):
            folder = parent / f"attempt-{number}"
            try:
                folder.mkdir()
                break
            except FileExistsError:
                continue
        for place, source in self._sources.items():
            target = folder / place
            target.parent.mkdir(parents=True, exist_ok=True)
            if place in self._templates:
                # Bytes that are not UTF-8, and CRLF, reach the solver as they are.
                text = self._templates[place].decode(errors="surrogateescape")
                target.write_bytes(fill(text, values, True).encode(errors="surrogateescape"))
                _copy_mode(source, target)
            else:
                self._copy(source, target)
        # A solver that uses an input which `reads` leaves out must fail, and not seem to be noisy.
        read = {name: value for name, value in x.items() if name in self._read}
        (folder / INPUTS).write_text(json.dumps(read, indent=2) + "\n")
        return folder

    def _add(self, key: str, name: str) -> Path:
        """A file within the study's folder keeps its relative path; any other, only its name."""
        root = Path(os.path.normpath(self._model.folder))
        source = self._model.folder / name
        plain = Path(os.path.normpath(source))
        place = plain.relative_to(root) if plain.is_relative_to(root) else Path(plain.name)
        if root.is_relative_to(plain):
            problem = "holds the study itself. List the files that the solver needs."
        elif place in self._sources or str(place) in (INPUTS, STDOUT, STDERR):
            problem = f"would be a second {place} in the command's folder. Rename or remove it."
        else:
            self._sources[place] = source
            return place
        raise self._model.invalid(("limit_state", key), f"{name} {problem}")

    def _copy(self, source: Path, target: Path) -> None:
        if source.is_dir():
            target.mkdir(exist_ok=True)
            for child in source.iterdir():
                self._copy(child, target / child.name)
        elif source.is_file():
            shutil.copyfile(source, target)
            _copy_mode(source, target)
        else:
            raise self._model.invalid(
                "limit_state.files", f"{source} is gone. Put it back, and run again to resume."
            )


def _copy_mode(source: Path, target: Path) -> None:
    """A script stays executable, and the copy of a write-protected master is the solver's own."""
    target.chmod(source.stat().st_mode & 0o777 | stat.S_IWUSR)
