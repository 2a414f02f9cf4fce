"""The surrogate of an output that is a number, and its fit: form, hyperparameters and noise."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from noisyrel.arrays import Z_95, Array
from noisyrel.random_streams import stream
from noisyrel.result_fields import OutputFields
from noisyrel.surrogate.dataset import OutputRuns
from noisyrel.surrogate.evidence import Observations
from noisyrel.surrogate.model_selection import (
    COMPARISON_GROWTH,
    CandidateModel,
    Recipe,
    Selection,
    rank_candidates,
    with_learned_prior,
)
from noisyrel.surrogate.noise.noise_model import NoiseModel, discount_wild_values, fit_noise
from noisyrel.surrogate.noise.repeats import shows_noise
from noisyrel.surrogate.noise.scatter import Scatter
from noisyrel.surrogate.noise.scatter_fit import fit_scatter
from noisyrel.surrogate.noise.shape import OF_LEVEL
from noisyrel.surrogate.noise.tails import LATENT_FACTOR, OUTLIER_DISTANCE
from noisyrel.surrogate.points import Points
from noisyrel.surrogate.posterior import Posterior, PosteriorMean
from noisyrel.surrogate.process_model import ProcessModel
from noisyrel.surrogate.spaces import Domain, Space

# Hyperparameters come from at most this many runs; the posterior uses them all.
MOST_FITTED_RUNS = 1200
# Beyond this many units, a value says no more than "very large", and would swamp float64.
LARGEST_VALUE = 1e6
# In units. Less would leave the covariance singular in float64.
SMALLEST_KNOWN_NOISE = 3e-5
# A noise variance so many times the median marks nonsense.
NONSENSE_FACTOR = 1e6
# Most runs end up near zero, and a few may be wild. This quantile of |y| lies between them.
UNIT_QUANTILE = 0.8
# A fit has settled once a pass changes the logarithms of the runs' noise variances by so little,
# in the mean square and at most. Weights that are a little off cost next to no accuracy.
SETTLED, FINALLY_SETTLED, LARGEST_MOVE, MOST_PASSES = 0.3, 0.05, 2.0, 5
# In the inputs' standard deviations. Finer structure counts in Pf just as well if taken for
# scatter, whereas scatter taken for structure would be left out.
FINEST_BESIDE_SCATTER = 0.7
# Correlated batches or time steps make a stated error up to about this many times too small.
MOST_UNDERSTATED = 3.0
# A factor on the stated errors matters beyond the first, plus the second over √n for chance.
UNDERSTATED, FACTOR_CHANCE = 1.1, 2.0
# In a plane, the kernel learns any curvature from a few dozen runs: squares and learned directions
# would only extrapolate.
FEWEST_CURVED_INPUTS = 3


class RegressionModel(ProcessModel):
    """Its transform T keeps the zero of the output, and its sign and slope there."""

    is_binary = never_fails = False

    @cached_property
    def noise(self) -> NoiseModel:
        if not self.recipe.noise_model:
            return NoiseModel.constant(len(self.runs), self.runs.stated)
        u = self.scores(self.runs.x)
        return fit_noise(self.posterior, u, self.recipe.physical, self.runs.stated)

    @property
    def transform_name(self) -> str:
        return "asinh" if self.posterior.family.warp else "none"

    @property
    def fitted(self) -> Array:
        """Each run without its noise."""
        return self.unit * self.posterior.fitted()

    @property
    def run_noise_stds(self) -> Array:
        """Of each run, in the output's units."""
        return self.noise_std * np.sqrt(self.noise.levels)

    def has_known_noise(self, level: float | None) -> bool:
        """Whether it was fitted with this level, or like it with none."""
        own = None if self.runs.stated else self.posterior.family.noise_std
        if own is None or level is None:
            return own is level
        return math.isclose(own, max(level / self.unit, SMALLEST_KNOWN_NOISE))

    @property
    def stated_error_factor(self) -> float | None:
        """The noise over the errors that the runs state."""
        stated = self.runs.stated
        return self.noise_std / stated.typical if stated and stated.are_known else None

    @property
    def is_understated(self) -> bool:
        """Whether the noise clearly exceeds the errors that the runs state."""
        least = UNDERSTATED + FACTOR_CHANCE / len(self.runs) ** 0.5
        return (self.stated_error_factor or 1.0) > least

    @cached_property
    def is_noise_shown(self) -> bool:
        """Whether repeats or close neighbours show the residuals to be noise, and no structure."""
        rows, residuals = ~self.noise.tails.outliers, self.runs.y - self.fitted
        return shows_noise(self.scores(self.runs.x)[rows], (residuals / self.run_noise_stds)[rows])

    @property
    def may_be_structure(self) -> bool:
        """Whether some of what is taken for noise could as well be fine structure."""
        family = self.posterior.family
        is_stated = family.noise_std is not None or family.noise_ratio is not None
        return (self.is_understated or not is_stated) and not self.is_noise_shown

    @cached_property
    def scatter(self) -> Scatter:
        # A fit that takes the noise for an error sets outliers aside, yet sampling meets them.
        counts_outliers, u = not self.recipe.physical, self.scores(self.runs.x)
        return fit_scatter(
            self.posterior, self.unit, u, self.noise, counts_outliers, self.runs.stated
        )

    def noise_std_at(self, x: Points, values: Array) -> Array:
        """Of runs whose noise-free outputs are `values`, in the output's units."""
        factors = self.noise.shape.factors(self.scores(x), values / self.noise_std)
        return self.noise_std * np.sqrt(factors)

    def noise_variance(self, x: Points, f: Array) -> Array:
        values = self.to_output(f)
        return (self.noise_std_at(x, values) * self.slope(values)) ** 2

    def equivalent_noise(self, x: Points, f: Array, variance: Array) -> Array:
        return self.noise_variance(x, f)

    def as_gaussian(self, x: Points, y: float, f: Array, variance: float) -> tuple[float, float]:
        anchor = self.to_output(f)
        target = self.from_output(anchor) + self.slope(anchor) * (y - anchor)
        return target.item(), self.noise_variance(x, f).item()

    @cached_property
    def leave_one_out(self) -> tuple[Array, Array]:
        """Each run as the others predict it, and the standard deviation with the noise."""
        residuals, latent = self.posterior.leave_one_out()
        std = np.hypot(self.unit * np.sqrt(latent), self.run_noise_stds)
        return self.unit * (self.posterior.runs.y - residuals), std

    @property
    def residual_scores(self) -> Array:
        predicted, std = self.leave_one_out
        # They are cut off before nonsense can overflow.
        return np.clip(self.runs.y - predicted, -1e12 * std, 1e12 * std) / std

    def predictions(self, x: Points) -> dict[str, Array]:
        mean, std = self.predict(x)
        low, centre, high = (self.to_output(mean + z * std) for z in (-Z_95, 0, Z_95))
        return {
            "mean": centre,
            "std": std / self.slope(centre),
            "interval": np.column_stack([low, high]),
            "noise_std": self.noise_std_at(x, centre),
        }

    def describe(self) -> OutputFields:
        shape, tails = self.noise.shape, self.noise.tails
        varies_with = "output" if shape.form in OF_LEVEL else "inputs"
        errors = np.clip(self.runs.y - self.leave_one_out[0], -1e150, 1e150)[~tails.outliers]
        return {
            "noise_std": self.noise_std,
            "noise_model": {
                "varies_with": None if shape.form == "constant" else varies_with,
                "std_range": (self.noise_std * np.exp(np.array(shape.log_range) / 2)).tolist(),
                "tails": tails.kind,
                "outliers": self.runs.ids[tails.outliers].tolist(),
                "stated_error_factor": self.stated_error_factor,
            },
            "surrogate": self._describe_process(self.transform_name),
            "fit": {
                "runs": len(self.runs),
                "rms_error": float(np.sqrt(np.mean(errors**2))),
                "coverage": float(np.mean(np.abs(self.residual_scores[~tails.outliers]) <= Z_95)),
            },
        }

    @classmethod
    def selection_at(cls, space: Space, posterior: Posterior) -> Selection:
        rows = _rows_to_fit(posterior.runs.noise_factors)
        # The search starts at the optimum, so it only measures the curvature there.
        best = CandidateModel(space, posterior.family, posterior.vector)
        return Selection([best.refitted(posterior.runs.take(rows))], len(posterior.runs), rows)


