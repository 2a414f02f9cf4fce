"""The Gaussian process and its likelihoods in GPyTorch.

`Posterior` factorises this model's covariance, and `gpytorch_models` returns the same model in
physical units. Parameters are stored as logarithms, so that training does not depend on the units.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import torch
from gpytorch import settings
from gpytorch.constraints import Positive
from gpytorch.distributions import MultivariateNormal
from gpytorch.kernels import Kernel, MaternKernel, RBFKernel, ScaleKernel
from gpytorch.likelihoods import _GaussianLikelihoodBase
from gpytorch.models import ExactGP
from linear_operator.operators import DiagLinearOperator
from torch import Tensor
from torch.nn import Parameter

from noisyrel.arrays import Array
from noisyrel.surrogate.hyperparameters import Family, Hyperparameters
from noisyrel.surrogate.warp import Logarithm, Warp

# The covariance is built this many rows at a time, so that each block stays in the cache.
BLOCK_ROWS = 128
# A failed factorisation is retried with this share of the variance, then with ten times more.
FIRST_JITTER, JITTER_TRIES = 1e-12, 10
# This constraint has no state, and is slow to build, so all models share it.
EXPONENTIAL = Positive(torch.exp, torch.log)


@dataclass(frozen=True)
class PhysicalInputs:
    """The columns of a model's points, and the transform from those points to its features."""

    names: Sequence[str]
    runs: Array  # (n, columns)
    transform: Callable[[Array], Array]  # from (m, columns) to (m, d)
    steps: Array  # (columns,) for central differences of the transform

    def features(self, x: Tensor) -> Tensor:
        """The transform is NumPy code, so its Jacobian is attached by hand for autograd."""

        def transformed(points: Array) -> Tensor:
            features = self.transform(points.reshape(-1, len(self.names)))
            return torch.tensor(features).reshape(*points.shape[:-1], -1)

        points = x.detach().numpy()
        if not x.requires_grad:
            return transformed(points)
        steps = np.diag(self.steps)
        above, below = (transformed(points[..., None, :] + side) for side in (steps, -steps))
        offsets = (x - x.detach()) / torch.tensor(2 * self.steps)
        return transformed(points) + (offsets[..., None] * (above - below)).sum(-2)


class TrendKernel(Kernel):
    """Adds the trend of `hyperparameters.py` to a stationary kernel of the coordinates v."""

    is_stationary = False

    def __init__(self, values: Hyperparameters) -> None:
        super().__init__(ard_num_dims=len(values.lengths), lengthscale_constraint=EXPONENTIAL)
        self.dimension, self.raw_lengthscale = values.dimension, _logarithms([values.lengths])
        variances = [values.trend, values.own_curvature, values.shared_curvature]
        count = 3 if values.own_curvature else 1 if values.trend else 0
        self.raw_trend = _logarithms(variances[:count]) if count else None  # a, b and c

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **params: Any) -> Tensor:
        stationary = super().forward(x1, x2, diag=diag, **params)
        if self.raw_trend is None:
            return stationary
        # The trend's basis is 1, v, q and Q. Each column has a variance of its own.
        relevance, sizes = torch.softmax(-2 * self.raw_lengthscale[0], 0), self.raw_trend.exp()
        v = torch.cat([x1, x2], -2)
        columns, variances = [torch.ones_like(v[..., :1]), v], [sizes[:1], sizes[0] * relevance]
        if len(sizes) > 1:
            squares = v**2 - 1
            columns += [squares, squares[..., : self.dimension].sum(-1, keepdim=True)]
            variances += [sizes[1] / 2 * relevance, sizes[2:] / (2 * self.dimension)]
        left, right = torch.cat(columns, -1).tensor_split([x1.shape[-2]], -2)
        left = left * torch.cat(variances)
        return stationary + ((left * right).sum(-1) if diag else left @ right.mT)


class MaternWithTrend(TrendKernel, MaternKernel):
    """The Matérn 5/2 kernel plus the trend."""


class GaussianWithTrend(TrendKernel, RBFKernel):
    """The Gaussian kernel plus the trend."""


class ScaledKernel(ScaleKernel):
    """Its batch shape is its own. Broadcasting it with the base kernel's would load sympy, which
    adds most of a second to every command."""

    @property
    def batch_shape(self) -> torch.Size:
        return self._batch_shape

    @batch_shape.setter
    def batch_shape(self, shape: torch.Size) -> None:
        self._batch_shape = shape


