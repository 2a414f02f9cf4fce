"""What the report needs to know about one run."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from noisyrel.report.result_reading import noise_changes_pf

if TYPE_CHECKING:
    from noisyrel.arrays import Array
    from noisyrel.inputs.joint import JointInputs
    from noisyrel.questions.analysis import Analysis
    from noisyrel.records import Evaluation
    from noisyrel.result_fields import ResultFields
    from noisyrel.storage.run_state import RunState
    from noisyrel.study.schema import Study
    from noisyrel.system.margin import SystemMargin

# A fit always has some noise level. Below this share of an output's spread, it is rounding.
LEAST_NOISE = 1e-3


@dataclass(frozen=True)
class Run:
    """`result` and `history` are as in their JSON files."""

    analysis: Analysis
    state: RunState
    result: ResultFields
    history: list[dict[str, Any]]
    evaluations: list[Evaluation]  # the data first

    @property
    def study(self) -> Study:
        return self.analysis.study

    @property
    def inputs(self) -> JointInputs:
        return self.analysis.problem.inputs

    @cached_property
    def surrogate(self) -> SystemMargin:
        return self.analysis.margin(self.analysis.problem).unconditional

    @property
    def x(self) -> Array:
        """The inputs (n, all) of the evaluations that gave a g."""
        return points_table(self, [each.point.x for each in self.evaluations if each.g is not None])

    @property
    def g(self) -> Array:
        return np.array([each.g for each in self.evaluations if each.g is not None])

    @property
    def learns_outputs(self) -> bool:
        """Otherwise the surrogate is of g itself, whatever the study's criteria."""
        return not self.analysis.data.learns_g

    @property
    def is_system(self) -> bool:
        """Whether there are several ways to fail, so that no single g has a meaning."""
        branches = self.surrogate.branches  # Those of observations are no ways to fail.
        gates = (branches.system, *branches.of_criterion.values())
        return len({leaf for gate in gates for leaf in gate.leaves}) > 1

    @property
    def only_binary(self) -> bool:
        """Whether the runs say nothing but held or failed, so that there is no noise level."""
        return bool(self.surrogate.names) and all(map(self.is_binary, self.surrogate.names))

    @cached_property
    def has_noise(self) -> bool:
        """Whether the study states a noise, or the runs show one."""
        study, noise, outputs = self.study, self.study.noise, self.surrogate.outputs
        if noise_changes_pf(self.result) or (noise and (noise.physical or noise.is_added)):
            return True
        if study.limit_state.kind == "expression" and study.data is None:
            return False
        levels = {name: row["noise_std"] or 0 for name, row in self.result["outputs"].items()}
        return any(
            levels.get(name, 0) > LEAST_NOISE * np.std(model.runs.y)
            for name, model in outputs.items()
            if not model.is_binary
        )

    @property
    def unread_names(self) -> list[str]:
        """The study's inputs that only the criteria use. The period is not one of them."""
        return [name for name in self.surrogate.unread_names if name not in self.period_names]

    @property
    def period_names(self) -> set[str]:
        """The input that `time` adds, if any."""
        return {*self.study.random_names} - {*self.study.stated_random_names}

    def is_binary(self, output: str) -> bool:
        model = self.surrogate.outputs.get(output)
        return model is not None and model.is_binary and not model.never_fails

    def collapsed(self, evaluation: Evaluation) -> bool:
        """Whether it gave no result, and the study counts that as a failed design."""
        return evaluation.g is None and self.surrogate.criteria.binary_outputs.counts(
            evaluation.status
        )

    def unit_of(self, output: str) -> str | None:
        spec = self.study.limit_state.output_specs.get(stated_name(output))
        return spec.unit if spec else None


def stated_name(output: str) -> str:
    """The array in whose unit a reduced output is, such as T for `max(abs(T))` and for `T[3]`."""
    found = re.fullmatch(
        r"(?:(?:max|min|mean|sum|at|abs)\()*(\w+)(?:\)+(?:, peak \d+)?|[,\[].*)", output
    )
    return found[1] if found else output


def points_table(run: Run, points: list[dict[str, float]]) -> Array:
    """Named points as an array (n, all inputs), in the study's order."""
    rows = [[point[name] for name in run.inputs.names] for point in points]
    return np.array(rows, dtype=float).reshape(-1, len(run.inputs.names))
