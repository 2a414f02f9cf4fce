"""Each input's value at the design point, against the fractile that a code of practice names."""

from collections.abc import Mapping
from typing import Any

from noisyrel.inputs.characteristic import characteristic_value
from noisyrel.inputs.joint import JointInputs
from noisyrel.result_fields import PartialFactorFields

# An input with a smaller importance has no effect whose sign could be trusted.
LEAST_IMPORTANCE = 1e-4


def describe_partial_factors(
    inputs: JointInputs, failure: Mapping[str, Any]
) -> dict[str, PartialFactorFields]:
    """Of the inputs that have a `characteristic`, at the largest failure region.

    `failure` holds the `failure_regions` and the `importance` of a result.
    """
    regions = failure["failure_regions"]
    # Where the origin fails, the region's point is no design point.
    point = regions[0]["point"] if regions and (regions[0]["beta"] or 0) > 0 else {}
    effects = {
        row["input"]: row["fails_when"]
        for row in failure["importance"]
        if row["share"] >= LEAST_IMPORTANCE
    }
    described: dict[str, PartialFactorFields] = {}
    for name, marginal in zip(inputs.random_names, inputs.marginals, strict=True):
        if (stated := marginal.spec.characteristic_fractile) is None:
            continue
        characteristic, design = characteristic_value(inputs, name, stated), point.get(name)
        if effects.get(name) in ("low", "high"):
            fails_low = effects[name] == "low"
        elif name in effects and design is not None:
            # Regions lie on both sides of it, and the largest decides.
            fails_low = design < float(marginal.from_normal([0])[0])
        else:
            fails_low = stated.fractile < 0.5
        # A resistance fails towards zero, and a load away from it, whatever their signs.
        resists = fails_low == (characteristic > 0)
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
