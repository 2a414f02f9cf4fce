"""Running the model at a batch's points: here, in local workers, or on a Dask cluster."""

import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path

from noisyrel.learning.records import Point
from noisyrel.models.build import build_model
from noisyrel.models.command.process import abandoned
from noisyrel.models.outcome import Model, Outcome
from noisyrel.random_streams import stream
from noisyrel.study.schema import Study
from noisyrel.workers.local_pool import WorkerPool
from noisyrel.workers.signals import (
    ending_new_children,
    raise_if_stop_requested,
    signals_postponed,
    stop_requested,
)
from noisyrel.workers.thread_caps import threads_shared_by

# Takes each outcome as soon as it is there.
Keep = Callable[[Point, Outcome], None]


class Evaluator:
    """Runs the model at points, `width` at a time, or a whole batch if that is None.

    An outcome depends on the study's seed and the point alone, not on where or when it ran.
    """

    def __init__(
        self,
        model: Model,
        seed: int,
        retries: int,
        folder: Path,
        executor: Executor | None,
        width: int | None,
    ) -> None:
        self._model, self._seed, self._retries = model, seed, retries
        self._deaths: Counter[int] = Counter()
        self._folder = folder.resolve()
        self._executor = executor
        self._width = width

    def evaluate(self, points: list[Point], keep: Keep, go_on: Callable[[], bool]) -> None:
        """Evaluate the points, starting no new one while `go_on()` is false."""
        if self._executor is not None:
            self._evaluate_on(self._executor, deque(points), keep, go_on)
            return
        for point in points:
            if not go_on():
                return
            self._hand_over(point, self._model.evaluate(*self._arguments(point)), keep)

    def _evaluate_on(
        self, executor: Executor, queue: deque[Point], keep: Keep, go_on: Callable[[], bool]
    ) -> None:
        width = self._width or len(queue)
        running: dict[Future[Outcome], Point] = {}
        try:
            while True:
                while queue and len(running) < width and go_on():
                    point = queue.popleft()
                    running[executor.submit(self._model.evaluate, *self._arguments(point))] = point
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    outcome = self._outcome_of(future, running[future])
                    with signals_postponed():
                        point = running.pop(future)
                        if outcome is None:
                            queue.appendleft(point)
                        else:
                            self._hand_over(point, outcome, keep)
        finally:
            # Whatever stops the batch, the results that have arrived are not lost with it.
            for future, point in running.items():
                if _has_succeeded(future):
                    keep(point, future.result())

    def _outcome_of(self, future: Future[Outcome], point: Point) -> Outcome | None:
        """None if the point is to be tried again: a model that died cannot do its own retries."""
        try:
            return future.result()
        except BrokenExecutor as death:
            self._deaths[point.id] += 1
            if self._deaths[point.id] <= self._retries:
                return None
            return Outcome(None, "crashed", str(death))

    def _arguments(self, point: Point) -> tuple[dict[str, float], int, Path]:
        # Positive and under 2**31, so that a Fortran INTEGER holds it.
        seeds = stream(self._seed, "model", point.id).integers(1, 2**31, self._deaths[point.id] + 1)
        return point.x, int(seeds[-1]), self._folder / str(point.id)

    def _hand_over(self, point: Point, outcome: Outcome, keep: Keep) -> None:
        # A model that caught our signal's exception has not failed, whatever it returned.
        if outcome.g is not None or not stop_requested():
            keep(point, outcome)
        raise_if_stop_requested()


@contextmanager
def open_evaluator(
    study: Study, folder: Path, workers: int | None, dask: str | None
) -> Iterator[Evaluator]:
    """An evaluator whose running models all end when the block does."""
    kind = study.limit_state.kind
    evaluator_on = partial(
        Evaluator, build_model(study), study.seed, study.limit_state.retries, folder
    )
    if dask is not None:
        from noisyrel.workers.dask.connection import dask_executor

        with dask_executor(dask, workers or study.K) as executor:
            yield evaluator_on(executor, width=None)
    elif workers is None or workers == 1 or kind == "expression":
        # An expression costs less than sending its point to a worker would.
        with threads_shared_by(1), ending_new_children() if kind == "python" else nullcontext():
            yield evaluator_on(executor=None, width=1)
    elif kind == "command":
        with threads_shared_by(workers), _solver_threads(workers) as executor:
            yield evaluator_on(executor, width=workers)
    else:
        with WorkerPool(workers) as pool:
            for _ in range(min(workers, max(study.initial, study.K))):
                pool.submit(isinstance, study, Study)  # Starts a worker and has it do its imports.
            yield evaluator_on(pool, width=workers)


@contextmanager
def _solver_threads(workers: int) -> Iterator[Executor]:
    """A solver is a process of its own already, so a thread is enough to wait for it."""
    closing = threading.Event()
    with ThreadPoolExecutor(workers, initializer=abandoned.set, initargs=(closing.is_set,)) as pool:
        try:
            yield pool
        finally:
            closing.set()


def _has_succeeded(future: Future[Outcome]) -> bool:
    if not future.done() or future.cancelled() or future.exception() is not None:
        return False
    return future.result().g is not None
