"""How far a design is from its target, as a smooth function of the design.

With m the margin of an event, Pf(t) <= Φ(−β) exactly where q(t), the Φ(−β)-quantile of m under the
design t, is >= 0. Unlike β(t), q is finite for every design and nearly as linear as g. Its samples
also lie at the same distance from the origin whatever the design, so that one importance sample
serves them all.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr, ndtri

from noisyrel.arrays import Array, systematic_resample
from noisyrel.inputs.design_range import DesignRange
from noisyrel.reliability.mixture import Mixture
from noisyrel.reliability.subset import lowest_points
from noisyrel.surrogate.points import Points
from noisyrel.system.margin import SystemMargin

# In β: the quantile is averaged over this much, and its slope is measured over that.
SMOOTHING, SLOPE_STEP = 0.1, 0.4
# The deviation is that of a mean over the edge, for which a few points do.
EDGE_POINTS = 24
# The tail holds so many times the target's probability, so that the quantile lies inside it.
TAIL_MARGIN = 1.5
# Of the sample: the earlier tail, and a wide normal that bounds the weights.
EARLIER_SHARE, WIDE_SHARE = 0.3, 0.25
# The least slope of the quantile by β, over the margins' spread. Discrete inputs can leave it flat.
LEAST_SLOPE = 0.01


class QuantileMargin:
    """q and its posterior standard deviation, in units of β. Most precise near the `anchor`.

    The failure regions of the `earlier` one stay in the sample, so
    that a search cannot go back and forth between two ways to fail.
    """

    def __init__(
        self,
        event: SystemMargin,
        designs: DesignRange,
        beta: float,
        anchor: Array,
        size: int,
        earlier: QuantileMargin | None,
        rng: np.random.Generator,
    ) -> None:
        self._event, self._designs, self._beta = event, designs, beta
        self._scatters = event.dimension - event.inputs.dimension
        dimension = designs.inputs(anchor).dimension + self._scatters
        wanted = min(TAIL_MARGIN * float(ndtr(-beta)), 1.0)
        lowest = lowest_points(lambda u: self._margins(anchor, u), dimension, wanted, rng)
        self._tail: Mixture = Mixture.fit(lowest, np.ones(len(lowest)), rng)
        if earlier is not None:
            self._tail = Mixture.blend(
                (1 - EARLIER_SHARE, self._tail), (EARLIER_SHARE, earlier._tail)
            )
        wide = Mixture.centred(dimension, 1 + max(beta, 0) ** 2 / dimension)
        blend = Mixture.blend((1 - WIDE_SHARE, self._tail), (WIDE_SHARE, wide))
        self._u, weights = blend.draw(size, rng)
        self._weights = weights / size

        margins = self._margins(anchor, self._u)
        inner, outer = (self._shares(margins, beta + side * SLOPE_STEP) for side in (-1, 1))
        slope = (inner - outer) @ margins / (2 * SLOPE_STEP)
        self._unit = max(slope, LEAST_SLOPE * margins.std()) or 1.0
        # The points on the quantile and their slopes are held, which keeps the deviation smooth.
        self._edge = self._u[systematic_resample(self._shares(margins, beta), EDGE_POINTS)]
        points = self._points(anchor, self._edge)
        means = event.means(points)
        self._slopes = event.tangents(points, means).governing(means, np.zeros_like(means)).slopes
        self._slopes /= EDGE_POINTS * self._unit

    def at(self, t: Array, deviations: float) -> float:
        """q less so many of its standard deviations."""
        margins = self._margins(t, self._u)
        quantile = float(self._shares(margins, self._beta) @ margins) / self._unit
        return quantile - deviations * self.std(t) if deviations else quantile

    def std(self, t: Array) -> float:
        """Of the mean margin over the edge, which is how an error of the surrogate moves q."""
        x, pairs = self._points(t, self._edge), zip(self._slopes, self._event.models, strict=True)
        return math.sqrt(sum(model.variance_of_sum(x, own) for own, model in pairs if own.any()))

    def _points(self, t: Array, points: Array) -> Points:
        u, scatter = np.hsplit(points, [points.shape[1] - self._scatters])
        x = self._designs.physical(t, u)
        return Points.of(self._event.inputs.names, x, scatter if self._scatters else None)

    def _margins(self, t: Array, points: Array) -> Array:
        return self._event.mean(self._points(t, points))

    def _shares(self, margins: Array, beta: float) -> Array:
        """Each point's share in the smoothed quantile. They sum to one."""
        order, shares = np.argsort(margins), np.empty(len(margins))
        below = ndtr((beta + ndtri(np.minimum(np.cumsum(self._weights[order]), 1))) / SMOOTHING)
        below[-1] = 1
        shares[order] = np.diff(below, prepend=0)
        return shares
