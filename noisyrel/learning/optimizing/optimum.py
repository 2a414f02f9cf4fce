"""The result of `optimize`: a design is confirmed by the same precise analysis as any other.

The search knows β only roughly, and its error to first order. What the precise analysis finds
lacking, or to spare, becomes an allowance in the next search.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from scipy.special import ndtr, ndtri

from noisyrel.arrays import Array
from noisyrel.assessment.conclusion import Conclusion
from noisyrel.assessment.verdict import standing
from noisyrel.inputs.design_range import DesignRange
from noisyrel.learning.optimizing.search import Search
from noisyrel.records import Caution
from noisyrel.result_fields import OptimumFields, StepFields
from noisyrel.study.settings import Target

# In standard deviations: a design that misses the target by less may yet meet it.
OPTIMISM = 2.0
# Each is as costly as the whole conclusion of a study without `optimize`.
MOST_ANALYSES = 5
# Two precise analyses differ by their sampling: so much in β, and so many standard deviations.
CUSHION, CUSHION_DEVIATIONS = 0.008, 0.12
# A design with less to spare than this many cushions is taken as the cheapest.
ENOUGH_CUSHIONS = 2.5
# An event with more to spare, in its standard deviations, takes none of the risk.
NEGLIGIBLE_RISK = 3.5
# As a share of each range.
NO_MOVE = 1e-6

AT_CRASHES = Caution(
    "optimum_at_crashes",
    "The model gives no value for designs just beyond this one, so they were ruled out unseen. "
    "Repair the model there, or narrow the ranges in optimize.vary to where it runs.",
    disqualifying=False,
)


@dataclass(frozen=True)
class _Analysed:
    t: Array
    conclusion: Conclusion
    confirmed: bool


@dataclass(frozen=True)
class Confirmation:
    """`criteria` names the search's events, unless its one event is the system."""

    search: Search
    designs: DesignRange
    target: Target
    confidence: float
    criteria: Sequence[str]

    def conclude(
        self, start: Array, analyse: Callable[[Array], Conclusion], path: list[dict[str, Any]]
    ) -> Conclusion:
        search, cost = self.search, self.designs.cost
        t = search.cheapest(start, float(ndtri(self.confidence)))
        analysed, barred = self._analyses(t, analyse), search.barred
        hopeful = search.descend(analysed[-1].t, -OPTIMISM)
        may_be_met = search.meets(hopeful, -OPTIMISM)
        confirmed = [each for each in analysed if each.confirmed]
        best = min(confirmed, key=lambda each: cost(each.t), default=analysed[-1])
        optimum: OptimumFields = {
            "values": self.designs.values(best.t),
            "cost": cost(best.t),
            "feasible": best.confirmed,
            "least_cost": min(cost(hopeful), cost(best.t)) if may_be_met or confirmed else None,
            "path": cast(list[StepFields], path),
        }
        warnings = [None if confirmed else _not_met(optimum, self.confidence)]
        return replace(best.conclusion, optimum=optimum).with_warnings(
            warnings + [AT_CRASHES] * barred
        )

    def _analyses(self, t: Array, analyse: Callable[[Array], Conclusion]) -> list[_Analysed]:
        """Afterwards the search agrees with the estimate of the last of them."""
        search = self.search
        analysed: list[_Analysed] = []
        stds = search.stds(t)
        deviations = self._deviations(search.margins(t, 0.0), stds + CUSHION)
        cushions = CUSHION + CUSHION_DEVIATIONS * stds
        for _ in range(MOST_ANALYSES):
            search.allowances += cushions
            moved = search.descend(t, deviations)
            search.allowances -= cushions
            if analysed and np.abs(moved - t).max() < NO_MOVE:
                break
            conclusion = analyse(t := moved)
            spare, stds = self._measured(conclusion)
            analysed.append(_Analysed(t, conclusion, self._is_confirmed(spare, stds)))
            of_estimate, spare = spare, spare - deviations * stds
            search.allowances += search.margins(t, deviations) - spare
            if analysed[-1].confirmed and (spare < ENOUGH_CUSHIONS * cushions).any():
                break
        # The analysis may have a wider interval than the search knows of, which more runs can end.
        search.allowances += search.margins(analysed[-1].t, 0.0) - of_estimate
        return analysed

    def _deviations(self, spare: Array, stds: Array) -> float:
        """The events that decide the design share the risk of missing the target equally."""
        if self.confidence == 0.5:
            return 0.0
        deciding = max(int((spare - min(spare.min(), 0) < NEGLIGIBLE_RISK * stds).sum()), 1)
        return float(ndtri(self.confidence ** (1 / deciding)))

    def _measured(self, conclusion: Conclusion) -> tuple[Array, Array]:
        """Each event's β less the target's, and its standard deviation towards the unsafe side."""
        estimates = [conclusion.by_criterion[name].estimate for name in self.criteria]
        rows = [standing(each, self.target.least_beta) for each in estimates if each is not None]
        spare, stds, _ = np.transpose(
            rows or [standing(conclusion.estimate, self.target.least_beta)]
        )
        return spare, stds

    def _is_confirmed(self, spare: Array, stds: Array) -> bool:
        chances = ndtr(spare / stds)
        return bool(
            (chances.min() if self.confidence == 0.5 else chances.prod()) >= self.confidence
        )


def _not_met(optimum: OptimumFields, confidence: float) -> Caution:
    shown = ", ".join(f"{name} = {value:.5g}" for name, value in optimum["values"].items())
    if optimum["least_cost"] is not None:
        return Caution(
            "target_not_confirmed",
            f"No design is yet shown to meet the target with {100 * confidence:g}% confidence, "
            f"although some may. The result is that of the safest, {shown}. Raise the budget, or "
            "widen the ranges in optimize.vary.",
        )
    return Caution(
        "no_feasible_design",
        f"No design in the range meets the target. The result is that of the safest, {shown}. "
        "Widen the ranges in optimize.vary, loosen optimize.require, or lower the target.",
    )
