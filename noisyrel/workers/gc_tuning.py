"""Keeping Python's garbage collector from scanning torch's objects over and over."""

import atexit
import gc


def collect_garbage_rarely() -> None:
    """Saves about a second in each process. Only for processes that are noisyrel's own."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
