"""Running the model at a batch's points: here, in local workers, or on a Dask cluster."""

import logging
import math
import threading
from collections import deque
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from noisyrel.errors import RunInterruptedError
from noisyrel.models.build import build_model
from noisyrel.models.command.process import abandoned
from noisyrel.models.outcome import Model, Outcome
from noisyrel.models.python.python_model import PythonModel
from noisyrel.random_streams import stream
from noisyrel.records import Point
from noisyrel.study.schema import Study
from noisyrel.workers.signals import (
    ending_new_children,
    raise_if_stop_requested,
    require_process_groups,
    signals_postponed,
    stop_requested,
)
from noisyrel.workers.task import Task
from noisyrel.workers.thread_caps import threads_shared_by

log = logging.getLogger("noisyrel")

# Gives further points when a worker is free, given the ids of those that are running.
More = Callable[[Collection[int]], list[Point]]

# Takes each outcome as soon as it is there: one at a time, but in any thread.
Keep = Callable[[Point, Outcome], None]


def hand_over(point: Point, outcome: Outcome, keep: Keep) -> None:
    # A model that caught our signal's exception has not failed, whatever it returned.
    if outcome.g is not None or not stop_requested():
        keep(point, outcome)


class Handover:
    """Gives the outcome of each watched future to `keep` once, and none after `close`.

    The thread that delivers an outcome does so, since the main one may be in a long fit.
    """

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


class Evaluator:
    """Runs the model at points, `width` at a time, or a whole batch if that is None.

    An outcome depends on the study's seed and the point alone, not on where or when it ran. Only
    the model makes outcomes: whatever goes wrong around it is an exception, and charges no point.
    """

    def __init__(
        self, model: Model, seed: int, folder: Path, executor: Executor | None, width: int | None
    ) -> None:
        self._model, self._seed = model, seed
        self._folder = folder.resolve()
        self._executor = executor
        self.width = width

    def evaluate(
        self,
        points: list[Point],
        keep: Keep,
        go_on: Callable[[], bool],
        more: More = lambda _: [],
        notice: Callable[[], None] = lambda: None,
    ) -> None:
        """Evaluate the points and then `more`, starting no new one while `go_on()` is false.

        `keep` may be called in another thread, even while `more` is at work. `notice` follows it
        in this one.
        """
        queue = deque(points)

        def next_point(running: Collection[Point]) -> Point | None:
            if not go_on():
                return None
            if not queue:
                queue.extend(more({point.id for point in running}))
            return queue.popleft() if queue else None

        if self._executor is not None:
            with closing(Handover(keep)) as handover:
                self._evaluate_on(self._executor, next_point, handover, notice)
            return
        while point := next_point(()):
            hand_over(point, self._task(point)(), keep)
            raise_if_stop_requested()
            notice()

    def _evaluate_on(
        self,
        executor: Executor,
        next_point: Callable[[Collection[Point]], Point | None],
        handover: Handover,
        notice: Callable[[], None],
    ) -> None:
        width = self.width or math.inf
        running: dict[Future[Outcome], Point] = {}
        outage: BaseException | None = None
        while True:
            while len(running) < width and outage is None:
                if (point := next_point(running.values())) is None:
                    break
                running[future := executor.submit(self._task(point))] = point
                handover.watch(future, point)
            if not running:
                break
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                del running[future]
                handover.confirm(future)
                raise_if_stop_requested()
                if not isinstance(future.exception(), RunInterruptedError):
                    future.result()  # Any other fault ends the run at once.
                elif outage is None:
                    outage = future.exception()
                    if not all(other.done() for other in running):
                        log.warning("%s\nThe other evaluations may finish first.", outage)
            notice()
        if outage is not None:
            raise outage

    def _task(self, point: Point) -> Task:
        # Positive and under 2**31, so that a Fortran INTEGER holds it.
        (seed,) = stream(self._seed, "model", point.id).integers(1, 2**31, 1)
        return Task(self._model, point, int(seed), self._folder / str(point.id))


@contextmanager
def open_evaluator(
    study: Study, folder: Path, workers: int | None, dask: str | None
) -> Iterator[Evaluator]:
    """An evaluator whose running models all end when the block does."""
    most = study.K if study.asynchronous else None
    with ExitStack() as stack:
        if dask is not None:
            model = build_model(study)
            executor = stack.enter_context(_on_dask(model, dask, workers or study.K))
            yield Evaluator(model, study.seed, folder, executor, width=most)
            return
        # An expression costs less than sending its point to a worker would.
        width = 1 if study.limit_state.kind == "expression" else workers or 1
        width = min(width, most or width)
        stack.enter_context(threads_shared_by(width))
        model = build_model(study)
        if isinstance(model, PythonModel):
            stack.callback(model.close)
            if width > 1:
                require_process_groups()
                model.start(min(width, max(study.initial, study.K)))
            elif model.runs_in_place:
                stack.enter_context(ending_new_children())
        threads = stack.enter_context(_waiting_threads(width)) if width > 1 else None
        yield Evaluator(model, study.seed, folder, threads, width)


@contextmanager
def _on_dask(model: Model, spec: str, workers: int) -> Iterator[Executor]:
    from noisyrel.workers.dask.connection import dask_executor

    close = model.close if isinstance(model, PythonModel) else None
    if close is not None:
        close()  # Its process here has served to check it.
    with dask_executor(spec, workers, clean_up=close) as executor:
        yield executor


@contextmanager
def _waiting_threads(workers: int) -> Iterator[Executor]:
    """A model is a process of its own already, so a thread is enough to wait for it."""
    ending = threading.Event()
    with ThreadPoolExecutor(workers, initializer=abandoned.set, initargs=(ending.is_set,)) as pool:
        try:
            yield pool
        finally:
            ending.set()
