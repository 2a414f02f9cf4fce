"""A fitted surrogate as a GPyTorch model of the physical inputs, for use outside noisyrel."""

from typing import Any

import gpytorch
import numpy as np
import torch
from gpytorch.distributions import MultivariateNormal
from gpytorch.models import ExactGP

from noisyrel.surrogate.gpytorch_model import TrendKernel
from noisyrel.surrogate.likelihoods import KnownNoiseLikelihood
from noisyrel.surrogate.surrogate import Surrogate

# In an input's standard deviations.
STEP = 1e-6


class StandaloneModel(ExactGP):
    """An exact process in float64 and in evaluation mode. Points have a column for each of
    `input_names`.

    It models T(output), which `to_output` undoes. T is the identity unless `is_transformed`.
    """

    def __init__(self, surrogate: Surrogate) -> None:
        posterior, unit, inputs = surrogate.posterior, surrogate.unit, surrogate.space.inputs
        family, values, runs = posterior.family, posterior.values, posterior.runs
        targets, centre, slope = runs.targets(values.warp, family.trend)
        variance, factors = unit**2 * posterior.variance, runs.noise_factors * slope**2
        super().__init__(
            torch.tensor(surrogate.x[:, inputs.random]),
            torch.tensor(unit * (targets + centre)),
            KnownNoiseLikelihood(
                surrogate.noise_std, torch.tensor(factors), values.jitter * variance
            ),
        )
        self.input_names, self.is_transformed = (
            list(inputs.random_names),
            family.warp or family.probit,
        )
        self.covar_module = TrendKernel(family.kernel, values, variance)
        self._surrogate, self._centre = surrogate, unit * centre
        self.eval().requires_grad_(False)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        # Above 800 runs GPyTorch would turn to iterative solvers, which predict otherwise.
        with gpytorch.settings.fast_computations(False, False, False):
            return super().__call__(
                *(torch.as_tensor(x, dtype=torch.float64) for x in args), **kwargs
            )

    def forward(self, x: torch.Tensor) -> MultivariateNormal:
        return MultivariateNormal(
            x.new_full(x.shape[:-1], self._centre), self.covar_module(self._features(x))
        )

    def to_output(self, values: torch.Tensor) -> torch.Tensor:
        if self._surrogate.is_boundary:
            return torch.special.ndtr(values)
        return torch.from_numpy(np.asarray(self._surrogate.to_g(values.detach().numpy())))

    def _features(self, x: torch.Tensor) -> torch.Tensor:
        """The maps are numpy's, so their slopes are attached by hand for the sake of gradients."""
        space, inputs = self._surrogate.space, self._surrogate.space.inputs
        points = np.zeros((x[..., 0].numel(), len(inputs.names)))
        points[:, inputs.random] = x.detach().numpy().reshape(-1, inputs.dimension)
        step = np.zeros(len(inputs.names))
        step[inputs.random] = [STEP * marginal.spread for marginal in inputs.marginals]
        below, here, above = (space.from_physical(points + side * step) for side in (-1, 0, 1))
        slopes = torch.tensor((above - below) / (2 * step[inputs.random])).reshape(x.shape)
        return torch.tensor(here).reshape(x.shape) + slopes * (x - x.detach())
