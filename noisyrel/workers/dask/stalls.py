"""Saying why nothing happens, while evaluations wait and no Dask worker runs any of them."""

import asyncio
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from distributed import Client

from noisyrel.formats.text import listing
from noisyrel.workers.dask.batch_jobs import JobKeeper
from noisyrel.workers.dask.executor import DaskExecutor

# The first reminder comes after this time, and each later one after twice as long as the last.
PATIENCE_SECONDS = 60.0
_MOST_SECONDS_OF_SILENCE = 3600


@contextmanager
def stalls_reported(
    client: Client, executor: DaskExecutor, jobs: JobKeeper | None
) -> Iterator[None]:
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
                    reason = _reason(len(workers), client.scheduler.address, jobs)
                    logging.getLogger("noisyrel").warning(
                        "No evaluation has been running for %.0f min. %s", waited / 60, reason
                    )
                    due += min(due, _MOST_SECONDS_OF_SILENCE)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        leaving.set()


def _reason(workers: int, scheduler: str, jobs: JobKeeper | None) -> str:
    if workers:
        return "The Dask workers are busy with other work, or paused for want of memory."
    if jobs is not None and (awaited := jobs.awaited):
        states = listing(f"job {job} is {state}" for job, state in awaited.items())
        return f"Waiting for a Dask worker to reach {scheduler}: {states}."
    return (
        "Waiting for a Dask worker. If its job has left the queue, read its log: it must be able "
        f"to reach {scheduler}. Stopping the run loses nothing."
    )
