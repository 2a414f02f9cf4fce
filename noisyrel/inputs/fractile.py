"""The mean at which a family has a stated fractile."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

from noisyrel.inputs.transforms import Transform

_MOST_STEPS = 100
# Of the distance between the fractile and the one a standard normal unit away.
_TOLERANCE = 1e-10


def with_mean_of_fractile(
    given: dict[str, Any], build: Callable[[dict[str, Any]], Transform]
) -> dict[str, Any]:
    """`given` with `mean`, and `std` for `cov`. The mean is NaN where there is none."""
    rest = {key: value for key, value in given.items() if key not in ("fractile", "cov")}
    probability, target = given["fractile"]
    shape = np.broadcast_shapes(*map(np.shape, [target, given.get("cov", 0), *rest.values()]))
    z = np.full(shape or 1, ndtri(probability))

    def at(mean: Any) -> dict[str, Any]:
        mean = mean if shape else float(mean[0])
        return rest | {"mean": mean} | ({"std": given["cov"] * abs(mean)} if "cov" in given else {})

    def miss(mean: Any, offset: float = 0.0) -> Any:
        try:
            return build(at(mean)).from_normal(z + offset) - target
        except (ArithmeticError, ValueError):
            return np.full(z.shape, np.nan)

    # The secant method: one step where the fractile is linear in the mean, as it mostly is.
    old = target + np.zeros(z.shape)
    if "lower" in given or "upper" in given or np.isnan(miss(old)).any():
        middle = (given.get("lower", 0.0) + given.get("upper", 1.0)) / 2
        old = np.where(np.isnan(miss(old)), middle, old)
    old_miss = miss(old)
    tolerance = _TOLERANCE * np.abs(miss(old, 1.0) - old_miss) + 4 * np.spacing(np.abs(old))
    new = old - old_miss / 100
    for _ in range(_MOST_STEPS):
        new_miss = miss(new)
        done, lost = np.abs(new_miss) <= tolerance, np.isnan(new_miss)
        if (done | np.isnan(old_miss)).all():
            break
        secant = new - new_miss * (new - old) / (new_miss - old_miss)
        halfway = (old + new) / 2
        old, old_miss = np.where(lost, old, new), np.where(lost, old_miss, new_miss)
        new = np.where(done, new, np.where(lost, halfway, secant))
    return at(np.where(done, new, np.nan))
