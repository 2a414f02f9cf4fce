"""When a run ends early: the cheap interval proposes a stop, and a precise result confirms it."""

import math

from noisyrel.assessment.conclusion import Conclusion
from noisyrel.assessment.verdict import judge_target
from noisyrel.checks.trust import FEWEST_TRUSTED_RUNS
from noisyrel.records import Estimate
from noisyrel.result_fields import TargetFields
from noisyrel.study.settings import Stop
from noisyrel.system.problem import Problem

# A precise result is costly, so the design grows by this factor between two that fail to confirm.
GROWTH_BETWEEN_LOOKS = 1.06


def proposes_stop(stop: Stop, problem: Problem, estimate: Estimate, half_width: float) -> bool:
    if stop.tolerance is not None and half_width <= math.log1p(stop.tolerance):
        return True
    if not stop.decided or estimate.evaluations < FEWEST_TRUSTED_RUNS:
        return False
    # The cheap interval is the system's, and says little of each criterion or period.
    return (
        problem.judges_each
        or problem.judges_periods
        or _is_decided(judge_target(problem, (estimate, ()), {}))
    )


def confirmed_stop(stop: Stop, conclusion: Conclusion) -> str | None:
    """The stop reason, if there is one."""
    estimate = conclusion.estimate
    if stop.decided and _is_decided(conclusion.target):
        return "decided"
    reach = max(estimate.pf_high - estimate.pf, estimate.pf - estimate.pf_low)
    within = stop.tolerance is not None and 0 < estimate.pf >= reach / stop.tolerance
    return "tolerance" if within and conclusion.reliable else None


def _is_decided(target: TargetFields | None) -> bool:
    return target is not None and target["verdict"] != "open"
