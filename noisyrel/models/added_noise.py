"""Noise added to a benchmark, and the paper's rule for its level."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from noisyrel.arrays import Array
from noisyrel.curve import Curve
from noisyrel.even_points import kronecker_points
from noisyrel.formats.expressions.expression import parse_expression
from noisyrel.inputs.joint import JointInputs
from noisyrel.models.build import build_cheap_model
from noisyrel.models.outcome import CheapModel, Outcome, outcome_of, outcome_of_outputs
from noisyrel.random_streams import stream
from noisyrel.study.schema import Study

# Each sample inside the band carries information, and σ has a relative error of about
# 0.5/√n from n of them, and as much again from the band's width.
_SAMPLES_IN_BAND = 50_000
_MOST_SAMPLES = 2**23
# A function that takes one point at a time costs a hundred times as much per sample.
_MOST_SINGLE_CALLS = 2**19
_FEWEST_IN_BAND = 200
_CHUNK = 2**14
_NOISY = parse_expression("value + level * normal", ["value", "level", "normal"])

# As `noise.sigma`: a number or a formula for g, or such for the outputs that it names.
Levels = float | str | Mapping[str, float | str] | None


@dataclass(frozen=True)
class Calibration:
    """q is the α-quantile of |g(X)|, and σ² = Var[g | |g| < q]."""

    alpha: float
    q_alpha: float
    sigma: float


_calibrations: dict[tuple[str, float], Calibration] = {}


def added_noise_std(study: Study) -> float | None:
    """The level of the noise that the study adds to g, if it is one number for any seed."""
    noise = study.noise
    if noise is None or not noise.add or isinstance(noise.sigma, dict | str):
        return None
    return noise.sigma if noise.alpha is None else calibrate(study, noise.alpha).sigma


def added_levels(study: Study, g_std: float | None) -> Levels:
    """`g_std` is the study's `added_noise_std`, which may be slow to find."""
    noise = study.noise
    return noise.sigma if noise and noise.add and isinstance(noise.sigma, dict | str) else g_std


def with_noise(value: Any, level: Any, normal: Callable[[tuple[int, ...]], Any]) -> Any:
    """`normal` gives standard normal values of a shape. Each element of an array has its own."""
    is_curve = isinstance(value, Curve)
    drawn = value.with_values(normal(value.values.shape)) if is_curve else normal(())
    if isinstance(level, Curve) and not is_curve:
        level = math.nan
    return _NOISY({"value": value, "level": level, "normal": drawn})


class AddedNoise:
    """Corrupts a study's outcomes. A level that is a formula takes the values without noise."""

    def __init__(self, study: Study, g_std: float | None) -> None:
        self._seed, self._criteria = study.seed, study.parse_criteria()
        levels, self._g_level, self._levels = added_levels(study, g_std), None, {}
        if isinstance(levels, Mapping):
            self._levels = {name: study.parse_level(level) for name, level in levels.items()}
        elif levels is not None:
            self._g_level = study.parse_level(levels)

    def __call__(self, outcome: Outcome, x: Mapping[str, float], evaluation_id: int) -> Outcome:
        if not (self._levels and outcome.outputs):
            return self.on_g(outcome, x, evaluation_id)
        outputs, values = dict(outcome.outputs), self._values(outcome, x)
        for name in outputs.keys() & self._levels:
            normal = stream(self._seed, f"noise of {name}", evaluation_id).standard_normal
            outputs[name] = with_noise(outputs[name], self._levels[name](values), normal)
        noisy = outcome_of_outputs(self._criteria, {**x, **outcome.x}, outputs)
        if outcome.g is None:
            return replace(outcome, outputs=noisy.outputs)
        return replace(noisy, x=outcome.x, unusable=outcome.unusable)

    def on_g(self, outcome: Outcome, x: Mapping[str, float], evaluation_id: int) -> Outcome:
        if self._g_level is None or outcome.g is None:
            return outcome
        normal = stream(self._seed, "noise", evaluation_id).standard_normal
        g = with_noise(outcome.g, self._g_level(self._values(outcome, x)), normal)
        noisy = outcome_of(float(g), "the formula under noise.sigma")
        return replace(outcome, g=noisy.g, status=noisy.status, detail=noisy.detail)

    def _values(self, outcome: Outcome, x: Mapping[str, float]) -> dict[str, Any]:
        given = {"g": outcome.g} if self._criteria.is_of_g else outcome.outputs
        return {**dict.fromkeys(self._criteria.outputs, math.nan), **x, **outcome.x, **given}


def calibrate(study: Study, alpha: float) -> Calibration:
    """The noise level for `alpha`, computed once per problem and process."""
    problem = study.model_dump_json(include={"inputs", "copula", "limit_state", "folder"})
    if file := study.limit_state.python_file:
        problem += (study.folder / file).read_text("latin-1")
    if (problem, alpha) not in _calibrations:
        _calibrations[problem, alpha] = _calibrate(study, alpha)
    return _calibrations[problem, alpha]


def _calibrate(study: Study, alpha: float) -> Calibration:
    model = build_cheap_model(study)
    one_by_one = study.limit_state.kind == "python" and not study.limit_state.vectorized
    most = _MOST_SINGLE_CALLS if one_by_one else _MOST_SAMPLES
    if alpha * most < _FEWEST_IN_BAND:
        raise study.invalid(
            "noise.alpha",
            f"too small to calibrate by sampling. Use at least {_FEWEST_IN_BAND / most:.1g}, "
            "or give `sigma`.",
        )
    g = _sample(study, model, math.ceil(min(_SAMPLES_IN_BAND / alpha, most) / _CHUNK))
    defined = g[~np.isnan(g)]
    if len(defined) < len(g) / 2:
        raise study.invalid(
            "limit_state",
            f"the model has no value at {1 - len(defined) / len(g):.0%} of the sampled points, so "
            "`noise.alpha` cannot be calibrated. `noisyrel check` shows what one run gives.",
        )
    q_alpha = float(np.quantile(np.abs(defined), alpha, method="higher"))
    band = defined[np.abs(defined) < q_alpha]
    sigma = float(band.std()) if len(band) > 1 else 0.0
    if not (math.isfinite(q_alpha) and 0 < sigma < math.inf):
        raise study.invalid(
            "noise.alpha",
            "g is constant over the points nearest to the limit state, so `alpha` gives no noise "
            "level. Give `sigma`, or a larger `alpha`.",
        )
    return Calibration(alpha, q_alpha, sigma)


def _sample(study: Study, model: CheapModel, chunks: int) -> Array:
    """g at the points of one fixed even sequence, which beats random points in few dimensions."""
    inputs = JointInputs.from_study(study)
    g = np.empty((chunks, _CHUNK))
    for chunk in range(chunks):
        u = ndtri(kronecker_points(chunk * _CHUNK, _CHUNK, inputs.dimension))
        g[chunk] = model.evaluate_many(inputs.to_physical(u), seed=chunk)
        if chunk == 0 and np.isnan(g[0]).all():
            return g[0]
    return g.ravel()
