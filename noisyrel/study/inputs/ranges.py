"""The ranges in which a built-in family's parameters must lie, given one another."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.inputs.values import COMMA_ADVICE

POSITIVE_FAMILIES = ("lognormal", "weibull", "frechet", "gamma", "exponential", "rayleigh")
# Three thirds written as 0.333 are meant to add up to 1.
SUM_TOLERANCE = 2e-3


def check_ranges(name: str, given: dict[str, float], spread_key: str) -> None:
    mean, std = given.get("mean"), given.get("std")
    lower, upper = given.get("lower", 0.0), given.get("upper", 1.0)
    if lower >= upper:
        raise KeyFault(f"must be greater than `lower`, which is {lower:g}.", "upper")
    if not lower <= given.get("mode", lower) <= upper:
        raise KeyFault(f"must lie between {lower:g} and {upper:g}.", "mode")
    if mean is None:
        return
    # These two have one parameter, so a mean and a std together shift them.
    shifted = name in ("exponential", "rayleigh") and std is not None
    if name in POSITIVE_FAMILIES and not shifted and mean <= given.get("loc", 0.0):
        logarithm = " For the logarithm's moments use `mu_log` and `sigma_log`."
        raise KeyFault(
            f"must be greater than {given.get('loc', 0):g}, where this {name} begins."
            + logarithm * (name == "lognormal"),
            "mean",
        )
    if name == "student" and given["df"] <= 2:
        raise KeyFault("must exceed 2 for `std` to exist. Or give `loc` and `scale`.", "df")
    if name == "gev" and given["xi"] >= 0.5:
        raise KeyFault("must be below 0.5 for `std` to exist. Or give `loc` and `scale`.", "xi")
    if name == "beta":
        if not lower < mean < upper:
            raise KeyFault(
                f"must lie between `lower` and `upper`, here {lower:g} and {upper:g}.", "mean"
            )
        if given["std"] >= (widest := math.sqrt((mean - lower) * (upper - mean))):
            raise KeyFault(
                f"too large: with this mean and these bounds, std must be below {widest:.4g}.",
                spread_key,
            )


def check_listed(values: Sequence[float], probabilities: Sequence[Any] | None) -> None:
    """The `values` and `probabilities` of a discrete input."""
    if repeated := [value for value, count in Counter(values).items() if count > 1]:
        raise KeyFault(f"{repeated[0]:g} is listed twice. {COMMA_ADVICE}", "values")
    if len(values) < 2:
        raise KeyFault("list at least two; an input with one value is a `constant`.", "values")
    if probabilities is None:
        return
    if len(probabilities) != len(values):
        raise KeyFault(
            f"there are {len(probabilities)} for {len(values)} values. Give one for each. "
            + COMMA_ADVICE,
            "probabilities",
        )
    numbers = [each for each in probabilities if not isinstance(each, str)]
    if not all(0 <= each <= 1 for each in numbers):
        raise KeyFault("each must lie between 0 and 1: write 0.25 for 25%.", "probabilities")
    if len(numbers) == len(values) and abs(sum(numbers) - 1) > SUM_TOLERANCE:
        raise KeyFault(f"they must add up to 1, not {sum(numbers):g}.", "probabilities")
