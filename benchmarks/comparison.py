"""Two versions of noisyrel on the same problems and the same noise, trial by trial."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmarks.markdown import table
from benchmarks.scores import Result, is_confidently_wrong, is_covered, mean

Trial = dict[str, Any]
Pairs = list[tuple[Trial, Trial]]
# In yardsticks. One lost failure region would otherwise outweigh all other results.
LARGEST_ERROR = 5.0
# The allowance for the machine's speed errs alike in all trials of a side, so their scatter does
# not show it. The same code, timed twice on a busy machine, has differed by 7%.
ERROR_OF_MACHINE_SPEED = 0.05
SWAPS = 10_000
LEGEND = f"""\
Each cell has the base's figure, then the new code's change and its standard error over the trials.
Error is the mean of |ln(Pf / truth)| in yardsticks, each up to {LARGEST_ERROR:.0f}.
Bias is the same with the sign kept.
Time is the mean CPU time of a trial, and its typical change at an equal speed of the machine.
A * marks a change of over two standard errors, as chance gives to one cell in twenty."""


def log_error(result: Result) -> float:
    ratio = max(result["pf"], 1e-300) / result["truth"]
    return float(np.clip(math.log(ratio) / result["floor"], -LARGEST_ERROR, LARGEST_ERROR))


class Change(NamedTuple):
    base: float
    mean: float
    standard_error: float

    @classmethod
    def between(cls, values: list[tuple[float, float]]) -> "Change":
        base, new = np.array(values, float).T
        spread = (new - base).std(ddof=1) if len(base) > 1 else math.inf
        return cls(base.mean(), (new - base).mean(), spread / math.sqrt(len(base)))

    @property
    def is_clear(self) -> bool:
        return bool(abs(self.mean) > 2 * self.standard_error)


def _judged(trial: Trial) -> list[Result]:
    return [each for each in trial["results"] if each.get("floor") and each["truth"]]


def change_of(score: str | Callable[[Result], float], pairs: Pairs) -> Change | None:
    """The results of one trial share their runs, so they count once, by their mean."""
    judged = ((_judged(base), _judged(new)) for base, new in pairs)
    values = [(mean(base, score), mean(new, score)) for base, new in judged if base and new]
    return Change.between(values) if values else None


def change_of_log_time(pairs: Pairs) -> Change:
    def log_time(trial: Trial) -> float:
        return math.log(trial["seconds"] / trial["probe_seconds"])

    change = Change.between([(log_time(base), log_time(new)) for base, new in pairs])
    return change._replace(standard_error=math.hypot(change.standard_error, ERROR_OF_MACHINE_SPEED))


SCORES = {
    "Error": (lambda result: abs(log_error(result)), ".2f"),
    "Bias": (log_error, ".2f"),
    "Coverage": (is_covered, ".0%"),
    "Reliable": ("reliable", ".0%"),
}


def chance_within_cases(pairs: Pairs) -> float:
    """The p-value of a permutation test that no case has changed in any of the scores.

    A group's mean hides a loss on one problem behind gains on others, and this test does not. If
    nothing has changed, each trial's two sides may be swapped, which turns its differences' signs.
    """
    rng, cases = np.random.default_rng(0), defaultdict(list)
    for pair in pairs:
        if all(changes := [change_of(score, [pair]) for score, _ in SCORES.values()]):
            cases[str(pair[1]["case"] | {"seeds": None})].append([each.mean for each in changes])
    statistics = np.zeros(SWAPS)
    for differences in map(np.array, cases.values()):
        signs = rng.choice([-1, 1], (SWAPS, len(differences)))
        signs[0] = 1
        statistics += ((signs @ differences) ** 2 / (1e-12 + (differences**2).sum(axis=0))).sum(1)
    return float(np.mean(statistics >= statistics[0] - 1e-9))


def _row(label: str, pairs: Pairs) -> list[str]:
    cells = [label, str(len(pairs))]
    for score, form in SCORES.values():
        change = change_of(score, pairs)
        text = change and f"{{:{form}}} {{:+{form}}} ± {{:{form}}}".format(*change)
        cells.append(text + " *" * change.is_clear if change else "")
    sides = zip(*pairs, strict=True)
    wrong = (sum(is_confidently_wrong(r) for t in side for r in _judged(t)) for side in sides)
    time, seconds = change_of_log_time(pairs), np.mean([base["seconds"] for base, _ in pairs])
    cost = f"{seconds:.1f} s {math.expm1(time.mean):+.0%} ± {time.standard_error:.0%}"
    return [*cells, "{} → {}".format(*wrong), cost + " *" * time.is_clear]


def compare(groups: dict[str, Pairs]) -> str:
    everything = {"all": [pair for pairs in groups.values() for pair in pairs]}
    rows = [_row(label, pairs) for label, pairs in (groups | everything).items() if pairs]
    header = ["Group", "Trials", *SCORES, "Confidently wrong", "Time"]
    chance = chance_within_cases(everything["all"])
    cases = f"That no single case has changed, time aside: p = {chance:.4f}. --by-case shows each."
    return f"{table(header, rows, aligned=True)}\n\n{cases}\n\n{LEGEND}"
