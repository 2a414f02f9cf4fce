"""One evaluation, to be called wherever it is to run, and whose fault it is if it fails."""

import time
from dataclasses import dataclass
from pathlib import Path

from noisyrel.errors import RunInterruptedError
from noisyrel.models.command.process import check_interruption, memory_kills
from noisyrel.models.outcome import Model, Outcome
from noisyrel.records import Point

# A scheduler that ends a job signals its processes one after the other, within this time.
SECONDS_TO_END_A_JOB = 2.0


@dataclass(frozen=True)
class Task:
    model: Model
    point: Point
    seed: int
    folder: Path

    def __str__(self) -> str:
        return f"Evaluation {self.point.id}"

    def __call__(self) -> Outcome:
        # Linux counts its kills for the whole node, so the first may have hit someone else.
        for _ in range(2):
            started, kills = time.monotonic(), memory_kills()
            outcome = self.model.evaluate(self.point.x, self.seed, self.folder)
            if outcome.status == "ok":
                return outcome
            # The end of a job may reach the model first, and make it fail in any way. So a failure
            # counts only if we outlive it. Waiting no longer than it ran keeps a cheap model cheap.
            time.sleep(min(SECONDS_TO_END_A_JOB, time.monotonic() - started))
            check_interruption()
            if memory_kills() == kills:
                return outcome
        raise RunInterruptedError(
            f"{self} failed twice while processes were being killed for want of memory, which is "
            f"not held against the model. Allow it more, then run again to resume.\n"
            f"{outcome.detail}"
        )
