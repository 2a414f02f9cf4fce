"""Whether the target is met, missed or still open, and the probability that it is met.

β is taken as normal on each side of its estimate, through that side's end of the 95% interval.
One look is decided 1.96 deviations σ from the target. A run that looks after every batch must be
further off: Robbins' normal mixture (Howard et al., arXiv:1810.08240) gives the bound

    z² = 2 · (1 + ρσ²) · log(1 + √(1 + 1/(ρσ²)) / 2α),

which an estimate crosses on the wrong side, at any look of any number, with probability α at most.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from scipy.special import ndtr, ndtri

from noisyrel.learning.estimating.interval import Z_95
from noisyrel.records import Caution
from noisyrel.study.target import Target

# α: of a wrong verdict, as for one end of the 95% interval.
WRONG = 0.025
# ρ. Any value keeps α; this one keeps z within 3 and 3.6 for σ from 0.4 to 0.02.
MIXTURE_PRECISION = 4.0
# The standard deviation of β where no failure was found, and only the interval's top is known.
UNSEEN_STD = 1.0
# The verdict weighs the interval's width itself.
NO_OBJECTION = ("wide_interval", "no_feasible_design", "target_not_confirmed")
# These say that Pf may be higher, which cannot rescue a design that misses.
ONLY_HIGHER = ("crash_region", "unexplained_failures", "unexplored_direction")


def describe_target(
    target: Target,
    system: Mapping[str, Any],
    criteria: Mapping[str, Mapping[str, Any]],
    warnings: Iterable[Caution] = (),
    sequential: bool = False,
    wrongly_met: float = WRONG,
) -> dict[str, Any]:
    """The result's `target`. The `system` and each criterion have a `pf` and a `pf_interval`."""
    judged = criteria if target.of == "each" and criteria else {"system": system}
    parts = {
        name: _judge(target, each, sequential, len(judged), wrongly_met)
        for name, each in judged.items()
    }
    verdicts = {part["verdict"] for part in parts.values()}
    verdict = "missed" if "missed" in verdicts else "open" if "open" in verdicts else "met"
    waived = NO_OBJECTION + (ONLY_HIGHER if verdict == "missed" else ())
    objections = [each.code for each in warnings if each.disqualifying and each.code not in waived]
    return {
        "beta": target.least_beta,
        "pf": target.largest_pf,
        "of": target.of,
        "verdict": "open" if objections else verdict,
        "probability": math.prod(part["probability"] for part in parts.values()),
        "withheld_by": objections if verdict != "open" else [],
        **({"criteria": parts} if judged is criteria else {}),
    }


def needed_distance(std: float, wrong: float, sequential: bool) -> float:
    """z, for an estimate of β with this standard deviation."""
    if not sequential:
        return float(-ndtri(wrong))
    share = MIXTURE_PRECISION * std**2
    return math.sqrt(2 * (1 + share) * math.log1p(math.sqrt(1 + 1 / share) / (2 * wrong)))


def _judge(
    target: Target, found: Mapping[str, Any], sequential: bool, count: int, wrongly_met: float
) -> dict[str, Any]:
    most, least = map(_beta, found["pf_interval"])
    beta = _beta(found["pf"]) if found["pf"] > 0 else least + Z_95 * UNSEEN_STD
    ahead = beta - target.least_beta
    std = max((beta - least if ahead > 0 else most - beta) / Z_95, 1e-9)
    # To meet the target, all must; but any of `count` can miss it by chance.
    wrong = wrongly_met if ahead > 0 else WRONG / count
    decided = abs(ahead) >= std * needed_distance(std, wrong, sequential)
    verdict = "open" if not decided else "met" if ahead > 0 else "missed"
    return {"verdict": verdict, "probability": float(ndtr(ahead / std))}


def _beta(pf: float) -> float:
    return float(-ndtri(min(max(pf, 1e-300), 1 - 1e-16)))
