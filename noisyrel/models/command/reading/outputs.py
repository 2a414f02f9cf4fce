"""Every output of one attempt. One that cannot be read does not take the others with it."""

import os
import statistics
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path

from noisyrel.formats.text import did_you_mean
from noisyrel.models.command.process import STDOUT
from noisyrel.models.command.reading.json_values import json_documents, numbers_at
from noisyrel.models.command.reading.solver_numbers import (
    OutputError,
    last_line_number,
    matched_numbers,
    read_text,
)
from noisyrel.models.command.reading.table_columns import SolverTable
from noisyrel.models.outcome import Outcome
from noisyrel.study.output_spec import OutputSpec

_TAKES: dict[str, Callable[[Sequence[float]], float]] = {
    "last": lambda values: values[-1],
    "first": lambda values: values[0],
    "min": min,
    "max": max,
    "absmax": lambda values: max(map(abs, values)),
    "mean": statistics.mean,
}
# The numbers that must be sound. A step that is not taken may hold anything.
_NEEDED = {"last": slice(-1, None), "first": slice(0, 1)}
# Room for a last line that is followed by any amount of padding.
_LAST_LINE_BYTES = 2**20


def read_g(folder: Path) -> Outcome:
    """g of a command that names no outputs."""
    try:
        path = _written(folder / STDOUT)
        return Outcome(last_line_number(read_text(path, _LAST_LINE_BYTES)), "ok")
    except OutputError as error:
        message = f"g should be the last line of its standard output: {error}"
        return Outcome(None, error.status, message)


class OutputReader:
    """Made before the command runs in `folder`, and read afterwards."""

    def __init__(self, specs: Mapping[str, OutputSpec], folder: Path) -> None:
        self._specs = specs
        names = {spec.file or STDOUT for spec in specs.values()}
        self._files = {name: _OutputFile(folder / name) for name in names}

    def read(self) -> tuple[dict[str, float], dict[str, Outcome]]:
        """The outputs that are there, and why each of the others is not."""
        outputs, faults = {}, {}
        for name, spec in self._specs.items():
            file = spec.file or STDOUT
            try:
                outputs[name] = self._files[file].number(spec)
            except OutputError as error:
                message = f"{name} cannot be read from {file}: {error}"
                faults[name] = Outcome(None, error.status, message)
        return outputs, faults


class _OutputFile:
    """Parsed once, however many outputs it holds."""

    def __init__(self, path: Path) -> None:
        self._path = path
        # One that came with `files` is backdated, to see whether the program writes it.
        self._copied = path.is_file()
        if self._copied:
            os.utime(path, (0, 0))

    def number(self, spec: OutputSpec) -> float:
        modified = _written(self._path).stat().st_mtime
        if self._copied and modified == 0:
            raise OutputError("the file was copied in, and the command did not write it")
        take = spec.take or "last"
        needed = _NEEDED.get(take, slice(None))
        if spec.key is not None:
            values = numbers_at(self._documents, spec.key, needed, is_series=bool(spec.take))
        elif spec.column is not None:
            values = self._table.numbers(spec.column, needed, spec.unit)
        else:
            values = matched_numbers(self._text, str(spec.pattern), needed, bool(spec.file))
        return _TAKES[take](values)

    @cached_property
    def _text(self) -> str:
        return read_text(self._path)

    @cached_property
    def _documents(self) -> list[object]:
        return json_documents(self._text)

    @cached_property
    def _table(self) -> SolverTable:
        return SolverTable(self._path)


def _written(path: Path) -> Path:
    if path.is_dir():
        raise OutputError("it is a folder")
    if not path.is_file():
        others = [other.name for other in path.parent.glob("*")]
        raise OutputError(f"there is no such file.{did_you_mean(path.name, others)}".rstrip("."))
    if not os.access(path, os.R_OK):
        raise OutputError("the command left it without permission to read")
    return path
