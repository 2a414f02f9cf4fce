"""One writer to a run, on any file system.

The system's own lock may be missing, or known to one node only, as on NFS and Lustre with some
mount options. It may also outlast a dead node. So the writer also creates a file that names it,
which only one process can do, and touches it as a heartbeat. It looks at that file before each
write: a writer that was taken for dead stops when it wakes up.
"""

import errno
import json
import logging
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self
from uuid import uuid4

import psutil

from noisyrel.errors import InvalidInputError, RunInterruptedError

# A process's start time shifts a little whenever the clock is set.
_SAME_START_SECONDS = 5

SYSTEM_LOCK = ".lock"
HOLDER = ".lock-holder"

# Long enough for the workers of a killed run to notice and let go.
SECONDS_FOR_LOCK = 1.0
SECONDS_BETWEEN_HEARTBEATS = 5.0
# NFS may show a file's old time for a minute. Slurm starts a requeued job after two.
SECONDS_UNTIL_STALE = 100.0
_POLL_SECONDS = 0.05

# What this process has written into each holder's file, by the folder's absolute path.
_claims: dict[Path, bytes] = {}


@dataclass(frozen=True)
class Holder:
    """Who holds a run's lock, and what another process can know about whether it is still there."""

    claim: str  # Differs each time that a lock is taken.
    host: str
    pid: int
    started: float
    boot: str
    pid_namespace: str
    folder_inode: int
    has_system_lock: bool
    slurm_job: str
    slurm_restarts: str

    @classmethod
    def this_process(cls, folder: Path, has_system_lock: bool) -> Self:
        boot = namespace = ""
        with suppress(OSError):
            boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
            namespace = str(Path("/proc/self/ns/pid").readlink())
        return cls(
            claim=uuid4().hex,
            host=socket.gethostname(),
            pid=os.getpid(),
            started=psutil.Process().create_time(),
            boot=boot,
            pid_namespace=namespace,
            folder_inode=folder.stat().st_ino,
            has_system_lock=has_system_lock,
            slurm_job=os.environ.get("SLURM_JOB_ID", ""),
            slurm_restarts=os.environ.get("SLURM_RESTART_COUNT", "0"),
        )

    @classmethod
    def decode(cls, text: bytes) -> Self | None:
        """None if the text is torn, or is not a holder's."""
        with suppress(ValueError, TypeError, KeyError, RecursionError):
            fields = json.loads(text)
            return cls(**{name: kind(fields[name]) for name, kind in cls.__annotations__.items()})
        return None

    def encode(self) -> bytes:
        return json.dumps(asdict(self), indent=1).encode() + b"\n"

    def __str__(self) -> str:
        job = f", Slurm job {self.slurm_job}" if self.slurm_job else ""
        return f"process {self.pid} on {self.host}{job}"

    def is_there(self, asker: "Holder") -> bool | None:
        """Whether it still holds the folder that `asker` wants. None if that cannot be seen."""
        if self.boot == asker.boot and self.pid_namespace != asker.pid_namespace:
            # Another container on this machine, whose lock the system would have upheld.
            return False if self.has_system_lock and asker.has_system_lock else None
        if (self.host, self.boot) == (asker.host, asker.boot):
            # A copy of a folder has a copy of its lock.
            return self.folder_inode == asker.folder_inode and self._is_running()
        is_same_job = self.slurm_job and self.slurm_job == asker.slurm_job
        return False if is_same_job and self.slurm_restarts != asker.slurm_restarts else None

    def _is_running(self) -> bool:
        try:
            process = psutil.Process(self.pid)
            is_the_same = abs(process.create_time() - self.started) < _SAME_START_SECONDS
            return bool(is_the_same and process.status() != psutil.STATUS_ZOMBIE)
        except psutil.AccessDenied:
            return True
        except (psutil.Error, ValueError, OverflowError):
            return False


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
            threading.Thread(target=_send_heartbeats, args=(place, leaving), daemon=True).start()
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


def _send_heartbeats(folder: Path, leaving: threading.Event) -> None:
    while not leaving.wait(SECONDS_BETWEEN_HEARTBEATS):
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
