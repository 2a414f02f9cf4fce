"""The memory and the threads that the learner may use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path

from threadpoolctl import ThreadpoolController

from noisyrel.errors import InvalidInputError
from noisyrel.own_process import making_no_garbage

BASE_BYTES = 500e6

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def refuse_if_too_large(place: str, points: int, adaptive: bool) -> None:
    """An exact process holds a points × points factor, and during a refit the one before too."""
    needed = BASE_BYTES + (3 if adaptive else 1.5) * 8 * points**2
    allowed = _memory_limit()
    if needed > allowed:
        raise InvalidInputError(
            f"{place}: a design of {points:,} points needs about {needed / 1e9:.1f} GB, but this "
            f"process may use {allowed / 1e9:.1f} GB. Lower initial or budget, or ask for more "
            "memory."
        )


def _memory_limit() -> float:
    """The least of the machine's memory, a container's limit and a Slurm job's."""
    limits = [float("inf"), *_cgroup_limits(), _slurm_limit()]
    with suppress(ValueError, OSError, AttributeError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(limits)


def _cgroup_limits() -> Iterator[int]:
    """A limit may sit on any group above ours, such as the job's or the user's."""
    groups = ["/"]
    with suppress(OSError):
        rows = (line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines())
        groups += [row[2] for row in rows if row[2:] and {"", "memory"} & set(row[1].split(","))]
    for group in (Path(group.lstrip("/")) for group in groups):
        for level in (group, *group.parents):
            for file in (level / "memory.max", "memory" / level / "memory.limit_in_bytes"):
                with suppress(ValueError, OSError):
                    yield int((_CGROUPS / file).read_text())


def _slurm_limit() -> float:
    """Slurm gives MiB for the node or for each CPU, and 0 for no limit."""

    def number(name: str) -> int:
        value = os.environ.get(f"SLURM_{name}", "")
        return int(value) if value.isdecimal() else 0

    cpus = number("CPUS_ON_NODE") or number("CPUS_PER_TASK") or 1
    return (number("MEM_PER_NODE") or number("MEM_PER_CPU") * cpus) * 2**20 or float("inf")


@cache
def load_torch() -> None:
    """It takes seconds, and nothing needs it before the first fit."""
    with making_no_garbage():
        import_module("noisyrel.surrogate.gpytorch_model")


@cache
def _pools(with_torch: bool) -> ThreadpoolController:
    if with_torch:
        load_torch()  # A controller knows only the libraries that were loaded before it.
    return ThreadpoolController()


@contextmanager
def thread_limit(threads: int, fits: bool = True) -> Iterator[None]:
    """Rounding depends on the number of threads, and with it every later choice of a point."""
    with _pools(fits).limit(limits=threads):
        yield
