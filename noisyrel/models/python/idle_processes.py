"""Models' processes between their calls, so that each is started and imports its model once.

They are kept by the module, since a Dask worker gets a new copy of the model with each task.
"""

import atexit
import os
import threading
import time
from collections import deque
from contextlib import suppress
from functools import cache

from noisyrel.models.python.model_process import ModelProcess

# Only atomic steps touch this. A lock could deadlock, because the garbage collector closes too.
_idle: dict[str, deque[ModelProcess]] = {}
_last_used: dict[str, float] = {}


def take(model: str) -> ModelProcess | None:
    """A living process of this model, if one is idle. The last one used goes first."""
    with suppress(KeyError, IndexError):
        while not (process := _idle[model].pop()).is_alive:
            process.close()
        return process
    return None


def put(model: str, process: ModelProcess) -> None:
    _idle.setdefault(model, deque()).append(process)
    _last_used[model] = time.monotonic()


def close(model: str) -> None:
    processes = list(iter(lambda: take(model), None))
    _idle.pop(model, None)
    _last_used.pop(model, None)
    for process in processes:
        process.dismiss()
    for process in processes:
        process.close()


@cache
def close_when_unused_for(seconds: float) -> None:
    """For a host that outlives its runs: one that was killed cannot say that it is over."""

    def watch() -> None:
        while True:
            time.sleep(seconds / 10)
            for model, used in _last_used.copy().items():
                if time.monotonic() - used > seconds:
                    close(model)

    threading.Thread(target=watch, daemon=True).start()


@atexit.register
def close_all() -> None:
    for model in list(_idle):
        close(model)


def _disown() -> None:
    """A forked copy of us must neither call the processes that are ours, nor end them."""
    _inherited.append(_idle.copy())  # If they were collected, their groups would be killed.
    _idle.clear()


_inherited: list[object] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown)
