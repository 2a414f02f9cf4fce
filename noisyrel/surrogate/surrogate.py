"""The fitted surrogate of one output, here called g, as a function of standard normal points."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.surrogate.evidence import Observations
from noisyrel.surrogate.hyperparameters import Family
from noisyrel.surrogate.noise.shape import NoiseShape
from noisyrel.surrogate.posterior import Posterior
from noisyrel.surrogate.spaces import Space

STATE_FORMAT = 1


class Surrogate:
    """Predictions are of T(g), which has the zero, the sign and the slope there of g itself."""

    def __init__(
        self, space: Space, posterior: Posterior, shape: NoiseShape, x: Array, g: Array, unit: float
    ) -> None:
        self.space, self.posterior, self.shape = space, posterior, shape
        self.x, self.g = x, g
        self.unit = unit  # the posterior works on g / unit

    @property
    def is_boundary(self) -> bool:
        """Whether g is a verdict, 1 or −1, and a run holds with the chance Φ(prediction)."""
        return self.posterior.family.probit

    @property
    def noise_std(self) -> float:
        """σn: the typical level, of the Gaussian core where the tails are heavy."""
        return self.unit * self.posterior.noise_variance**0.5

    def runs_in(self, space: Space) -> Observations:
        """As a process in another space would see them."""
        runs = self.posterior.runs
        return runs if space is self.space else replace(runs, features=space.from_physical(self.x))

    def mean(self, u: Array) -> Array:
        return self.unit * self.posterior.fast_mean(self.space.from_standard(u))

    def predict(self, u: Array, screening: bool = False) -> tuple[Array, Array]:
        """The mean and the latent standard deviation, which leaves the noise out."""
        mean, std = self.posterior.predict(self.space.from_standard(u), screening)
        return self.unit * mean, self.unit * std

    def to_g(self, values: Array) -> Array:
        return self.unit * self.posterior.values.warp.inverse(values / self.unit)

    def from_g(self, g: Array) -> Array:
        return self.unit * self.posterior.values.warp.forward(g / self.unit)

    def slope(self, g: Array) -> Array:
        """T′(g)."""
        return self.posterior.values.warp.slope(g / self.unit)

    def noise_std_at(self, u: Array, g: Array) -> Array:
        """The noise of a run at `u` whose noise-free value is `g`, in the units of g."""
        return self.noise_std * np.sqrt(self.shape.factors(u, g / self.noise_std))

    def linearise(self, g: Array, anchors: Array) -> tuple[Array, Array]:
        """Runs `g` on the scale of the predictions, and that scale's slope, about `anchors`."""
        targets, slope = self.posterior.values.warp.linearise(g / self.unit, anchors / self.unit)
        return self.unit * targets, slope

    def leave_one_out(self) -> tuple[Array, Array]:
        """Each run's g as the others predict it, and the standard deviation with the noise."""
        residuals, latent = self.posterior.leave_one_out()
        runs = self.posterior.runs
        noise = self.noise_std_at(self.space.inputs.to_standard(self.x), self.unit * runs.anchors)
        return self.unit * (runs.y - residuals), np.hypot(self.unit * np.sqrt(latent), noise)

    def state(self) -> dict[str, Any]:
        """Plain values from which `from_state` rebuilds the same surrogate without a fit."""
        runs = self.posterior.runs
        arrays = {"x": self.x, "g": self.g, "hyperparameters": self.posterior.vector}
        arrays |= {"y": runs.y, "anchors": runs.anchors, "noise_factors": runs.noise_factors}
        return {
            "format": STATE_FORMAT,
            "space": self.space.name,
            "unit": self.unit,
            "family": asdict(self.posterior.family),
            "noise_shape": asdict(self.shape),
            **{name: array.tolist() for name, array in arrays.items()},
        }

    @classmethod
    def from_state(cls, inputs: JointInputs, state: dict[str, Any]) -> Surrogate:
        space, x = Space(state["space"], inputs), np.array(state["x"])
        columns = (np.array(state[name]) for name in ("y", "anchors", "noise_factors"))
        runs = Observations(space.from_physical(x), *columns)
        posterior = Posterior(Family(**state["family"]), runs, np.array(state["hyperparameters"]))
        shape = NoiseShape(**state["noise_shape"])
        return cls(space, posterior, shape, x, np.array(state["g"]), state["unit"])
