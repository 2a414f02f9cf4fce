"""How results are scored. A result holds a stated Pf, its interval and the truth."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

Result = dict[str, Any]
Results = list[Result]


def error(result: Result) -> float:
    return result["pf"] / result["truth"] - 1


def is_covered(result: Result) -> bool:
    return result["pf_low"] <= result["truth"] <= result["pf_high"]


def is_confidently_wrong(result: Result) -> bool:
    """Reliable, yet the truth lies beyond the interval by a factor of 1.5."""
    is_near = result["pf_low"] / 1.5 <= result["truth"] <= result["pf_high"] * 1.5
    return result["reliable"] and not is_near


def mean(results: Results, of: str | Callable[[Result], float]) -> float:
    """Of a field, or of a function of each result."""
    return float(np.mean([of(each) if callable(of) else each[of] for each in results]))


def median(results: Results, of: str | Callable[[Result], float]) -> float:
    return float(np.median([of(each) if callable(of) else each[of] for each in results]))


def rms_error(results: Results) -> float:
    return math.sqrt(mean(results, lambda each: error(each) ** 2))


def over_floor(results: Results) -> float:
    return rms_error(results) / mean(results, "floor")


def where(results: Results, **fields: Any) -> Results:
    return [each for each in results if all(each.get(key) == fields[key] for key in fields)]


def grouped(results: Iterable[Result], *fields: str) -> list[Results]:
    """The results that agree in these fields, in the order in which they first come."""
    groups: dict[tuple, Results] = {}
    for each in results:
        groups.setdefault(tuple(each.get(field) for field in fields), []).append(each)
    return list(groups.values())
