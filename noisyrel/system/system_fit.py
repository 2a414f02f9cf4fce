"""A fit for each output that may matter, joined by the criteria."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from scipy.special import ndtri

from noisyrel.arrays import Array, ranks_of
from noisyrel.inputs.joint import JointInputs
from noisyrel.study.criteria import Criteria
from noisyrel.study.verdicts import NO_RESULT
from noisyrel.surrogate.boundary.fitting import PROBIT_SCATTER, BoundaryFit, fit_boundary
from noisyrel.surrogate.fitting import Fit, Fitter, Recipe
from noisyrel.surrogate.noise.scatter_fit import fit_scatter
from noisyrel.system.branches import Branch, Branches, split_criteria
from noisyrel.system.joint_scatter import JointScatter
from noisyrel.system.output_runs import OutputRuns, Range
from noisyrel.system.projection import nearest_root
from noisyrel.system.screening import branches_that_matter, rough_betas
from noisyrel.system.system_surrogate import SystemSurrogate

# A mean, a variance and a noise level need one each.
FEWEST_RUNS = 3
# So many outputs are fitted however remote they seem: while learning, and for the result.
ALWAYS_FITTED, ALWAYS_REPORTED = 6, 24
# Beyond those, runs are chosen for no more outputs than could each get this many of them.
RUNS_AN_OUTPUT = 10
# Up to this size, near-tied candidates give different intervals, and a fit is cheap. The result's
# then starts afresh, so that it depends on the runs alone and not on the fits before it.
MOST_RUNS_AFRESH = 150
# A limit nearer to zero than this share of the output's usual size is no place for a logarithm.
LEAST_LIMIT = 0.1
# Thrift grows as this power of the outputs' number: slowly, since each still needs its own fit.
THRIFT_POWER = 1 / 3
# A slope that varies by less than this share over the runs is a constant's.
CONSTANT_SLOPE = 1e-6


@dataclass(frozen=True)
class SystemFit:
    surrogate: SystemSurrogate
    # Also of outputs that no longer matter, from which a later fit can go on.
    fits: Mapping[str, Fit]
    runs: Mapping[str, OutputRuns]
    # Of the criteria, from the screening, if there was one.
    rough_betas: Mapping[str, float]

    @property
    def used(self) -> list[Fit]:
        """In the order of the surrogate's `names`."""
        return [self.fits[name] for name in self.surrogate.names]

    @property
    def surrogate_at_runs(self) -> SystemSurrogate:
        """The one that takes the `u` of the runs; another only in a view."""
        return self.surrogate

    @property
    def thrift(self) -> float:
        """By this factor, refits are rarer and samplers coarser than for one output.

        Many outputs cost more at each step, and the errors of their hyperparameters average out.
        """
        return max(len(self.surrogate.names), 1) ** THRIFT_POWER

    @cached_property
    def complete_runs(self) -> tuple[Array, Array]:
        """u (n, d) and the values (k, n) of the runs that gave every used output."""
        runs = [self.runs[name] for name in self.surrogate.names or self.runs]
        shared = reduce(np.intersect1d, (each.ids for each in runs))
        values = np.array([each.y[np.isin(each.ids, shared)] for each in runs])
        return runs[0].u[np.isin(runs[0].ids, shared)], values[: len(self.surrogate.names)]

    def with_scatter(self, counts_outliers: bool) -> SystemFit:
        """The same fit, of a system whose outputs scatter as the runs do."""
        names = list(self.surrogate.outputs)
        each = {
            name: PROBIT_SCATTER
            if fit.surrogate.is_boundary
            else fit_scatter(fit.surrogate, fit.noise.tails.outliers, counts_outliers)
            for name, fit in ((name, self.fits[name]) for name in names)
        }
        scatter = JointScatter(each, self.noise_correlation(names)) if each else None
        return replace(self, surrogate=replace(self.surrogate, scatter=scatter))

    def without_scatter(self) -> SystemFit:
        return replace(self, surrogate=replace(self.surrogate, scatter=None))

    def aligned(self, values: Sequence[Array], names: Sequence[str] = ()) -> Array:
        """A value for each run of each used output, in one table with zeros for missing runs."""
        ids = [self.runs[name].ids for name in names or self.surrogate.names]
        every = np.unique(np.concatenate(ids))
        table = np.zeros((len(ids), len(every)))
        for row, own, each in zip(table, ids, values, strict=True):
            row[np.searchsorted(every, own)] = each
        return table

    def noise_correlation(self, names: Sequence[str] = ()) -> Array:
        """Between the used outputs, of the normal scores of their leave-one-out residuals."""
        ranks = [ranks_of(self.fits[name].scores) for name in names or self.surrogate.names]
        scores = self.aligned([ndtri((each - 0.5) / len(each)) for each in ranks], names)
        scores /= np.linalg.norm(scores, axis=1, keepdims=True) + 1e-300
        correlation = scores @ scores.T
        np.fill_diagonal(correlation, 1.0)
        return correlation


