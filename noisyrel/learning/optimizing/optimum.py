"""The result of `optimize`: a design is confirmed by the same precise analysis as any other.

The search knows β only roughly, and its doubt to first order. What the precise analysis finds
lacking, or to spare, becomes an allowance in the next search.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from noisyrel.arrays import Array
from noisyrel.inputs.design_range import DesignRange
from noisyrel.learning.estimating.interval import Z_95
from noisyrel.learning.estimating.verdict import UNSEEN_STD, describe_target
from noisyrel.learning.optimizing.checks import AT_CRASHES, not_met
from noisyrel.learning.optimizing.search import Search
from noisyrel.learning.records import Conclusion
from noisyrel.study.target import Target

# In standard deviations: a design that misses the target by less may yet meet it.
OPTIMISM = 2.0
# Each is as costly as the whole conclusion of a study without `optimize`.
MOST_ANALYSES = 5
# Two precise analyses differ by their sampling: so much in β, and so many standard deviations.
CUSHION, CUSHION_DEVIATIONS = 0.008, 0.12
# A design with less to spare than this many cushions is taken as the cheapest.
ENOUGH_CUSHIONS = 2.5
# An event with more to spare, in its standard deviations, takes none of the risk.
OUT_OF_PLAY = 3.5
# In β, which is finite wherever the search must subtract it; and as a share of each range.
FARTHEST_BETA, NO_MOVE = 30.0, 1e-6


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
        optimum = {
            "values": self.designs.values(best.t),
            "cost": cost(best.t),
            "feasible": best.confirmed,
            "least_cost": min(cost(hopeful), cost(best.t)) if may_be_met or confirmed else None,
            "path": path,
        }
        warnings = [] if confirmed else [not_met(optimum, self.confidence)]
        warnings += [AT_CRASHES] * barred
        return replace(
            best.conclusion, optimum=optimum, warnings=(*warnings, *best.conclusion.warnings)
        )

    def _analyses(self, t: Array, analyse: Callable[[Array], Conclusion]) -> list[_Analysed]:
        """Afterwards the search agrees with the last of them."""
        search = self.search
        analysed: list[_Analysed] = []
        stds = search.stds(t)
        deviations = self._deviations(search.reserves(t, 0.0), stds + CUSHION)
        cushions = CUSHION + CUSHION_DEVIATIONS * stds
        for _ in range(MOST_ANALYSES):
            search.allowances += cushions
            moved = search.descend(t, deviations)
            search.allowances -= cushions
            if analysed and np.abs(moved - t).max() < NO_MOVE:
                break
            conclusion = analyse(t := moved)
            analysed.append(_Analysed(t, conclusion, self._is_confirmed(conclusion)))
            spare, stds = self._measured(conclusion)
            spare -= deviations * stds
            search.allowances += search.reserves(t, deviations) - spare
            if analysed[-1].confirmed and (spare < ENOUGH_CUSHIONS * cushions).any():
                break
        return analysed

    def _deviations(self, spare: Array, stds: Array) -> float:
        """The events that decide the design share the risk of missing the target equally."""
        if self.confidence == 0.5:
            return 0.0
        deciding = max(int((spare - min(spare.min(), 0) < OUT_OF_PLAY * stds).sum()), 1)
        return float(ndtri(self.confidence ** (1 / deciding)))

    def _measured(self, conclusion: Conclusion) -> tuple[Array, Array]:
        """Each event's β less the target's, and its standard deviation towards the unsafe side."""
        rows = [conclusion.criteria[name] for name in self.criteria]
        pairs = [(row["pf"], row["pf_interval"][1]) for row in rows]
        pairs = pairs or [(conclusion.estimate.pf, conclusion.estimate.pf_high)]
        probabilities = np.array(pairs).T
        beta, lowest = np.clip(-ndtri(probabilities), -FARTHEST_BETA, FARTHEST_BETA)
        beta = np.where(probabilities[0] > 0, beta, lowest + Z_95 * UNSEEN_STD)
        return beta - self.target.least_beta, np.maximum(beta - lowest, 1e-9) / Z_95

    def _is_confirmed(self, conclusion: Conclusion) -> bool:
        found = conclusion.estimate
        system = {"pf": found.pf, "pf_interval": (found.pf_low, found.pf_high)}
        verdict = describe_target(self.target, system, conclusion.criteria)
        parts = verdict.get("criteria", {}).values() if self.confidence == 0.5 else ()
        return all(each["probability"] >= self.confidence for each in parts or [verdict])
