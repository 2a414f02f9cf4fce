"""Where the inputs cannot carry a result: few or distant measurements, or a vine's range."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from noisyrel.errors import InvalidInputError
from noisyrel.formats.text import listing
from noisyrel.inputs.characteristic import period_warning
from noisyrel.inputs.descriptions import bounded_tail
from noisyrel.inputs.families import build_distribution
from noisyrel.inputs.joint import JointInputs
from noisyrel.inputs.marginal import Marginal
from noisyrel.records import Caution
from noisyrel.study.inputs.fit_spec import FoundFit
from noisyrel.study.inputs.fits.measurements import EXACT, Measurements
from noisyrel.study.inputs.input_spec import InputSpec

# Below this size, even the standard deviation is known to no better than about ±25%.
SMALL_SAMPLE = 30
# "Far beyond": a sample this many times larger would be expected to reach the design point once.
FAR_BEYOND = 10
MISFIT_P_VALUE = 0.01
# A failure region with a smaller share of Pf does not decide the result.
_LEAST_SHARE = 0.1

# A Pf this far outside the interval is worth a warning; less may be the sampler's own error.
NOTICEABLE = 1.1
# Beyond this multiple of the interval's top, the result is not reliable.
DISQUALIFYING_RATIO = 2.0


def fitted_inputs(inputs: JointInputs) -> dict[str, tuple[Marginal, FoundFit]]:
    pairs = zip(inputs.random_names, inputs.marginals, strict=True)
    return {k: (m, m.spec.fit.found) for k, m in pairs if m.spec.fit and m.spec.fit.found}


def input_warnings(inputs: JointInputs, points: Sequence[Mapping[str, float]]) -> dict[str, str]:
    """A message by its code. `points` are the design points, as far as they are known."""
    fitted, warnings = fitted_inputs(inputs), {}
    sizes = {
        name: Measurements.kept_in(fit).on(EXACT).size
        for name, (marginal, fit) in fitted.items()
        if not marginal.spec.is_predictive
    }
    if small := [f"{name} ({size})" for name, size in sizes.items() if size < SMALL_SAMPLE]:
        warnings["small_sample"] = (
            f"Few exact measurements lie behind {listing(small)}. Pf and its interval take the "
            "fitted parameters as exact. Add `predictive: true` to the `fit`, or measure more."
        )
    for name, (_, fit) in fitted.items():
        for code, said in (fit.warnings or {}).items():
            warnings[code] = f"{warnings.get(code, '')} For {name}, {said}".lstrip()
    if misfits := [name for name, (_, fit) in fitted.items() if _is_misfit(fit)]:
        warnings["sample_misfit"] = (
            f"The measurements of {listing(misfits)} do not follow the family that was fitted. "
            "Look at them with `noisyrel check --plot`, and try another."
        )
    if far := [text for name in fitted if (text := _far_beyond(name, *fitted[name], points))]:
        warnings["beyond_sample"] = (
            f"The design point lies far beyond the measurements: {listing(far)}. There Pf rests on "
            "the choice of family, which the interval does not cover. Try another family too."
        )
    if unclear := period_warning(inputs):
        warnings["characteristic_period"] = unclear
    return warnings


def design_points(regions: Sequence[Mapping[str, Any]]) -> list[Mapping[str, float]]:
    """Of the `failure_regions` of a result that matter, the largest first."""
    return [r["point"] for r in regions if r is regions[0] or r["share"] >= _LEAST_SHARE]


def tail_slip(inputs: JointInputs) -> str | None:
    """scipy's c is minus the usual ξ, so a heavy tail copied from a paper becomes a bounded one."""
    for name, marginal in zip(inputs.random_names, inputs.marginals, strict=True):
        spec = marginal.spec
        if spec.distribution != "genextreme" or spec.fit or marginal.is_conditional:
            continue
        if (c := spec.parameters["c"]) > 0:
            return (
                f"For {name}, scipy's {bounded_tail(marginal)}. If you meant the heavy tail of "
                f"ξ = {c:g}, write `distribution: gev` with `xi: {c:g}`, or else `xi: {-c:g}`."
            )
    return None


def beyond_vine(inputs: JointInputs, pf: float) -> str | None:
    if pf >= (least := inputs.dependence.least_pf):
        return None
    return (
        f"A Pf of {pf:.1e} lies beyond the range of the vine. pyvinecopulib loses its digits in "
        f"the far tails, and this vine carries no Pf below {least:.0e}. Use blocks of the "
        "built-in copulas, which have no such limit."
    )


def _is_misfit(fit: FoundFit) -> bool:
    """Where the table seems to be misread, another family would not be the remedy."""
    return fit.p_value < MISFIT_P_VALUE and set(fit.warnings or ()) <= {"rows_left_out"}


@np.errstate(all="ignore")
def _far_beyond(
    name: str, marginal: Marginal, fit: FoundFit, points: Sequence[Mapping[str, float]]
) -> str | None:
    low, high = fit.sample[0], fit.sample[-1]
    # The measurements are of one period, uncut.
    family = build_distribution(marginal.spec.with_predictive(False)).transform
    for value in (point[name] for point in points):
        tail = ndtr(-abs(family.to_normal(np.array([value]))[0]))
        if not low <= value <= high and tail * fit.size * FAR_BEYOND < 1:
            return f"{name} is {value:.4g}, and was measured from {low:.4g} to {high:.4g}"
    return None


def predictive_inputs(inputs: JointInputs) -> JointInputs | None:
    """The same inputs with `predictive` set on every fit, or None if that changes nothing.

    It is None too if the study would then be refused, as when a parameter of another input
    becomes invalid in the longer tails.
    """
    specs = {name: spec.with_predictive(True) for name, spec in _taken_as_exact(inputs).items()}
    try:
        return inputs.with_specs(specs) if specs else None
    except InvalidInputError:
        return None


def sample_error(
    pf: float, interval: tuple[float, float], pf_predictive: float, inputs: JointInputs
) -> Caution | None:
    """The warning for a result under `inputs`, given its Pf under their `predictive_inputs`."""
    low, high = interval
    if low / NOTICEABLE <= pf_predictive <= high * NOTICEABLE:
        return None
    fits = {name: spec.fit for name, spec in _taken_as_exact(inputs).items()}
    sizes = [
        f"{name} ({fit.found.size:,} measurements)"
        for name, fit in fits.items()
        if fit and fit.found
    ]
    times = ""
    if pf > 0:
        ratio = pf_predictive / pf
        times = f", {ratio:,.0f} times as much" if ratio >= 10 else f", {ratio:.2g} times as much"
    is_far = pf_predictive > DISQUALIFYING_RATIO * high
    message = (
        f"Pf and its interval take the fitted parameters of {listing(sizes)} as exact. With "
        f"their uncertainty Pf is {pf_predictive:.2e}{times}, "
        f"{'so the error of the sample dwarfs' if is_far else 'which lies outside'} the interval. "
        "Add `predictive: true` to the `fit` to count it, or measure more."
    )
    return Caution("sample_error", message, disqualifying=is_far)


def _taken_as_exact(inputs: JointInputs) -> dict[str, InputSpec]:
    stated = inputs.study.inputs
    return {name: spec for name, spec in stated.items() if spec.fit and not spec.is_predictive}
