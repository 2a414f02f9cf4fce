"""Whether the inputs can carry a result: their measurements, and a vine's range."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.doubts import beyond_vine, design_points, sample_doubts
from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.records import Caution
from noisyrel.models.build import build_cheap_model
from noisyrel.questions.discrete_regions import regions_of
from noisyrel.random_streams import stream
from noisyrel.reliability.probability import failure_probability
from noisyrel.study.schema import Study

# Enough to place the design points; Pf itself is not wanted.
_ROUGH_COV, _ROUGH_SAMPLES = 0.1, 20_000


def input_cautions(
    inputs: JointInputs, pf: float, regions: Sequence[Mapping[str, Any]] = ()
) -> list[Caution]:
    """For a result with this Pf and these `failure_regions`."""
    doubts = sample_doubts(inputs, design_points(regions))
    cautions = [Caution(code, message, disqualifying=False) for code, message in doubts.items()]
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
    regions = regions_of(inputs, g, found.points, found.weights, rng)
    points = [inputs.to_physical(region.point[None])[0].tolist() for region in regions]
    return design_points(
        [
            {"share": region.share, "point": dict(zip(inputs.names, point, strict=True))}
            for region, point in zip(regions, points, strict=True)
        ]
    )
