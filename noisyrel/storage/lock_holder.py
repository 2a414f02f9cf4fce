"""Who holds a run's lock, and what another process can know about whether it is still there."""

import json
import os
import socket
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self
from uuid import uuid4

import psutil

# A process's start time shifts a little whenever the clock is set.
_SAME_START_SECONDS = 5


@dataclass(frozen=True)
class Holder:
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
