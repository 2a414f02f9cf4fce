"""From verdicts, 1 for held and −1 for failed, to a surrogate that is positive where runs hold."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import betaln

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.random_streams import stream
from noisyrel.surrogate.boundary.probit_model import (
    PROBIT,
    ProbitModel,
    as_runs,
    most_probable,
    optimum_at,
    prior_centre,
)
from noisyrel.surrogate.boundary.propagation import SET_ASIDE, Sites, cavities, log_chances
from noisyrel.surrogate.boundary.strays import outages, repeated
from noisyrel.surrogate.fitting import COMPARISON_GROWTH, Fit
from noisyrel.surrogate.model_selection import CandidateModel
from noisyrel.surrogate.newton import Optimum
from noisyrel.surrogate.noise.noise_model import NoiseModel
from noisyrel.surrogate.noise.scatter import Scatter
from noisyrel.surrogate.noise.shape import NoiseShape
from noisyrel.surrogate.noise.tails import Tails
from noisyrel.surrogate.posterior import Posterior
from noisyrel.surrogate.spaces import Space
from noisyrel.surrogate.surrogate import Surrogate

# Of more runs, those far from the boundary are left out: a sweep's cost grows with the cube.
MOST_RUNS = 1000
# The share of those that is chosen at the boundary. The rest keep the fit right elsewhere.
AT_BOUNDARY = 0.75
# A failure is a suspect below the first chance. It is a stray if, once the boundary is fitted
# without the suspects, its chance is below the second or below the rate of strays.
SUSPECT_CHANCE, STRAY_CHANCE = 0.2, 0.03
# What the expected model, with strays or without, is granted in advance, in log evidence.
HEAD_START = 3.0
# The gain in log likelihood over failures that strike anywhere alike.
NEEDED_EVIDENCE = 6.0
# A chance between zero and one is the probit's own noise: standard normal, and known exactly.
PROBIT_SCATTER = Scatter("constant", 1.0, 1, np.zeros(4), np.zeros((4, 4)), (0.0, 0.0))


@dataclass(frozen=True)
class BoundaryFit(Fit):
    """Its outliers are the failures that were set aside."""

    u: Array

    @classmethod
    def of(
        cls, surrogate: Surrogate, u: Array, optimum: Optimum | None = None, compared_at: int = 0
    ) -> BoundaryFit:
        runs, vector = surrogate.posterior.runs, surrogate.posterior.vector
        rows = np.sort(np.argsort(runs.noise_factors, kind="stable")[:MOST_RUNS])
        aside = runs.noise_factors == SET_ASIDE
        suspects = np.flatnonzero(aside & ~repeated(u, surrogate.g)[0])
        tails = replace(Tails.gaussian(len(u)), outliers=aside)
        noise = NoiseModel(NoiseShape(), tails, runs.noise_factors, tuple(suspects.tolist()))
        optimum = optimum or optimum_at(vector, runs.take(rows))
        model = CandidateModel(surrogate.space, PROBIT, optimum)
        return cls(surrogate, noise, [model], compared_at, rows, u)

    @property
    def scores(self) -> Array:
        """Verdicts have no residuals, and so share none with another output."""
        return np.zeros(len(self.u))

    @property
    def sites(self) -> Sites:
        runs = self.surrogate.posterior.runs
        return Sites(runs.y, runs.noise_factors)

    @property
    def failures(self) -> Array:
        """Which runs failed and are believed."""
        return (self.surrogate.g < 0) & ~self.noise.tails.outliers

    @cached_property
    def log_chances(self) -> Array:
        """Of each run's verdict, as the others predict it."""
        posterior = self.surrogate.posterior
        mean, std = posterior.predict(posterior.runs.features)
        return log_chances(self.surrogate.g, *cavities(self.sites, mean, std**2))

    @property
    def shows_region(self) -> bool:
        """Whether the inputs tell which runs fail."""
        kept = ~self.noise.tails.outliers
        failed, count = int(self.failures.sum()), int(kept.sum())
        anywhere = _log_chance_at_any_rate(failed, count - failed)
        return failed > 0 and self.log_chances[kept].sum() - anywhere > NEEDED_EVIDENCE

    def has_only_strays(self, physical: bool) -> bool:
        """Unless the scatter is `physical`, a failure that a repeat refutes is no proof of any."""
        believed = self.failures
        if not (physical or self.shows_region):
            believed &= ~repeated(self.u, self.surrogate.g)[0]
        return not believed.any()


