"""Outcomes are kept by the thread that delivers them, since the main one may be in a long fit."""

import threading
from collections.abc import Callable
from concurrent.futures import Future

from noisyrel.models.outcome import Outcome
from noisyrel.records import Point
from noisyrel.workers.signals import signals_postponed, stop_requested

# Takes each outcome as soon as it is there: one at a time, but in any thread.
Keep = Callable[[Point, Outcome], None]


def hand_over(point: Point, outcome: Outcome, keep: Keep) -> None:
    # A model that caught our signal's exception has not failed, whatever it returned.
    if outcome.g is not None or not stop_requested():
        keep(point, outcome)


class Handover:
    """Gives the outcome of each watched future to `keep` once, and none after `close`."""

    def __init__(self, keep: Keep) -> None:
        self._keep, self._lock = keep, threading.Lock()
        self._watched: dict[Future[Outcome], Point] = {}
        self._fault: Exception | None = None

    def watch(self, future: Future[Outcome], point: Point) -> None:
        self._watched[future] = point
        future.add_done_callback(self._pass_on)

    def confirm(self, future: Future[Outcome]) -> None:
        """Return once a done future's outcome is kept. Raises what `keep` raised in any thread."""
        self._pass_on(future)
        if self._fault is not None:
            raise self._fault

    def close(self) -> None:
        """Whatever stops the batch, the results that have arrived are not lost with it."""
        for future in self._watched.copy():
            if future.done():
                self._pass_on(future)
        with self._lock:
            self._watched.clear()

    def _pass_on(self, future: Future[Outcome]) -> None:
        with signals_postponed(), self._lock:
            point = self._watched.pop(future, None)
            if point is None or future.cancelled() or future.exception() is not None:
                return
            try:
                hand_over(point, future.result(), self._keep)
            except Exception as fault:
                self._fault = self._fault or fault
