"""Each input's value at the design point, against the fractile that a code of practice names."""

from collections.abc import Mapping, Sequence
from typing import Any

from scipy.special import ndtri

from noisyrel.inputs.joint import JointInputs


def describe_partial_factors(
    inputs: JointInputs, regions: Sequence[Mapping[str, Any]]
) -> dict[str, dict[str, Any]]:
    """Of the inputs that have a `characteristic`, at the largest of the result's `regions`."""
    described = {}
    for name, marginal in zip(inputs.random_names, inputs.marginals, strict=True):
        if (fractile := marginal.spec.characteristic) is None:
            continue
        characteristic = float(marginal.from_normal([ndtri(fractile)])[0])
        # Where the origin fails, the region's point is no design point.
        has_point = bool(regions) and (regions[0]["beta"] or 0) > 0
        design = regions[0]["point"][name] if has_point else None
        # A resistance has a fractile on the side of zero. A median leaves it to the design value.
        low = fractile < 0.5 or (fractile == 0.5 and design is not None and design < characteristic)
        resists = low == (characteristic > 0)
        factor = None
        if design is not None and design * characteristic > 0:
            factor = characteristic / design if resists else design / characteristic
        described[name] = {
            "characteristic": characteristic,
            "design": design,
            "factor": factor,
            "acts_as": "resistance" if resists else "load",
        }
    return described
