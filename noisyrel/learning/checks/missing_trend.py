"""The check on a surrogate without a trend, whose bias shows neither in its residuals nor in its
interval: `auto`'s surrogate is fitted to the same runs."""

import math
from dataclasses import replace

import numpy as np

from noisyrel.learning.checks.diagnostics import Diagnostics
from noisyrel.learning.presets import PRESETS, Preset
from noisyrel.records import Caution, Estimate
from noisyrel.reliability.probability import failure_probability
from noisyrel.reliability.subset import SAMPLES
from noisyrel.surrogate.fitting import Fitter
from noisyrel.surrogate.posterior import Posterior

# Past this, a second factor would not fit in the memory that the study was admitted with.
MOST_RUNS = 3000
# A smaller bias is not worth a warning, and the sampler measures it to a tenth.
LEAST_SHIFT = 1.1


def missing_trend(found: Diagnostics, preset: Preset, rng: np.random.Generator) -> Caution | None:
    design, estimate = found.design, found.estimate
    if preset.recipe.family.trend or len(design.g) > MOST_RUNS:
        return None
    if len(found.outputs) < len(found.running.trackers):  # a boundary has a trend of its own
        return None
    posterior = found.running.fit.surrogate.outputs["g"].posterior
    if not _imitates_a_trend(posterior):
        return None
    known = preset.known_noise if isinstance(preset.known_noise, float) else None
    recipe, stated = PRESETS["auto"].recipe, posterior.family
    family = replace(recipe.family, noise_ratio=stated.noise_ratio, noise_std=known)
    fit = Fitter(replace(recipe, family=family), design.inputs).fit(design.x, design.g, final=True)
    dimension, earlier = design.inputs.dimension, found.running.failure
    pf = failure_probability(
        fit.surrogate.mean, dimension, rng, (LEAST_SHIFT - 1) / 10, SAMPLES, earlier
    ).pf
    if not _shift_matters(estimate, pf):
        return None
    return Caution(
        "missing_trend",
        f"This surrogate has no trend, and g seems to have one. With a trend, the same runs give "
        f"Pf = {pf:.2e}, so the interval is off centre. Use method: auto, with these runs as data.",
    )


def _shift_matters(estimate: Estimate, pf: float) -> bool:
    """Both fits see the same noise, so the shift is a bias. Half-way to the interval's end it is
    one standard deviation, at which a 95% interval holds the truth 83% of the time."""
    low = min(math.sqrt(estimate.pf * estimate.pf_low), estimate.pf / LEAST_SHIFT)
    high = max(math.sqrt(estimate.pf * estimate.pf_high), estimate.pf * LEAST_SHIFT)
    return not low <= pf <= high


def _imitates_a_trend(posterior: Posterior) -> bool:
    """Whether the fit pushed a length scale to its limit, for want of a trend."""
    longest = math.exp(posterior.family.bounds(posterior.values.dimension)[1][0])
    return bool(np.isclose(posterior.values.lengths, longest).any())