def _enough_to_fit(
    runs: Mapping[str, OutputRuns],
) -> tuple[dict[str, OutputRuns], dict[str, Range]]:
    kept = {name: each for name, each in runs.items() if len(each.y) >= FEWEST_RUNS}
    return kept, {name: Range.of(each.y) for name, each in kept.items()}


class SystemFitter:
    """`known_noise` is the level of g's noise, or that of some outputs by name."""

    def __init__(
        self,
        recipe: Recipe,
        inputs: JointInputs,
        criteria: Criteria,
        known_noise: float | Mapping[str, float] | None,
    ) -> None:
        self._recipe, self._inputs, self._criteria = recipe, inputs, criteria
        self._known_noise, self._fitter = known_noise, Fitter(recipe, inputs)

    def fit(
        self,
        runs: Mapping[str, OutputRuns],
        previous: SystemFit | None = None,
        beta: float = 0.0,
        final: bool = False,
    ) -> SystemFit:
        """`beta` is the last estimate of the system's."""
        runs, ranges = _enough_to_fit(runs)
        branches = split_criteria(self._criteria, self._inputs, ranges)
        names, betas = self._worth_fitting(branches, runs, beta, final)
        fits = dict(previous.fits) if previous else {}
        for name in names:
            last, effort = fits.get(name), 1 / len(names)
            fits[name] = self._fit_output(name, branches, runs[name], ranges, last, final, effort)
        return self.joined(runs, fits, names, betas)

    def joined(
        self,
        runs: Mapping[str, OutputRuns],
        fits: Mapping[str, Fit],
        names: Sequence[str],
        betas: Mapping[str, float],
    ) -> SystemFit:
        """The system of the outputs with these `names`, whose `fits` are to these `runs`."""
        runs, ranges = _enough_to_fit(runs)
        outputs = {name: fits[name].surrogate for name in names}
        if self._has_only_strays(fits.get(NO_RESULT)):
            outputs.pop(NO_RESULT, None)
        surrogate = SystemSurrogate.of(self._inputs, self._criteria, outputs, ranges)
        fit = SystemFit(surrogate, fits, runs, betas)
        return fit.with_scatter(counts_outliers=False) if self._recipe.physical else fit

    def fit_outputs(self, runs: Mapping[str, OutputRuns], names: Sequence[str]) -> dict[str, Fit]:
        """Final fits of these outputs alone, from scratch."""
        ranges = {name: Range.of(each.y) for name, each in runs.items()}
        branches = split_criteria(self._criteria, self._inputs, ranges)
        return {name: self._fit_output(name, branches, runs[name], ranges) for name in names}

    def _fit_output(
        self,
        name: str,
        branches: Branches,
        runs: OutputRuns,
        ranges: Mapping[str, Range],
        previous: Fit | None = None,
        final: bool = True,
        effort: float = 1.0,
    ) -> Fit:
        """A fit from scratch always gets the full effort."""
        if name in self._criteria.verdicts.learned:
            return self._fit_boundary(name, runs, previous)
        afresh = final and self._recipe.noise_model and len(runs.y) <= MOST_RUNS_AFRESH
        if previous is not None and not afresh:
            return self._fitter.fit(runs.x, runs.y, previous, final, effort)
        fitter = self._fitter.with_recipe(self._recipe_for(name, branches, runs, ranges))
        return fitter.fit(runs.x, runs.y, final=final)

    def _fit_boundary(self, name: str, runs: OutputRuns, previous: Fit | None) -> Fit:
        in_turn = runs.in_turn if name == NO_RESULT else None
        strays = name == NO_RESULT and not self._recipe.physical
        return fit_boundary(self._inputs, runs.x, runs.y, previous, in_turn, expects_strays=strays)

    def _has_only_strays(self, fit: Fit | None) -> bool:
        return isinstance(fit, BoundaryFit) and fit.has_only_strays(self._recipe.physical)

    def _worth_fitting(
        self, branches: Branches, runs: Mapping[str, OutputRuns], beta: float, final: bool
    ) -> tuple[list[str], dict[str, float]]:
        fewest = ALWAYS_REPORTED if final else ALWAYS_FITTED
        names = list(runs) if final else branches.outputs_of(branches.system)
        if len(names) <= fewest:
            return names, {}
        betas = rough_betas(branches, self._inputs, runs)
        # While few runs leave the screening in doubt, it would pass most outputs.
        fewest_runs = min(len(each.y) for each in runs.values())
        most = (
            np.inf
            if final or beta == np.inf
            else max(ALWAYS_REPORTED, fewest_runs / RUNS_AN_OUTPUT)
        )
        kept = branches_that_matter(branches, betas, beta, fewest, most)
        wanted = {name for index in kept for name in branches.all[index].outputs}
        by_name = {name: float(gate.margin(betas)) for name, gate in branches.of_criterion.items()}
        return [name for name in names if name in wanted], by_name

    def _recipe_for(
        self, name: str, branches: Branches, runs: OutputRuns, ranges: Mapping[str, Range]
    ) -> Recipe:
        using = [branch for branch in branches.all if name in branch.outputs]
        limits = [self._limit(name, branch, runs, ranges) for branch in using]
        low, typical, high = ranges[name]
        # Stresses, drifts and load factors are mostly products, and keep their sign up to failure.
        keeps_sign = low * high > 0 and all(
            np.median(values / typical) > LEAST_LIMIT for values, _ in limits
        )
        known = self._known_noise
        if isinstance(known, Mapping):
            known = known.get(name)
        elif known is not None:
            # One level describes g, and so the output if g is that output times a constant.
            alone = len(branches.all) == len(ranges) == 1 + (NO_RESULT in branches.of_criterion)
            slopes = np.abs(limits[0][1]) if alone else np.zeros(1)
            known = known / slopes[0] if np.ptp(slopes) < CONSTANT_SLOPE * slopes[0] else None
        family = replace(self._recipe.family, noise_std=known, logarithmic=bool(keeps_sign))
        return replace(self._recipe, family=family)

    def _limit(
        self, name: str, branch: Branch, runs: OutputRuns, ranges: Mapping[str, Range]
    ) -> tuple[Array, Array]:
        """At each run, the output's value at which the branch fails, and the slope there."""
        if branch.is_output:
            return np.zeros(1), np.ones(1)
        own = [ranges[output] for output in branch.outputs]
        usual = np.repeat([[each.typical] for each in own], len(runs.y), axis=1)
        root = nearest_root(
            branch, usual, dict(zip(self._inputs.names, runs.x.T, strict=True)), own
        )
        return root.values[branch.outputs.index(name)], root.normal[branch.outputs.index(name)]
