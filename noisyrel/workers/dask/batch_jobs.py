"""Keep a fixed number of dask-jobqueue jobs in the queue for as long as a run lasts.

Left to itself, Dask logs a refused job and waits for it for ever, and it replaces neither a job
that ends before it has connected, nor one of several processes that has reached its time limit.
"""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

from dask_jobqueue.core import JobQueueCluster
from distributed import Scheduler, SchedulerPlugin, Status

from noisyrel.errors import InvalidInputError, RunInterruptedError

log = logging.getLogger("noisyrel")

_SECONDS_PER_CHECK = 2
_SECONDS_UNTIL_LOST = 20  # A job that still runs restarts a dead worker sooner than this.
_SECONDS_AFTER_REFUSAL = 120
_MOST_SECONDS_PER_INQUIRY = 60  # The queue is asked ever more rarely, to spare its controller.
_FALSE_STARTS_PER_JOB = 3  # One may be a bad node. So many in a row are the job's script.

# By a job's id: whether it has ended, and its state in words. None if the queue does not answer.
JobStates = Callable[[], dict[str, tuple[bool, str]] | None]


class _RefusedError(Exception):
    """What the queue's submit command said."""


class _JobTracker(SchedulerPlugin):
    """Which jobs have had workers, and which have lost them all."""

    def __init__(self, cluster: JobQueueCluster) -> None:
        self._cluster = cluster
        self._last_seen: dict[str, float] = {}
        self.false_starts = 0  # Since a worker last connected.

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        self.false_starts = 0
        self._note_connected_jobs()

    async def lost_jobs(self) -> list[str]:
        self._note_connected_jobs()
        long_ago = time.monotonic() - _SECONDS_UNTIL_LOST
        lost = [job for job, seen in self._last_seen.items() if seen < long_ago]
        for job in lost:
            del self._last_seen[job]  # Its successor takes over its name.
        return lost

    async def awaited_jobs(self) -> dict[str, str]:
        """The queue's id of each job that has yet to connect. It may queue for days."""
        jobs = self._cluster.workers.items()
        return {name: job.job_id for name, job in jobs if name not in self._last_seen}

    def _note_connected_jobs(self) -> None:
        names = {worker.name for worker in self._cluster.scheduler.workers.values()}
        for job, spec in self._cluster.worker_spec.items():
            if any(f"{job}{suffix}" in names for suffix in spec.get("group", [""])):
                self._last_seen[job] = time.monotonic()


class JobKeeper:
    """Submits `count` jobs, and another for each that has ended.

    `awaited` has the state of the jobs that have yet to connect. `fault` is set if none ever will.
    """

    def __init__(
        self, cluster: JobQueueCluster, count: int, settings: Path, states: JobStates | None
    ) -> None:
        self._cluster, self._count, self._settings, self._states = cluster, count, settings, states
        self._tracker = _JobTracker(cluster)
        self._leaving = threading.Event()
        self._thread = threading.Thread(target=self._keep, daemon=True)
        self._last_news = self._last_inquiry = time.monotonic()
        self.awaited: dict[str, str] = {}
        self.fault: RunInterruptedError | None = None

    def __enter__(self) -> Self:
        self._cluster.scheduler.add_plugin(self._tracker)
        try:
            self._cluster.sync(_top_up, self._cluster, self._count)
        except _RefusedError as refusal:
            raise InvalidInputError(
                f"{self._settings}: the queue refuses a worker's job: {refusal}"
            ) from None
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._leaving.set()
        self._thread.join()

    def _keep(self) -> None:
        cluster = self._cluster
        while not self._leaving.wait(_SECONDS_PER_CHECK):
            gone = [*self._false_starts(), *cluster.sync(self._tracker.lost_jobs)]
            if self.fault is not None:
                return
            try:
                cluster.sync(_top_up, cluster, self._count, gone)
            except _RefusedError as refusal:
                log.warning("The queue refuses a worker's job, and is asked again: %s", refusal)
                self._leaving.wait(_SECONDS_AFTER_REFUSAL)

    def _false_starts(self) -> list[str]:
        """The jobs that have ended without a worker ever connecting."""
        if not (jobs := self._cluster.sync(self._tracker.awaited_jobs)):
            self.awaited, self._last_news = {}, time.monotonic()
            return []
        if (states := self._inquire()) is None:
            return []
        # A job that was never listed may be on another cluster of the site.
        forgotten = dict.fromkeys(self.awaited, (True, "gone"))
        states = {job: state for job, state in (forgotten | states).items() if job in jobs.values()}
        self.awaited = {job: words for job, (has_ended, words) in states.items() if not has_ended}
        ended = {name: job for name, job in jobs.items() if job in states.keys() - self.awaited}
        for job in ended.values():
            self._note_false_start(f"Job {job} is {states[job][1]}, and no worker came from it.")
        return list(ended)

    def _inquire(self) -> dict[str, tuple[bool, str]] | None:
        now = time.monotonic()
        pause = min((now - self._last_news) / 4, _MOST_SECONDS_PER_INQUIRY)
        if self._states is None or now - self._last_inquiry < pause:
            return None
        self._last_inquiry = now
        return self._states()

    def _note_false_start(self, news: str) -> None:
        self._tracker.false_starts += 1
        if self._tracker.false_starts < _FALSE_STARTS_PER_JOB * self._count:
            self._last_news = time.monotonic()
        elif not self._cluster.scheduler.workers:
            self.fault = RunInterruptedError(
                f"{self._settings}: {self._tracker.false_starts} jobs in a row have ended without "
                f"a worker. {news} Read its log, in `log_directory` or in this folder: it must "
                f"start noisyrel's Python and reach {self._cluster.scheduler_address}. Mend that, "
                "then run again to resume."
            )
            return
        log.warning("%s Another is submitted.", news)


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
