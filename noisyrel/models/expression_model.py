"""A limit state written as arithmetic in the study."""

from pathlib import Path

from noisyrel.arrays import Array
from noisyrel.formats.expressions.expression import parse_expression
from noisyrel.models.outcome import Outcome, outcome_of
from noisyrel.study.limit_state import ModelSpec


class ExpressionModel:
    def __init__(self, model: ModelSpec) -> None:
        self._names = model.inputs
        text, let = str(model.limit_state.expression), model.limit_state.let
        self._expression = parse_expression(text, self._names, let)

    def evaluate(self, x: dict[str, float], seed: int, folder: Path) -> Outcome:
        return outcome_of(float(self._expression(x)), "the expression")

    def evaluate_many(self, x: Array, seed: int = 0) -> Array:
        return self._expression(dict(zip(self._names, x.T, strict=True)))
