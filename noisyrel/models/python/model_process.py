"""A process that runs nothing but one Python model, so that the model cannot hold up anyone else.

It may keep the GIL, start processes or crash the interpreter. A signal, a timeout or our own death
ends it together with its children.
"""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

import psutil

from noisyrel.errors import RunInterruptedError
from noisyrel.models.command.process import (
    check_interruption,
    describe_ending,
    memory_kills,
    process_group,
    stop_program,
)
from noisyrel.models.python.function import FunctionSpec

# The search path comes first: the caller may have found noisyrel, or the model, through its own.
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from noisyrel.models.python.serving import serve; serve(int(sys.argv[1]))"
)
_STANDARD_ERROR = 2
_POLL_SECONDS = 0.2
_SECONDS_TO_EXIT = 10  # For the model's own exit handlers, and its files to be flushed.
_SECONDS_FOR_OUR_SIGNAL = 2

# How a user or a scheduler ends a process, and how a limit on its CPU time does.
_FROM_OUTSIDE = ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU")


class TimeIsUpError(Exception):
    """The call outlasted its timeout, and the process has been ended."""


class DeathError(Exception):
    """The process ended in mid-call, and no sign points to anyone but the model."""

    def __init__(self, status: int) -> None:
        super().__init__(describe_ending(status, "the model's process"))
        self.was_killed = status == -signal.SIGKILL


class ModelProcess:
    """Starts at once, and imports the model on `load`. One call at a time."""

    def __init__(self, spec: FunctionSpec, directory: str) -> None:
        self._spec = spec
        self._is_loaded = False
        self._memory_kills = memory_kills()
        with ExitStack() as stack:
            self._group = stack.enter_context(process_group())
            self._connection, other_end = Pipe()
            stack.callback(self._connection.close)
            search_path = [os.path.abspath(entry) for entry in sys.path]  # noqa: PTH100
            with other_end:
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _PROGRAM, str(other_end.fileno()), *search_path],
                    cwd=directory if Path(directory).is_dir() else None,
                    stdin=subprocess.DEVNULL,
                    stdout=_STANDARD_ERROR,
                    pass_fds=[other_end.fileno()],
                    process_group=self._group,
                )
            self._resources = stack.pop_all()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def load(self) -> None:
        """Wait for the model to be imported, which counts against no timeout."""
        if not self._is_loaded:
            self.call("load", self._spec, timeout=None)
            self._is_loaded = True

    def call(self, method: str, *arguments: Any, timeout: float | None) -> Any:
        """What that method of `Function` returns or raises."""
        try:
            answer = self._exchange((method, arguments), timeout or float("inf"))
        except BaseException:
            self._end()
            raise
        if isinstance(answer, BaseException):
            self.close()
            raise answer
        return answer

    def dismiss(self) -> None:
        """Tell an idle process to exit, without waiting for that."""
        self._connection.close()

    def close(self) -> None:
        self.dismiss()
        try:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_SECONDS_TO_EXIT)
        finally:
            self._end()

    def _end(self) -> None:
        with self._resources:
            if not self.is_alive:
                return
            # Some of the model's children may have left its group.
            descendants = []
            with suppress(psutil.Error):
                descendants = psutil.Process(self._process.pid).children(recursive=True)
            for descendant in descendants:
                with suppress(psutil.Error, OSError):
                    if os.getpgid(descendant.pid) != self._group:
                        descendant.terminate()
            stop_program(self._process, self._group)

    def _exchange(self, request: Any, seconds_left: float) -> Any:
        with suppress(EOFError, ConnectionError):
            self._connection.send(request)
            # Counted in steps, so that the time in which a job is suspended is not charged.
            while not self._connection.poll(step := min(seconds_left, _POLL_SECONDS)):
                check_interruption()
                if not self.is_alive:  # A process that it has forked may keep the line open.
                    break
                if (seconds_left := seconds_left - step) <= 0:
                    raise TimeIsUpError
            else:
                return self._connection.recv()
        raise self._cause_of_death()

    def _cause_of_death(self) -> Exception:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_SECONDS_TO_EXIT)
        self._end()
        status = self._process.returncode
        if status == -signal.SIGKILL and (limit := self._limit_in_force()):
            return RunInterruptedError(
                f"The model's process was killed, probably for want of {limit}. That is not held "
                "against the model. Allow it more, then run again to resume."
            )
        for name in _FROM_OUTSIDE:
            if status == -signal.Signals[name]:
                # A scheduler signals every process of a job, and may reach the model before us.
                time.sleep(_SECONDS_FOR_OUR_SIGNAL)
                return RunInterruptedError(
                    f"The model's process was stopped by {name}. Run again to resume."
                )
        return DeathError(status)

    def _limit_in_force(self) -> str | None:
        import resource

        if memory_kills() != self._memory_kills:
            return "memory"
        is_limited = resource.getrlimit(resource.RLIMIT_CPU)[1] != resource.RLIM_INFINITY
        return "CPU time (see ulimit -t)" if is_limited else None
