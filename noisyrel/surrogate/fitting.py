"""From runs to a surrogate: the model, its hyperparameters and the noise."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.random_streams import stream
from noisyrel.surrogate.evidence import Observations
from noisyrel.surrogate.hyperparameters import Family
from noisyrel.surrogate.model_selection import CandidateModel, rank_candidates, with_learned_prior
from noisyrel.surrogate.newton import Optimum
from noisyrel.surrogate.noise.noise_model import NoiseModel, discount_wild_values, fit_noise
from noisyrel.surrogate.noise.tails import LATENT_DOUBT, OUTLIER_DISTANCE
from noisyrel.surrogate.posterior import Posterior, PosteriorMean
from noisyrel.surrogate.spaces import Space, distinct_spaces
from noisyrel.surrogate.surrogate import Surrogate

# Hyperparameters come from at most this many runs; the posterior uses them all.
MOST_FITTED_RUNS = 1200
# The candidates compete again when the design has grown by this factor.
COMPARISON_GROWTH = 1.6
# Beyond this many units, a value says no more than "very large", and would swamp float64.
LARGEST_VALUE = 1e6
# In units. Less would leave the covariance singular in float64.
SMALLEST_KNOWN_NOISE = 3e-5
# A noise variance so many times the median marks nonsense.
NONSENSE_FACTOR = 1e6
# Most runs end up near zero, and a few may be wild. This quantile of |g| lies between them.
UNIT_QUANTILE = 0.8
# A fit has settled once a pass changes the logarithms of the runs' noise variances by so little,
# in the mean square and at most. Weights that are a little off cost next to no accuracy.
SETTLED, FINALLY_SETTLED, LARGEST_MOVE, MOST_PASSES = 0.3, 0.05, 2.0, 5
# In the inputs' standard deviations. Finer structure counts in Pf just as well if taken for
# scatter, whereas scatter taken for structure would be left out.
FINEST_BESIDE_SCATTER = 0.7
# In a plane, the kernel learns any curvature from a few dozen runs: squares and learned directions
# would only extrapolate.
FEWEST_CURVED_INPUTS = 3


@dataclass(frozen=True)
class Recipe:
    """Which surrogates may compete. If the family has a warp, so may its like without."""

    family: Family
    spaces: tuple[str, ...] = ("physical",)
    varies: bool = False  # whether the leader is tried with directions, or another kernel
    noise_model: bool = False
    physical: bool = False  # whether the noise is real scatter, which counts in Pf


@dataclass(frozen=True)
class Fit:
    surrogate: Surrogate
    noise: NoiseModel
    candidates: list[CandidateModel]  # the first is the surrogate's
    compared_at: int  # the number of runs when the candidates were last compared
    fitted_rows: Array  # the runs behind the hyperparameters

    @property
    def optimum(self) -> Optimum:
        assert self.candidates[0].optimum is not None
        return self.candidates[0].optimum

    @cached_property
    def leave_one_out(self) -> tuple[Array, Array]:
        return self.surrogate.leave_one_out()

    @property
    def scores(self) -> Array:
        """Residuals in standard deviations, cut off before nonsense can overflow."""
        predicted, std = self.leave_one_out
        return np.clip(self.surrogate.g - predicted, -1e12 * std, 1e12 * std) / std


class Fitter:
    """Fits are pure functions of the runs and of the fit before, so they can be replayed."""

    def __init__(self, recipe: Recipe, inputs: JointInputs) -> None:
        self._recipe, self._inputs = recipe, inputs
        self._spaces = distinct_spaces(inputs, recipe.spaces)

    def with_recipe(self, recipe: Recipe) -> Fitter:
        """For another output. It shares the spaces, whose tables are slow to build."""
        other = copy(self)
        other._recipe = recipe
        return other

    def fit(
        self,
        x: Array,
        g: Array,
        previous: Fit | None = None,
        final: bool = False,
        effort: float = 1.0,
    ) -> Fit:
        """`x` and `g` must begin with the runs of the `previous` fit."""
        u = self._inputs.to_standard(x)
        unit = previous.surrogate.unit if previous else _unit(g)
        y = np.clip(g / unit, -LARGEST_VALUE, LARGEST_VALUE)
        if previous is None:
            candidates, compared_at = self._candidates(x, unit), 0
            anchors, factors = y, np.ones(len(y))
        else:
            candidates, compared_at = with_learned_prior(previous.candidates), previous.compared_at
            anchors, factors = self._carried_over(previous, u, y)
        if self._recipe.noise_model and (previous is None or not previous.noise.measured):
            anchors, factors = discount_wild_values(y, anchors, factors)
        rows = rows_to_fit(factors)

        def observe(space: Space) -> Observations:
            return Observations(space.from_physical(x), y, anchors, factors)

        if previous is None and self._recipe.family.warp:
            anchors = _smoothed(candidates[0], observe(candidates[0].space), rows)
        compare = final or len(y) >= COMPARISON_GROWTH * compared_at
        noise = NoiseModel.constant(len(y))
        form = (previous.noise if previous else noise).shape.form
        # The anchors and the noise factors come from the posterior, which depends on them.
        for _ in range(MOST_PASSES):
            if compare:
                candidates = rank_candidates(
                    candidates, lambda space: observe(space).take(rows), self._recipe.varies, effort
                )
                compared_at = len(y)
            else:
                candidates = [
                    candidates[0].refitted(observe(candidates[0].space).take(rows)),
                    *candidates[1:],
                ]
            posterior = None  # frees the last factor before the next is built
            posterior = candidates[0].posterior(observe(candidates[0].space))
            if self._recipe.noise_model:
                noise = fit_noise(posterior, u, self._recipe.physical)
            fitted, slope = posterior.fitted(), posterior.values.warp.slope
            moved = np.abs(np.log(noise.factors / factors * (slope(fitted) / slope(anchors)) ** 2))
            # Outliers that took part in a comparison have spoilt it.
            compare = compare and bool((noise.factors > OUTLIER_DISTANCE**2 * factors).any())
            # So has a scatter factor that was taken for constant noise.
            if self._recipe.physical or posterior.family.logarithmic:
                compare |= form == "constant" != noise.shape.form
            form = noise.shape.form
            anchors, factors = fitted, noise.factors
            typical = np.sqrt(np.mean(moved**2))
            if typical < (FINALLY_SETTLED if final else SETTLED) and moved.max() < LARGEST_MOVE:
                break
        assert posterior is not None
        if posterior.family.directions and len(y) > MOST_FITTED_RUNS:
            posterior = Posterior(posterior.family, posterior.runs, posterior.refined_vector())
        surrogate = Surrogate(candidates[0].space, posterior, noise.shape, x, g, unit)
        return Fit(surrogate, noise, candidates, compared_at, rows)

    def _candidates(self, x: Array, unit: float) -> list[CandidateModel]:
        family = self._recipe.family
        if family.noise_std is not None:
            family = replace(family, noise_std=max(family.noise_std / unit, SMALLEST_KNOWN_NOISE))
        if self._recipe.physical:
            family = replace(family, shortest_length=FINEST_BESIDE_SCATTER)
        if self._inputs.dimension < FEWEST_CURVED_INPUTS:
            family = replace(family, quadratic=False)
        spaces = [space for space in self._spaces if space.holds(x)]
        # A straight fit of a growing output calls its failure remote, and then gets no run that
        # would show otherwise. The logarithmic warp can straighten itself where the runs insist.
        warps = [family.warp] if family.logarithmic else sorted({False, family.warp})
        return [
            CandidateModel(space, replace(family, warp=warp))
            for space, warp in product(spaces, warps)
        ]

    def _carried_over(self, previous: Fit, u: Array, y: Array) -> tuple[Array, Array]:
        """Anchors and noise factors: the last fit's, and for newer runs what it predicts."""
        old = previous.surrogate
        new = slice(len(old.g), None)
        mean, std = old.predict(u[new])
        predicted = old.to_g(mean)
        latent = (std / old.linearise(predicted, predicted)[1] / old.noise_std) ** 2
        factors = (old.noise_std_at(u[new], predicted) / old.noise_std) ** 2
        misses = y[new] - predicted / old.unit
        if self._recipe.noise_model and not self._recipe.physical:
            squares = (misses * old.unit / old.noise_std) ** 2
            doubt = LATENT_DOUBT * np.maximum(latent, previous.noise.typical_latent)
            factors = np.where(squares > OUTLIER_DISTANCE**2 * (doubt + factors), squares, factors)
        anchors = predicted / old.unit + misses * latent / (latent + factors)
        return (
            np.concatenate([old.posterior.fitted(), anchors]),
            np.concatenate([previous.noise.factors, factors]),
        )


def rows_to_fit(factors: Array) -> Array:
    """The runs behind the hyperparameters, given every run's noise factor."""
    rows = np.sort(stream(0, "fitted runs").permutation(len(factors))[:MOST_FITTED_RUNS])
    # Nonsense tells nothing, yet its huge variance would reward a fit with too little noise.
    return rows[factors[rows] < NONSENSE_FACTOR * np.median(factors)]


def _smoothed(first: CandidateModel, runs: Observations, rows: Array) -> Array:
    """First anchors, from a model without a warp, in blocks to keep a large design cheap."""
    plain = first.varied(warp=False).refitted(runs.take(rows))
    blocks = np.array_split(np.arange(len(runs)), 1 + len(runs) // MOST_FITTED_RUNS)
    means = (PosteriorMean(plain.family, runs.take(block), plain.vector) for block in blocks)
    return np.concatenate([mean.fitted() for mean in means])


def _unit(g: Array) -> float:
    """A typical size of g, which a few wild values do not move."""
    return (
        float(np.quantile(np.abs(g), UNIT_QUANTILE, method="lower"))
        or float(np.abs(g).max())
        or 1.0
    )
