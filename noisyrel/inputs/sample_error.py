"""What the uncertainty of fitted parameters would do to a result that takes them as exact."""

from typing import NamedTuple

from noisyrel.errors import InvalidInputError
from noisyrel.formats.text import listing
from noisyrel.inputs.joint import JointInputs
from noisyrel.study.inputs.input_spec import InputSpec

# A Pf this far outside the interval is worth a warning; less may be the sampler's own error.
NOTICEABLE = 1.1
# Beyond this multiple of the interval's top, the result is not reliable.
DWARFING = 2.0


class SampleError(NamedTuple):
    code: str
    message: str
    disqualifying: bool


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
) -> SampleError | None:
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
    ratio = pf_predictive / pf if pf > 0 else None
    times = (
        ""
        if ratio is None
        else f", {ratio:,.0f} times as much"
        if ratio >= 10
        else f", {ratio:.2g} times as much"
    )
    dwarfs = pf_predictive > DWARFING * high
    message = (
        f"Pf and its interval take the fitted parameters of {listing(sizes)} as exact. With "
        f"their uncertainty Pf is {pf_predictive:.2e}{times}, "
        f"{'so the error of the sample dwarfs' if dwarfs else 'which lies outside'} the interval. "
        "Add `predictive: true` to the `fit` to count it, or measure more."
    )
    return SampleError("sample_error", message, dwarfs)


def _taken_as_exact(inputs: JointInputs) -> dict[str, InputSpec]:
    stated = inputs.study.inputs
    return {name: spec for name, spec in stated.items() if spec.fit and not spec.is_predictive}
