"""Pf by sampling a cheap model itself, with no surrogate: the yardstick for an analysis."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from noisyrel.arrays import Array
from noisyrel.errors import ModelFailureError
from noisyrel.inputs.joint import JointInputs
from noisyrel.models.build import build_cheap_model
from noisyrel.random_streams import stream
from noisyrel.reliability.probability import failure_probability
from noisyrel.reliability.sampled_pf import Probability
from noisyrel.study.schema import Study

_PROBE_POINTS = 50


@dataclass(frozen=True)
class Simulation:
    """`noisy` counts the added noise and `clean` does not; without any, they are the same."""

    clean: Probability
    noisy: Probability
    evaluations: int
    # Pf if the points where the model gives no value fail; None if there were no such points.
    pf_if_undefined_fails: float | None
    # The model has noise of its own, which cannot be switched off, so `clean` includes it.
    model_is_noisy: bool


def simulate_study(
    study: Study, noise_std: float | None, target_cov: float, max_samples: int
) -> Simulation:
    """Sample each probability until its coefficient of variation is `target_cov`."""
    model = _SampledModel(study)
    model_is_noisy = model.probe()

    def probability(noise: float = 0.0, undefined: float = np.inf) -> Probability:
        def function(u: Array) -> Array:
            g = model(u[:, : model.dimension])
            # The noise is one more standard normal input.
            return np.where(np.isnan(g), undefined, g + noise * u[:, -1])

        rng = stream(study.seed, "simulate", int(noise > 0))
        return failure_probability(
            function, model.dimension + (noise > 0), rng, target_cov, max_samples
        )

    clean = probability()
    noisy = probability(noise_std) if noise_std else clean
    worst = max(probability(undefined=-np.inf).pf, clean.pf) if model.was_undefined else None
    return Simulation(clean, noisy, model.evaluations, worst, model_is_noisy)


class _SampledModel:
    """g as a function of standard normal u, with a new seed for each call."""

    def __init__(self, study: Study) -> None:
        self._model = build_cheap_model(study)
        self._inputs = JointInputs.from_study(study)
        self._rng = stream(study.seed, "simulate-model")
        self.dimension = self._inputs.dimension
        self.evaluations = 0
        self.was_undefined = False

    def __call__(self, u: Array) -> Array:
        seed = int(self._rng.integers(2**31))
        g = self._model.evaluate_many(self._inputs.to_physical(u), seed)
        self.evaluations += len(g)
        self.was_undefined |= bool(np.isnan(g).any())
        return g

    def probe(self) -> bool:
        """Whether the same points give other values a second time. Raises if none gives one."""
        u = self._rng.standard_normal((_PROBE_POINTS, self.dimension))
        first, second = self(u), self(u)
        if np.isnan(first).all():
            x = dict(zip(self._inputs.names, self._inputs.to_physical(u)[0].tolist(), strict=True))
            raise ModelFailureError(
                f"the model gave no value at any of {_PROBE_POINTS} random points. Correct it, "
                f"and try it with `noisyrel check`.\n{self._model.evaluate(x, 0, Path()).detail}"
            )
        both = np.isfinite(first) & np.isfinite(second)
        return bool(both.any()) and not np.allclose(
            first[both], second[both], rtol=0, atol=1e-9 * np.abs(first[both]).max()
        )
