"""Where the model fails to give a value for no reason that the study counts as failure."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from noisyrel.arrays import Array
from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.design import Design
from noisyrel.reliability.probability import failure_probability
from noisyrel.reliability.sampled_pf import Probability
from noisyrel.surrogate.boundary.fitting import BoundaryFit, fit_boundary
from noisyrel.system.view import seen_alone

# Fewer cannot tell a region from chance.
FEWEST_CRASHES = 3
# Avoiding a region needs no fine boundary.
MOST_RUNS = 300
# A candidate's worth falls with its chance of a crash, to the power of AVERSION, and is all but
# gone at REGION_CHANCE. Some is left, so that candidates keep their order where all may crash.
REGION_CHANCE, AVERSION, LEAST_WORTH = 0.6, 3, 1e-3
# A crash that no fit has judged takes this share of its neighbours' worth, since it may be chance,
# as far as this in standard normal units along each input.
CRASH_PENALTY, CRASH_REACH = 0.9, 0.4
# A warning gives the region's probability only roughly.
REGION_COV, REGION_SAMPLES = 0.05, 30_000
# The edge that a warning names leaves out this share of the region, whose very tip is uncertain.
BEYOND_EDGE = 0.05
# An input is named if the region moves it at least this share as far as the leading one.
NAMED_SHIFT, MOST_NAMED = 0.5, 3


@dataclass(frozen=True)
class CrashRegion:
    probability: float
    place: str  # such as "at high F"


class CrashMap:
    def __init__(self, design: Design, last: BoundaryFit | None = None) -> None:
        self._design, self._mapped = design, len(design.lost_u)
        self.fit: BoundaryFit | None = None
        self._points = self._chances = np.empty(0)
        if self._mapped >= FEWEST_CRASHES:
            runs = design.losses()
            self.fit = fit_boundary(design.inputs, runs.x, runs.y, last, most_runs=MOST_RUNS)
        self._surrogate = self.fit.surrogate if self.fit and self.fit.shows_region else None

    def usable(self, u: Array) -> Array:
        """A factor on each candidate's worth, from one to next to nothing where runs crash."""
        # A crash lowers no variance: until a fit has judged it, picks would crowd beside it.
        distances = cdist(u, self._design.lost_u[self._mapped :], "sqeuclidean") / u.shape[1]
        usable = np.prod(1 - CRASH_PENALTY * np.exp(-distances / CRASH_REACH**2), axis=1)
        if self._surrogate is None:
            return usable
        if u is not self._points:  # The candidates stay the same until the next fit.
            mean, std = self._surrogate.predict(u, screening=True)
            self._points, self._chances = u, ndtr(-mean / np.hypot(1, std))
        return usable * np.clip(1 - self._chances / REGION_CHANCE, LEAST_WORTH, 1) ** AVERSION

    def region(
        self, rng: np.random.Generator, asked: JointInputs | None = None
    ) -> CrashRegion | None:
        """Where most runs crash, under the `asked` inputs; None if crashes strike at random."""
        if self._surrogate is None:
            return None
        inputs = asked or self._design.inputs
        surrogate = seen_alone(self._surrogate, asked) if asked else self._surrogate
        found = failure_probability(
            surrogate.mean, inputs.dimension, rng, REGION_COV, REGION_SAMPLES
        )
        return CrashRegion(found.pf, _place(inputs, found)) if found.pf > 0 else None


def leading_inputs(shifts: Array) -> list[int]:
    """The places of those that a message names, the most shifted first."""
    largest = np.argsort(-shifts)[:MOST_NAMED]
    return [index for index in largest if shifts[index] >= NAMED_SHIFT * shifts.max()]


def _place(inputs: JointInputs, region: Probability) -> str:
    """The inputs whose distribution in the region differs most from their own, with their ends."""
    z, weights = inputs.correlate(region.points), region.weights / region.weights.sum()
    means, squares = weights @ z, weights @ z**2
    shifts = np.sqrt(np.maximum(means**2, squares - 1))
    x, parts = inputs.to_physical(region.points)[:, inputs.random], []
    for index in leading_inputs(shifts):
        name, high = inputs.names[inputs.random[index]], means[index] > 0
        if abs(means[index]) < NAMED_SHIFT * shifts[index]:
            parts.append(f"both ends of {name}")
            continue
        share = BEYOND_EDGE if high else 1 - BEYOND_EDGE
        edge = np.quantile(x[:, index], share, method="inverted_cdf", weights=weights)
        parts.append(
            f"{'high' if high else 'low'} {name} ({'above' if high else 'below'} about {edge:.3g})"
        )
    return "at " + " and ".join(parts)
