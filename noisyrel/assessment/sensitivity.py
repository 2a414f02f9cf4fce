"""How β changes with each input's mean and standard deviation.

    dβ/dθ = −E[1(failed) · score_θ] / φ(β)

The failure samples give it for the mean surrogate. On each of the band's posterior paths other
points fail, and those changes give its interval. No surrogate is evaluated again.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from noisyrel.arrays import Z_95, Array
from noisyrel.checks.diagnostics import Diagnostics
from noisyrel.estimation.band import Band
from noisyrel.estimation.interval import paths_quantiles
from noisyrel.inputs.joint import JointInputs
from noisyrel.inputs.scores import moment_scores
from noisyrel.random_streams import stream
from noisyrel.reliability.sampled_pf import Probability
from noisyrel.result_fields import SensitivityFields


@dataclass(frozen=True)
class PathSample:
    """From it, any expectation over the failure domain has an estimate and an interval."""

    failure: Probability
    band: Band
    changes: Array  # as `PfPosterior.path_changes`
    widening: float  # the total interval of Pf over the paths' own range

    @classmethod
    def of(cls, found: Diagnostics) -> PathSample | None:
        # A conditional Pf also changes through the probability of its condition.
        if (total := found.interval) is None or found.margin.problem.is_conditional:
            return None
        posterior, own = found.posterior, paths_quantiles(found.posterior)
        widening = (total.below + total.above) / ((own.below + own.above) or 1.0)
        return cls(posterior.failure, posterior.band, posterior.path_changes, max(widening, 1.0))


def describe_sensitivity(
    inputs: JointInputs, pf: float, paths: PathSample | None
) -> dict[str, SensitivityFields]:
    """By random input; null where β is infinite, or the moment cannot vary alone."""
    keys = SensitivityFields.__annotations__
    names = inputs.study.stated_random_names
    described: dict[str, Any] = {name: dict.fromkeys(keys) for name in names}
    if paths is None or not 0 < pf < 1:
        return described
    failure, band = paths.failure, paths.band
    shares, count = failure.weights / failure.weights.sum(), len(failure.weights)
    # The samples of a Markov chain repeat themselves, which only the sampler's own error shows.
    repetition = max(failure.cov**2 / (shares @ shares), 1)
    changes = paths.changes * (band.weights / failure.pf)[:, None]
    masses = np.maximum(1 + changes.sum(axis=0), 1e-3)
    hazards, hazard = _hazard(failure.pf * masses), float(_hazard(np.array(pf)))
    u = np.vstack([failure.points, band.u])[:, : inputs.dimension]
    weights = np.append(shares, np.zeros(len(band.u)))
    changing = inputs.study.changing_names
    for name, moment, score in moment_scores(inputs, u, weights, stream(0, "scores")):
        if name in changing:  # A sample holds one period's draw, and all of them count.
            continue
        mean = shares @ score[:count]
        error = np.linalg.norm(shares * (score[:count] - mean)) * repetition**0.5
        on_paths = -(mean + (score[count:] - mean) @ changes / masses) / hazards
        value = float(-mean / hazard)
        low, middle, high = np.quantile(on_paths, [0.025, 0.5, 0.975])
        # As for Pf, the paths' interval is joined with the same one about the estimate.
        sides = max(value, middle) - low, high - min(value, middle)
        below, above = (math.hypot(paths.widening * s, Z_95 * error / hazard) for s in sides)
        described[name][f"dbeta_d{moment}"] = value
        described[name][f"dbeta_d{moment}_interval"] = [value - below, value + above]
    return described


def _hazard(pf: Array) -> Array:
    """φ(β)/Pf."""
    pf = np.minimum(pf, 1 - 1e-9)
    return np.exp(-0.5 * ndtri(pf) ** 2) / (math.sqrt(2 * math.pi) * pf)
