"""The Gaussian process as a GPyTorch model. The posterior factorises its covariance."""

from functools import partial

import numpy as np
import torch
from gpytorch.distributions import MultivariateNormal
from gpytorch.kernels import Kernel, MaternKernel, RBFKernel
from gpytorch.models import ExactGP

from noisyrel.arrays import Array
from noisyrel.surrogate.covariance import Hyperparameters
from noisyrel.surrogate.hyperparameters import Family
from noisyrel.surrogate.likelihoods import FixedNoiseRatioLikelihood, KnownNoiseLikelihood

# Rows at a time: they stay in the cache, and pay for the call.
BLOCK_ROWS = 128


class TrendKernel(Kernel):
    """The covariance of `covariance.py`, without the noise."""

    def __init__(self, kernel: str, values: Hyperparameters, variance: float) -> None:
        super().__init__()
        stationary = {"matern": partial(MaternKernel, nu=2.5), "gaussian": RBFKernel}[kernel]
        self.stationary = stationary(ard_num_dims=len(values.lengths)).double()
        self.stationary.lengthscale = torch.from_numpy(values.lengths)
        self.directions = torch.from_numpy(values.directions)
        self.column_sizes = torch.from_numpy(values.column_sizes)
        self.is_quadratic, self.variance = values.own_curvature > 0, variance

    def forward(
        self, x1: torch.Tensor, x2: torch.Tensor, diag: bool = False, **params: object
    ) -> torch.Tensor:
        v1, v2 = (torch.cat([x, x @ self.directions.T], -1) for x in (x1, x2))
        left, right = self._basis(v1), self._basis(v2)
        trend = (left * right).sum(-1) if diag else left @ right.mT
        return self.variance * (self.stationary.forward(v1, v2, diag=diag) + trend)

    def _basis(self, v: torch.Tensor) -> torch.Tensor:
        columns = [torch.ones_like(v[..., :1]), v]
        if self.is_quadratic:
            squares = v**2 - 1
            columns += [squares, squares[..., : self.directions.shape[1]].sum(-1, keepdim=True)]
        return torch.cat(columns, -1) * self.column_sizes


class GaussianProcess(ExactGP):
    """A zero-mean exact process in float64, at given hyperparameters."""

    def __init__(
        self,
        family: Family,
        values: Hyperparameters,
        variance: float,
        features: Array,
        targets: Array,
        noise_factors: Array,
    ) -> None:
        if not np.isfinite(targets).all():
            raise ValueError("the values of g must be finite")
        factors, jitter = torch.tensor(noise_factors), values.jitter * variance
        total_variance = variance * (1 + values.noise_odds)
        likelihood = (
            FixedNoiseRatioLikelihood(values.noise_ratio, total_variance, factors, jitter)
            if family.noise_std is None
            else KnownNoiseLikelihood((values.noise_odds * variance) ** 0.5, factors, jitter)
        )
        super().__init__(torch.tensor(features), torch.tensor(targets), likelihood)
        self.covar_module = TrendKernel(family.kernel, values, variance)

    def forward(self, x: torch.Tensor) -> MultivariateNormal:
        return MultivariateNormal(x.new_zeros(x.shape[:-1]), self.covar_module(x))

    @torch.no_grad()
    def run_covariance(self) -> Array:
        """The lower triangle of the runs' covariance, noise included, in Fortran order.

        Built in blocks, so that the peak memory is one matrix. The caller factorises it by
        Cholesky at any size, where GPyTorch would turn to iterative solvers above 800 points.
        """
        features = self.train_inputs[0]
        count = len(features)
        matrix = np.zeros((count, count))
        for start in range(0, count, BLOCK_ROWS):
            rows = slice(start, start + BLOCK_ROWS)
            matrix[rows, start:] = self.covar_module.forward(
                features[rows], features[start:]
            ).numpy()
        matrix.flat[:: count + 1] += self.likelihood.run_variances.numpy()
        return matrix.T
