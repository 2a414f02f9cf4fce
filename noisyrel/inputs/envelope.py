"""Inputs that are wide enough for every design, on which the surrogates of `optimize` live.

A varied constant is one more random input, and an input that moves with the design is widened.
These stand-ins only give the surrogate its coordinates: no probability rests on them.
"""

import math

import numpy as np

from noisyrel.inputs.design_range import DesignRange
from noisyrel.inputs.joint import JointInputs
from noisyrel.random_streams import stream
from noisyrel.study.inputs.input_spec import InputSpec
from noisyrel.study.schema import Study

# A stand-in's range is this many of its deviations each way, which is the first design's reach.
REACH = 2.5
# No point is asked for beyond this many deviations of an input.
FARTHEST = 8.0
# A lognormal stand-in offers the surrogate a logarithm. Over a wider range it is too skewed.
WIDEST_RATIO = 100
PROBED_DESIGNS, PROBED_POINTS = 6, 32


def learned_inputs(study: Study) -> JointInputs:
    """The inputs over which runs are made: the study's own, or the envelope of its designs."""
    if study.optimize is None:
        return JointInputs.from_study(study)
    designs, specs = DesignRange(study), dict(study.inputs)
    for name, (low, high) in study.optimize.vary.items():
        if specs[name].is_constant:
            specs[name] = _stand_in(low, high, low > 0).model_copy(update={"testable": (low, high)})
    if designs.moved:
        rng, dimension = stream(0, "envelope"), len(study.random_names)
        ends = [designs.nearest_allowed(np.full(designs.dimension, end)) for end in (0.0, 1.0)]
        probed = [*ends, *designs.spread_out(PROBED_DESIGNS, rng)]
        u = np.vstack([np.eye(dimension), rng.standard_normal((PROBED_POINTS, dimension))])
        u = np.vstack([u, -u]) / np.tile(np.linalg.norm(u, axis=1), 2)[:, None]
        near, far = (
            np.vstack([designs.physical(t, r * u) for t in probed]) for r in (REACH, FARTHEST)
        )
        for name in designs.moved:
            column, spec = list(specs).index(name), specs[name]
            low, high = float(near[:, column].min()), float(near[:, column].max())
            rig = {"step": 1.0 if spec.is_discrete else spec.step, "testable": spec.testable}
            specs[name] = (
                InputSpec(distribution="discrete", values=spec.values)
                if spec.values
                else _stand_in(low, high, far[:, column].min() > 0).model_copy(update=rig)
            )
    return JointInputs.from_study(study.model_copy(update={"inputs": specs, "copula": None}))


def _stand_in(low: float, high: float, is_positive: bool) -> InputSpec:
    if is_positive and low < high <= WIDEST_RATIO * low:
        middle, width = math.log(low * high) / 2, math.log(high / low)
        return InputSpec(distribution="lognormal", mu_log=middle, sigma_log=width / 2 / REACH)
    return InputSpec(
        distribution="normal", mean=(low + high) / 2, std=(high - low or 1) / 2 / REACH
    )
