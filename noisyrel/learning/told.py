"""Evaluations as the learner keeps them: checked, and with g computed from their outputs."""

import math
from collections.abc import Mapping, Sequence
from typing import cast

from noisyrel.arrays import Array
from noisyrel.curve import Output, as_output
from noisyrel.errors import InvalidInputError
from noisyrel.models.outcome import outcome_of_outputs
from noisyrel.output_columns import row_of
from noisyrel.records import Evaluation, Point
from noisyrel.study.binary_outputs import BAD_ARRAY
from noisyrel.study.criteria import Criteria


def checked(evaluation: Evaluation, criteria: Criteria, status: str = "nan") -> Evaluation:
    """A value that is not a finite number is a failed run, with this `status`.

    A script may tell the mapping of outputs in place of g.
    """
    point, g, outputs = evaluation.point, evaluation.g, evaluation.outputs
    if isinstance(g, Mapping):
        g, outputs = None, dict(g)
    if outputs and criteria != Criteria.of_g():
        names = (name for name in criteria.outputs if outputs.get(name) is not None)
        given = {name: _told_output(point, name, outputs[name]) for name in names}
        outcome = outcome_of_outputs(criteria, point.x, given)
        if outcome.status == BAD_ARRAY and evaluation.status == "ok" and g is None:
            raise InvalidInputError(f"Point {point.id}: {outcome.detail}.")
        keeps_status = outcome.g is None and evaluation.status != "ok"
        return Evaluation(
            point, outcome.g, evaluation.status if keeps_status else outcome.status, outcome.outputs
        )
    if evaluation.status == "ok" and g is None and outputs.get("g") is not None:
        return checked(Evaluation(point, cast(float, outputs["g"])), criteria, status)
    if evaluation.status == "ok" and (g is None or not math.isfinite(g)):
        return Evaluation(point, None, status)
    return evaluation


def _told_output(point: Point, name: str, value: object) -> Output:
    try:
        return as_output(value)
    except (TypeError, ValueError) as error:
        raise InvalidInputError(
            f"Point {point.id}: the output {name} is neither a number nor a list of numbers "
            f"({error}). Tell the point again."
        ) from None


def data_evaluations(data: tuple[Array, Array], names: Sequence[str]) -> list[Evaluation]:
    """The rows of x and g, with those of `data.outputs` if it has any."""
    columns: Mapping[str, Array] = getattr(data, "outputs", None) or {}
    statuses: Mapping[int, str] = getattr(data, "statuses", {})
    return [
        Evaluation(
            Point(row + 1, 0, dict(zip(names, x, strict=True))),
            None if row in statuses else g,
            statuses.get(row, "ok"),
            outputs=row_of(columns, row),
        )
        for row, (x, g) in enumerate(zip(data[0].tolist(), data[1].tolist(), strict=True))
    ]
