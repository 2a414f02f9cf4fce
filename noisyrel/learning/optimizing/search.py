"""The cheapest design on the surrogate: SLSQP on the quantile margins q, from several starts.

    minimise  cost(t) + PENALTY · s   where   q_c(t) + s >= 0 for each event c,   s >= 0

The shortfall s is zero if some design meets the target. If none does, the answer is the safest.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from noisyrel.arrays import Array
from noisyrel.inputs.design_range import DesignRange
from noisyrel.learning.optimizing.quantile_margin import QuantileMargin
from noisyrel.system.margin import SystemMargin

# In the range's whole spread of cost, for one unit of β. No design is worth that much.
PENALTY = 100.0
# In β: a shortfall that the optimiser's own tolerance may leave.
NEGLIGIBLE = 2e-3
# In β: if a sample drawn at the answer differs by less than this, the answer stands.
SETTLED = 0.15
# They place the edge of the crashes to under 1% of the way.
BISECTIONS = 7
# A share of each range: a step that rounding does not swamp, and a move that needs no new sample.
DIFFERENCE, SMALL_MOVE = 1e-3, 0.01
# Of a share of each range. Further digits are the optimiser's rounding, as just inside a bound.
DIGITS = 9


@dataclass(frozen=True)
class SearchEffort:
    samples: int
    # Designs that are tried for a second start, for each varied input and one more.
    scanned: int
    samplings: int
    tolerance: float
    iterations: int


# While learning, a design only says where to run. That of the result is reported.
QUICK = SearchEffort(samples=500, scanned=5, samplings=3, tolerance=2e-4, iterations=15)
THOROUGH = SearchEffort(samples=3000, scanned=8, samplings=5, tolerance=1e-5, iterations=40)


class Search:
    """Of one fit. `runnable` says whether the model gives a value at a design."""

    def __init__(
        self,
        events: Sequence[SystemMargin],
        designs: DesignRange,
        beta: float,
        runnable: Callable[[Array], bool],
        effort: SearchEffort,
        rng: np.random.Generator,
    ) -> None:
        self._events, self._designs, self._beta = events, designs, beta
        self._runnable, self._effort, self._rng = runnable, effort, rng
        self._quantiles: list[QuantileMargin] = []
        self._known: dict[tuple[bytes, float], Array] = {}
        # In β, what each event must have to spare beyond its deviations.
        self.allowances = np.zeros(len(events))
        # Whether the last descent was stopped short by the model's crashes.
        self.barred = False

    def cheapest(self, start: Array, deviations: float, scans: bool = True) -> Array:
        """Negative `deviations` count the surrogate's error in the design's favour."""
        effort = self._effort
        self._sample_at(anchor := start)
        starts = [start, self._best_scanned(deviations)] if scans else [start]
        for _ in range(effort.samplings):
            ends = [self.descend(each, deviations) for each in starts]
            best = min(ends, key=lambda t: self._merit(t, deviations))
            if np.abs(best - anchor).max() < SMALL_MOVE:
                break
            before = self.margins(best, deviations).min()
            self._sample_at(anchor := best)
            if abs(self.margins(best, deviations).min() - before) < SETTLED:
                return self.descend(best, deviations) if effort is THOROUGH else best
            starts = ends
        return best

    def descend(self, start: Array, deviations: float) -> Array:
        """To the nearest local optimum."""
        from scipy.optimize import minimize

        designs = self._designs

        def unmet(point: Array) -> Array:
            return self.margins(np.clip(point[:-1], 0, 1), deviations) + point[-1]

        def objective(point: Array) -> float:
            return self._cost(np.clip(point[:-1], 0, 1)) + PENALTY * point[-1]

        found = minimize(
            objective,
            np.append(start, max(-self.margins(start, deviations).min(), 0)),
            method="SLSQP",
            bounds=[(0, 1)] * designs.dimension + [(0, None)],
            constraints=[{"type": "ineq", "fun": unmet}, *designs.constraints()],
            options={
                "eps": DIFFERENCE,
                "ftol": self._effort.tolerance,
                "maxiter": self._effort.iterations,
            },
        )
        end = designs.nearest_allowed(np.nan_to_num(found.x[:-1]).round(DIGITS), otherwise=start)
        self.barred = not self._runnable(end)
        end = self._last_runnable(start, end) if self.barred else end
        return min(end, start, key=lambda t: self._merit(t, deviations))

    def margins(self, t: Array, deviations: float) -> Array:
        if (key := (t.tobytes(), deviations)) not in self._known:
            self._known[key] = np.array([each.at(t, deviations) for each in self._quantiles])
        return self._known[key] - self.allowances

    def stds(self, t: Array) -> Array:
        return np.array([each.std(t) for each in self._quantiles])

    def meets(self, t: Array, deviations: float) -> bool:
        return bool(self.margins(t, deviations).min() > -NEGLIGIBLE)

    def _best_scanned(self, deviations: float) -> Array:
        count = self._effort.scanned * (self._designs.dimension + 1)
        best, *others = sorted(self._designs.spread_out(count, self._rng), key=self._cost)
        for t in others:
            if self._cost(t) < (least := self._merit(best, deviations)):
                best = t if self._merit(t, deviations) < least else best
        return best

    def _last_runnable(self, start: Array, end: Array) -> Array:
        for _ in range(BISECTIONS):
            middle = self._designs.nearest_allowed((start + end) / 2, otherwise=start)
            start, end = (middle, end) if self._runnable(middle) else (start, middle)
        return start

    def _cost(self, t: Array) -> float:
        cost = self._designs.cost(t) / self._designs.cost_scale
        return cost if np.isfinite(cost) else 1e100

    def _merit(self, t: Array, deviations: float) -> float:
        if not self._runnable(t):
            return np.inf
        shortfall = -self.margins(t, deviations).min() - NEGLIGIBLE
        return self._cost(t) + PENALTY * max(shortfall, 0)

    def _sample_at(self, t: Array) -> None:
        self._known.clear()
        self._quantiles = [
            QuantileMargin(
                event, self._designs, self._beta, t, self._effort.samples, own, self._rng
            )
            for event, own in zip_longest(self._events, self._quantiles)
        ]
