"""Whether the target is met, missed or still open, and the probability that it is met.

β is taken as normal on each side of its estimate, through that side's end of the 95% interval.
One look is decided 1.96 deviations σ from the target. A run that looks after every batch must be
further off: Robbins' normal mixture (Howard et al., arXiv:1810.08240) gives the bound

    z² = 2 · (1 + ρσ²) · log(1 + √(1 + 1/(ρσ²)) / 2α),

which an estimate crosses on the wrong side, at any look of any number, with probability α at most.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from noisyrel.arrays import Z_95
from noisyrel.records import Caution, Estimate
from noisyrel.result_fields import TargetFields, VerdictFields
from noisyrel.system.problem import Problem

# α: of a wrong verdict, as for one end of the 95% interval.
WRONG = 0.025
# ρ. Any value keeps α; this one keeps z within 3 and 3.6 for σ from 0.4 to 0.02.
MIXTURE_PRECISION = 4.0
# The standard deviation of β where no failure was found, and only the interval's top is known.
UNSEEN_STD = 1.0
# The verdict weighs the interval's width itself.
NO_OBJECTION = ("wide_interval", "noise_or_structure", "no_feasible_design", "target_not_confirmed")
# These say that Pf may be higher, which cannot rescue a design that misses.
ONLY_HIGHER = ("crash_region", "unexplained_failures", "unexplored_direction")
# These say that the runs do not reach the failure.
EXTRAPOLATED = ("no_failure_found", "no_failure_seen", "beyond_the_runs", "unresolved_limit_state")
NOT_LEARNED = "criteria_not_learned"

# An estimate, or None if there is none, and its warnings.
Judged = tuple[Estimate | None, Iterable[Caution]]


def judge_target(
    problem: Problem, system: Judged, criteria: Mapping[str, Judged], periods: Sequence[Judged] = ()
) -> TargetFields | None:
    """The result's `target`. Each probability is judged with its own warnings.

    `periods` holds what the target is for in each: the hazard, or else Pf up to then.
    """
    if (target := problem.target) is None:
        return None
    judged = criteria if target.of == "each" and criteria else {"system": system}
    if problem.judges_periods:
        judged = {str(t): own for t, own in enumerate(periods, 1)}
    by_interval = {name: _judge(problem, own, len(judged)) for name, (own, _) in judged.items()}
    if folded := problem.folded_criteria:
        # Only a series system that meets the target says anything of its criteria.
        own = _judge(problem, system[0], 1)
        is_met = own["verdict"] == "met" and all(map(problem.fails_with, folded))
        judged, by_interval = (
            {"system": system},
            {"system": own if is_met else _judge(problem, None, 1)},
        )
    parts = {name: _withheld(by_interval[name], judged[name][1]) for name in judged}
    verdict = _joined(parts.values())
    codes = [code for part in parts.values() for code in part["withheld_by"]]
    if verdict == "met" and (judged is criteria or problem.judges_periods):
        codes = _objections((w for w in system[1] if w.code not in EXTRAPOLATED), verdict)
        verdict = "open" if codes else verdict
    chances = [part["probability"] for part in parts.values() if part["probability"] is not None]
    # The surrogates err alike in neighbouring periods.
    join: Callable[[list[float]], float] = min if problem.judges_periods else math.prod
    fields: TargetFields = {
        "beta": target.least_beta,
        "pf": target.largest_pf,
        "of": target.of,
        "verdict": verdict,
        "probability": join(chances) if len(chances) == len(parts) else None,
        "withheld_by": list(dict.fromkeys(codes)) if verdict == "open" else [],
    }
    if judged is criteria:
        fields["criteria"] = parts
    if problem.life:
        fields["per"] = target.per or "life"
        is_trusted = not _objections((w for w in system[1] if w.code not in EXTRAPOLATED), "met")
        met = [
            _withheld(_judge(problem, own, 1), said)["verdict"] == "met" for own, said in periods
        ]
        # A Pf that meets the target up to some period does so up to every earlier one.
        holds = (
            np.minimum.accumulate(met)
            if problem.judges_periods
            else np.maximum.accumulate(met[::-1])
        )
        until = int(holds.sum()) if is_trusted else problem.life.survived
        fields["until"] = None if problem.judges_each else until
    return fields


def standing(estimate: Estimate, least_beta: float) -> tuple[float, float, float]:
    """β less the target's, and its standard deviations towards the unsafe and the safe side."""
    most, least = _beta(estimate.pf_low), _beta(estimate.pf_high)
    beta = _beta(estimate.pf) if estimate.pf > 0 else least + Z_95 * UNSEEN_STD
    return beta - least_beta, max((beta - least) / Z_95, 1e-9), max((most - beta) / Z_95, 1e-9)


def needed_distance(std: float, wrong: float, sequential: bool) -> float:
    """z, for an estimate of β with this standard deviation."""
    if not sequential:
        return float(-ndtri(wrong))
    share = MIXTURE_PRECISION * std**2
    return math.sqrt(2 * (1 + share) * math.log1p(math.sqrt(1 + 1 / share) / (2 * wrong)))


def _judge(problem: Problem, estimate: Estimate | None, count: int) -> VerdictFields:
    """By the interval alone, as one of `count` probabilities."""
    assert problem.target is not None
    if estimate is None:
        return {"verdict": "open", "probability": None, "withheld_by": [NOT_LEARNED]}
    if estimate.pf_high == 0:  # It has been survived.
        return {"verdict": "met", "probability": 1.0, "withheld_by": []}
    ahead, unsafe, safe = standing(estimate, problem.target.least_beta)
    # To meet the target, all must; but any of `count` can miss it by chance.
    std, wrong = (unsafe, problem.risk) if ahead > 0 else (safe, WRONG / count)
    decided = abs(ahead) >= std * needed_distance(std, wrong, problem.sequential)
    verdict = "open" if not decided else "met" if ahead > 0 else "missed"
    return {"verdict": verdict, "probability": float(ndtr(ahead / std)), "withheld_by": []}


def _withheld(part: VerdictFields, warnings: Iterable[Caution]) -> VerdictFields:
    if part["verdict"] == "open" or not (codes := _objections(warnings, part["verdict"])):
        return part
    return {**part, "verdict": "open", "withheld_by": codes}


def _objections(warnings: Iterable[Caution], verdict: str) -> list[str]:
    waived = NO_OBJECTION + (ONLY_HIGHER if verdict == "missed" else ())
    return [each.code for each in warnings if each.disqualifying and each.code not in waived]


def _joined(parts: Iterable[VerdictFields]) -> str:
    verdicts = {part["verdict"] for part in parts}
    return "missed" if "missed" in verdicts else "open" if "open" in verdicts else "met"


def _beta(pf: float) -> float:
    return float(-ndtri(min(max(pf, 1e-300), 1 - 1e-16)))
