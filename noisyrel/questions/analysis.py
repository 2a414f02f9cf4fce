"""What a run has learned, ready to be asked other questions than its own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from noisyrel.assessment.conclusion import conclude
from noisyrel.inputs.envelope import learned_inputs
from noisyrel.inputs.joint import JointInputs
from noisyrel.records import Caution, Evaluation
from noisyrel.result_fields import AnswerFields
from noisyrel.study.schema import Study
from noisyrel.surrogate.dataset import Dataset
from noisyrel.surrogate.points import Points
from noisyrel.system.fitting import FittedModels, OutputFitter
from noisyrel.system.margin import SystemMargin
from noisyrel.system.problem import Problem

# The warnings that only a learner can give. Those on how the run went hold for every question, and
# the others for its own.
OF_THE_RUN = ("drifting", "runs_under_way", "copied_rows")
OF_ITS_QUESTION = (
    "sign_may_be_reversed",
    "no_feasible_design",
    "target_not_confirmed",
    "optimum_at_crashes",
)


@dataclass(frozen=True)
class Analysis:
    """With `optimize`, the `study` has the inputs of the result's design."""

    study: Study
    data: Dataset
    # The run's own models, and then those that questions have needed. Edited analyses share it.
    fitted: list[FittedModels]
    warnings: tuple[Caution, ...] = ()

    @classmethod
    def of(
        cls,
        study: Study,
        evaluations: Sequence[Evaluation],
        states: Mapping[str, Any],
        data_rows: int = 0,
        warnings: Iterable[Caution] = (),
    ) -> Analysis:
        """`states` are those of the run's models, and `warnings` those of its result."""
        data = Dataset.of(study, learned_inputs(study), evaluations, data_rows).refreshed
        kept = tuple(each for each in warnings if each.code in OF_THE_RUN + OF_ITS_QUESTION)
        models, fitter = {}, OutputFitter.of(study)
        for name, state in states.items():
            # One of other runs or inputs, or in a layout that is not known, is fitted again.
            with suppress(LookupError, TypeError, ValueError):
                models[name] = fitter.restored(name, state, data)
        return cls(study, data, [models], kept)

    def edited(self, study: Study, evaluations: Sequence[Evaluation]) -> Analysis:
        """`evaluations` are the run's as that edit leaves them."""
        if study is self.study:
            return self
        own = self.data
        data = Dataset.of(study, learned_inputs(study), evaluations, own.data_rows, own.domain)
        data, problem = data.refreshed, Problem.of(study, self.problem.inputs, data.learns_g)
        needed = data.lowered(problem.criteria).needed_outputs
        if lacking := [name for name in needed if name not in data.runs]:
            raise study.invalid("limit_state", f"too few runs gave {lacking[0]} to fit it.")
        return replace(self, study=study, data=data, warnings=self.warnings_of_run)

    @property
    def warnings_of_run(self) -> tuple[Caution, ...]:
        return tuple(each for each in self.warnings if each.code in OF_THE_RUN)

    @cached_property
    def problem(self) -> Problem:
        return Problem.of(self.study, JointInputs.from_study(self.study), self.data.learns_g)

    def models_for(self, problem: Problem) -> FittedModels:
        """The run's own, unless one is lacking or does not suit the problem or these runs."""
        fitter = OutputFitter.of(self.study)
        return self._kept(fitter.for_result(self.data, problem, finished=self.fitted))

    def models_at(self, x: Points) -> FittedModels:
        """Of every output, in coordinates that hold these points."""
        fitter, names = OutputFitter.of(self.study), list(self.data.runs)
        return self._kept(fitter.final(names, self.data, self.problem, x, finished=self.fitted))

    def margin(self, problem: Problem) -> SystemMargin:
        margin = SystemMargin.of(self.models_for(problem), self.data, problem)
        assert margin is not None
        return margin

    def answer(self) -> AnswerFields:
        found = conclude(self.models_for(self.problem), self.data, self.problem, self.study.seed)
        return found.with_warnings(self.warnings).fields()

    def _kept(self, models: FittedModels) -> FittedModels:
        if any(all(own.get(n) is not m for own in self.fitted) for n, m in models.items()):
            self.fitted.append(models)
        return models
