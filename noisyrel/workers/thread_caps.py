"""Keeping numerical libraries within the CPUs that this job was given."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from loky import cpu_count
from threadpoolctl import threadpool_limits

POOL_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def allocated_cpus() -> int:
    """The least of the CPU affinity, the container's quota and Slurm's CPUs per task."""
    cpus = int(cpu_count())
    return min(cpus, _count_in("SLURM_CPUS_PER_TASK") or cpus)


def thread_share(workers: int) -> int:
    """The threads that each of `workers` models may use, at most OMP_NUM_THREADS."""
    share = max(1, allocated_cpus() // workers)
    return min(share, _count_in("OMP_NUM_THREADS") or share)


def thread_environment(workers: int) -> dict[str, str]:
    """The variables that hold a new process to its share. The user's own settings stand."""
    share = thread_share(workers)
    if share >= (os.cpu_count() or 1):
        return {}
    return {name: str(share) for name in POOL_VARIABLES if name not in os.environ}


@contextmanager
def threads_shared_by(workers: int) -> Iterator[None]:
    """Hold this process's pools, and the programs that it starts, to one worker's share."""
    added = thread_environment(workers)
    os.environ.update(added)
    try:
        with threadpool_limits(thread_share(workers) if added else None):
            yield
    finally:
        for name in added:
            os.environ.pop(name, None)


def _count_in(variable: str) -> int | None:
    # OMP_NUM_THREADS may list a count for each level of nesting, as in "4,2".
    first = os.environ.get(variable, "").split(",")[0].strip()
    return int(first) if first.isdecimal() and int(first) > 0 else None
