"""One writer to a run, on any file system.

The system's own lock may be missing, or known to one node only, as on NFS and Lustre with some
mount options. It may also outlast a dead node. So the writer also creates a file that names it,
which only one process can do, and touches it as a sign of life. It looks at that file before each
write: a writer that was taken for dead stops when it wakes up.
"""

import errno
import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from noisyrel.errors import InvalidInputError, RunInterruptedError
from noisyrel.storage.lock_holder import Holder

SYSTEM_LOCK = ".lock"
HOLDER = ".lock-holder"

# Long enough for the workers of a killed run to notice and let go.
SECONDS_FOR_LOCK = 1.0
SECONDS_BETWEEN_SIGNS = 5.0
# NFS may show a file's old time for a minute. Slurm starts a requeued job after two.
SECONDS_UNTIL_STALE = 100.0
_POLL_SECONDS = 0.05

# What this process has written into each holder's file, by the folder's absolute path.
_claims: dict[Path, bytes] = {}


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the only writer of a run."""
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        has_system_lock = _take_system_lock(folder, stack)
        if has_system_lock is None and Holder.decode(_read(folder) or b"") is None:
            raise _in_use(folder, SYSTEM_LOCK, HOLDER)
        me, place = Holder.this_process(folder, bool(has_system_lock)), folder.absolute()
        _claim(folder, me)
        if has_system_lock is None:
            # Its holder is dead, and NFSv3 keeps a dead node's locks. A new file has none.
            (folder / SYSTEM_LOCK).unlink(missing_ok=True)
            _take_system_lock(folder, stack)
        _claims[place] = me.encode()
        leaving = threading.Event()
        try:
            threading.Thread(target=_show_life, args=(place, leaving), daemon=True).start()
            yield
        finally:
            leaving.set()
            _claims.pop(place, None)
            with suppress(OSError):
                if _read(place) == me.encode():
                    (place / HOLDER).unlink()


def confirm_lock(folder: Path) -> None:
    """Raise RunInterruptedError if this process took the folder's lock, and has lost it since."""
    claim = _claims.get(folder.absolute())
    if claim is not None and (found := _read(folder)) != claim:
        holder = Holder.decode(found or b"")
        what = f"{holder} has taken over its lock" if holder else f"its {HOLDER} was removed"
        raise RunInterruptedError(
            f"{folder}: {what}, so this process has stopped writing. The journal is intact; "
            "run again to resume, unless another process is doing so."
        )


def _take_system_lock(folder: Path, stack: ExitStack) -> bool | None:
    """Hold it until `stack` is closed. False if the file system has none; None if it is taken."""
    if sys.platform == "win32":
        return False
    import fcntl

    file = stack.enter_context((folder / SYSTEM_LOCK).open("ab"))
    deadline = time.monotonic() + SECONDS_FOR_LOCK
    while True:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                return False
            if time.monotonic() > deadline:
                return None
            time.sleep(_POLL_SECONDS)
        else:
            # A process that was forked meanwhile would otherwise keep it.
            stack.callback(fcntl.flock, file, fcntl.LOCK_UN)
            return True


def _claim(folder: Path, me: Holder) -> None:
    deadline = time.monotonic() + SECONDS_FOR_LOCK
    while not _create(folder / HOLDER, me.encode()):
        found = _read(folder)
        is_late = time.monotonic() > deadline
        if (holder := Holder.decode(found or b"")) is None:
            is_there: bool | None = not is_late  # It may be about to write its name.
        elif (is_there := holder.is_there(me)) is None:
            if (silence := _seconds_of_silence(folder)) > SECONDS_UNTIL_STALE:
                note = "%s was locked by %s, which has been silent for %.0f s. Taking over."
                logging.getLogger("noisyrel").warning(note, folder, holder, silence)
                is_there = False
            elif is_late:
                wait = f"run again in {SECONDS_UNTIL_STALE - silence + 1:.0f} s, or "
                raise _in_use(folder, HOLDER, wait=wait)
        if is_there is False:
            if _read(folder) == found:
                (folder / HOLDER).unlink(missing_ok=True)
                deadline = time.monotonic() + SECONDS_FOR_LOCK
        elif is_late:
            raise _in_use(folder)
        else:
            time.sleep(_POLL_SECONDS)


def _create(path: Path, content: bytes) -> bool:
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        return False
    return True


def _read(folder: Path) -> bytes | None:
    """Opening the file makes NFS ask the server, where looking at its attributes would not."""
    try:
        return (folder / HOLDER).read_bytes()
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ESTALE):
            return None
        raise


def _show_life(folder: Path, leaving: threading.Event) -> None:
    while not leaving.wait(SECONDS_BETWEEN_SIGNS):
        with suppress(OSError):
            if _read(folder) == _claims.get(folder):
                os.utime(folder / HOLDER)


def _seconds_of_silence(folder: Path) -> float:
    """By the file server's clock, since those of two nodes may differ."""
    (folder / SYSTEM_LOCK).touch()
    try:
        return (folder / SYSTEM_LOCK).stat().st_mtime - (folder / HOLDER).stat().st_mtime
    except FileNotFoundError:
        return 0.0


def _in_use(folder: Path, *to_delete: str, wait: str = "") -> InvalidInputError:
    holder = Holder.decode(_read(folder) or b"")
    message = (
        f"{folder} is in use by another noisyrel process{f' ({holder})' if holder else ''}. "
        "Wait for it to end, or choose another --seed or --out."
    )
    if to_delete:
        files = " and ".join(str(folder / name) for name in to_delete)
        message += f" If it is dead, as after a node's crash, {wait}delete {files}."
    return InvalidInputError(message)
