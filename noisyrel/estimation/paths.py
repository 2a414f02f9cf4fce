"""The posterior of Pf: joint paths of the outputs over the band, each of which gives a Pf."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from noisyrel.arrays import Array
from noisyrel.estimation.band import Band, surface_weights
from noisyrel.estimation.failure import Failure
from noisyrel.study.criteria import PERIOD
from noisyrel.surrogate.noise.correlation import by_run
from noisyrel.system.margin import SystemMargin
from noisyrel.system.tangents import Tangents

# In standard deviations. A branch further than this from failing keeps its sign on every path.
SURE = 5.0
# Below this σn · hazard, the noise changes Pf too little to be worth a repeat or a check.
NOTICEABLE_NOISE = 0.1
# On no path are the observations less likely than this, compared with the mean.
LEAST_CHANCE = 0.05


class PfPosterior:
    """The outputs' joint posterior at the band's points, and after those at any `candidates`.

    `failure` is Pf of the mean. Arrays by output have a row for each of the margin's `names`.
    """

    def __init__(
        self,
        margin: SystemMargin,
        failure: Failure,
        band: Band,
        paths: int,
        rng: np.random.Generator,
        candidates: Array | None = None,
    ) -> None:
        self.margin, self.failure, self.band = margin, failure, band
        self.size = size = len(band.u)
        self.u = band.u if candidates is None else np.vstack([band.u, candidates])
        self.x, self.band_x = margin.points(self.u), margin.points(band.u)
        self.trackers = [model.tracker(self.x) for model in margin.models]
        self.inflations = np.array([model.noise.tails.inflation for model in margin.models])[
            :, None
        ]
        self.tangents = margin.tangents(self.x, self.means)
        if (of_condition := band.of_condition).any():
            rows = np.pad(of_condition, (0, len(self.u) - size))
            self.tangents = margin.of_observations_at(self.tangents, rows)
        self.update()
        self.covariances = [each.covariance(size) for each in self.trackers]
        self.first_mass, self.first_weights = self.failed_mass, self.surface_weights()
        tangents, means = self.tangents.first(size), self.means[:, :size]
        fails = path_failures(tangents, means, self.covariances, self.inflations[:, 0], paths, rng)
        self.first_pf = failure.pf
        # (m, paths): 1 where a point fails on that path only, and −1 where on the mean only.
        self.path_changes = fails.astype(np.int8) - (self.governing.mean[:size, None] <= 0)
        of_joint, of_chance = (band.weights * [~of_condition, of_condition]) @ self.path_changes
        chances = np.maximum(1 - of_chance / (failure.pf or 1.0), LEAST_CHANCE)
        self.pf_on_paths = np.clip((failure.pf + of_joint) / chances, 0, 1)
        pairs = zip(self.first_weights, self.covariances, strict=True)
        # By output, the variance of Pf to first order.
        self.pf_variances = np.array([weights @ own @ weights for weights, own in pairs])

    def update(self) -> None:
        """After the trackers have changed."""
        self.governing = self.tangents.governing(self.means, self.variances, self.band.bandwidth)
        # What a run at each point would be worth, as the variance of a Gaussian noise.
        self.noise_variances = self._by_output([each.noise_variance() for each in self.trackers])

    @property
    def means(self) -> Array:
        return self._by_output([each.mean for each in self.trackers])

    @property
    def variances(self) -> Array:
        return self._by_output([each.variance for each in self.trackers])

    @property
    def failed_mass(self) -> float:
        """Of the band's points where the mean fails."""
        return float(self.band.weights @ (self.governing.mean[: self.size] <= 0))

    @property
    def pf(self) -> float:
        """Of the mean: the sampler's, plus the points whose predicted sign has changed since."""
        pf = self.failure.pf + (self.failed_mass - self.first_mass)
        return min(pf if pf > 0 else max(self.failed_mass, 0.0), 1.0)

    def surface_weights(self, power: int = 1) -> Array:
        """How much Pf falls for each unit of error in each output at each point of the band.

        A `power` of 2 gives weights for its square.
        """
        governing, size = self.governing, self.size
        width = np.sqrt(governing.variance[:size] + self.band.bandwidth**2)
        density = surface_weights(self.band.weights, governing.mean[:size], width)
        return density * governing.slopes[:, :size] ** power

    @property
    def densities(self) -> Array:
        """The band's weights on the limit state itself, per unit of the margin."""
        governing, size = self.governing, self.size
        width = np.hypot(self.band.bandwidth, 0.5 * np.sqrt(governing.variance[:size]))
        return surface_weights(np.abs(self.band.weights), governing.mean[:size], width)

    @property
    def shares(self) -> Array:
        """By output, the share of the limit state where it takes part in the governing branch."""
        weights = self.densities
        return (self.governing.slopes[:, : self.size] != 0) @ weights / (weights.sum() or 1.0)

    def effects_of(self, variances: Array) -> Array:
        """By output, the relative change in Pf if it moved by one standard deviation everywhere."""
        if (pf := self.pf) == 0:
            return np.full(len(self.trackers), math.inf)
        moves = np.abs(self.governing.slopes) * np.sqrt(variances)
        return moves[:, : self.size] @ self.densities / pf

    @property
    def noise_effects(self) -> Array:
        """By output, σn · hazard: the relative error in Pf that a single run leaves."""
        return self.effects_of(self.noise_variances * self.inflations)

    @property
    def scatter_effect(self) -> float:
        """Their sum for the noise alone. A binary run tells little even at a sharp boundary."""
        pairs = zip(self.margin.models, self.means, strict=True)
        variances = self._by_output([model.noise_variance(self.x, mean) for model, mean in pairs])
        return float(self.effects_of(variances * self.inflations).sum())

    @cached_property
    def noise_std(self) -> float:
        """The typical noise in the units of the criterion that governs most of the limit state."""
        margin, weights, branches = self.margin, self.densities, self.governing.branch[: self.size]
        of_failure = {id(branch) for branch in margin.unconditional.used_branches}
        has_units = [
            id(branch) in of_failure
            and not any(margin.outputs[n].is_binary for n in branch.outputs)
            for branch in margin.used_branches
        ]
        leading = ((1e-300 + np.bincount(branches, weights, len(has_units))) * has_units).argmax()
        branch, row = margin.used_branches[leading], [(weights * (branches == leading)).argmax()]
        if not (branch.outputs and has_units[leading]):
            return 0.0
        outputs, x = margin.in_own_units(self.means[:, row]), margin.points(self.u[row])
        slopes = margin.root(branch, outputs, x).normal[:, 0]
        return math.hypot(*(slopes * [margin.outputs[name].noise_std for name in branch.outputs]))

    @cached_property
    def _influences(self) -> list[Array]:
        """By output, how each run's noise moves Pf."""
        pairs = zip(self.trackers, self.first_weights, strict=True)
        return [tracker.influence(self.size) @ weights for tracker, weights in pairs]

    def shared_noise_variance(self) -> float:
        """What the paths leave out of the variance of Pf, since outputs of one run share noise.

        With V_j the variance from output j, h_j the weights that Pf puts on its noisy runs, and ρ
        the correlation of the residuals, that is Σ_{j≠k} √(V_j · V_k) · ρ_jk · cos(h_j, h_k). An
        estimated correlation is not allowed to narrow the interval.
        """
        if len(self.trackers) < 2:
            return 0.0
        influences = by_run([model.runs.ids for model in self.margin.models], self._influences)
        influences /= np.linalg.norm(influences, axis=1, keepdims=True) + 1e-300
        influences *= np.sqrt(np.maximum(self.pf_variances, 0))[:, None]
        covariance = influences @ influences.T * self.margin.noise_correlation
        return max(float(covariance.sum() - covariance.trace()), 0.0)

    @cached_property
    def scatter_variance(self) -> float:
        """Of Pf, from not knowing the level and the shape of the scatter, by the delta method."""
        margin, x = self.margin, self.band_x
        if not margin.has_scatter(x):
            return 0.0
        weights = self.densities * self.governing.slopes[:, : self.size]
        errors = []
        for row, (name, values) in enumerate(
            margin.in_own_units(self.means[:, : self.size]).items()
        ):
            model, z = margin.outputs[name], margin.scatter_normal(name, x)
            own = weights[row] * model.slope(values) / model.with_scatter(x, values, z)[1]
            errors.append(model.scatter_error(x, values, z, own))
        # Two sample variances are correlated by the square of their samples' correlation.
        return float(errors @ margin.noise_correlation**2 @ errors)

    @cached_property
    def denoising_error(self) -> float:
        """Of log Pf, from the errors that all runs of an output reduced from an array share.

        Each run's counts by its weight in Pf. The outputs are taken to err the same way.
        """
        stds = np.zeros((len(self.trackers), 1))
        for row, (name, model) in enumerate(
            zip(self.margin.names, self.margin.models, strict=True)
        ):
            if (errors := self.margin.data.systematic_errors(name, model.runs.ids)).any():
                weights = self._influences[row]
                weights = np.maximum(weights * np.sign(weights.sum()), 0) + 1e-300
                on_scale = errors * model.slope(model.runs.y)[:, None]
                stds[row] = np.linalg.norm(np.average(on_scale, axis=0, weights=weights))
        return float(self.effects_of(stds**2).sum()) if stds.any() else 0.0

    @cached_property
    def remainder_error(self) -> float:
        """Of log Pf. An array over the periods is learned through a few elements, its pivots (see
        `surrogate/curves/periods.py`). What they leave out is taken to err the same way everywhere.
        """
        margin, reducer = self.margin, self.margin.data.reducer
        if not reducer.bases or (pf := self.pf) == 0:
            return 0.0
        periods, total = self.band_x.columns([PERIOD])[PERIOD], 0.0
        for basis in reducer.bases.values():
            # The slope by the array's element is that by its pivots, over their weights.
            rows = [row for row, name in enumerate(margin.names) if name in basis.names]
            slopes = [
                self.governing.slopes[row, : self.size]
                * margin.models[row].slope(
                    margin.models[row].to_output(self.means[row, : self.size])
                )
                for row in rows
            ]
            sizes = np.linalg.norm(basis.weights, axis=1) + 1e-300
            moves = np.interp(periods, basis.along, basis.remainder / sizes)
            total += float(self.densities @ (moves * np.linalg.norm(slopes, axis=0))) / pf
        return total

    def _by_output(self, rows: list[Array]) -> Array:
        return np.array(rows).reshape(-1, len(self.u))


