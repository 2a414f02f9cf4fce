"""Estimate a family's parameters by maximum likelihood."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.inputs.fits.fitted_family import (
    FittedFamily,
    family_at,
    held_parameters,
    parameter_names,
    scipy_family,
)
from noisyrel.study.inputs.fits.measurements import (
    AT_LEAST,
    AT_MOST,
    EXACT,
    MOST_KEPT,
    Measurements,
)
from noisyrel.study.inputs.input_spec import InputSpec

_RESTARTS = 3
# The width of the first simplex, in offsets.
_FIRST_STEP = 0.1
_NO_FIT = (
    "this family cannot be fitted to the measurements. Choose another, or state its parameters."
)


def fit_plain(spec: InputSpec, sample: Array) -> FittedFamily:
    """By scipy, on standardised values and from several starts: it assumes a scale near 1."""
    family, held = scipy_family(spec), held_parameters(spec)
    origin = held.get("loc", float(sample.mean()))
    unit = held.get("scale", float(np.sqrt(np.mean((sample - origin) ** 2))))
    # The simplex starts at 5% of each parameter, and so would not move a `loc` near 0.
    origin -= 0 if "loc" in held else 4 * unit
    values = (sample - origin) / unit
    fixed = {f"f{key}": {"loc": 0.0, "scale": 1.0}.get(key, value) for key, value in held.items()}
    starts: list[tuple[float, ...]] = [()]
    if family.name in ("genextreme", "genpareto") and "c" not in held:
        starts += [(-0.1,), (0.1,)]
    best, least = None, math.inf
    for start in starts:
        try:
            found = family.fit(values, *start, **fixed, optimizer=_simplex)
        except (ValueError, RuntimeError, ArithmeticError):
            continue
        # The margin keeps a measurement that lies on a fitted bound inside it.
        cost = family.nnlf((*found[:-2], found[-2] - 1e-12, found[-1] + 2e-12), values)
        if cost < least:
            best, least = found, cost
    if best is None:
        raise KeyFault(_NO_FIT)
    *shapes, loc, scale = map(float, best)
    estimates = [*shapes, origin + unit * loc, unit * scale]
    return family_at(spec, dict(zip(parameter_names(family), estimates, strict=True)))


def fit_recorded(spec: InputSpec, measurements: Measurements) -> FittedFamily:
    """To censored or counted measurements. scipy would need each count as so many copies."""
    from scipy.optimize import fmin

    start = fit_roughly(spec, measurements)

    def cost(offset: Array) -> float:
        return -start.log_likelihood(measurements, offset[None]).item() / measurements.size

    # The plain fit may have put a bound on a measurement, where the likelihood is 0.
    steps = _FIRST_STEP * np.eye(len(start.free))
    corners = np.array(np.meshgrid(*[[0, -_FIRST_STEP, 3 * _FIRST_STEP]] * len(steps)))
    offset = min(corners.reshape(len(steps), -1).T, key=cost)
    for _ in range(_RESTARTS):
        simplex = np.vstack([offset, offset + steps])
        offset = fmin(cost, offset, xtol=1e-8, ftol=1e-12, disp=0, initial_simplex=simplex)
    if not math.isfinite(cost(offset)):
        raise KeyFault(_NO_FIT)
    return start.moved(offset)


def fit_roughly(spec: InputSpec, measurements: Measurements) -> FittedFamily:
    """To at most MOST_KEPT values of the same range, where a bound passes for a measurement."""
    exact = measurements.on(EXACT).values
    # A bound on the far side of the exact values says little, and may lie outside the support.
    is_idle = (measurements.sides == AT_LEAST) & (measurements.values < exact[0])
    is_idle |= (measurements.sides == AT_MOST) & (measurements.values > exact[-1])
    used = measurements.where(~is_idle)
    ranks = np.linspace(0, used.size - 1, min(used.size, MOST_KEPT)).round()
    return fit_plain(spec, used.at_ranks(ranks))


def _simplex(cost: Callable[..., float], start: Array, args: tuple[Any, ...], disp: int) -> Array:
    """scipy's default search, begun afresh where it ended, since a simplex can collapse early."""
    from scipy.optimize import fmin

    for _ in range(_RESTARTS):
        start = fmin(cost, start, args, xtol=1e-7, ftol=1e-7, disp=disp)
    return start
