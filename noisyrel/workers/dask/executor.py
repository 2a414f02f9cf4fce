"""A `concurrent.futures.Executor` on a Dask client, whose models end when nobody waits.

Dask blames a dead worker on every task in its queue, begun or not. So each task announces its
start, and only a task that was really begun and lost, again and again, makes the run stop.
"""

import asyncio
import concurrent.futures
import logging
import threading
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from uuid import uuid4

import distributed
from distributed import Client

from noisyrel.errors import InvalidInputError, RunInterruptedError
from noisyrel.formats.text import listing
from noisyrel.workers.dask.batch_jobs import JobKeeper
from noisyrel.workers.dask.on_worker import STARTS, in_background, run_task

log = logging.getLogger("noisyrel")

# A walltime or a bad node may cost an evaluation a few starts. So many, and it will never finish.
MOST_STARTS = 6
# A signal or a full disk may concern one node only, so another gets a try.
_MOST_INTERRUPTIONS = 2
_SECONDS_TO_CLEAN_UP = 10

# The first reminder comes after this time, and each later one after twice as long as the last.
PATIENCE_SECONDS = 60.0
_MOST_SECONDS_OF_SILENCE = 3600


@dataclass
class _Submission:
    name: str
    work: Callable[[], Any]
    future: Future[Any] = field(default_factory=Future)
    task: distributed.Future | None = None
    worker: str | None = None  # Where it was last begun.
    starts: int = 0
    interruptions: int = 0
    times_blamed: int = 0  # By Dask, since any task last finished.


class DaskExecutor(Executor):
    """A lost worker's task runs again. One that cannot be finished raises RunInterruptedError."""

    def __init__(self, client: distributed.Client) -> None:
        self._client = client
        self._pending: dict[str, _Submission] = {}
        client.subscribe_topic(STARTS, self._note_start)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        identity, submission = uuid4().hex, _Submission(str(fn), partial(fn, *args, **kwargs))
        self._pending[identity] = submission
        submission.future.add_done_callback(lambda _: self._forget(identity))
        self._send(identity, submission)
        return submission.future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        pending = [submission.future for submission in self._pending.copy().values()]
        if cancel_futures:
            for future in pending:
                future.cancel()
        elif wait:
            concurrent.futures.wait(pending)

    def is_stalled(self, workers: Collection[str]) -> bool:
        """Whether tasks are waiting, and none is under way on any of these workers."""
        pending = self._pending.copy().values()
        return bool(pending) and not any(each.worker in workers for each in pending)

    def give_up(self, error: Exception) -> None:
        for submission in self._pending.copy().values():
            _fail(submission, error)

    def clean_up_workers(self, clean_up: Callable[[], None] | None) -> None:
        """Call it on each worker that still answers."""
        if clean_up is not None and self._client.status == "running":
            patience: Any = {"callback_timeout": _SECONDS_TO_CLEAN_UP}
            with suppress(OSError):
                self._client.run(in_background, clean_up, wait=False, on_error="ignore", **patience)

    def _send(self, identity: str, submission: _Submission) -> None:
        key = f"noisyrel-{uuid4().hex}"
        # As one callable, because Dask rewrites the containers among a task's arguments.
        work = partial(run_task, identity, key, submission.work)
        try:
            submission.task = self._client.submit(work, key=key, retries=0)
        except (distributed.client.ClosedClientError, OSError):
            _fail(submission, _lost_cluster())
        else:
            submission.task.add_done_callback(partial(self._deliver, identity))

    def _forget(self, identity: str) -> None:
        # Dask drops a task, running or not, that no client refers to any more.
        if (task := self._pending.pop(identity).task) is not None:
            task.release()

    def _note_start(self, event: tuple[float, Any]) -> None:
        identity, worker = event[1]
        if (submission := self._pending.get(identity)) is not None:
            submission.worker = worker
            submission.starts += 1
            if submission.starts > MOST_STARTS:
                _fail(submission, _keeps_losing_workers(submission))
            elif submission.starts > 1:
                log.warning("%s was cut off on its worker, and starts again.", submission.name)

    def _deliver(self, identity: str, task: distributed.Future) -> None:
        if (submission := self._pending.get(identity)) is None:
            return
        try:
            result = task.result()
        except BaseException as error:
            submission.worker = None
            if fault := _lost_cluster() if task.cancelled() else _fault_of(submission, error):
                _fail(submission, fault)
            else:
                task.release()
                self._send(identity, submission)
            return
        for other in self._pending.copy().values():
            other.times_blamed = 0
        with suppress(InvalidStateError):  # It was cancelled meanwhile.
            submission.future.set_result(result)


def _fault_of(submission: _Submission, error: BaseException) -> BaseException | None:
    """None if the task is to be sent again."""
    if isinstance(error, distributed.KilledWorker):
        submission.times_blamed += 1
        is_hopeless = max(submission.starts, submission.times_blamed) >= MOST_STARTS
        return _keeps_losing_workers(submission) if is_hopeless else None
    if isinstance(error, RunInterruptedError):
        submission.interruptions += 1
        return error if submission.interruptions >= _MOST_INTERRUPTIONS else None
    if isinstance(error, ImportError):
        return InvalidInputError(
            f"A Dask worker cannot load noisyrel: {error}. Start it from the same environment."
        )
    return error


def _fail(submission: _Submission, error: BaseException) -> None:
    with suppress(InvalidStateError):
        submission.future.set_exception(error)


def _keeps_losing_workers(submission: _Submission) -> RunInterruptedError:
    return RunInterruptedError(
        f"{submission.name} has lost its Dask worker {MOST_STARTS} times or more, which is not "
        "held against the model. Give the workers a longer walltime or more memory, then run "
        "again to resume."
    )


def _lost_cluster() -> RunInterruptedError:
    return RunInterruptedError("The Dask scheduler is gone. Start it, and run again to resume.")


@contextmanager
def stalls_reported(
    client: Client, executor: DaskExecutor, jobs: JobKeeper | None
) -> Iterator[None]:
    """Say why nothing happens, while evaluations wait and no worker runs any of them."""
    leaving = threading.Event()

    def watch() -> None:
        since, due = time.monotonic(), PATIENCE_SECONDS
        while not leaving.wait(PATIENCE_SECONDS / 30):
            if jobs is not None and jobs.fault is not None:
                executor.give_up(jobs.fault)
            # A scheduler that is going fails in many ways, and the executor reports that.
            with suppress(Exception, asyncio.CancelledError):
                workers = client.nthreads()
                if not executor.is_stalled(workers):
                    since, due = time.monotonic(), PATIENCE_SECONDS
                elif (waited := time.monotonic() - since) >= due:
                    reason = _reason_for_stall(len(workers), client.scheduler.address, jobs)
                    log.warning(
                        "No evaluation has been running for %.0f min. %s", waited / 60, reason
                    )
                    due += min(due, _MOST_SECONDS_OF_SILENCE)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        leaving.set()


def _reason_for_stall(workers: int, scheduler: str, jobs: JobKeeper | None) -> str:
    if workers:
        return "The Dask workers are busy with other work, or paused for want of memory."
    if jobs is not None and (awaited := jobs.awaited):
        states = listing(f"job {job} is {state}" for job, state in awaited.items())
        return f"Waiting for a Dask worker to reach {scheduler}: {states}."
    return (
        "Waiting for a Dask worker. If its job has left the queue, read its log: it must be able "
        f"to reach {scheduler}. Stopping the run loses nothing."
    )
