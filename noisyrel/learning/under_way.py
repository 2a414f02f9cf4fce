"""When results are taken in and new points handed out, while other points are under way."""

from collections.abc import Collection
from dataclasses import replace

from noisyrel.learning.records import Conclusion
from noisyrel.records import Caution, Point
from noisyrel.study.schema import Study


def ends_iteration(study: Study, iteration: int, told: int, waiting: int) -> bool:
    """Whether the `told` results are taken in now, with so many points still `waiting`."""
    if not (waiting and study.asynchronous):
        return not waiting
    # The first fit waits until a worker has nothing left to do, and for half of the first design.
    return iteration > 0 or (study.budget > 0 and waiting < study.K and waiting <= told)


def free_turns(study: Study, spent: int, pending: Collection[Point], workers: int | None) -> range:
    """The turns to choose points for now. Turns count the runs after the first design."""
    if study.asynchronous:
        room = min(study.K, workers or study.K) - len(pending)
    else:
        room = 0 if pending else study.K
    start = spent + sum(point.iteration > 0 for point in pending)
    return range(start, min(start + room, study.budget))


def with_runs_under_way(conclusion: Conclusion, count: int) -> Conclusion:
    caution = Caution(
        "runs_under_way",
        f"This leaves out {count} run{'s' * (count > 1)} that others have overtaken. Slow runs are "
        "often the failing ones, so Pf may be too low until all have a result.",
    )
    return replace(conclusion, warnings=(*conclusion.warnings, caution))
