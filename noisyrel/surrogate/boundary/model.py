"""The surrogate of a binary output, whose runs are 1 for held and −1 for failed, and its fit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import betaln, ndtr

from noisyrel.arrays import Z_95, Array
from noisyrel.random_streams import stream
from noisyrel.result_fields import OutputFields
from noisyrel.surrogate.boundary.probit_model import (
    PROBIT,
    ProbitModel,
    as_runs,
    limits,
    most_probable,
    optimum_at,
    prior_centre,
    sites_at,
)
from noisyrel.surrogate.boundary.propagation import (
    SET_ASIDE,
    Sites,
    cavities,
    equivalent_noise,
    log_chances,
    site_of,
)
from noisyrel.surrogate.boundary.spurious_failures import outages, repeated
from noisyrel.surrogate.dataset import OutputRuns
from noisyrel.surrogate.evidence import Observations
from noisyrel.surrogate.hyperparameters import Family
from noisyrel.surrogate.model_selection import COMPARISON_GROWTH, CandidateModel, Recipe, Selection
from noisyrel.surrogate.newton import Optimum
from noisyrel.surrogate.noise.noise_model import NoiseModel
from noisyrel.surrogate.noise.scatter import Scatter
from noisyrel.surrogate.noise.shape import NoiseShape
from noisyrel.surrogate.noise.tails import Tails
from noisyrel.surrogate.points import Points
from noisyrel.surrogate.posterior import Posterior
from noisyrel.surrogate.process_model import ProcessModel
from noisyrel.surrogate.spaces import Domain, Space

# Of more runs, those far from the boundary are left out: a sweep's cost grows with the cube.
MOST_RUNS = 1000
# The share of those that is chosen at the boundary. The rest keep the fit right elsewhere.
AT_BOUNDARY = 0.75
# A failure is a suspect below the first chance. It is spurious if, once the boundary is fitted
# without the suspects, its chance is below the second or below the rate of spurious ones.
SUSPECT_CHANCE, SPURIOUS_CHANCE = 0.2, 0.03
# What the expected model, with spurious failures or none, is granted in advance, in log evidence.
HEAD_START = 3.0
# The gain in log likelihood over failures that strike anywhere alike.
NEEDED_EVIDENCE = 6.0
# Fewer crashes cannot tell a region from chance, and avoiding one needs no fine boundary.
FEWEST_CRASHES, MOST_RUNS_FOR_CRASHES = 3, 300
CRASH_RECIPE = Recipe(PROBIT, spaces=("normal",))
# A chance between zero and one is the probit's own noise: standard normal, and known exactly.
PROBIT_SCATTER = Scatter("constant", 1.0, 1, np.zeros(4), np.zeros((4, 4)), (0.0, 0.0))


class BoundaryModel(ProcessModel):
    """A run holds with the chance Φ(f). Its outliers are the failures that were set aside."""

    is_binary = True

    @cached_property
    def repeats(self) -> tuple[Array, Array]:
        """Which failures a repeat has refuted, and which two repeats have confirmed."""
        return repeated(self.scores(self.runs.x), self.runs.y)

    @cached_property
    def noise(self) -> NoiseModel:
        factors = self.posterior.runs.noise_factors
        aside = factors == SET_ASIDE
        suspects = np.flatnonzero(aside & ~self.repeats[0])
        tails = replace(Tails.gaussian(len(factors)), outliers=aside)
        return NoiseModel(NoiseShape(), tails, factors, tuple(suspects.tolist()))

    @property
    def scatter(self) -> Scatter:
        return PROBIT_SCATTER

    @property
    def residual_scores(self) -> Array:
        """Binary runs have no residuals, and so share none with another output."""
        return np.zeros(len(self.runs))

    def noise_variance(self, x: Points, f: Array) -> Array:
        return np.ones(len(f))

    def equivalent_noise(self, x: Points, f: Array, variance: Array) -> Array:
        return equivalent_noise(f, variance)

    def as_gaussian(self, x: Points, y: float, f: Array, variance: float) -> tuple[float, float]:
        return site_of(y, f.item(), variance)[:2]

    def predictions(self, x: Points) -> dict[str, Array]:
        """Of the chance that a run holds."""
        mean, std = self.predict(x)
        low, held, high = (ndtr(mean + z * std) for z in (-Z_95, 0, Z_95))
        spreads = {"std": (high - low) / (2 * Z_95), "noise_std": np.sqrt(held * (1 - held))}
        return {"mean": held, "interval": np.column_stack([low, high]), **spreads}

    def describe(self) -> OutputFields:
        return {
            "noise_std": None,
            "noise_model": {
                "varies_with": None,
                "std_range": [0.0, 0.0],
                "tails": "gaussian",
                "outliers": self.runs.ids[self.noise.tails.outliers].tolist(),
            },
            "surrogate": self._describe_process("probit"),
            "fit": None,
        }

    @classmethod
    def selection_at(
        cls, space: Space, posterior: Posterior, optimum: Optimum | None = None
    ) -> Selection:
        sites = posterior.runs
        rows = np.sort(np.argsort(sites.noise_factors, kind="stable")[:MOST_RUNS])
        optimum = optimum or optimum_at(posterior.vector, sites.take(rows))
        return Selection([CandidateModel(space, PROBIT, optimum.vector, optimum)], 0, rows)

    def _posterior_at(self, family: Family, runs: Observations, vector: Array) -> Posterior:
        """Sites are on the scale of the process, and so do not hold for another size of it."""
        vector = np.clip(vector, *limits(runs.features.shape[1]))
        return Posterior(family, sites_at(vector, runs, self.runs.y[self._compared_rows]), vector)

    @property
    def sites(self) -> Sites:
        runs = self.posterior.runs
        return Sites(runs.y, runs.noise_factors)

    @property
    def failures(self) -> Array:
        """Which runs failed and are believed."""
        return (self.runs.y < 0) & ~self.noise.tails.outliers

    @cached_property
    def log_chances(self) -> Array:
        """Of each run's outcome, as the others predict it."""
        posterior = self.posterior
        mean, std = posterior.predict(posterior.runs.features)
        return log_chances(self.runs.y, *cavities(self.sites, mean, std**2))

    @property
    def shows_region(self) -> bool:
        """Whether the inputs tell which runs fail."""
        kept = ~self.noise.tails.outliers
        failed, count = int(self.failures.sum()), int(kept.sum())
        anywhere = _log_chance_at_any_rate(failed, count - failed)
        return failed > 0 and self.log_chances[kept].sum() - anywhere > NEEDED_EVIDENCE

    @cached_property
    def never_fails(self) -> bool:
        """Unless the scatter is physical, a failure that a repeat refutes is no proof of any."""
        believed = self.failures
        if not (self.recipe.physical or self.shows_region):
            believed &= ~self.repeats[0]
        return self.runs.can_be_outage is not None and not believed.any()


