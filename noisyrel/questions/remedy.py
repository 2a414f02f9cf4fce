"""How to pay for a better answer to a question."""

import math
import shlex
from collections.abc import Mapping
from json import dumps
from typing import Any

from noisyrel.study.schema import Study

FEWEST_MORE = 50


def remedy(
    study: Study, asked: Study, runs: int, changes: Mapping[str, Any], forecast: int | None
) -> str:
    """For a run of so many `runs`, whose answer would take `forecast` more to reach ±10%."""
    if study.optimize is not None:
        return (
            "For a better answer, write this design and these changes into a copy of the study, "
            "take `optimize` out of it, and run that."
        )
    if study.runs_no_model:
        return "For a better answer, add runs near this question's limit state to the data."
    if any(study.inputs[name].value != asked.inputs[name].value for name in asked.read_names):
        return "For a better answer, make these changes in the study and start a run with --fresh."
    # Far from the runs the forecast is a guess, so the step is held near the size of the design.
    more = min(max(forecast or 0, math.ceil(runs / 2), FEWEST_MORE), 2 * runs + FEWEST_MORE)
    changes = {**changes, "budget": study.budget + more}
    texts = (
        f"{k}={v if isinstance(v, str) else dumps(v, default=str)}" for k, v in changes.items()
    )
    flags = shlex.join(word for text in texts for word in ("--set", text))
    return (
        f"For a better answer, spend about {more} more evaluations on this question. The run keeps "
        f"those that it has, and its result becomes this question's: noisyrel run STUDY {flags}"
    )
