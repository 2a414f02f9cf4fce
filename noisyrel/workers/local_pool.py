"""Local processes for whole runs, which fail one at a time, and never outlive the run."""

import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from queue import LifoQueue
from typing import Any

from loky import BrokenProcessPool, ProcessPoolExecutor

from noisyrel.errors import RunInterruptedError
from noisyrel.own_process import collect_garbage_rarely
from noisyrel.workers.signals import require_process_groups, stopping_on_signals
from noisyrel.workers.thread_caps import thread_environment

SECONDS_TO_SAVE = 10.0
# loky would take the memory of an imported torch for a leak, and restart the worker.
_NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}


class WorkerPool(Executor):
    """Reused processes. One that dies fails only its own task, with BrokenExecutor.

    A shared loky pool would fail every task in flight, so each worker has a pool of its own,
    and a thread that waits for it.
    """

    def __init__(self, size: int) -> None:
        require_process_groups()
        self._workers = [_Worker(thread_environment(size)) for _ in range(size)]
        # The last one used goes first, so no more processes start than the work needs.
        self._idle: LifoQueue[_Worker] = LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._waiters = ThreadPoolExecutor(size)
        self._unfinished: set[Future[Any]] = set()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future = self._waiters.submit(self._call, fn, args, kwargs)
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Drop the queued tasks, let the running ones save their work, and end the processes."""
        self._waiters.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.interrupt()
        _wait_for(self._unfinished.copy())
        for worker in self._workers:
            worker.close()
        self._waiters.shutdown()

    def _call(self, function: Callable[..., Any], args: Any, kwargs: Any) -> Any:
        worker = self._idle.get()
        try:
            return worker.call(function, args, kwargs)
        finally:
            self._idle.put(worker)


class _Worker:
    """One process, started by its first task."""

    def __init__(self, environment: dict[str, str]) -> None:
        self._environment = _NO_RESTARTS | environment
        self._lock = threading.Lock()
        self._process: ProcessPoolExecutor | None = None
        self._pid: int | None = None
        self._busy = False
        self._stopping = False

    def call(self, function: Callable[..., Any], args: Any, kwargs: Any) -> Any:
        try:
            with self._lock:
                if self._stopping:
                    raise RunInterruptedError("The workers were stopped.")
                task = self._ready_process().submit(_interruptible, function, args, kwargs)
                self._busy = True
            return task.result()
        except BrokenProcessPool as error:
            if self._stopping:
                raise RunInterruptedError("The workers were stopped.") from None
            self.close()
            raise BrokenExecutor(_cause_of_death(error)) from None
        finally:
            self._busy = False

    def interrupt(self) -> None:
        with self._lock:
            self._stopping = True
            if self._busy:
                self._signal_group(signal.SIGTERM)

    def close(self) -> None:
        with self._lock:
            if self._process is not None:
                if self._busy:
                    self._signal_group(signal.SIGKILL)
                self._process.shutdown()
            self._process, self._pid = None, None

    def _ready_process(self) -> ProcessPoolExecutor:
        # Asking for the pid each time also finds a worker that died while it was idle.
        if self._process is not None:
            with suppress(BrokenProcessPool):
                self._pid = self._process.submit(os.getpid).result()
                return self._process
        self._process = ProcessPoolExecutor(
            1, env=self._environment, initializer=_prepare, initargs=(os.getpid(),)
        )
        self._pid = self._process.submit(os.getpid).result()
        return self._process

    def _signal_group(self, number: int) -> None:
        if self._pid is not None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._pid, number)


def _wait_for(futures: set[Future[Any]]) -> None:
    wait([future for future in futures if not future.cancelled()], timeout=SECONDS_TO_SAVE)


def _cause_of_death(error: BrokenProcessPool) -> str:
    status = re.search(r"exit codes of the workers are \{(.+?)\}", str(error))
    return "The worker process died" + (f" with status {status[1]}." if status else ".")


def _prepare(parent: int) -> None:
    """Run in each new worker."""
    # Its own group takes in whatever a Python model starts, so that one signal ends it all.
    os.setsid()
    collect_garbage_rarely()
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()


def _die_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os.killpg(0, signal.SIGKILL)


def _interruptible(function: Callable[..., Any], args: Any, kwargs: Any) -> Any:
    try:
        with stopping_on_signals():
            return function(*args, **kwargs)
    finally:
        sys.stdout.flush()
