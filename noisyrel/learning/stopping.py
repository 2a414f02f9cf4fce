"""When a run ends early: the cheap interval proposes a stop, and a precise result confirms it."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from noisyrel.learning.checks.trust import FEWEST_TRUSTED_RUNS
from noisyrel.learning.estimating.verdict import WRONG, describe_target
from noisyrel.learning.records import Conclusion
from noisyrel.records import Caution, Estimate
from noisyrel.study.schema import Study

# A precise result is costly, so the design grows by this factor between two that fail to confirm.
GROWTH_BETWEEN_LOOKS = 1.06


def proposes_stop(study: Study, estimate: Estimate, half_width: float) -> bool:
    if (stop := study.stop) is None:
        return False
    if stop.tolerance is not None and half_width <= math.log1p(stop.tolerance):
        return True
    if not stop.decided or estimate.evaluations < FEWEST_TRUSTED_RUNS:
        return False
    # The cheap interval is the system's, and says little of each criterion.
    of_each = study.target and study.target.of == "each" and len(study.limit_state.criteria) > 1
    return bool(of_each) or _is_decided(study, estimate, {}, ())


def confirmed_stop(study: Study, conclusion: Conclusion) -> str | None:
    """The stop reason, if there is one."""
    stop, estimate = study.stop, conclusion.estimate
    assert stop is not None
    if stop.decided and _is_decided(study, estimate, conclusion.criteria, conclusion.warnings):
        return "decided"
    reach = max(estimate.pf_high - estimate.pf, estimate.pf - estimate.pf_low)
    within = stop.tolerance is not None and 0 < estimate.pf >= reach / stop.tolerance
    return "tolerance" if within and conclusion.reliable else None


def verdict_of(
    study: Study, estimate: Estimate, criteria: Mapping[str, Any], warnings: Iterable[Caution]
) -> dict[str, Any] | None:
    """The result's `target`, by the stricter bound if the run may stop on it."""
    if study.target is None:
        return None
    system = {"pf": estimate.pf, "pf_interval": (estimate.pf_low, estimate.pf_high)}
    sequential = bool(study.stop and study.stop.decided)
    # The design that `optimize` chooses with its default confidence, 95%, is one that meets it.
    wrongly_met = 2 * WRONG if study.optimize else WRONG
    return describe_target(study.target, system, criteria, warnings, sequential, wrongly_met)


def _is_decided(
    study: Study, estimate: Estimate, criteria: Mapping[str, Any], warnings: Iterable[Caution]
) -> bool:
    target = verdict_of(study, estimate, criteria, warnings)
    return target is not None and target["verdict"] != "open"
