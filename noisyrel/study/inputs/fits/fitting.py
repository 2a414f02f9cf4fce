"""Fit an input's family to a table of measurements, and say what was found."""

import math
import warnings
from pathlib import Path

import numpy as np

from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.inputs.fit_spec import COLUMN_KEYS, FitSpec, FoundFit
from noisyrel.study.inputs.fits.estimation import fit_plain, fit_recorded
from noisyrel.study.inputs.fits.fitted_family import held_parameters, in_our_names, scipy_family
from noisyrel.study.inputs.fits.goodness import p_value_of_fit
from noisyrel.study.inputs.fits.measurements import AT_LEAST, AT_MOST, EXACT
from noisyrel.study.inputs.fits.reading import Recorded, read_measurements
from noisyrel.study.inputs.fits.signs import table_warnings
from noisyrel.study.inputs.input_spec import InputSpec

# Fewer cannot fix even two parameters to any purpose.
FEWEST_MEASUREMENTS, FEWEST_UNCENSORED = 5, 3
# Digits kept of an estimate: the last ones differ from machine to machine.
_DIGITS = 12


def describe_fit(spec: InputSpec, fit: FitSpec) -> str:
    held = "".join(f" {key}={value!r}" for key, value in (spec.params or spec.given).items())
    keys = [key for key in (*COLUMN_KEYS, "missing") if getattr(fit, key)]
    read = "".join(f" {key}={getattr(fit, key)!r}" for key in keys)
    return f"{spec.distribution}{held} to {fit.column} in {fit.file}{read}"


def fit_to_table(spec: InputSpec, fit: FitSpec, path: Path) -> FoundFit:
    recorded = read_measurements(fit, path, spec.unit)
    _check_size(fit, recorded)
    _check_support(spec, fit, recorded)
    measurements = recorded.measurements
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        fitted = (
            fit_plain(spec, np.sort(recorded.values))
            if recorded.is_plain
            else fit_recorded(spec, measurements)
        )
        p_value = p_value_of_fit(fitted, measurements)
        signs = table_warnings(spec, fit, path, recorded, fitted)
    estimates = fitted.estimates
    parameters = estimates if spec.is_of_scipy else in_our_names(spec.distribution, estimates)
    return FoundFit(
        of=describe_fit(spec, fit),
        parameters={key: float(f"{value:.{_DIGITS}g}") for key, value in parameters.items()},
        p_value=float(f"{p_value:.2g}"),
        warnings=signs or None,
        coded=recorded.coded or None,
        **measurements.to_keep(recorded.is_plain),
    )


def _check_size(fit: FitSpec, recorded: Recorded) -> None:
    size, exact = recorded.measurements.size, recorded.measurements.on(EXACT)
    if size < FEWEST_MEASUREMENTS:
        found = f"{size} values"
    elif exact.size < FEWEST_UNCENSORED:
        found = f"{exact.size} uncensored values"
    elif len(exact.values) == 1:
        found = "only equal values"
    else:
        return
    lacking = f", and {len(recorded.left_out):,} rows without one" * bool(recorded.left_out)
    uncensored = f", {FEWEST_UNCENSORED} of them uncensored" * (exact.size < size)
    raise KeyFault(
        f"{fit.file} has {found} under {fit.column}{lacking}. A fit needs at least "
        f"{FEWEST_MEASUREMENTS} that scatter{uncensored}; otherwise state the parameters."
    )


def _check_support(spec: InputSpec, fit: FitSpec, recorded: Recorded) -> None:
    family, held = scipy_family(spec), held_parameters(spec)
    low = held["loc"] if "loc" in held and family.a == 0 else -math.inf
    high = held.get("loc", 0) + held.get("scale", math.inf) if family.name == "beta" else math.inf
    counted = recorded.counts > 0
    below = counted & (recorded.sides != AT_LEAST) & (recorded.values <= low)
    above = counted & (recorded.sides != AT_MOST) & (recorded.values >= high)
    if not (below | above).any():
        return
    row = np.argmin(
        np.where(below, recorded.values, np.inf)
        if below.any()
        else np.where(above, -recorded.values, np.inf)
    )
    value, place = recorded.values[row], f"line {recorded.lines[row]} of {fit.file}"
    code = f"If that is a code for no measurement, add `missing: [{value:.15g}]`."
    if not below.any():
        raise KeyFault(
            f"the measurements go up to {value:g}, on {place}. Give a larger `upper`. {code}"
        )
    key = "lower" if spec.distribution == "beta" else "loc"
    raise KeyFault(
        f"the measurements go down to {value:g}, but this {spec.distribution} lies above {low:g}. "
        f"Correct {place}, give a smaller `{key}`, or choose another family. {code}"
    )
