"""The journal's file: a checksummed JSON record on each line, only ever appended to."""

import base64
import errno
import json
import os
import re
import threading
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from noisyrel.curve import Curve
from noisyrel.errors import InvalidInputError
from noisyrel.storage.lock import confirm_lock

Record = dict[str, Any]

# Space held back while a run is open, so that an evaluation which ends on a full disk is kept.
RESERVE_BYTES = 64 * 1024
DISK_FULL = (errno.ENOSPC, errno.EDQUOT)

# An array is its little-endian doubles in base 64: exact, and many times quicker than digits.
# No input or output can have these names.
_ARRAY_KEYS = ("values:f8", "along:f8")
_LINE = re.compile(rb'(\{.*),"crc":"([0-9a-f]{8})"\}\r?\n?')


def encode(record: Record) -> bytes:
    """One line. Its last field is the CRC-32 of all that comes before that field."""
    body = json.dumps(record, allow_nan=False, separators=(",", ":"), default=_packed).encode()[:-1]
    return b'%s,"crc":"%08x"}\n' % (body, zlib.crc32(body))


def decode(line: bytes) -> Record | None:
    """The record on a line, or None if the line is torn or damaged."""
    match = _LINE.fullmatch(line)
    if match is None or zlib.crc32(match[1]) != int(match[2], 16):
        return None
    hook = _unpacked if _ARRAY_KEYS[0].encode() in line else None
    try:
        record: Record = json.loads(match[1] + b"}", object_hook=hook)
    except (ValueError, TypeError, RecursionError):
        return None
    return record


def _packed(curve: Curve) -> dict[str, str]:
    parts = zip(_ARRAY_KEYS, (curve.values, curve.coordinate), strict=True)
    packed = {key: part.astype("<f8").tobytes() for key, part in parts if part is not None}
    return {key: base64.b64encode(part).decode() for key, part in packed.items()}


def _unpacked(fields: dict[str, Any]) -> dict[str, Any] | Curve:
    if _ARRAY_KEYS[0] not in fields:
        return fields
    parts = (base64.b64decode(fields[key], validate=True) for key in _ARRAY_KEYS if key in fields)
    return Curve(*(np.frombuffer(part, "<f8") for part in parts))


def read_records(path: Path) -> tuple[list[Record], int]:
    """The whole records, and the bytes that they take. A torn last record is left out."""
    if not path.exists():
        return [], 0
    with path.open("rb") as file:
        lines = file.readlines()
    while lines and not lines[-1].strip():
        lines.pop()
    records, length = [], 0
    for number, line in enumerate(lines, start=1):
        record = decode(line)
        if record is not None:
            records.append(record)
            length += len(line)
        # A write that was cut short spoils one record. More than that is not ours to drop.
        elif number < len(lines) or line.count(b'"crc":') > 1:
            raise damaged(path, number)
    return records, length


def damaged(path: Path, line: int) -> InvalidInputError:
    return InvalidInputError(
        f"{path}, line {line}: the journal is damaged. Restore it from a backup, or delete that "
        "line and all after it to resume from there. --fresh starts again."
    )


class Journal:
    """A journal open for appending, after its first `length` bytes. Hold the run's lock."""

    def __init__(self, path: Path, length: int) -> None:
        self._reserve = path.with_name(".reserve")
        self._file = path.open("a+b", buffering=0)
        self._length, self._reserved, self._writing = length, 0, threading.Lock()
        try:
            self._mend_end()
        except OSError:
            self._file.close()
            raise
        _sync_folder(path.parent)

    def hold_reserve(self, size: int = RESERVE_BYTES) -> None:
        """Set disk space aside. Raises OSError if the disk is full already."""
        # Random bytes, since a compressing file system would store zeros in no space.
        self._reserve.write_bytes(os.urandom(size))
        self._reserved = size

    def append(self, records: list[Record], sync: bool = True) -> None:
        """Add records, all or none. Raises OSError on a full disk, once the reserve has served."""
        confirm_lock(self._reserve.parent)
        lines = b"".join(map(encode, records))
        with self._writing:
            try:
                self._write(lines, sync)
            except OSError as error:
                if error.errno in DISK_FULL and self._reserve.exists():
                    self._reserve.unlink()
                    self._write(lines, sync=True)
                raise
            # The next evaluation is likely to be as long as this one.
            if 0 < self._reserved < len(lines) and records[0]["type"] == "evaluation":
                with suppress(OSError):
                    self.hold_reserve(2 * len(lines))

    def close(self) -> None:
        self._file.close()
        self._reserve.unlink(missing_ok=True)

    def _mend_end(self) -> None:
        if self._file.seek(0, os.SEEK_END) != self._length:
            self._file.truncate(self._length)
        if self._length:
            self._file.seek(self._length - 1)
            if self._file.read(1) != b"\n":
                self._write(b"\n", sync=False)

    def _write(self, lines: bytes, sync: bool) -> None:
        try:
            written = 0
            while written < len(lines):
                written += os.write(self._file.fileno(), lines[written:])
            if sync:
                os.fsync(self._file.fileno())
        except OSError:
            with suppress(OSError):
                self._file.truncate(self._length)
            raise
        self._length += len(lines)


def _sync_folder(folder: Path) -> None:
    """Make a new file's name survive a power cut, where the file system allows it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
