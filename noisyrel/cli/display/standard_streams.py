"""Keeping standard output for results, and standard error for everything else."""

import atexit
import ctypes
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress

from noisyrel.cli.options import print_note


@contextmanager
def model_output_to_stderr() -> Iterator[None]:
    """Divert standard output itself, since a model's C library or child process writes there."""
    sys.stdout.flush()
    stdout = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        with suppress(OSError, TypeError):
            ctypes.CDLL(None).fflush(None)
        os.dup2(stdout, 1)
        os.close(stdout)
        # Fortran's buffers are only emptied when the process ends.
        atexit.register(_divert_for_good)


@contextmanager
def notes_shown(quiet: bool = False) -> Iterator[None]:
    """Print what the library logs. With `quiet`, only its warnings."""
    logger, handler = logging.getLogger("noisyrel"), _NoteHandler()
    before = logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.WARNING if quiet else logging.INFO)
    logger.propagate = False  # A model may have set up logging of its own.
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(before[0])
        logger.propagate = before[1]


class _NoteHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print_note(record.getMessage())


def _divert_for_good() -> None:
    with suppress(OSError, ValueError):
        sys.stdout.flush()
        os.dup2(2, 1)
