"""A failed attempt: what it takes to repeat it by hand, and whether a full disk was the cause.

A solver that ran out of room has not failed, and must not cost its point.
"""

import errno
import os
import re
import shlex
import signal
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from noisyrel.errors import RunInterruptedError
from noisyrel.formats.text import listing
from noisyrel.models.command.arguments import programs_beside_study
from noisyrel.models.command.filling import Values, fill
from noisyrel.models.command.process import STDERR, STDOUT
from noisyrel.models.command.reading.solver_numbers import read_text
from noisyrel.study.limit_state import ModelSpec

_TAIL_BYTES = 4096
_TAIL_LINES = 12
# A backtrace, or a message from every MPI rank, may follow the line that matters.
_SEARCHED_BYTES = 65536
_LOG_SUFFIXES = ("", ".log", ".err", ".out", ".msg", ".txt")

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
# A solver that fails often frees a little, by removing the file that it could not finish.
_ROOM_AFTER_FAILURE = 2**20
# The C library's words, which shells, Python and Fortran runtimes pass on, and solvers' own.
_NO_ROOM_MESSAGE = re.compile(
    r"(?i)no space left on|quota exceeded|file size limit exceeded|file too large$|ENOSPC|EDQUOT"
    r"|\b(?:disk|file ?system|device) (?:is )?full\b"
    r"|(?:out of|not enough|insufficient) (?:free )?(?:disk|scratch) space"
)


def describe_failure(model: ModelSpec, reason: str, values: Values, folder: Path) -> str:
    command = model.limit_state.command or ()
    shown = (
        fill(command, values).strip()
        if isinstance(command, str)
        else shlex.join(fill(word, values) for word in command)
    )
    lines = [reason, f"  command: {shown}", f"  folder: {folder}"]
    # Many solvers report their errors on standard output.
    logs = {STDERR: "its standard error", STDOUT: "its standard output"}
    logs |= {
        name: name for name in [*_redirected(shown), *_output_files(model)] if name not in logs
    }
    mentioned = [shown]
    for log, title in logs.items():
        if tail := _last_lines(folder / log, _TAIL_BYTES)[-_TAIL_LINES:]:
            lines += [f"  end of {title}:", *(f"    {line}" for line in tail)]
            mentioned += tail
    if left := _left_behind(model, "\n".join(mentioned), folder):
        lines.append(
            f"  beside the study, but not in that folder: {listing(left)}. "
            "List what the command reads under `files` or `templates`."
        )
    return "\n".join(lines)


def logged_lines(model: ModelSpec, folder: Path) -> list[str]:
    """The last lines of every log that the command wrote."""
    spec = model.limit_state
    copied = {Path(name).name for name in (*spec.files, *spec.templates)}
    logs = [p for p in folder.glob("*") if p.suffix in _LOG_SUFFIXES and p.name not in copied]
    logs += [folder / name for name in _redirected(str(spec.command))]
    return [line for log in logs for line in _last_lines(log, _SEARCHED_BYTES)]


def _output_files(model: ModelSpec) -> list[str]:
    return [each.file for each in model.limit_state.output_specs.values() if each.file]


def _redirected(command: str) -> list[str]:
    """The files in the attempt's folder to which the command sends its messages."""
    return re.findall(r">\s*(\w[-\w.]{0,100})(?![^\s;&|)'])", command)


def _left_behind(model: ModelSpec, text: str, folder: Path) -> list[str]:
    """The study's neighbours that `text` names, but that the command could not see."""
    spaced = [path.name for path in model.folder.glob("* *") if path.name in text]
    for name in spaced:
        text = text.replace(name, "")
    names = {*spaced, *re.findall(r"[-\w./]*\w", text)}
    found = programs_beside_study(model.limit_state.command or (), model.folder)
    known = {Path(name) for name in (*found, *_output_files(model))}
    # Unlike Path's methods, these take a word that is too long for a file name.
    return sorted(
        name
        for name in names
        if Path(name) not in known
        and os.path.isfile(model.folder / name)  # noqa: PTH113
        and not os.path.exists(folder / name)  # noqa: PTH110
    )


def _last_lines(log: Path, size: int) -> list[str]:
    text = read_text(log, size) if log.is_file() and os.access(log, os.R_OK) else ""
    if "\0" in text[:100] and text.count("\ufffd") > len(text) / 20:
        return []  # A workbook, or another file that is not text.
    # Colour codes and control characters would act on the user's terminal.
    text = re.sub(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f-\x9f]", "", text)
    return [line.rstrip() for line in text.split("\n") if line.strip()]


@contextmanager
def room_required(folder: Path) -> Iterator[None]:
    """Stop the run if a write within this block finds no room."""
    try:
        yield
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise _no_room(folder, str(error.strerror)) from None
        raise


def try_writing(folder: Path, size: int = 1) -> None:
    """Free space would not show a quota, so a file is written. NFS may object only on closing."""
    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(os.urandom(size))  # Zeros would take no room where files are compressed.
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise


def rule_out_lack_of_room(folder: Path, status: int | None, log: Iterable[str]) -> None:
    """Stop the run if lack of room, here or in a scratch folder, may be why the solver failed."""
    try_writing(folder, _ROOM_AFTER_FAILURE)
    for line in filter(_NO_ROOM_MESSAGE.search, log):
        raise _no_room(folder, line.strip()[-200:])
    if status in (-signal.SIGXFSZ, 128 + signal.SIGXFSZ):
        raise _no_room(folder, "a file outgrew the limit of `ulimit -f`")


def _no_room(folder: Path, cause: str) -> RunInterruptedError:
    return RunInterruptedError(
        f"The solver in {folder} met a full disk or a quota ({cause}). That is not held against "
        "the model. Make room, for example by deleting the folders of finished evaluations, and "
        "run the same command again to resume."
    )
