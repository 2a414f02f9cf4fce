"""Fit an input's family to a column of measurements, by scipy's maximum likelihood."""

import hashlib
import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.formats.tables.table import read_table
from noisyrel.formats.text import canonical, quote
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.inputs.fit_spec import FitSpec, FoundFit, kept_ranks
from noisyrel.study.inputs.input_spec import InputSpec
from noisyrel.study.inputs.parameters import scipy_name

# Fewer cannot fix even two parameters to any purpose.
FEWEST_MEASUREMENTS = 5
# Digits kept of an estimate: the last ones differ from machine to machine.
_DIGITS = 12
_RESTARTS = 3
# These are skipped. A cell that says `failed` is not: it may be the weakest specimen.
_NOT_MEASURED = ("", "-", "–", "—", "nan", "na", "n/a", "#n/a", "none", "null")


def describe_fit(spec: InputSpec, fit: FitSpec) -> str:
    held = "".join(f" {key}={value!r}" for key, value in (spec.params or spec.given).items())
    return f"{spec.distribution}{held} to {fit.column} in {fit.file}"


def fit_to_table(spec: InputSpec, fit: FitSpec, path: Path) -> FoundFit:
    import scipy.stats

    family = getattr(scipy.stats, scipy_name(spec.distribution) or "genextreme")
    sample, held = _read_sample(spec, fit, path), _held(spec, family)
    _check_support(spec, family, held, sample)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        estimates = _maximise(family, sample, held)
        p_value = scipy.stats.ks_1samp(sample, family(**estimates).cdf, method="asymp").pvalue
    parameters = estimates if spec.is_of_scipy else _in_our_names(spec.distribution, estimates)
    return FoundFit(
        of=describe_fit(spec, fit),
        digest=hashlib.sha256(sample.astype("<f8").tobytes()).hexdigest()[:16],
        size=len(sample),
        parameters={key: float(f"{value:.{_DIGITS}g}") for key, value in parameters.items()},
        p_value=float(f"{p_value:.2g}"),
        sample=tuple(sample[kept_ranks(len(sample))].tolist()),
    )


def _read_sample(spec: InputSpec, fit: FitSpec, path: Path) -> Array:
    table = read_table(path, [fit.column])
    unit = table.header.unit(fit.column)
    if unit and spec.unit and _plain_unit(unit) != _plain_unit(spec.unit):
        raise KeyFault(
            f"{fit.column} is in {quote(unit)} in {fit.file}, but the input is in "
            f"{quote(spec.unit)}. Units are not converted; use one."
        )
    values = [table.number(row, fit.column) for row in range(len(table))]
    for row, text in enumerate(table.texts(fit.column)):
        if values[row] is None and text.lower() not in _NOT_MEASURED:
            raise table.invalid(
                row,
                fit.column,
                f"{quote(text)} is no measurement. Enter the number alone, or empty the cell.",
            )
    sample = np.sort([value for value in values if value is not None])
    if len(sample) < FEWEST_MEASUREMENTS or sample[0] == sample[-1]:
        found = len(sample) if len(sample) < FEWEST_MEASUREMENTS else "only equal"
        raise KeyFault(
            f"{fit.file} has {found} values under {fit.column}. A fit needs at least "
            f"{FEWEST_MEASUREMENTS} that scatter; otherwise state the parameters."
        )
    return sample


def _plain_unit(unit: str) -> str:
    return canonical(unit).translate(str.maketrans("", "", " ^*·"))


def _held(spec: InputSpec, family: Any) -> dict[str, float]:
    """The parameters that are not fitted, under scipy's names."""
    given = spec.given
    if spec.distribution == "beta" and not spec.is_of_scipy:
        lower = given.get("lower", 0.0)
        return {"loc": lower, "scale": given.get("upper", 1.0) - lower}
    # A free lower bound runs up to the smallest measurement, and would cut off the tail below it.
    starts_at_zero = (family.a, family.b) == (0, math.inf)
    return ({"loc": 0.0} if starts_at_zero else {}) | (spec.params or given)


def _check_support(spec: InputSpec, family: Any, held: dict[str, float], sample: Array) -> None:
    if "loc" in held and family.a == 0 and sample[0] <= held["loc"]:
        key = "lower" if spec.distribution == "beta" else "loc"
        raise KeyFault(
            f"the measurements go down to {sample[0]:g}, but this {spec.distribution} lies above "
            f"{held['loc']:g}. Correct them, give a smaller `{key}`, or choose another family."
        )
    if spec.distribution == "beta" and sample[-1] >= held.get("loc", 0) + held.get("scale", np.inf):
        raise KeyFault(f"the measurements go up to {sample[-1]:g}. Give a larger `upper`.")


def _maximise(family: Any, sample: Array, held: dict[str, float]) -> dict[str, float]:
    """On standardised values and from several starts: scipy's search assumes a scale near 1."""
    shapes = (family.shapes or "").replace(",", " ").split()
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
        if (
            cost := family.nnlf((*found[:-2], found[-2] - 1e-12, found[-1] + 2e-12), values)
        ) < least:
            best, least = found, cost
    if best is None:
        raise KeyFault(
            "this family cannot be fitted to the measurements. Choose another, or state its "
            "parameters."
        )
    *shape_values, loc, scale = map(float, best)
    placed = {"loc": origin + unit * loc, "scale": unit * scale}
    return dict(zip(shapes, shape_values, strict=True)) | placed


def _simplex(cost: Callable[..., float], start: Array, args: tuple[Any, ...], disp: int) -> Array:
    """scipy's default search, begun afresh where it ended, since a simplex can collapse early."""
    from scipy.optimize import fmin

    for _ in range(_RESTARTS):
        start = fmin(cost, start, args, xtol=1e-7, ftol=1e-7, disp=disp)
    return start


def _in_our_names(name: str, estimates: dict[str, float]) -> dict[str, float]:
    *shapes, loc, scale = estimates.values()
    placed, bounds = {"loc": loc, "scale": scale}, {"lower": loc, "upper": loc + scale}
    match name:
        case "lognormal":
            return {"mu_log": math.log(scale), "sigma_log": shapes[0]} | (
                {"loc": loc} if loc else {}
            )
        case "weibull" | "frechet" | "gamma":
            return {"shape": shapes[0]} | placed
        case "gev":
            return placed | {"xi": -shapes[0]}
        case "student":
            return {"df": shapes[0]} | placed
        case "beta":
            return {"shape_a": shapes[0], "shape_b": shapes[1]} | bounds
        case "triangular":
            return bounds | {"mode": loc + shapes[0] * scale}
        case "uniform":
            return bounds
    return placed