def path_failures(
    tangents: Tangents,
    means: Array,
    covariances: Sequence[Array],
    inflations: Array,
    count: int,
    rng: np.random.Generator,
) -> Array:
    """Whether each point fails (m, count) on each of the paths, which come in ± pairs."""
    variances = np.array([each.diagonal() for each in covariances]).reshape(means.shape)
    margins = tangents.margins(means)
    scores = margins / np.sqrt(np.abs(tangents.variances(variances)) + 1e-200)
    uncertain = np.abs(scores) <= np.maximum(np.abs(tangents.gate.margin(scores)), SURE)
    errors, places = [], []
    for output, covariance in enumerate(covariances):
        rows = uncertain[tangents.branch_of[tangents.output_of == output]].any(axis=0)
        own = covariance if rows.all() else covariance[np.ix_(rows, rows)]
        errors.append(_draw(inflations[output] * own, count // 2, rng))
        places.append(np.cumsum(rows) - 1)
    safe = []
    for branch, rows in enumerate(uncertain):
        error = np.zeros((rows.sum(), count // 2))
        for term in np.flatnonzero(tangents.branch_of == branch):
            output = tangents.output_of[term]
            error += tangents.slopes[term, rows, None] * errors[output][places[output][rows]]
        holds = np.repeat(margins[branch, :, None] > 0, count // 2 * 2, axis=1)
        margin = margins[branch, rows, None]
        holds[rows] = np.hstack([margin > -error, margin > error])
        safe.append(holds.view(np.int8))
    return tangents.gate.margin(safe) == 0


def _draw(covariance: Array, count: int, rng: np.random.Generator) -> Array:
    errors = np.zeros((len(covariance), count))
    if len(covariance):
        # Pivoting copes with the low rank that many close points give.
        tolerance = 1e-7 * np.median(covariance.diagonal())
        root, order, rank, _ = lapack.dpstrf(covariance.T, lower=1, tol=tolerance)
        normals = rng.standard_normal((count, rank)).T
        errors[order - 1] = blas.dgemm(1.0, np.tril(root[:, :rank]), normals) if rank else 0
    return errors
