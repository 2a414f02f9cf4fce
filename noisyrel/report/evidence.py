"""Has it converged? The answer, and the evidence that a checker can hold against the plots."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from noisyrel.report.numbers import counted, listed, percent, quantity
from noisyrel.report.result_reading import first_names
from noisyrel.result_fields import ResultFields

HistoryRow = dict[str, Any]

# What each of these warnings says of convergence. The others are about the model.
UNSETTLED = {
    "no_failure_found": "no failure has been found",
    "no_failure_seen": "no run has reached the limit state",
    "too_few_runs": "there are too few runs to tell",
    "wide_interval": "the interval is still wide",
    "unresolved_limit_state": "parts of the limit state have no runs near them",
    "drifting": "the estimate is still moving",
    "target_not_confirmed": "no design is yet shown to meet the target",
}
# Fewer earlier estimates show no trend.
FEWEST_ESTIMATES = 2


@dataclass(frozen=True)
class Convergence:
    answer: str
    # A heading and a sentence each.
    evidence: list[tuple[str, str]]


def convergence(
    result: ResultFields, history: Sequence[HistoryRow], failures: int, unread: Sequence[str] = ()
) -> Convergence:
    """`failures` counts the runs in which the design failed. The model does not read `unread`."""
    *earlier, last = history
    recent = [
        row
        for row in earlier
        if row.get("question") == last.get("question")
        and last["evaluations"] <= 2 * row["evaluations"]
    ]
    seen = f"The design failed in {failures or 'none'} of the runs."
    if unread:
        names = listed(first_names(list(unread)))
        seen += f" That count says little, as the runs were not chosen for their values of {names}."
    evidence = [("Failures seen", seen)]
    if len(recent) >= FEWEST_ESTIMATES and result["pf"]:
        steadiness, intervals = _steadiness(result, recent), _earlier_intervals(result, recent)
        evidence[:0] = [("Steadiness", steadiness), ("Earlier intervals", intervals)]
    return Convergence(_answer(result, recent), evidence)


def spread(pf: float, low: float, high: float) -> str:
    """As in "from −12% to +15% of", for a Pf that is not zero."""
    if high > 3 * pf:
        return f"up to {quantity(high / pf, 2)} times"
    below, above = (percent(end / pf - 1, signed=True) for end in (low, high))
    return f"from {below} to {above} of"


def unsettled(result: ResultFields) -> str | None:
    """The answer, if a warning or an unfinished run gives it before the history is looked at."""
    codes = [warning["code"] for warning in result["warnings"]]
    if reasons := [UNSETTLED[code] for code in codes if code in UNSETTLED]:
        return f"No: {listed(reasons)}."
    return None if result["finished"] else "Not yet."


def _answer(result: ResultFields, recent: list[HistoryRow]) -> str:
    if answer := unsettled(result):
        return answer
    if len(recent) < FEWEST_ESTIMATES or not result["pf"]:
        return "There are too few earlier estimates to show it, so the interval stands alone."
    if not result["reliable"]:
        return "The estimate is steady, but the warnings above may mean that it is steadily wrong."
    if 2 * _holding(result, recent) < len(recent):
        return "Only lately: most of the earlier intervals do not hold the result."
    return (
        f"Yes, within its interval, which runs {spread(result['pf'], *result['pf_interval'])} Pf."
    )


def _steadiness(result: ResultFields, recent: list[HistoryRow]) -> str:
    values = [result["pf"], *(row["pf"] for row in recent)]
    return (
        f"Since evaluation {recent[0]['evaluations']:,}, the estimate has ranged "
        f"{spread(result['pf'], min(values), max(values))} the result."
    )


def _earlier_intervals(result: ResultFields, recent: list[HistoryRow]) -> str:
    stated = counted(len(recent), "interval")
    return f"The result lies in {_holding(result, recent):,} of the {stated} stated since then."


def _holding(result: ResultFields, recent: list[HistoryRow]) -> int:
    return sum(row["pf_low"] <= result["pf"] <= row["pf_high"] for row in recent)
