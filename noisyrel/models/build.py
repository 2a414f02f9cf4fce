"""The model that a study's `limit_state` describes, and the simplest of them: arithmetic."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from noisyrel.arrays import Array
from noisyrel.models.outcome import CheapModel, Model, Outcome, outcome_of, outcome_of_outputs
from noisyrel.models.python.python_model import PythonModel
from noisyrel.study.limit_state import ModelSpec
from noisyrel.study.schema import Study


def build_model(study: Study) -> Model:
    """A picklable model, checked as far as is possible without running it."""
    if study.limit_state.kind == "command":
        from noisyrel.inputs.envelope import learned_inputs
        from noisyrel.models.command.command_model import CommandModel
        from noisyrel.models.command.placeholder_range import check_placeholder_range

        model = CommandModel(study.model)
        check_placeholder_range(study.model, learned_inputs(study))
        return model
    if study.limit_state.kind == "external":
        raise study.invalid(
            "limit_state",
            "this study has no model that noisyrel can run. Get its points with `noisyrel ask`, "
            "and hand in their results with `noisyrel tell`.",
        )
    return build_cheap_model(study)


def build_cheap_model(study: Study) -> CheapModel:
    """A model that can be sampled directly, millions of times."""
    kind = study.limit_state.kind
    if kind == "expression":
        return ExpressionModel(study.model)
    if kind == "python":
        return PythonModel(study.model)
    raise study.invalid(
        ("limit_state", kind),
        "sampling the model directly takes up to millions of runs, so it needs an `expression` or "
        f"a `python` limit state. Use `noisyrel {'run' if kind == 'command' else 'ask'}`.",
    )


class ExpressionModel:
    """A model written in the study: g itself, or a formula for each output."""

    def __init__(self, model: ModelSpec) -> None:
        self._names = model.inputs
        self._formulas = model.limit_state.parse_model(model.inputs)
        self._criteria = model.limit_state.parse_criteria(model.inputs)
        self._gives_g = not model.limit_state.output_names

    def evaluate(self, x: dict[str, float], seed: int, folder: Path) -> Outcome:
        outputs = {name: float(value) for name, value in self._outputs(x).items()}
        if self._gives_g:
            return outcome_of(outputs["g"], "the expression")
        return outcome_of_outputs(self._criteria, x, outputs)

    def evaluate_many(self, x: Array, seed: int = 0) -> Array:
        inputs = dict(zip(self._names, x.T, strict=True))
        return self._criteria.g(inputs | self._outputs(inputs))

    def outputs_many(self, x: Array, seed: int = 0) -> dict[str, Array]:
        return self._outputs(dict(zip(self._names, x.T, strict=True)))

    def _outputs(self, inputs: Mapping[str, Any]) -> dict[str, Array]:
        known = dict(inputs)
        for name, formula in self._formulas.items():
            known[name] = formula(known)
        return {name: known[name] for name in self._formulas}
