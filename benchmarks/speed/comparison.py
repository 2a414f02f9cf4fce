"""One row of the speed table."""

from dataclasses import dataclass

HEADER = ["Work", "Against", "Ours", "Theirs", "Times as fast", "Target"]


@dataclass(frozen=True)
class Comparison:
    work: str
    against: str
    our_seconds: float
    their_seconds: float
    target: float

    def cells(self) -> list[str]:
        times = [f"{seconds:,.1f} s" for seconds in (self.our_seconds, self.their_seconds)]
        ratio = self.their_seconds / self.our_seconds
        return [self.work, self.against, *times, f"{ratio:.3g}", f"{self.target:g}"]


# The rows of one part of the benchmark, and remarks to print under the table.
Findings = tuple[list[Comparison], list[str]]