def fit_boundary(
    inputs: JointInputs,
    x: Array,
    verdicts: Array,
    previous: Fit | None = None,
    in_turn: Array | None = None,
    most_runs: int = MOST_RUNS,
    expects_strays: bool = False,
) -> BoundaryFit:
    """`x` must begin with the runs of the `previous` fit.

    `in_turn` marks the runs that were made one after the other, and so may share an outage.
    `expects_strays` favours a sharp boundary with strays over a gradual one. Runs at the sharp one
    soon refute it if it is wrong, which those at a gradual one do not.
    """
    space = previous.surrogate.space if previous else Space("normal", inputs)
    space = space if space.holds(x) else Space("physical", inputs)
    problem = _Problem(space, x, inputs.to_standard(x), verdicts, most_runs, expects_strays)
    last = previous if isinstance(previous, BoundaryFit) else None
    if last is None and len(x) > most_runs:
        last = problem.solve(None, np.zeros(len(x), bool))
    fit = problem.solve(last, np.zeros(len(x), bool))
    if in_turn is not None:
        failed = (verdicts < 0) & in_turn & ~problem.repeats[1]
        away = outages(failed, fit.surrogate.posterior)
        fit = problem.solve(fit, away) if away.any() else fit
    return fit


def _log_chance_at_any_rate(failed: int, held: int) -> float:
    """Of these verdicts, if all runs fail at one unknown rate that has Jeffreys' prior."""
    return betaln(failed + 0.5, held + 0.5) - betaln(0.5, 0.5)


@dataclass(frozen=True)
class _Problem:
    space: Space
    x: Array
    u: Array
    verdicts: Array
    most_runs: int
    expects_strays: bool

    @cached_property
    def features(self) -> Array:
        return self.space.from_physical(self.x)

    @cached_property
    def repeats(self) -> tuple[Array, Array]:
        return repeated(self.u, self.verdicts)

    def solve(self, last: BoundaryFit | None, away: Array) -> BoundaryFit:
        """Without the runs that are `away`."""
        count, rows = len(self.x), self._rows(last)
        rows, sites = rows[~away[rows]], Sites.idle(count)
        starts = [prior_centre(self.features.shape[1])]
        compared_at = count
        if last is not None:
            sites.means[: len(last.u)], sites.variances[: len(last.u)] = vars(last.sites).values()
            if count < COMPARISON_GROWTH * last.compared_at:
                starts, compared_at = [], last.compared_at
            starts.append(last.optimum.vector)
        model = self._best(rows, starts, Sites(sites.means[rows], sites.variances[rows]))
        sites = Sites.idle(count)
        sites.means[rows], sites.variances[rows] = model.sites.means, model.sites.variances
        sites.variances[away] = SET_ASIDE
        posterior = Posterior(PROBIT, as_runs(self.features, sites), model.optimum.vector)
        surrogate = Surrogate(self.space, posterior, NoiseShape(), self.x, self.verdicts, 1.0)
        return BoundaryFit.of(surrogate, self.u, model.optimum, compared_at)

    def _best(self, rows: Array, starts: list[Array], sites: Sites) -> ProbitModel:
        """A blurred boundary can explain strays too, so a model that has some competes."""
        features, verdicts = self.features[rows], self.verdicts[rows]
        refuted, confirmed = (each[rows] for each in self.repeats)
        none = np.zeros(len(rows))
        models = (most_probable(features, verdicts, none, start, sites) for start in starts)
        plain = min(models, key=lambda model: model.optimum.cost)
        may_stray = (verdicts < 0) & ~confirmed
        suspected = refuted | (sites.variances == SET_ASIDE)
        chance = max(STRAY_CHANCE, float(suspected.mean()))
        suspected = may_stray & (suspected | (plain.log_chances < math.log(SUSPECT_CHANCE)))
        if not suspected.any():
            return plain
        # Fitted without the suspects first, since together they would vouch for each other.
        first = most_probable(features, verdicts, 1.0 * suspected, starts[-1], plain.sites)
        if not (suspected & (first.log_chances < math.log(chance))).any():
            return plain
        start, sites = first.optimum.vector, first.sites
        other = most_probable(features, verdicts, chance * may_stray, start, sites)
        strays, held = int((other.sites.variances == SET_ASIDE).sum()), int((verdicts > 0).sum())
        # Their rate is unknown, and is integrated out in place of the chance that was tried.
        rate = _log_chance_at_any_rate(strays, held) - strays * math.log(chance)
        head_start = HEAD_START if self.expects_strays else -HEAD_START
        wins = strays and other.optimum.cost - rate - head_start < plain.optimum.cost
        return other if wins else plain

    def _rows(self, last: BoundaryFit | None) -> Array:
        """Those nearest to the `last` boundary, and some anywhere. Their verdicts play no part,
        which keeps a chance unbiased; only a first look takes as many failures as it can."""
        if len(self.x) <= self.most_runs:
            return np.arange(len(self.x))
        order = stream(0, "boundary runs").permutation(len(self.x))
        if last is None:
            first = order[self.verdicts[order] < 0][: self.most_runs // 2]
        else:
            mean, std = last.surrogate.posterior.predict(self.features, screening=True)
            first = np.argsort(np.abs(mean) / np.hypot(1, std))[: int(AT_BOUNDARY * self.most_runs)]
        return np.sort(np.r_[first, order[~np.isin(order, first)]][: self.most_runs])
