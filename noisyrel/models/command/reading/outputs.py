"""Every output of one attempt. One that cannot be read does not take the others with it."""

import os
import statistics
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from noisyrel.curve import Curve, Output
from noisyrel.formats.text import did_you_mean, quote
from noisyrel.models.command.process import STDOUT
from noisyrel.models.command.reading.json_values import JsonFile
from noisyrel.models.command.reading.solver_numbers import (
    Numbers,
    OutputError,
    Parser,
    last_line_number,
    matched_numbers,
    parse_binary,
    parse_element,
    parse_number,
    read_text,
)
from noisyrel.models.command.reading.table_columns import TableFile
from noisyrel.models.outcome import Outcome
from noisyrel.study.output_spec import OutputSpec

# The index of the number that is taken. `mean` takes none of them.
_TAKES: dict[str, Callable[[Sequence[float]], int]] = {
    "last": lambda values: len(values) - 1,
    "first": lambda values: 0,
    "min": lambda values: values.index(min(values)),
    "max": lambda values: values.index(max(values)),
    "absmax": lambda values: values.index(max(values, key=abs)),
}
# The numbers that must be sound. A step that is not taken may hold anything.
_NEEDED = {"last": slice(-1, None), "first": slice(0, 1)}
# Room for a last line that is followed by any amount of padding.
_LAST_LINE_BYTES = 2**20


def read_g(folder: Path, is_binary: bool = False) -> Outcome:
    """g of a command that names no outputs."""
    try:
        text = read_text(_written(folder / STDOUT), _LAST_LINE_BYTES)
        return Outcome(last_line_number(text, parse_binary if is_binary else parse_number), "ok")
    except OutputError as error:
        message = f"g should be the last line of its standard output: {error}"
        return Outcome(None, error.status, message)


class OutputReader:
    """Made before the command runs in `folder`, and read afterwards.

    `sources` then says where each output stood. Those that are `binary` may be true or false.
    """

    def __init__(
        self, specs: Mapping[str, OutputSpec], folder: Path, binary: Collection[str] = ()
    ) -> None:
        self.sources: dict[str, str] = {}
        self._specs, self._binary = specs, binary
        names = {spec.file or STDOUT for spec in specs.values()}
        self._files = {name: _OutputFile(folder / name) for name in names}

    def read(self) -> tuple[dict[str, Output], dict[str, Outcome]]:
        """The outputs that are there, and why each of the others is not."""
        outputs, faults = {}, {}
        for name, spec in self._specs.items():
            file = spec.file or STDOUT
            try:
                parse = parse_binary if name in self._binary else parse_number
                outputs[name], source = self._files[file].output(spec, parse)
                self.sources[name] = f"{file}, {source}"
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

    def output(self, spec: OutputSpec, parse: Parser) -> tuple[Output, str]:
        """The output, and where it stands."""
        modified = _written(self._path).stat().st_mtime
        if self._copied and modified == 0:
            raise OutputError("the file was copied in, and the command did not write it")
        if spec.is_array:
            return self._curve(spec)
        take = spec.take or "last"
        needed = _NEEDED.get(take, slice(None))
        if spec.key is not None:
            values = self._json.numbers(spec.key, needed, bool(spec.take), parse)
        elif spec.column is not None:
            values = self._tables.numbers(spec, needed, parse)
        else:
            values = matched_numbers(self._text, str(spec.pattern), needed, bool(spec.file), parse)
        if take == "mean":
            last = values.source(len(values) - 1)
            return statistics.mean(values), f"the mean of {len(values):,} numbers; the last: {last}"
        index = _TAKES[take](values)
        return abs(values[index]) if take == "absmax" else values[index], values.source(index)

    def _curve(self, spec: OutputSpec) -> tuple[Curve, str]:
        values = self._elements(spec, None)
        source = f"{len(values):,} numbers; the first: {values.source(0)}"
        if spec.along is None:
            return Curve(np.array(values)), source
        try:
            steps = self._elements(spec, spec.along)
        except OutputError as error:
            raise OutputError(f"for its `along`, {error}", error.status) from None
        if len(steps) != len(values):
            raise OutputError(
                f"it has {len(values):,} values but {len(steps):,} of its coordinate "
                f"{quote(spec.along)}. `along` must find one for each value"
            )
        return Curve(np.array(values), np.array(steps)).in_order(), source

    def _elements(self, spec: OutputSpec, along: str | None) -> Numbers:
        every, parse = slice(None), parse_element
        if spec.key is not None:
            return self._json.numbers(along or spec.key, every, True, parse)
        if spec.column is not None:
            return self._tables.numbers(spec, every, parse, along)
        pattern = along or str(spec.pattern)
        return matched_numbers(self._text, pattern, every, bool(spec.file), parse)

    @cached_property
    def _text(self) -> str:
        return read_text(self._path)

    @cached_property
    def _json(self) -> JsonFile:
        return JsonFile(self._text)

    @cached_property
    def _tables(self) -> TableFile:
        return TableFile(self._path)


def _written(path: Path) -> Path:
    if path.is_dir():
        raise OutputError("it is a folder")
    if not path.is_file():
        others = [other.name for other in path.parent.glob("*")]
        raise OutputError(f"there is no such file.{did_you_mean(path.name, others)}".rstrip("."))
    if not os.access(path, os.R_OK):
        raise OutputError("the command left it without permission to read")
    return path
