"""The learner as the journal left it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from noisyrel.errors import InvalidInputError
from noisyrel.output_columns import column_of
from noisyrel.records import Evaluation
from noisyrel.storage.checkpoint_file import read_checkpoint
from noisyrel.storage.run_state import RunState
from noisyrel.study.data import Data
from noisyrel.study.load import study_from_text
from noisyrel.study.schema import Study

if TYPE_CHECKING:
    from noisyrel.learning.checkpoint import Checkpoint
    from noisyrel.learning.learner import Learner


def replay(
    study: Study,
    state: RunState,
    threads: int = 1,
    *,
    folder: Path | None = None,
    close_last_batch: bool = False,
    on_batch: Callable[[Learner], None] | None = None,
) -> Learner:
    """Tell a new learner each journalled batch. No model runs and no point is chosen again.

    With `close_last_batch`, the points that still wait are given up. Such a learner is for
    results, and must not choose further points. The checkpoint in the run's `folder` spares the
    fits before it, and changes no result.
    """
    past = _Past(study, state, threads, read_checkpoint(folder) if folder else None)
    learner = past.learner
    for position, batch in enumerate(state.begun_batches):
        past.catch_up(position)
        learner.expect(batch)
        for id in state.arrivals[position]:
            learner.tell(past.as_seen(state.told[id]))
        if on_batch is not None and not learner.skipping:
            on_batch(learner)
    if close_last_batch:
        learner.stop_waiting()
    if close_last_batch or study.asynchronous or not state.in_mid_batch:
        past.catch_up(math.inf)
    if learner.skipping:  # The checkpoint is of another past, as after an edit or a correction.
        return replay(study, state, threads, close_last_batch=close_last_batch, on_batch=on_batch)
    if state.is_waiting and not (state.in_mid_batch or close_last_batch or learner.finished):
        learner.expect(state.batches[-1])
    return learner


class _Past:
    """Takes a learner through the questions that the run has asked, and through its extra tests."""

    def __init__(
        self, study: Study, state: RunState, threads: int, checkpoint: Checkpoint | None
    ) -> None:
        # A finished run never needs it, nor all that it imports.
        from noisyrel.learning.learner import Learner

        self._state, self._needed = state, set(study.parse_criteria().needed_outputs)
        self._interludes = deque(sorted(state.interludes, key=lambda each: each.after))
        texts = [each.earlier_study for each in self._interludes if each.earlier_study]
        self._studies = deque([*(self._as_it_was(text, study) for text in texts), study])
        first = self._studies.popleft()
        self.learner = Learner(
            first, self._data(list(first.inputs)), threads, checkpoint=checkpoint
        )

    def catch_up(self, batches: float) -> None:
        """Repeat what happened before more than this many batches were complete."""
        while self._interludes and self._interludes[0].after <= batches:
            interlude = self._interludes.popleft()
            if interlude.earlier_study:
                self.learner.revise(self._studies.popleft())
            else:
                extras = self._state.extras
                self.learner.add([self.as_seen(extras[id]) for id in interlude.extra_ids])

    def as_seen(self, evaluation: Evaluation) -> Evaluation:
        """With any inputs that were removed since, and without outputs that were renamed on the
        user's word that g is the same."""
        point = replace(evaluation.point, x=self._state.values_of(evaluation.point))
        is_whole = evaluation.g is None or evaluation.outputs.keys() >= self._needed
        return replace(evaluation, point=point, outputs=evaluation.outputs if is_whole else {})

    def _as_it_was(self, text: str, study: Study) -> Study:
        """The present study with the earlier question, as far as the learner can follow it."""
        try:
            old = study_from_text(text, study.path, {"folder": study.folder}, check_files=False)
        except InvalidInputError:
            return study  # A file that it named is gone. Only the history depends on it.
        question = ["inputs", "copula", "asynchronous", "optimize"]
        question += ["target"] * (old.optimize is not None)
        if set(old.limit_state.output_names) >= set(study.limit_state.output_names):
            question += ["limit_state", "noise"]
        elif list(old.inputs) != list(study.inputs):
            return study
        return study.model_copy(update={key: getattr(old, key) for key in question})

    def _data(self, inputs: list[str]) -> Data:
        rows = [self.as_seen(row) for row in self._state.data]
        x = np.array([[row.point.x[name] for name in inputs] for row in rows], dtype=float)
        x = x.reshape(len(rows), len(inputs))
        names = dict.fromkeys(name for row in rows for name in row.outputs)
        outputs = {name: column_of([row.outputs.get(name) for row in rows]) for name in names}
        statuses = {place: row.status for place, row in enumerate(rows) if row.g is None}
        return Data(x, np.array([row.g for row in rows], dtype=float), outputs, statuses=statuses)
