"""One analysis of one case. It drives noisyrel by its public names, so it can run any release."""

import heapq
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from benchmarks.case import Case
from benchmarks.subjects import Subject
from noisyrel import Evaluation, Learner, Point

# With `slowness`, a run is slow if its g is in this lowest share of the recent runs'.
SLOW_SHARE, RECENT_RUNS = 0.15, 40
# A criterion is judged if it has failed in more than this share of the failures.
LEAST_SHARE = 0.1
SECONDS_BETWEEN_PROBES = 0.1


class Clock:
    """Counts noisyrel's CPU time, and measures the machine's speed while it does.

    The same work takes more CPU time on a busy machine. A fixed task is therefore timed every so
    often, and two trials are compared by their time in units of that task.
    """

    def __init__(self) -> None:
        self.probes: list[float] = []
        self._started, self._next_probe = time.process_time(), 0.0

    @property
    def seconds(self) -> float:
        return time.process_time() - self._started

    @contextmanager
    def paused(self) -> Iterator[None]:
        seconds = self.seconds
        if seconds >= self._next_probe:
            self.probes.append(_probe())
            self._next_probe = seconds + SECONDS_BETWEEN_PROBES
        yield
        self._started = time.process_time() - seconds


def _probe() -> float:
    """The CPU time of a fixed mixture of kernels, factorisations and small array operations."""
    started, x = time.process_time(), np.linspace(0, 9, 150)
    for _ in range(4):
        np.linalg.cholesky(np.exp(-np.abs(x[:, None] - x)))
        for _ in range(100):
            np.sqrt(x + 1).sum()
    return time.process_time() - started


def simulate(
    learner: Learner,
    evaluate: Callable[[Point], tuple[Evaluation, float]],
    workers: int,
    until: float = math.inf,
) -> float:
    """Run a model that also gives its duration, to the end or `until` so many runs are in.

    Returns the share of the time for which the workers were busy.
    """
    running: list[tuple[float, int, Evaluation]] = []
    now, busy, done = 0.0, 0.0, len(learner.evaluations)
    while not learner.finished and done < until:
        begun = {id for _, id, _ in running}
        free = [point for point in learner.ask(workers) if point.id not in begun]
        for point in free[: workers - len(running)]:
            evaluation, duration = evaluate(point)
            heapq.heappush(running, (now + duration, point.id, evaluation))
            busy += duration
        now, _, evaluation = heapq.heappop(running)
        learner.tell(evaluation)
        done += 1
    return busy / (workers * now) if now else 0.0


def scored(kind: str, answer: Mapping[str, Any], truth: float | None, **facts: Any) -> dict:
    """One stated probability beside its truth. `answer` has the fields of result.json."""
    low, high = answer["pf_interval"] or (0.0, 1.0)
    return {
        "kind": kind,
        "pf": answer["pf"],
        "pf_low": low,
        "pf_high": high,
        "truth": truth,
    } | facts


def run_trial(case: Case, seed: int) -> dict[str, Any]:
    _warm_up()
    subject, clock = Subject(case, seed), Clock()
    if case.question:
        from benchmarks.questions import QUESTIONS

        results = list(QUESTIONS[case.question](subject, clock))
    else:
        results = list(_learn(subject, clock))
    seconds, probes = clock.seconds, [*clock.probes, _probe()]
    return {"results": results, "seconds": seconds, "probe_seconds": float(np.mean(probes))}


@cache
def _warm_up() -> None:
    """The first fit imports PyTorch, which no trial should pay for."""
    list(_learn(Subject(Case("r_minus_s", {"initial": 10, "budget": 1}), 0), Clock()))


def _learn(subject: Subject, clock: Clock) -> Iterator[dict[str, Any]]:
    case, study, values = subject.case, subject.study, []
    learner, workers = Learner(study, subject.data), study.K if case.slowness > 1 else 1

    def evaluate(point: Point) -> tuple[Evaluation, float]:
        with clock.paused():
            run = subject.evaluate(point)
            if workers == 1:
                return run, 1.0
            values.append(run.g)
            slow = run.g < np.quantile(values[-RECENT_RUNS:], SLOW_SHARE)
            jitter = subject.stream(point.id).spawn(1)[0].uniform(0.9, 1.1)
            return run, (case.slowness if slow else 1.0) * jitter

    for until in (*case.midway, math.inf):
        busy = simulate(learner, evaluate, workers, until)
        found = learner.conclude()
        estimate = found.estimate
        # A crash is a run only where it counts as a failed design.
        runs = len(learner.evaluations) if study.limit_state.no_result else estimate.evaluations
        answer = {"pf": estimate.pf, "pf_interval": (estimate.pf_low, estimate.pf_high)}
        if case.with_noise:
            answer = {"pf": found.pf_noisy, "pf_interval": found.pf_noisy_interval}
        yield scored(
            "pf",
            answer,
            subject.truth,
            floor=subject.floor(runs),
            reliable=found.reliable,
            warnings={warning.code: warning.disqualifying for warning in found.warnings},
            stage="end" if until == math.inf else str(until),
            runs=runs,
            inputs=len(study.random_names),
            stop_reason=learner.stop_reason,
            forecast=estimate.runs_to_10_percent,
            optimum=found.optimum and {key: found.optimum[key] for key in ("values", "cost")},
            busy=busy,
            seconds=clock.seconds,
        )
    for name, truth in zip(study.limit_state.criteria or (), case.criteria, strict=False):
        if (found.criteria[name]["share"] or 0) > LEAST_SHARE:
            yield scored("criterion", found.criteria[name], truth, reliable=found.reliable)
