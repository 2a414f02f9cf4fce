"""The part of an evaluation that runs on the Dask worker."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import distributed

from noisyrel.errors import RunInterruptedError
from noisyrel.models.command.process import abandoned
from noisyrel.models.python import idle_processes

# Each start of a task is announced under this topic, as its identity and its worker's address.
STARTS = "noisyrel"
_SECONDS_TO_KEEP_A_MODEL = 600


def run_task(identity: str, key: str, work: Callable[[], Any]) -> Any:
    """Dask cannot stop a running task, so let the model's wrapper ask if it is still wanted."""
    worker = distributed.get_worker()
    idle_processes.close_when_unused_for(_SECONDS_TO_KEEP_A_MODEL)

    async def announce() -> None:
        await worker.scheduler.log_event(topic=STARTS, msg=[identity, worker.address])

    def is_abandoned() -> bool:
        task = worker.state.tasks.get(key)
        return (
            task is None or task.state == "cancelled" or worker.status.name in ("closing", "closed")
        )

    token = abandoned.set(is_abandoned)
    try:
        with suppress(OSError):
            distributed.utils.sync(worker.loop, announce)
        return work()
    except RunInterruptedError:
        if is_abandoned():
            raise distributed.Reschedule from None
        raise
    finally:
        abandoned.reset(token)


async def in_background(work: Callable[[], None]) -> None:
    await asyncio.to_thread(work)
