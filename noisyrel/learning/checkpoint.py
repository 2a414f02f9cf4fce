"""The learner at its last refit. With it, a replay skips all the fits before."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from noisyrel.learning.optimizing.optimizer import Walk
from noisyrel.learning.plain_values import Plain
from noisyrel.records import Estimate
from noisyrel.reliability.sampled_pf import Probability
from noisyrel.surrogate.boundary.fitting import BoundaryFit
from noisyrel.surrogate.fitting import Fit


@dataclass(frozen=True)
class LastEstimate:
    """All that a running estimate takes from the one before."""

    half_width: float
    failure: Probability


@dataclass(frozen=True)
class Refit:
    """All that a running estimate starts from, besides the study and the runs."""

    fits: dict[str, Fit]
    in_use: list[str]
    rough_betas: Mapping[str, float]
    last: LastEstimate | None
    last_crash_fit: BoundaryFit | None
    walk: Walk | None


@dataclass(frozen=True)
class Milestone:
    """A refit, the history with its row, and the search for a stop as it stood before that row."""

    refit: Refit
    history: list[Estimate]
    early_stop: str | None
    next_stop_check: int


@dataclass(frozen=True)
class Checkpoint:
    """A `Milestone` in plain values. It holds for a learner with this `past`, and for no other."""

    past: str
    milestone: Plain


def longer_past(past: str, *event: Any) -> str:
    """A digest of all that a learner was given, in its order."""
    return hashlib.sha256(json.dumps([past, *event], default=repr).encode()).hexdigest()
