"""One writer to a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from noisyrel.errors import InvalidInputError

# Long enough for the workers of a killed run to notice and let go.
SECONDS_FOR_LOCK = 1.0


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the only writer of a run. The system frees the lock when its holder dies."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=SECONDS_FOR_LOCK)
    except Timeout:
        raise InvalidInputError(
            f"{folder} is in use by another noisyrel process. "
            "Wait for it to end, or choose another --seed or --out."
        ) from None
    try:
        yield
    finally:
        lock.release()
