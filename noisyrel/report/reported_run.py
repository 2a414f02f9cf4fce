"""What the report needs to know about one run."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from noisyrel.study.criteria import Criteria

if TYPE_CHECKING:
    from noisyrel.arrays import Array
    from noisyrel.inputs.joint import JointInputs
    from noisyrel.records import Evaluation
    from noisyrel.storage.run_state import RunState
    from noisyrel.study.schema import Study
    from noisyrel.system.system_surrogate import SystemSurrogate


@dataclass(frozen=True)
class Run:
    """`result` and `history` are as in their JSON files; `evaluations` has the data first."""

    study: Study
    inputs: JointInputs
    result: dict[str, Any]
    history: list[dict[str, Any]]
    evaluations: list[Evaluation]
    surrogate: SystemSurrogate
    state: RunState

    @property
    def x(self) -> Array:
        """The inputs (n, all) of the evaluations that gave a g."""
        return points_table(self, [each.point.x for each in self.evaluations if each.g is not None])

    @property
    def g(self) -> Array:
        return np.array([each.g for each in self.evaluations if each.g is not None])

    @property
    def as_fitted(self) -> Run:
        """In the coordinates of the fit, which for an optimum span all the designs."""
        fitted = self.surrogate.fitted
        return self if fitted is None else replace(self, inputs=fitted.inputs, surrogate=fitted)

    @property
    def learns_outputs(self) -> bool:
        """Otherwise the surrogate is of g itself, whatever the study's criteria."""
        return self.surrogate.criteria != Criteria.of_g()

    @property
    def is_system(self) -> bool:
        """Whether there are several ways to fail, so that no single g has a meaning."""
        return len(self.surrogate.branches.all) > 1

    @property
    def only_verdicts(self) -> bool:
        """Whether the runs say nothing but held or failed, so that there is no noise level."""
        return bool(self.surrogate.names) and all(map(self.is_verdict, self.surrogate.names))

    def is_verdict(self, output: str) -> bool:
        return output in self.surrogate.outputs and self.surrogate.outputs[output].is_boundary

    def collapsed(self, evaluation: Evaluation) -> bool:
        """Whether it gave no result, and the study counts that as a failed design."""
        return evaluation.g is None and self.surrogate.criteria.verdicts.counts(evaluation.status)

    def unit_of(self, output: str) -> str | None:
        spec = self.study.limit_state.output_specs.get(output)
        return spec.unit if spec else None


def points_table(run: Run, points: list[dict[str, float]]) -> Array:
    """Named points as an array (n, all inputs), in the study's order."""
    rows = [[point[name] for name in run.inputs.names] for point in points]
    return np.array(rows, dtype=float).reshape(-1, len(run.inputs.names))
