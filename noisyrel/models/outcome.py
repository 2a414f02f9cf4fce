"""What one evaluation of a model gives, and what every kind of model offers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

from noisyrel.arrays import Array
from noisyrel.curve import Curve, Output, array_values, summary
from noisyrel.formats.limits import MAX_ARRAY_VALUES
from noisyrel.study.criteria import Criteria


@dataclass(frozen=True)
class Outcome:
    """`g` is None unless `status` is "ok". `detail` tells the user what went wrong.

    `outputs` holds the finite outputs that the run gave, even if it lacks others. `x` holds the
    inputs that were really used, where they differ from those asked for. `sources` says for each
    output where in a file it stood, or else why it is missing. `unusable` holds the arrays that
    nothing can be learned from, such as those with a gap. Only the journal keeps them.
    """

    g: float | None
    status: str
    detail: str = ""
    outputs: dict[str, Output] = field(default_factory=dict)
    x: dict[str, float] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict, compare=False)
    unusable: dict[str, Output] = field(default_factory=dict)


class Model(Protocol):
    def evaluate(self, x: dict[str, float], seed: int, folder: Path) -> Outcome:
        """One run without added noise. The model's own faults are outcomes, never exceptions."""
        ...


class CheapModel(Model, Protocol):
    """An expression or a Python function, which can also be sampled in bulk."""

    def evaluate_many(self, x: Array, seed: int = 0) -> Array:
        """g (n,) at x (n, all inputs), with NaN where the model fails."""
        ...

    def outputs_many(self, x: Array, seed: int = 0) -> dict[str, Any]:
        """Each output's `Column` by name, with NaN where it is missing. Without any, just g."""
        ...


def outcome_of(g: float, source: str) -> Outcome:
    """The outcome of a number that `source`, such as "the expression", gave."""
    if math.isfinite(g):
        return Outcome(g, "ok")
    return Outcome(None, "nan", f"{source} gave {g}")


def outcome_of_outputs(
    criteria: Criteria,
    x: Mapping[str, float],
    outputs: Mapping[str, Output],
    faults: Mapping[str, Outcome] | None = None,
) -> Outcome:
    """The outcome of a run that gave these outputs. `faults` says why others are missing."""
    flaws = {name: Outcome(None, *flaw) for name, flaw in criteria.flaws(outputs).items()}
    finite = {
        name: value if isinstance(value, Curve) else float(value)
        for name, value in outputs.items()
        if name not in flaws
    }
    missing = {
        name: (faults or {}).get(name)
        or flaws.get(name)
        or Outcome(None, "no_output", f"the model gave no output {name}")
        for name in criteria.outputs
        if name not in finite
    }
    known = Outcome(
        None,
        "ok",
        outputs=finite,
        sources={name: fault.detail for name, fault in missing.items()},
        unusable={name: outputs[name] for name in flaws if isinstance(outputs[name], Curve)},
    )
    # Arrays past the limit would fill the journal, whether or not a criterion needs them.
    decisive = criteria.needed_outputs if array_values(outputs) <= MAX_ARRAY_VALUES else flaws
    for fault in (missing[name] for name in decisive if name in missing):
        return replace(known, status=fault.status, detail=fault.detail)
    g = float(criteria.g({**x, **finite}))
    if math.isfinite(g):
        return replace(known, g=g)
    if why := criteria.fault({**x, **finite}):
        return replace(known, status=why[0], detail=why[1])
    shown = ", ".join(f"{name} = {summary(value)}" for name, value in list(finite.items())[:10])
    return replace(known, status="nan", detail=f"with {shown}, the expression gave {g}")
