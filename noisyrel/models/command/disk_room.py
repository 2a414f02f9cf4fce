"""Tell a solver that ran out of room from one that failed. The first must not cost its point."""

import errno
import os
import re
import signal
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from noisyrel.errors import RunInterruptedError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
# A solver that fails often frees a little, by removing the file that it could not finish.
_ROOM_AFTER_FAILURE = 2**20
# The C library's words, which shells, Python and Fortran runtimes pass on, and solvers' own.
_COMPLAINT = re.compile(
    r"(?i)no space left on|quota exceeded|file size limit exceeded|file too large$|ENOSPC|EDQUOT"
    r"|\b(?:disk|file ?system|device) (?:is )?full\b"
    r"|(?:out of|not enough|insufficient) (?:free )?(?:disk|scratch) space"
)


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
    for line in filter(_COMPLAINT.search, log):
        raise _no_room(folder, line.strip()[-200:])
    if status in (-signal.SIGXFSZ, 128 + signal.SIGXFSZ):
        raise _no_room(folder, "a file outgrew the limit of `ulimit -f`")


def _no_room(folder: Path, cause: str) -> RunInterruptedError:
    return RunInterruptedError(
        f"The solver in {folder} met a full disk or a quota ({cause}). That is not held against "
        "the model. Make room, for example by deleting the folders of finished evaluations, and "
        "run the same command again to resume."
    )