def fit_boundary(
    runs: OutputRuns,
    domain: Domain,
    recipe: Recipe,
    previous: BoundaryModel | None = None,
    most_runs: int = MOST_RUNS,
) -> BoundaryModel:
    """The runs must begin with those of the `previous` fit."""
    spaces = [previous.space] if previous else [domain.spaces[name] for name in recipe.spaces]
    space = next((each for each in spaces if each.holds(runs.x)), domain.spaces["physical"])
    fitter, none = _Fitter(runs, space, recipe, most_runs), np.zeros(len(runs), bool)
    if previous is None and len(runs) > most_runs:
        previous = fitter.solve(None, none)
    model = fitter.solve(previous, none)
    if runs.can_be_outage is None:
        return model
    away = outages((runs.y < 0) & runs.can_be_outage & ~fitter.repeats[1], model.posterior)
    return fitter.solve(model, away) if away.any() else model


def fit_crashes(
    losses: OutputRuns, domain: Domain, previous: BoundaryModel | None = None
) -> BoundaryModel | None:
    """Of where runs are lost. None while too few are."""
    if (losses.y < 0).sum() < FEWEST_CRASHES:
        return None
    return fit_boundary(losses, domain, CRASH_RECIPE, previous, MOST_RUNS_FOR_CRASHES)


def _log_chance_at_any_rate(failed: int, held: int) -> float:
    """Of these outcomes, if all runs fail at one unknown rate that has Jeffreys' prior."""
    return betaln(failed + 0.5, held + 0.5) - betaln(0.5, 0.5)


