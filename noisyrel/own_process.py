"""A quicker start and end for the processes that are noisyrel's own, never for a user's program."""

import atexit
import gc
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

# New objects between two collections. Python's 700 has it scan torch's objects over and over.
OBJECTS_PER_COLLECTION = 100_000


@dataclass
class _State:
    is_own: bool = False
    exit_status: object = None


_state = _State()


def collect_garbage_rarely() -> None:
    """Saves about a second in each process."""
    _state.is_own = True
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)


@contextmanager
def making_no_garbage() -> Iterator[None]:
    """For a large import, whose objects last as long as the process and need never be scanned."""
    if not (_state.is_own and gc.isenabled()):
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def run_and_exit(program: Callable[[], None]) -> None:
    """End once the exit handlers have run, without unloading torch and every other module."""
    atexit.register(_exit_at_once)  # Before the program's handlers, so that it runs after them.
    try:
        program()
    except SystemExit as end:
        _state.exit_status = end.code
        raise


def _exit_at_once() -> None:
    # On Windows a user's model runs in this process, and may have left files unflushed.
    if isinstance(_state.exit_status, int) and sys.platform != "win32":
        with suppress(OSError, ValueError, AttributeError):  # Python reports a broken stream.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(_state.exit_status)
