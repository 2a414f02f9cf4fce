"""A model written as arithmetic in the study: g itself, or a formula for each output."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from noisyrel.arrays import Array
from noisyrel.models.outcome import Outcome, outcome_of, outcome_of_outputs
from noisyrel.study.limit_state import ModelSpec


class ExpressionModel:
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