class NoiseLikelihood(_GaussianLikelihoodBase):
    """Gaussian noise of variance `noise`, without GPyTorch's floor, which depends on the units.

    `runs` holds inputs (n, columns) and a factor on the noise of each. The factors apply to a
    prior at inputs that begin with those runs, and never to a prediction.
    """

    def __init__(
        self, kernel: ScaleKernel, runs: tuple[Tensor, Tensor] | None = None, jitter: float = 0.0
    ) -> None:
        super().__init__(noise_covar=None)
        self.runs, self.jitter = runs, jitter  # The jitter is a share of the outputscale.
        self.tie_to(kernel)

    def tie_to(self, kernel: ScaleKernel) -> None:
        # The kernel is the model's submodule, so it must not be registered here as well.
        object.__setattr__(self, "kernel", kernel)

    def variances_at(self, x: Tensor) -> Tensor:
        factors = x.new_ones(x.shape[-2])
        if self.runs is not None:
            inputs, own = self.runs
            if len(factors) >= len(own) and (x[..., : len(own), :] == inputs).all():
                factors[: len(own)] = own
        return self.noise * factors + self.jitter * self.kernel.outputscale

    def marginal(self, function_dist: MultivariateNormal, *params: Any, **kwargs: Any) -> Any:
        # The marginal likelihood passes no inputs, so the model's prior carries them.
        params = params or getattr(function_dist, "inputs", ())
        return super().marginal(function_dist, *params, **kwargs)

    def log_marginal(self, observations: Tensor, *args: Any, **kwargs: Any) -> Tensor:
        # GPyTorch's own version raises every variance to 1e-8.
        return self.marginal(*args, **kwargs).to_data_independent_dist().log_prob(observations)

    def _shaped_noise_covar(self, base_shape: torch.Size, *params: Any, **kwargs: Any) -> Any:
        noise: Any = self.noise
        if params:
            noise = self.variances_at(params[0] if torch.is_tensor(params[0]) else params[0][0])
        return DiagLinearOperator(kwargs.get("noise", noise).expand(base_shape))


class FixedNoiseRatioLikelihood(NoiseLikelihood):
    """The paper's tie σn² = τ · σ²total, which makes the noise τ/(1 − τ) · outputscale."""

    def __init__(
        self, kernel: ScaleKernel, noise_ratio: float, trainable: bool = False, **options: Any
    ) -> None:
        super().__init__(kernel, **options)
        log_odds = _logarithms([noise_ratio / (1 - noise_ratio)])
        if trainable:
            self.raw_noise_ratio = log_odds
        else:
            self.register_buffer("raw_noise_ratio", log_odds.detach())

    @property
    def noise_ratio(self) -> Tensor:
        return self.raw_noise_ratio.sigmoid()

    @property
    def noise(self) -> Tensor:
        return self.raw_noise_ratio.exp() * self.kernel.outputscale


class KnownNoiseLikelihood(NoiseLikelihood):
    """The noise variance σn² is given, whatever the kernel's variance."""

    def __init__(self, kernel: ScaleKernel, noise: float, **options: Any) -> None:
        super().__init__(kernel, **options)
        self.register_buffer("noise", torch.tensor([noise], dtype=torch.float64))


class ExactNormal(MultivariateNormal):
    """A normal distribution whose variance, density and samples are right in any units."""

    @property
    def variance(self) -> Tensor:
        with settings.min_variance(double_value=torch.finfo(torch.float64).tiny):
            return super().variance

    def log_prob(self, value: Tensor) -> Tensor:
        with _exact_algebra(self.variance):
            return super().log_prob(value)

    def rsample(self, *args: Any, **kwargs: Any) -> Tensor:
        with _exact_algebra(self.variance):
            return super().rsample(*args, **kwargs)


class OutputTensor(Tensor):
    """Scripts call `numpy()` on what `to_output` returns, even where it has a gradient."""

    def numpy(self, *, force: bool = True) -> Array:
        return super().numpy(force=force)


