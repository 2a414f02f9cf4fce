"""What the report needs to know about one run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from noisyrel.arrays import Array
    from noisyrel.inputs.joint import JointInputs
    from noisyrel.learning.records import Evaluation
    from noisyrel.study.schema import Study
    from noisyrel.surrogate.surrogate import Surrogate


@dataclass(frozen=True)
class Run:
    """`result` and `history` are as in their JSON files; `evaluations` has the data first."""

    study: Study
    inputs: JointInputs
    result: dict[str, Any]
    history: list[dict[str, Any]]
    evaluations: list[Evaluation]
    surrogate: Surrogate


def points_table(run: Run, points: list[dict[str, float]]) -> Array:
    """Named points as an array (n, all inputs), in the study's order."""
    rows = [[point[name] for name in run.inputs.names] for point in points]
    return np.array(rows, dtype=float).reshape(-1, len(run.inputs.names))