def fit_regression(
    runs: OutputRuns,
    domain: Domain,
    recipe: Recipe,
    previous: RegressionModel | None = None,
    final: bool = False,
    effort: float = 1.0,
) -> RegressionModel:
    """A pure function of the runs and of the `previous` fit, whose runs they must begin with."""
    model = _fit(runs, domain, recipe, previous, final, effort)
    factor = model.stated_error_factor or 1.0
    if factor > MOST_UNDERSTATED and not (recipe.physical or model.is_noise_shown):
        # The stated errors are believed, and the process has to follow what they do not explain.
        return _fit(runs, domain, recipe, previous, final, effort, noise_may_exceed=False)
    return model


def _fit(
    runs: OutputRuns,
    domain: Domain,
    recipe: Recipe,
    previous: RegressionModel | None,
    final: bool,
    effort: float,
    noise_may_exceed: bool = True,
) -> RegressionModel:
    unit = previous.unit if previous else _unit(runs.y)
    y = np.clip(runs.y / unit, -LARGEST_VALUE, LARGEST_VALUE)
    if previous is None:
        candidates, compared_at = _candidates(recipe, domain, runs.x, unit), 0
        anchors, factors, form = y, NoiseModel.constant(len(y), runs.stated).factors, "constant"
    else:
        candidates = with_learned_prior(previous.selection.candidates)
        compared_at, form = previous.selection.compared_at, previous.noise.shape.form
        anchors, factors = _carried_over(previous, runs, y)
    if runs.stated and runs.stated.are_known:
        level = max(runs.stated.typical / unit, SMALLEST_KNOWN_NOISE)
        known = {"noise_std": level, "noise_may_exceed": noise_may_exceed}
        candidates = [each.varied(**known) for each in candidates]
    if recipe.noise_model and (previous is None or not previous.noise.measured):
        anchors, factors = discount_wild_values(y, anchors, factors)
    rows = _rows_to_fit(factors)

    def observe(space: Space) -> Observations:
        return Observations(space.features(runs.x), y, anchors, factors)

    def observe_rows(space: Space) -> Observations:
        return observe(space).take(rows)

    if previous is None and recipe.family.warp:
        anchors = _smoothed(candidates[0], observe(candidates[0].space), rows)
    compare = final or len(y) >= COMPARISON_GROWTH * compared_at
    # The anchors and the noise factors come from the posterior, which depends on them.
    for _ in range(MOST_PASSES):
        if compare:
            candidates = rank_candidates(candidates, observe_rows, recipe.varies, effort)
            compared_at = len(y)
        else:
            candidates = [
                candidates[0].refitted(observe_rows(candidates[0].space)),
                *candidates[1:],
            ]
        best, model, posterior = candidates[0], None, None  # This frees the last Cholesky factor.
        posterior = Posterior(best.family, observe(best.space), best.vector)
        selection = Selection(candidates, compared_at, rows)
        model = RegressionModel(runs, best.space, posterior, unit, selection, recipe)
        noise, fitted, slope = model.noise, posterior.fitted(), posterior.values.warp.slope
        moved = np.abs(np.log(noise.factors / factors * (slope(fitted) / slope(anchors)) ** 2))
        # Outliers that took part in a comparison have spoilt it.
        compare = compare and bool((noise.factors > OUTLIER_DISTANCE**2 * factors).any())
        # So has a scatter factor that was taken for constant noise.
        if recipe.physical or best.family.logarithmic:
            compare |= form == "constant" != noise.shape.form
        form, anchors, factors = noise.shape.form, fitted, noise.factors
        typical = np.sqrt(np.mean(moved**2))
        if typical < (FINALLY_SETTLED if final else SETTLED) and moved.max() < LARGEST_MOVE:
            break
    assert model is not None and posterior is not None
    if best.family.directions and len(y) > MOST_FITTED_RUNS:
        return replace(
            model, posterior=Posterior(best.family, posterior.runs, posterior.refined_vector())
        )
    return model