@dataclass(frozen=True)
class _Fitter:
    runs: OutputRuns
    space: Space
    recipe: Recipe
    most_runs: int

    @property
    def features(self) -> Array:
        return self.space.features(self.runs.x)

    @cached_property
    def repeats(self) -> tuple[Array, Array]:
        return repeated(self.space.domain.scores(self.runs.x), self.runs.y)

    def solve(self, last: BoundaryModel | None, away: Array) -> BoundaryModel:
        """Without the runs that are `away`."""
        count, rows = len(self.runs), self._rows(last)
        rows, sites = rows[~away[rows]], Sites.idle(count)
        starts = [prior_centre(self.features.shape[1])]
        compared_at = count
        if last is not None:
            sites.means[: len(last.runs)], sites.variances[: len(last.runs)] = vars(
                last.sites
            ).values()
            if count < COMPARISON_GROWTH * last.selection.compared_at:
                starts, compared_at = [], last.selection.compared_at
            starts.append(last.selection.optimum.vector)
        model = self._best(rows, starts, Sites(sites.means[rows], sites.variances[rows]))
        sites = Sites.idle(count)
        sites.means[rows], sites.variances[rows] = model.sites.means, model.sites.variances
        sites.variances[away] = SET_ASIDE
        posterior = Posterior(PROBIT, as_runs(self.features, sites), model.optimum.vector)
        selection = BoundaryModel.selection_at(self.space, posterior, model.optimum)
        selection = replace(selection, compared_at=compared_at)
        return BoundaryModel(self.runs, self.space, posterior, 1.0, selection, self.recipe)

    def _best(self, rows: Array, starts: list[Array], sites: Sites) -> ProbitModel:
        """A model with spurious failures competes with a gradual boundary that explains them."""
        features, outcomes = self.features[rows], self.runs.y[rows]
        refuted, confirmed = (each[rows] for each in self.repeats)
        none = np.zeros(len(rows))
        models = (most_probable(features, outcomes, none, start, sites) for start in starts)
        plain = min(models, key=lambda model: model.optimum.cost)
        may_be_spurious = (outcomes < 0) & ~confirmed
        suspected = refuted | (sites.variances == SET_ASIDE)
        chance = max(SPURIOUS_CHANCE, float(suspected.mean()))
        suspected = may_be_spurious & (suspected | (plain.log_chances < math.log(SUSPECT_CHANCE)))
        if not suspected.any():
            return plain
        # Fitted without the suspects first, since together they would support each other.
        first = most_probable(features, outcomes, 1.0 * suspected, starts[-1], plain.sites)
        if not (suspected & (first.log_chances < math.log(chance))).any():
            return plain
        start, sites = first.optimum.vector, first.sites
        other = most_probable(features, outcomes, chance * may_be_spurious, start, sites)
        spurious, held = int((other.sites.variances == SET_ASIDE).sum()), int((outcomes > 0).sum())
        # Their rate is unknown, and is integrated out in place of the chance that was tried.
        rate = _log_chance_at_any_rate(spurious, held) - spurious * math.log(chance)
        # Where the machine may be at fault, a sharp boundary with spurious failures is favoured.
        # Runs at a sharp boundary soon refute it if it is wrong; those at a gradual one do not.
        expected = self.runs.can_be_outage is not None and not self.recipe.physical
        head_start = HEAD_START if expected else -HEAD_START
        wins = spurious and other.optimum.cost - rate - head_start < plain.optimum.cost
        return other if wins else plain

    def _rows(self, last: BoundaryModel | None) -> Array:
        """Those nearest to the `last` boundary, and some anywhere. Their outcomes play no part,
        which keeps a chance unbiased; only a first look takes as many failures as it can."""
        if len(self.runs) <= self.most_runs:
            return np.arange(len(self.runs))
        order = stream(0, "boundary runs").permutation(len(self.runs))
        if last is None:
            first = order[self.runs.y[order] < 0][: self.most_runs // 2]
        else:
            mean, std = last.posterior.predict(self.features, screening=True)
            first = np.argsort(np.abs(mean) / np.hypot(1, std))[: int(AT_BOUNDARY * self.most_runs)]
        return np.sort(np.r_[first, order[~np.isin(order, first)]][: self.most_runs])
