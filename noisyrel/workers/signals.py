"""Stopping on a signal: at once in a model or a fit, but never in the middle of a record."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from types import FrameType

from noisyrel.errors import InvalidInputError, RunInterruptedError


class StopRequested(KeyboardInterrupt):
    """Raised by the signal handler. A model's own `except Exception` lets it through."""


@dataclass
class _State:
    handling: bool = False
    postponed: bool = False
    received: str | None = None
    on_stop: Callable[[], None] | None = None


_state = _State()


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Turn SIGINT, SIGTERM, SIGUSR1 and SIGHUP into `RunInterruptedError` for this block.

    Blocks may nest. Outside the main thread, where Python delivers no signals, this does nothing.
    """
    if _state.handling or not _in_main_thread():
        yield
        return
    previous = {number: signal.signal(number, _handle) for number in _stop_signals()}
    _state.handling = True
    try:
        yield
    except BaseException as error:
        # Libraries turn an exception in an import or a callback into one of their own.
        if _state.received and not isinstance(error, RunInterruptedError):
            raise RunInterruptedError(
                f"Stopped by {_state.received}. The work is saved; run again to resume."
            ) from None
        raise
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        _state.handling, _state.received = False, None


@contextmanager
def signals_postponed() -> Iterator[None]:
    """Let this short block finish before a signal takes effect."""
    if _state.postponed or stop_requested() or not _in_main_thread():
        yield
        return
    _state.postponed = True
    try:
        yield
    finally:
        _state.postponed = False
    raise_if_stop_requested()


@contextmanager
def ending_new_children() -> Iterator[None]:
    """On a signal, end the processes that were started in this block, and their descendants.

    This happens in the handler: once the exception has unwound, some would be orphans.
    """
    import psutil

    if not _in_main_thread():
        yield
        return
    earlier = set(psutil.Process().children())

    def end_them() -> None:
        for child in set(psutil.Process().children()) - earlier:
            with suppress(psutil.Error):
                for process in [child, *child.children(recursive=True)]:
                    with suppress(psutil.Error):
                        process.terminate()

    _state.on_stop = end_them
    try:
        yield
    finally:
        _state.on_stop = None


def require_process_groups() -> None:
    """Without them, a worker could not be ended together with what its model has started."""
    if sys.platform == "win32":
        raise InvalidInputError(
            "--workers needs Linux or macOS. On Windows, leave it out, or use WSL."
        )


def stop_requested() -> bool:
    return _state.received is not None


def raise_if_stop_requested() -> None:
    """Stop here if a signal came, even if some `except:` swallowed its exception."""
    if stop_requested():
        raise StopRequested


def _handle(number: int, frame: FrameType | None) -> None:
    # Only the first signal raises: schedulers send several, and the saving must run to its end.
    if _state.received is None:
        _state.received = signal.Signals(number).name
        if _state.on_stop is not None:
            _state.on_stop()
        if not _state.postponed:
            raise StopRequested


def _stop_signals() -> list[signal.Signals]:
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGUSR1"):
        numbers.append(signal.SIGUSR1)
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup stays in force
            numbers.append(signal.SIGHUP)
    return numbers


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