def _candidates(recipe: Recipe, domain: Domain, x: Points, unit: float) -> list[CandidateModel]:
    family = recipe.family
    if family.noise_std is not None:
        family = replace(family, noise_std=max(family.noise_std / unit, SMALLEST_KNOWN_NOISE))
    if recipe.physical:
        family = replace(family, shortest_length=FINEST_BESIDE_SCATTER)
    if domain.dimension < FEWEST_CURVED_INPUTS:
        family = replace(family, quadratic=False)
    spaces = [space for space in domain.distinct_spaces(recipe.spaces) if space.holds(x)]
    # A straight fit of a growing output calls its failure remote, and then gets no run that
    # would show otherwise. The logarithmic warp can straighten itself where the runs insist.
    warps = [family.warp] if family.logarithmic else sorted({False, family.warp})
    families = [replace(family, warp=warp) for warp in warps]
    return [
        CandidateModel(space, own, own.start(domain.dimension))
        for space, own in product(spaces, families)
    ]


def _carried_over(previous: RegressionModel, runs: OutputRuns, y: Array) -> tuple[Array, Array]:
    """Anchors and noise factors: the last fit's, and for newer runs what it predicts."""
    newer = slice(len(previous.runs), None)
    x, noise_std = runs.x.take(newer), previous.noise_std
    mean, std = previous.predict(x)
    predicted = previous.to_output(mean)
    latent = (std / previous.slope(predicted) / noise_std) ** 2
    factors = (previous.noise_std_at(x, predicted) / noise_std) ** 2
    earlier = previous.noise.factors
    if runs.stated:
        earlier, factors = np.split(runs.stated.factors, [len(earlier)])
        earlier = earlier * previous.noise.tails.factors
    errors = y[newer] - predicted / previous.unit
    if previous.recipe.noise_model and not previous.recipe.physical:
        squares = (errors * previous.unit / noise_std) ** 2
        variance = factors + LATENT_FACTOR * np.maximum(latent, previous.noise.typical_latent)
        factors = np.where(squares > OUTLIER_DISTANCE**2 * variance, squares, factors)
    anchors = predicted / previous.unit + errors * latent / (latent + factors)
    return (
        np.concatenate([previous.posterior.fitted(), anchors]),
        np.concatenate([earlier, factors]),
    )


def _rows_to_fit(factors: Array) -> Array:
    """The runs behind the hyperparameters, given every run's noise factor."""
    rows = np.sort(stream(0, "fitted runs").permutation(len(factors))[:MOST_FITTED_RUNS])
    # Nonsense tells nothing, yet its huge variance would reward a fit with too little noise.
    return rows[factors[rows] < NONSENSE_FACTOR * np.median(factors)]


def _smoothed(first: CandidateModel, runs: Observations, rows: Array) -> Array:
    """First anchors, from a model without a warp, in blocks to keep a large design cheap."""
    family = replace(first.family, warp=False)
    plain = CandidateModel(first.space, family, family.start(runs.features.shape[1]))
    vector = plain.refitted(runs.take(rows)).vector
    blocks = np.array_split(np.arange(len(runs)), 1 + len(runs) // MOST_FITTED_RUNS)
    return np.concatenate([PosteriorMean(family, runs.take(b), vector).fitted() for b in blocks])


def _unit(y: Array) -> float:
    """A typical size of the output, which a few wild values do not move."""
    sizes = np.abs(y)
    return float(np.quantile(sizes, UNIT_QUANTILE, method="lower")) or float(sizes.max()) or 1.0
