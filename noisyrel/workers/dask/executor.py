"""A `concurrent.futures.Executor` on a Dask client, whose solvers end when nobody waits."""

import concurrent.futures
from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import suppress
from functools import partial
from typing import Any
from uuid import uuid4

import distributed

from noisyrel.errors import RunInterruptedError
from noisyrel.models.command.process import abandoned


class DaskExecutor(Executor):
    """Dask runs a lost worker's task again by itself. A lost cluster interrupts the run."""

    def __init__(self, client: distributed.Client) -> None:
        self._client = client
        self._pending: set[Future[Any]] = set()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        key = f"noisyrel-{uuid4().hex}"
        try:
            # As one callable, because Dask rewrites the containers among a task's arguments.
            task = self._client.submit(
                partial(_on_worker, key, partial(fn, *args, **kwargs)), key=key
            )
        except (distributed.client.ClosedClientError, OSError) as error:
            raise _lost_cluster() from error
        future: Future[Any] = Future()
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        # Dask drops a task, running or not, that no client refers to any more.
        future.add_done_callback(lambda _: task.release())
        task.add_done_callback(partial(_deliver, future))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        pending = self._pending.copy()
        if cancel_futures:
            for future in pending:
                future.cancel()
        elif wait:
            concurrent.futures.wait(pending)


def _deliver(future: Future[Any], task: distributed.Future) -> None:
    if future.done():
        return
    with suppress(InvalidStateError):  # It was cancelled meanwhile.
        try:
            result = task.result()
        except distributed.KilledWorker:
            message = "each Dask worker that took this point died; check their memory and walltime"
            future.set_exception(concurrent.futures.BrokenExecutor(message))
        except BaseException as error:
            future.set_exception(_lost_cluster() if task.cancelled() else error)
        else:
            future.set_result(result)


def _lost_cluster() -> RunInterruptedError:
    return RunInterruptedError("The Dask scheduler is gone. Start it, and run again to resume.")


def _on_worker(key: str, work: Callable[[], Any]) -> Any:
    """Dask cannot stop a running task, so let the solver's wrapper ask if it is still wanted."""
    worker = distributed.get_worker()

    def is_abandoned() -> bool:
        task = worker.state.tasks.get(key)
        return (
            task is None or task.state == "cancelled" or worker.status.name in ("closing", "closed")
        )

    token = abandoned.set(is_abandoned)
    try:
        return work()
    except RunInterruptedError:
        raise distributed.Reschedule from None
    finally:
        abandoned.reset(token)
