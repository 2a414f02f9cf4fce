"""An input's mean and standard deviation, and the same input with other ones.

They mean what the keys `mean` and `std` mean in a study: the moments before any truncation.
"""

import math
from typing import Any

import numpy as np

from noisyrel.inputs.families import build_distribution
from noisyrel.study.inputs.input_spec import InputSpec
from noisyrel.study.inputs.parameters import FAMILIES


def stated_moments(spec: InputSpec) -> tuple[float, float] | None:
    """None for an input that has no mean and std to vary. A constant has its value and 0."""
    if spec.value is not None:
        return spec.value, 0.0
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

    if spec.params is not None or spec.distribution not in FAMILIES:
        params = spec.params or {}
        placed = {"loc": moved(params.get("loc", 0.0)), "scale": stretch * params.get("scale", 1.0)}
        return _edited(spec, {"params": params | placed})
    family = FAMILIES[spec.distribution]
    form = next((form for form in family.forms if "std" in form), None)
    if form is None:
        return _edited(spec, {key: moved(value) for key, value in given.items()})
    dropped = dict.fromkeys({*given, "cov"} - {*form.split(), *family.optional.split()})
    return _edited(spec, dropped | {"mean": mean, "std": std})


def _edited(spec: InputSpec, changes: dict[str, Any]) -> InputSpec:
    keys = spec.model_dump() | changes
    return InputSpec.model_validate({k: v for k, v in keys.items() if v is not None})
