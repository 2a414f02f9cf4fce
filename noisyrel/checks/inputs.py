"""Whether the inputs can carry a result: their measurements, and a vine's range."""

from collections.abc import Mapping

import numpy as np

from noisyrel.arrays import Array
from noisyrel.checks.diagnostics import Diagnostics
from noisyrel.inputs.input_warnings import beyond_vine, design_points, fitted_inputs, input_warnings
from noisyrel.inputs.joint import JointInputs
from noisyrel.models.build import build_cheap_model
from noisyrel.random_streams import stream
from noisyrel.records import Caution
from noisyrel.reliability.discrete_regions import regions_of
from noisyrel.reliability.probability import failure_probability
from noisyrel.reliability.regions import Region
from noisyrel.study.schema import Study

# Enough to place the design points; Pf itself is not wanted.
_ROUGH_COV, _ROUGH_SAMPLES = 0.1, 20_000


def input_cautions(found: Diagnostics) -> list[Caution]:
    inputs, pf = found.margin.inputs, found.estimate.pf
    # Given one input's value, design points mean nothing.
    is_placed = fitted_inputs(inputs) and not inputs.given_values
    warnings = input_warnings(inputs, _design_points(inputs, found.regions if is_placed else []))
    cautions = [Caution(code, message, disqualifying=False) for code, message in warnings.items()]
    if refusal := beyond_vine(inputs, pf):
        cautions.append(Caution("beyond_vine_range", refusal))
    return cautions


def formula_design_points(study: Study, inputs: JointInputs) -> list[Mapping[str, float]]:
    """Those of a model that costs nothing to run, and so are known before any analysis."""
    model, criteria = build_cheap_model(study), study.parse_criteria()

    def g(u: Array) -> Array:
        x = inputs.to_physical(u)
        values = dict(zip(inputs.names, x.T, strict=True)) | model.outputs_many(x, 0)
        return np.clip(np.nan_to_num(criteria.g(values), nan=1e100), -1e100, 1e100)

    rng = stream(study.seed, "design points")
    found = failure_probability(g, inputs.dimension, rng, _ROUGH_COV, _ROUGH_SAMPLES)
    return _design_points(inputs, regions_of(inputs, g, found.points, found.weights, rng))


def _design_points(inputs: JointInputs, regions: list[Region]) -> list[Mapping[str, float]]:
    points = [inputs.to_physical(each.point[None, : inputs.dimension])[0] for each in regions]
    named = [dict(zip(inputs.names, point.tolist(), strict=True)) for point in points]
    pairs = zip(regions, named, strict=True)
    return design_points([{"share": region.share, "point": point} for region, point in pairs])