class GaussianProcess(ExactGP):
    """An exact process of T(output) in float64. T is the identity unless `is_transformed`.

    `runs` holds the features, the targets less their `centre`, and the noise factors. The model
    multiplies the targets and σ by `unit`. Its points are features, unless `inputs` are given.
    """

    def __init__(
        self,
        family: Family,
        values: Hyperparameters,
        variance: float,
        runs: tuple[Array, Array, Array],
        centre: float,
        unit: float = 1.0,
        inputs: PhysicalInputs | None = None,
        transform: Warp | Logarithm | None = None,
    ) -> None:
        features, targets, factors = runs
        if not np.isfinite(targets).all():
            raise ValueError("the values of g must be finite")
        x, variance = torch.tensor(inputs.runs if inputs else features), unit**2 * variance
        base = {"matern": MaternWithTrend, "gaussian": GaussianWithTrend}[family.kernel](values)
        kernel = ScaledKernel(base, None, EXPONENTIAL, lengthscale_constraint=EXPONENTIAL)
        kernel.raw_outputscale = _logarithms(variance)
        noise: dict[str, Any] = {"runs": (x, torch.tensor(factors))}
        noise["jitter"], trainable = values.jitter, family.noise_ratio is None
        likelihood = (
            FixedNoiseRatioLikelihood(kernel, values.noise_ratio, trainable, **noise)
            if not family.fixes_noise
            else KnownNoiseLikelihood(kernel, values.noise_odds * variance, **noise)
        )
        super().__init__(x, torch.tensor(unit * (targets + centre)), likelihood)
        self.covar_module, self.input_names = kernel, list(inputs.names if inputs else ())
        self._probit, self._warp = family.probit, transform or values.warp.scaled(unit)
        self.is_transformed = family.probit or self._warp != Warp()
        self._inputs, self._centre = inputs, unit * centre
        self._directions = torch.tensor(values.directions)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        points = (torch.as_tensor(x, dtype=torch.float64) for x in args)
        with _exact_algebra(self.covar_module.outputscale):
            return super().__call__(*points, **kwargs)

    def forward(self, x: Tensor) -> ExactNormal:
        mean = x.new_full(x.shape[:-1], self._centre)
        prior = ExactNormal(mean, self.covar_module(self._coordinates(x)))
        prior.inputs = (x,)
        return prior

    def to_output(self, values: Tensor) -> Tensor:
        """The output at these values of T(output). For a binary one, the chance of holding."""
        output = torch.special.ndtr(values) if self._probit else self._warp.inverse(values, torch)
        return output.as_subclass(OutputTensor) if output.requires_grad else output

    def train(self, mode: bool = True) -> Self:
        """Parameters take gradients only in training mode, so that predictions convert to NumPy."""
        if self.training and not mode:
            self._trainable = [each for each in self.parameters() if each.requires_grad]
        for parameter in self._trainable if mode != self.training else ():
            parameter.requires_grad_(mode)
        return super().train(mode)

    def get_fantasy_model(self, *args: Any, **kwargs: Any) -> Self:
        with _exact_algebra(self.covar_module.outputscale):
            model = super().get_fantasy_model(*args, **kwargs)
        model.likelihood.tie_to(model.covar_module)  # GPyTorch has copied the two separately.
        return model

    @torch.inference_mode()
    def run_covariance(self) -> Array:
        """The lower triangle of the runs' covariance, noise included, in Fortran order.

        It is built in blocks, so that the peak memory is one matrix.
        """
        x = self.train_inputs[0]
        v, matrix = self._coordinates(x), np.zeros((len(x), len(x)))
        for start in range(0, len(x), BLOCK_ROWS):
            rows = slice(start, start + BLOCK_ROWS)
            matrix[rows, start:] = self.covar_module.forward(v[rows], v[start:]).numpy()
        matrix.flat[:: len(x) + 1] += self.likelihood.variances_at(x).numpy()
        return matrix.T

    def _coordinates(self, x: Tensor) -> Tensor:
        features = self._inputs.features(x) if self._inputs else x
        return torch.cat([features, features @ self._directions.T], -1)


def _logarithms(values: Any) -> Parameter:
    return Parameter(torch.from_numpy(np.array(np.log(values))))


@contextmanager
def _exact_algebra(variance: Tensor) -> Iterator[None]:
    """By default GPyTorch solves iteratively above 800 points, and its jitter is absolute."""
    with (
        settings.fast_computations(False, False, False),
        settings.cholesky_jitter(double_value=FIRST_JITTER * float(variance.detach().mean())),
        settings.cholesky_max_tries(JITTER_TRIES),
    ):
        yield
