"""The learner as the journal left it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from noisyrel.learning.records import Evaluation
from noisyrel.storage.journal_records import RunState
from noisyrel.study.data import Data
from noisyrel.study.schema import Study

if TYPE_CHECKING:
    from noisyrel.learning.learner import Learner


def replay(
    study: Study,
    state: RunState,
    threads: int = 1,
    *,
    close_last_batch: bool = False,
    on_batch: Callable[[Learner], None] | None = None,
) -> Learner:
    """Tell a new learner each journalled batch. No model runs and no point is chosen again.

    With `close_last_batch`, a batch that is told in part counts as if it had only those points.
    Such a learner is for results, and must not choose further points.
    """
    from noisyrel.learning.learner import (
        Learner,  # Imports torch, which a finished run never needs.
    )

    learner = Learner(study, _data_arrays(study, state), threads=threads)
    for batch in state.batches:
        told = [state.told[point.id] for point in batch if point.id in state.told]
        if not told and (close_last_batch or learner.finished):
            break
        learner.restore([evaluation.point for evaluation in told] if close_last_batch else batch)
        for evaluation in told:
            learner.tell(for_learner(state, evaluation))
        if on_batch is not None:
            on_batch(learner)
    return learner


def for_learner(state: RunState, evaluation: Evaluation) -> Evaluation:
    """Outputs are held back where noise was added to g, since they do not have it."""
    return evaluation if state.added_noise_std is None else replace(evaluation, outputs={})


def _data_arrays(study: Study, state: RunState) -> Data | None:
    if not state.data:
        return None
    rows = [for_learner(state, row) for row in state.data]
    x = np.array([list(row.point.x.values()) for row in rows], dtype=float)
    names = study.limit_state.output_names if any(row.outputs for row in rows) else []
    outputs = {name: np.array([row.outputs.get(name) for row in rows], float) for name in names}
    return Data(x, np.array([row.g for row in rows], dtype=float), outputs)
