"""What a running analysis tells whoever watches it."""

from dataclasses import dataclass

from noisyrel.records import Estimate


@dataclass(frozen=True)
class Progress:
    """`done` of `total` evaluations, failed ones included and `data` not.

    `replaying` is true while a resumed run catches up with its journal.
    """

    done: int
    total: int
    failed: int
    estimate: Estimate | None
    replaying: bool = False
