"""Telling a model that is broken from one that fails now and then, or in one region."""

import numpy as np

from noisyrel.errors import ModelFailureError, UnusableArraysError
from noisyrel.inputs.joint import JointInputs
from noisyrel.models.outcome import Outcome
from noisyrel.records import Point
from noisyrel.storage.run_state import RunState
from noisyrel.study.binary_outputs import BAD_ARRAY
from noisyrel.study.schema import Study
from noisyrel.workers.evaluator import Evaluator

# A model that crashes on a fifth of its calls starts with five crashes in 1 run of 3,000.
FAILURES_AT_START = 5
FAILURES_IN_A_ROW = 10
# Besides the first, one run in so many may have arrays that do not fit, as from a file cut short.
RUNS_A_BAD_ARRAY = 10


class BrokenModelGuard:
    """Counts failures in a row. Too many, and a point that worked before is run as a control.

    Where failures may be collapses, the inputs' medians serve as one until a point has worked, and
    one of the failed points must fail again.
    """

    def __init__(self, state: RunState, evaluator: Evaluator, study: Study) -> None:
        self._study = study
        self._state = state
        self._evaluator = evaluator
        # How many evaluations there were when a control run last cleared the model.
        self._cleared_at: int | None = None

    def trusts_model(self) -> bool:
        if self._bad_arrays():
            return False
        streak = len(self._state.last_failures)
        if self._cleared_at is not None:
            return min(streak, len(self._state.told) - self._cleared_at) < FAILURES_IN_A_ROW
        never_worked = streak == len(self._state.told)
        return streak < (FAILURES_AT_START if never_worked else FAILURES_IN_A_ROW)

    def check(self, run_is_over: bool) -> None:
        """Raise ModelFailureError if the model is broken. Call it with no evaluation running."""
        state = self._state
        if bad := self._bad_arrays():
            raise UnusableArraysError(
                f"The model's arrays cannot be used in {len(bad)} of {len(state.told)} runs.\n"
                f"Evaluation {bad[-1]}: {state.details[bad[-1]]}\n"
                "The journal keeps what they gave."
            )
        all_failed = run_is_over and state.told and not state.has_succeeded
        if self.trusts_model() and not all_failed:
            return
        failures = state.last_failures
        last = failures[-1]
        report = f"Evaluation {last} ({state.told[last].status}): {state.details[last]}".rstrip()
        good = [evaluation.point for evaluation in state.evaluations if evaluation.g is not None]
        may_collapse = self._may_collapse(last) and not all_failed
        if not good and not (may_collapse and self._works(self._medians())):
            raise ModelFailureError(
                f"The model failed on each of its first {len(failures)} calls.\n{report}\n"
                "Repair it and run the same command again; `noisyrel check` tries one call."
            )
        if good and not self._works(good[-1]):
            raise ModelFailureError(
                f"The model failed {len(failures)} times in a row, and then at point "
                f"{good[-1].id}, where g is known to exist.\n{report}\n"
                "Repair it and run the same command again: those points will be retried. If the "
                "repair edits the model's files but leaves g as it was, add --same-model."
            )
        middle = state.told[failures[len(failures) // 2]].point
        if may_collapse and self._works(middle):
            raise ModelFailureError(
                f"The model failed {len(failures)} times in a row, yet point {middle.id} gave a "
                f"value when it was run again. That was an outage, not a collapse.\n{report}\n"
                "Run the same command again: those points will be retried."
            )
        self._cleared_at = len(state.told)

    def _bad_arrays(self) -> list[int]:
        """The runs with such a status, if they are too many for a chance mishap."""
        told = self._state.told
        bad = [id for id in self._state.details if id in told and told[id].status == BAD_ARRAY]
        good = len(told) - len(bad)
        return bad if len(bad) > (1 + good // RUNS_A_BAD_ARRAY if good else 0) else []

    def _works(self, point: Point) -> bool:
        control: list[Outcome] = []
        self._evaluator.evaluate([point], lambda _, got: control.append(got), lambda: True)
        return control[0].g is not None

    def _may_collapse(self, id: int) -> bool:
        return self._study.parse_criteria().binary_outputs.counts(self._state.told[id].status)

    def _medians(self) -> Point:
        inputs = JointInputs.from_study(self._study)
        x = inputs.to_physical(np.zeros((1, inputs.dimension)))[0]
        return Point(0, 0, dict(zip(inputs.names, x.tolist(), strict=True)))
