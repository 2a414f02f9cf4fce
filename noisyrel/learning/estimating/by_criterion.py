"""Each criterion's own Pf and interval, and its share: P(it has failed | the system has)."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from noisyrel.learning.design import Design
from noisyrel.learning.estimating.pf_estimate import side_estimate
from noisyrel.learning.estimating.running_estimate import RunningEstimate
from noisyrel.learning.presets import Preset
from noisyrel.records import Estimate
from noisyrel.reliability.sampled_pf import reliability_index
from noisyrel.study.verdicts import NO_RESULT

# Failure points behind the shares, which are then within 0.01.
SHARE_POINTS = 5000


def describe_criteria(
    running: RunningEstimate,
    estimate: Estimate,
    preset: Preset,
    design: Design,
    rng: np.random.Generator,
) -> dict[str, dict[str, Any]]:
    fit, criteria = running.fit, running.fit.surrogate.criteria
    names = [*criteria.formulas, *([NO_RESULT] if criteria.verdicts.no_result else [])]
    if len(names) == 1:
        whole = _fields(estimate.pf_low, estimate.pf, estimate.pf_high, float(estimate.pf > 0))
        return dict.fromkeys(criteria.formulas, whole)
    rows = rng.permutation(len(running.failure.weights))[:SHARE_POINTS]
    points, weights = running.failure.points[rows], running.failure.weights[rows]
    described = {}
    for place, name in enumerate(names):
        is_no_result = place == len(criteria.formulas)
        if (own := fit.surrogate.of_criterion(name)) is None:
            # The screening's bound; without a run that gave its outputs, there is none.
            bound = float(ndtr(-fit.rough_betas.get(name, -np.inf)))
            if is_no_result:
                # No run collapsed, so the runs rule that out as far as they do any other failure.
                bound = estimate.pf_high
            described[name] = _fields(0.0, 0.0, bound, 0.0)
            continue
        failed = own.mean(points) <= 0 if len(points) else np.zeros(0, bool)
        share = min(float(weights[failed].sum() / (weights.sum() or 1.0)), 1.0)
        found = side_estimate(replace(fit, surrogate=own), preset, design, share, rng)
        # Two samplings must not put a part above the whole that it brings down.
        suffices = is_no_result or criteria.system.replaced({place: place}) is not None
        pf = min(found.pf, estimate.pf) if suffices else found.pf
        described[name] = _fields(min(found.pf_low, pf), pf, found.pf_high, share)
    return described


def _fields(low: float, pf: float, high: float, share: float) -> dict[str, Any]:
    return {"pf": pf, "beta": reliability_index(pf), "pf_interval": [low, high], "share": share}
