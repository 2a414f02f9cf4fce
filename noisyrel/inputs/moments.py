"""An input's mean and standard deviation, and the same input with other ones.

They mean what the keys `mean` and `std` mean in a study: the moments before any truncation,
and of one period where the input is the largest or smallest of several.
"""

import math
from typing import Any

import numpy as np

from noisyrel.inputs.families import build_distribution
from noisyrel.study.inputs.input_spec import InputSpec
from noisyrel.study.inputs.parameters import FAMILIES


def stated_moments(spec: InputSpec) -> tuple[float, float] | None:
    """A constant has its value and 0. None where there are no two moments to vary: for a discrete
    or predictive input, one whose family has formulas for parameters, and one without a variance.
    """
    if spec.value is not None:
        return spec.value, 0.0
    if spec.is_discrete or any(keys[0] in (*spec.given, "params") for keys in spec.formulas):
        return None
    with np.errstate(all="ignore"):
        _, mean, std = build_distribution(spec)
    return (float(mean), float(std)) if math.isfinite(mean) and math.isfinite(std) else None


def with_mean(spec: InputSpec, mean: float) -> InputSpec:
    """A stated `cov` stays, and otherwise the std does, unless the family ties it to the mean.

    To hold the std in every case, apply `with_std` first. Both raise ValueError for moments that
    the family cannot have.
    """
    if spec.is_constant:
        return _edited(spec, {"value": mean})
    if spec.mean is not None:
        return _edited(spec, {"mean": mean})
    if spec.fractile is not None:
        return _edited(spec, {"fractile": None, "mean": mean})
    return _with_moments(spec, mean, _required_moments(spec)[1])


def with_std(spec: InputSpec, std: float) -> InputSpec:
    """The mean stays."""
    return _with_moments(spec, _required_moments(spec)[0], std)


def _required_moments(spec: InputSpec) -> tuple[float, float]:
    if (moments := stated_moments(spec)) is None or spec.is_constant:
        raise ValueError("this input has no mean and standard deviation that could be varied.")
    return moments


def _with_moments(spec: InputSpec, mean: float, std: float) -> InputSpec:
    """In the family's form by moments; one that has none is shifted and stretched."""
    old_mean, old_std = _required_moments(spec)
    stretch, given = std / old_std, spec.parameters

    def moved(x: float) -> float:
        return mean + stretch * (x - old_mean)

    if spec.is_of_scipy:
        placed = {"loc": moved(given.get("loc", 0.0)), "scale": stretch * given.get("scale", 1.0)}
        return _edited(spec, {"fit": None, "params": given | placed})
    family = FAMILIES[spec.distribution]
    form = next((form for form in family.forms if "std" in form), None)
    if form is None:
        return _edited(spec, {"fit": None} | {key: moved(value) for key, value in given.items()})
    dropped = dict.fromkeys({*given, "cov", "fit"} - {*form.split(), *family.optional.split()})
    return _edited(spec, given | dropped | {"mean": mean, "std": std})


def _edited(spec: InputSpec, changes: dict[str, Any]) -> InputSpec:
    keys = spec.model_dump() | changes
    return InputSpec.model_validate({k: v for k, v in keys.items() if v is not None})
