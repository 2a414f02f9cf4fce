"""Run one program in a process group that ends with it, with its time limit, and with us."""

import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from noisyrel.errors import RunInterruptedError

STDOUT = "stdout.log"
STDERR = "stderr.log"

_GRACE_SECONDS = 2  # Between TERM and KILL: a solver may have a licence to hand back.
_POLL_SECONDS = 0.2

# The group's leader. Its input is a pipe that only we hold, so `read` returns when we die, even by
# SIGKILL, and it then ends its own group.
_WATCHDOG = f"trap '' HUP INT TERM USR1; read _; kill -TERM 0; sleep {_GRACE_SECONDS}; kill -KILL 0"

# Exit statuses of a program, or of the shell around it, that was told to stop from outside.
_STOPPED = {
    status for stop in (signal.SIGINT, signal.SIGTERM) for status in (-int(stop), 128 + stop)
}

# An executor sets this around a task, to say when its result is no longer wanted.
abandoned: ContextVar[Callable[[], bool]] = ContextVar("abandoned", default=lambda: False)


def check_interruption() -> None:
    """Raise RunInterruptedError if the task under way has been called off."""
    if abandoned.get()():
        raise RunInterruptedError("The solver was interrupted. Run again to resume.")


def was_killed(status: int | None) -> bool:
    """Whether a program, or the one that its shell ran, was ended by a signal that someone sent."""
    sent = (signal.SIGHUP, signal.SIGINT, signal.SIGKILL, signal.SIGTERM)
    return status is not None and (-status in sent or status - 128 in sent)


def describe_ending(status: int, subject: str = "the command") -> str:
    if status >= 0:
        return f"{subject} exited with status {status}"
    return f"{subject} was ended by signal {-status} ({signal.strsignal(-status)})"


def memory_kills() -> str | None:
    """How many processes Linux has killed for want of memory, within a job's limit too."""
    with suppress(OSError):
        return Path("/proc/vmstat").read_text().partition("\noom_kill ")[2].partition("\n")[0]
    return None


def run_program(
    arguments: Sequence[str],
    variables: Mapping[str, str],
    folder: Path,
    timeout: float | None,
) -> int | None:
    """The exit status (-N after signal N), or None after `timeout` seconds. Logs go to `folder`."""
    with (
        (folder / STDOUT).open("wb") as stdout,
        (folder / STDERR).open("wb") as stderr,
        process_group() as group,
    ):
        program = subprocess.Popen(
            arguments,
            cwd=folder,
            env={**os.environ, **variables, "PWD": str(folder)},
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            process_group=group,
        )
        try:
            status = _wait(program, timeout)
        finally:
            if program.poll() is None:
                stop_program(program, group)
    if status in _STOPPED:
        # A scheduler signals every process of a job, and may reach the solver before us. That is
        # no fault of the model, so give our own signal time to arrive before reporting a crash.
        time.sleep(_GRACE_SECONDS)
    # A solver that is told to stop may exit 0 with a result that has not converged.
    check_interruption()
    return status


@contextmanager
def process_group() -> Iterator[int]:
    """A new group's id. Whatever is left in the group at the end is killed."""
    with subprocess.Popen(
        ["/bin/sh", "-c", _WATCHDOG],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,
    ) as watchdog:
        try:
            yield watchdog.pid
        finally:
            _signal_group(watchdog.pid, signal.SIGKILL)


def _wait(program: subprocess.Popen[bytes], timeout: float | None) -> int | None:
    # Counted in steps, so that the time in which a job is suspended is not charged.
    left = float("inf") if timeout is None else timeout
    while left > 0:
        check_interruption()
        with suppress(subprocess.TimeoutExpired):
            return program.wait(min(left, _POLL_SECONDS))
        left -= _POLL_SECONDS
    return program.poll()


def stop_program(program: subprocess.Popen[bytes], group: int) -> None:
    # Some programs, such as GNU timeout, move into a group of their own.
    groups = (group, program.pid)
    for each in groups:
        _signal_group(each, signal.SIGTERM)
    with suppress(subprocess.TimeoutExpired):
        program.wait(_GRACE_SECONDS)
        # A wrapper script dies at once, while the mpirun below it still passes the signal on.
        time.sleep(_POLL_SECONDS)
    for each in groups:
        _signal_group(each, signal.SIGKILL)
    program.wait()


def _signal_group(group: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, number)
