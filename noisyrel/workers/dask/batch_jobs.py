"""Keep a fixed number of dask-jobqueue jobs in the queue for as long as a run lasts.

Left to itself, Dask logs a refused job and waits for it for ever, and it never replaces a job of
several processes that has reached its time limit.
"""

import logging
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from dask_jobqueue.core import JobQueueCluster
from distributed import Scheduler, SchedulerPlugin, Status

from noisyrel.errors import InvalidInputError

_SECONDS_PER_CHECK = 2
_SECONDS_UNTIL_LOST = 20  # A job that still runs restarts a dead worker sooner than this.
_SECONDS_AFTER_REFUSAL = 120


class _RefusedError(Exception):
    """What the queue's submit command said."""


class _JobRoster(SchedulerPlugin):
    """Which jobs have lost all their workers. One that has not begun may queue for days."""

    def __init__(self, cluster: JobQueueCluster) -> None:
        self._cluster = cluster
        self._last_seen: dict[str, float] = {}

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        self._call_roll()

    async def lost_jobs(self) -> list[str]:
        self._call_roll()
        long_ago = time.monotonic() - _SECONDS_UNTIL_LOST
        lost = [job for job, seen in self._last_seen.items() if seen < long_ago]
        for job in lost:
            del self._last_seen[job]  # Its successor takes over its name.
        return lost

    def _call_roll(self) -> None:
        names = {worker.name for worker in self._cluster.scheduler.workers.values()}
        for job, spec in self._cluster.worker_spec.items():
            if any(f"{job}{suffix}" in names for suffix in spec.get("group", [""])):
                self._last_seen[job] = time.monotonic()


@contextmanager
def jobs_kept(cluster: JobQueueCluster, count: int, settings: Path) -> Iterator[None]:
    """Submit `count` jobs, and submit another for each whose workers have gone."""
    roll, leaving = _JobRoster(cluster), threading.Event()
    cluster.scheduler.add_plugin(roll)
    try:
        cluster.sync(_top_up, cluster, count)
    except _RefusedError as refusal:
        raise InvalidInputError(
            f"{settings}: the queue refuses a worker's job: {refusal}"
        ) from None

    def replace_lost() -> None:
        while not leaving.wait(_SECONDS_PER_CHECK):
            try:
                cluster.sync(_top_up, cluster, count, cluster.sync(roll.lost_jobs))
            except _RefusedError as refusal:
                logging.getLogger(__name__).warning("The queue refuses a job: %s", refusal)
                leaving.wait(_SECONDS_AFTER_REFUSAL)

    keeper = threading.Thread(target=replace_lost, daemon=True)
    keeper.start()
    try:
        yield
    finally:
        leaving.set()
        keeper.join()


async def _top_up(cluster: JobQueueCluster, count: int, lost: Sequence[str] = ()) -> None:
    if lost:
        await cluster.scale_down(lost)
    while len(cluster.worker_spec) < count:
        spec = cluster.new_worker_spec()
        (job,) = spec
        cluster.worker_spec.update(spec)
        try:
            await cluster  # Submits the new job.
        except (RuntimeError, OSError, ValueError) as error:
            del cluster.worker_spec[job]
            cluster.workers.pop(job).status = Status.failed
            raise _RefusedError(str(error).rpartition("stderr:")[2].strip()) from None
