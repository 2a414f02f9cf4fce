"""What the report needs to know about the runs of one setting."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.result_fields import ResultFields

MOST_BOXES = 8


@dataclass(frozen=True)
class Replications:
    """One setting: its row of the summary, and the result and history of each finished run."""

    statistics: dict[str, Any]
    results: list[ResultFields]
    histories: list[list[dict[str, Any]]]
    study_text: str

    @property
    def label(self) -> str:
        return str(self.statistics["setting"])

    @property
    def reference_pf(self) -> float:
        """0 where the study gives none."""
        return float(self.statistics["reference_pf"] or 0)

    @property
    def noisy_pf(self) -> float:
        """0 where the scatter is real, since Pf then counts it already."""
        return 0.0 if self.physical else float(np.median([r["pf_noisy"] for r in self.results]))

    @property
    def physical(self) -> bool:
        return any(result["physical"] for result in self.results)

    @property
    def warnings(self) -> list[tuple[str, int]]:
        """Each warning's code, with the number of runs that gave it."""
        codes = ({each["code"] for each in result["warnings"]} for result in self.results)
        return Counter(code for of_run in codes for code in sorted(of_run)).most_common()

    def changes_from(self, other: "Replications") -> str | None:
        """The sections of the study that differ; None if that would not tell the whole story."""
        own, others = _sections(self.study_text), _sections(other.study_text)
        if not others or others.keys() - own.keys() or own.get("name") != others.get("name"):
            return None
        return "".join(text for key, text in own.items() if others.get(key) != text)


def _sections(study_text: str) -> dict[str, str]:
    sections = re.findall(r"^((\w+):.*\n(?:[ -].*\n)*)", study_text, re.MULTILINE)
    return {key: text for text, key in sections if key != "seed"}


def estimates_by_size(histories: list[list[dict[str, Any]]]) -> dict[int, Array]:
    """The runs' estimates of Pf at a few sizes of the design, from the first to the largest.

    A run counts with its latest estimate at that size, so one that stopped early keeps its last.
    """
    # Estimates from before an edit of the question are of another probability.
    histories = [
        [row for row in history if row.get("question") == history[-1].get("question")]
        for history in histories
    ]
    sizes = [np.array([row["evaluations"] for row in history]) for history in histories]
    first, last = max(each[0] for each in sizes), max(each[-1] for each in sizes)
    # One run's sizes only: failed evaluations shift the others', and would crowd the boxes.
    reached = np.unique(np.maximum(max(sizes, key=lambda each: each[-1]), first))
    wanted = np.linspace(first, last, _box_count(last - first))
    return {
        int(size): np.array(
            [
                history[np.searchsorted(own, size, side="right") - 1]["pf"]
                for history, own in zip(histories, sizes, strict=True)
            ]
        )
        for size in np.unique(reached[np.searchsorted(reached, wanted - 1e-9)])
    }


def _box_count(added: int) -> int:
    """Prefer a count that gives round steps, as 7 does for 600 added points."""
    for step in (10, 5, 1):
        for count in range(MOST_BOXES, 4, -1):
            if added % (step * (count - 1)) == 0:
                return count
    return MOST_BOXES
