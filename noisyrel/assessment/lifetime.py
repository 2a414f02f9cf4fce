"""Pf and the hazard in each period of a service life.

The probability of a first failure in each period is sampled on the surrogates' mean. Its relative
error is that of failing in this period at all, which `assess` gives for a few periods, with every
check. Between those it is interpolated. The surrogates err alike in neighbouring periods, so the
ends of the intervals add up as the probabilities do.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from noisyrel.arrays import Z_95, Array
from noisyrel.assessment.assess import ROUGH, SIDE, Assessment, Effort, assess
from noisyrel.assessment.verdict import EXTRAPOLATED
from noisyrel.checks.coverage import runs_reach_target
from noisyrel.checks.directions import unexplored_within
from noisyrel.estimation.failure import first_failure
from noisyrel.random_streams import stream
from noisyrel.records import Caution, Estimate
from noisyrel.reliability.mixture import Mixture
from noisyrel.result_fields import PeriodFields

# The assessed periods lie at these shares of the life.
ASSESSED = (0, 0.25, 0.5, 0.75, 1)
# An assessed period lends its width to others, so its own sampler's error must be small.
OF_A_PERIOD = Effort(
    SIDE.error * 2, SIDE.samples // 2, SIDE.band // 2, SIDE.paths // 2, ROUGH.draws * 2
)
# For the sampling of each period.
ERROR, SAMPLES = 0.025, 20_000


@dataclass(frozen=True)
class Period:
    t: int
    cumulative: Estimate
    hazard: Estimate
    warnings: tuple[Caution, ...] = ()
    # Those that bear on the verdict.
    objections: tuple[Caution, ...] = ()

    def fields(self, run_warnings: tuple[Caution, ...]) -> PeriodFields:
        own, hazard = self.cumulative, self.hazard
        return {
            "t": self.t,
            "pf": own.pf,
            "pf_interval": [own.pf_low, own.pf_high],
            "beta": own.beta,
            "hazard": hazard.pf,
            "hazard_interval": [hazard.pf_low, hazard.pf_high],
            "hazard_beta": hazard.beta,
            "reliable": not any(each.disqualifying for each in (*run_warnings, *self.warnings)),
        }


def lifetime(whole: Assessment) -> list[Period]:
    """The last period's Pf is that of the `whole` life."""
    margin, life, total = whole.margin, whole.margin.problem.life, whole.estimate
    if life is None:
        return []
    periods = np.arange(life.survived + 1, life.periods + 1)
    assessed = {
        t: assess(margin.outputs, margin.data, margin.problem.in_period(t), OF_A_PERIOD, whole.seed)
        for t in np.unique(np.quantile(periods, ASSESSED, method="nearest")).tolist()
    }
    first = _first_failures(whole, periods, assessed)
    if (sampled := first[1].sum()) > 0 and total.pf > 0:
        # Two samplings must agree. The late periods, which make up the sum, take the difference.
        first *= (total.pf / sampled) ** (first[1].cumsum() / sampled)
        first *= total.pf / first[1].sum()
    cumulative = np.minimum(first.cumsum(axis=1), 1.0)
    left = 1 - np.column_stack([np.zeros(3), cumulative[:, :-1]])
    hazards = np.minimum(first / np.maximum(left, 1e-300), 1.0)
    # No period can be more likely to have failed than the last.
    cumulative = np.minimum(cumulative, [[total.pf_low], [total.pf], [total.pf_high]])
    cumulative[:, -1] = total.pf_low, total.pf, total.pf_high

    def estimate(low: float, pf: float, high: float) -> Estimate:
        return replace(total, pf_low=low, pf_high=high).moved_to(pf)

    rows = [Period(t, estimate(0, 0, 0), estimate(0, 0, 0)) for t in range(1, periods[0])]
    objections = {t: _objections(own) for t, own in assessed.items()}
    for t, own, hazard in zip(
        periods.tolist(), cumulative.T.tolist(), hazards.T.tolist(), strict=True
    ):
        beside = _beside(t, assessed)
        warnings = tuple(each for k in beside for each in assessed[k].warnings)
        of_target = tuple(each for k in beside for each in objections[k])
        rows.append(Period(t, estimate(*own), estimate(*hazard), warnings, of_target))
    return rows


def _first_failures(whole: Assessment, periods: Array, assessed: dict[int, Assessment]) -> Array:
    """The interval's bottom, the estimate and the top (3, periods)."""
    failures = {t: own.found.posterior.failure for t, own in assessed.items()}
    rng = stream(whole.seed, "proposals")
    near = {
        t: Mixture.around(own, rng, whole.margin.is_thin)
        for t, own in failures.items()
        if own.pf > 0
    }
    found = []
    for t in periods.tolist():
        beside = [(1.0, near[k]) for k in _beside(t, assessed) if k in near]
        proposal = Mixture.blend(*beside) if beside else None
        # The same numbers in every period keep the curve smooth.
        rng = stream(whole.seed, "lifetime")
        found.append(first_failure(whole.margin, t, t, rng, ERROR, SAMPLES, proposal))
    pf, cov, bound = np.array([(each.pf, each.cov, each.upper_bound) for each in found]).T
    chance = whole.found.posterior.failure.chance

    def interpolated(values: dict[int, float]) -> Array:
        return np.interp(periods, list(values), list(values.values())) if values else 0 * periods

    known = {t: (own.estimate, own.found.posterior.failure.pf) for t, own in assessed.items()}
    logs = {
        t: np.log(np.maximum([own.pf_low, own.pf, own.pf_high], 1e-300) / of_mean)
        for t, (own, of_mean) in known.items()
        if of_mean > 0
    }
    low, middle, high = (interpolated({t: own[i] for t, own in logs.items()}) for i in range(3))
    error = Z_95 * np.where(pf > 0, cov, 0)
    low, high = middle - np.hypot(middle - low, error), middle + np.hypot(high - middle, error)
    rows = np.minimum(pf / chance * np.exp([low, middle, high]), 1.0)
    # Where the mean fails nowhere, the top is a bound that only an assessment can give.
    unseen = interpolated({t: 0 if mean else own.pf_high for t, (own, mean) in known.items()})
    rows[2] = np.maximum(np.where(pf > 0, rows[2], bound / chance), unseen)
    return rows


def _beside(t: int, assessed: Collection[int]) -> list[int]:
    return sorted({max(k for k in assessed if k <= t), min(k for k in assessed if k >= t)})


def _objections(own: Assessment) -> tuple[Caution, ...]:
    """For a verdict, the runs must reach as far as the target, and not to the period's failure."""
    margin, target = own.margin.unconditional, own.margin.problem.target
    if target is None or own.estimate.pf_high >= target.largest_pf:
        return own.warnings

    def is_waived(warning: Caution) -> bool:
        if warning.code == "unexplored_direction":
            nearer = unexplored_within(margin, target.least_beta)
            return not (nearer and nearer.disqualifying)
        return warning.code in EXTRAPOLATED and runs_reach_target(margin, target.largest_pf)

    return tuple(each for each in own.warnings if not is_waived(each))


def unreliable_periods(periods: list[Period]) -> Caution | None:
    """The life's own Pf may stand, so this needs only a look."""
    faults = [(row.t, w) for row in periods for w in row.warnings if w.disqualifying]
    if not faults:
        return None
    (first, warning), count = faults[0], len({t for t, _ in faults})
    return Caution(
        "unreliable_periods",
        f"The figures of {count} of the periods, from period {first} on, are not reliable "
        f"({warning.code}). {warning.message}",
        disqualifying=False,
    )
