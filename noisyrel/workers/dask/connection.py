"""Reach a Dask cluster, or start one through a batch queue, to spread a batch over many nodes."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from noisyrel.errors import InvalidInputError

if TYPE_CHECKING:
    from distributed import Client

_ADDRESS = re.compile(r"(?:tcp|tls|ucx|wss?)://[^/\s]+|[^/\s]+:\d+")


@contextmanager
def dask_executor(
    spec: str, workers: int, clean_up: Callable[[], None] | None = None
) -> Iterator[Executor]:
    """An executor on the cluster that `spec` names. Leaving it ends the tasks that still run.

    `spec` is a scheduler's address, its scheduler file, or a YAML file of dask-jobqueue settings.
    With the last, `workers` workers are kept in the queue; any other cluster is left as it is.
    `clean_up` is called on each worker at the end.
    """
    if find_spec("distributed") is None or find_spec("dask_jobqueue") is None:
        raise InvalidInputError(
            "--dask needs the packages distributed and dask-jobqueue. Install noisyrel's dask "
            'extra: pip install ".[dask]" in its checkout.'
        )
    from distributed import Client

    from noisyrel.workers.dask.executor import DaskExecutor, stalls_reported
    from noisyrel.workers.dask.queue_file import queue_cluster, read_settings

    with ExitStack() as stack:
        # The client logs a lost scheduler with tracebacks, where we have one message.
        client_log = logging.getLogger("distributed.client")
        stack.callback(client_log.setLevel, client_log.level)
        client_log.setLevel(logging.CRITICAL)

        address: Any = spec
        jobs = None
        if not _ADDRESS.fullmatch(spec):
            settings = read_settings(Path(spec))
            if settings.get("type") == "Scheduler":
                address = str(settings.get("address"))
            else:
                address, jobs = stack.enter_context(queue_cluster(settings, Path(spec), workers))
        try:
            client = stack.enter_context(Client(address, set_as_default=False))
        except (OSError, ValueError, TypeError) as error:
            raise InvalidInputError(
                f"--dask {spec}: cannot reach a Dask scheduler ({error}). Check that it is "
                "running, and give its address as tcp://HOST:PORT."
            ) from None
        _require_same_release(client, spec)

        executor = DaskExecutor(client)
        stack.callback(executor.clean_up_workers, clean_up)
        stack.callback(executor.shutdown, wait=False, cancel_futures=True)
        stack.enter_context(stalls_reported(client, executor, jobs))
        yield executor


def _require_same_release(client: Client, spec: str) -> None:
    """The scheduler unpickles each task too, so it needs noisyrel as much as the workers do."""
    found = client.run(version, "noisyrel", on_error="return")
    try:
        found["the scheduler"] = client.run_on_scheduler(version, "noisyrel")
    except PackageNotFoundError as error:
        found["the scheduler"] = error
    for place, release in found.items():
        if isinstance(release, OSError):  # A worker that has just gone.
            continue
        if release != version("noisyrel"):
            has = f"noisyrel {release}" if isinstance(release, str) else "no noisyrel"
            raise InvalidInputError(
                f"--dask {spec}: {place} has {has}. Start the scheduler and its workers from an "
                f"environment with noisyrel {version('noisyrel')}."
            )
