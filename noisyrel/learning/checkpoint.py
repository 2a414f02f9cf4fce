"""The learner at its last refit. With it, a replay skips all the fits before."""

from __future__ import annotations

import hashlib
import json
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from noisyrel.arrays import Array
from noisyrel.learning.choosing.running_estimate import LastEstimate
from noisyrel.learning.optimizing.optimizer import Walk
from noisyrel.records import Estimate
from noisyrel.reliability.sampled_pf import Probability
from noisyrel.surrogate.boundary.model import CRASH_RECIPE, BoundaryModel
from noisyrel.surrogate.dataset import Dataset
from noisyrel.system.fitting import FittedModels, OutputFitter


@dataclass(frozen=True)
class Refit:
    """All that a running estimate starts from, besides the study and the runs."""

    models: FittedModels
    in_use: list[str]
    last: LastEstimate
    crashes: BoundaryModel | None
    walk: Walk | None


@dataclass(frozen=True)
class Checkpoint:
    """A `Milestone` in JSON values and arrays. It holds for a learner with this `past` alone."""

    past: str
    values: dict[str, Any]
    arrays: list[Array]


@dataclass(frozen=True)
class Milestone:
    """A refit, the history with its row, and the search for a stop as it stood before that row."""

    refit: Refit
    history: list[Estimate]
    early_stop: str | None
    next_stop_check: int

    def stored(self, past: str) -> Checkpoint:
        refit, failure = self.refit, self.refit.last.failure
        values = {
            "models": {name: model.state() for name, model in refit.models.items()},
            "in_use": refit.in_use,
            "half_width": refit.last.half_width,
            "failure": failure and [failure.pf, failure.cov, failure.upper_bound],
            "crashes": refit.crashes and refit.crashes.state(),
            "walk": refit.walk and [refit.walk[0].tolist(), refit.walk[1]],
            "history": [astuple(row) for row in self.history],
            "stop": [self.early_stop, self.next_stop_check],
        }
        return Checkpoint(past, values, [failure.points, failure.weights] if failure else [])

    @classmethod
    def restored(cls, checkpoint: Checkpoint, fitter: OutputFitter, data: Dataset) -> Milestone:
        """A model that is no longer in use, and that of the crashes, is of fewer runs."""
        values, crashes, data = checkpoint.values, checkpoint.values["crashes"], data.refreshed
        models = {
            name: fitter.restored(name, state, data, len(state["y"]))
            for name, state in values["models"].items()
        }
        if crashes:
            runs = data.losses().take(slice(len(crashes["y"])))
            crashes = BoundaryModel.from_state(crashes, runs, data.domain, CRASH_RECIPE)
        failure = values["failure"] and Probability(*values["failure"], *checkpoint.arrays)
        walk = values["walk"] and (np.array(values["walk"][0]), values["walk"][1])
        last = LastEstimate(values["half_width"], failure)
        history = [Estimate(*row) for row in values["history"]]
        return cls(Refit(models, values["in_use"], last, crashes, walk), history, *values["stop"])


def longer_past(past: str, *event: Any) -> str:
    """A digest of all that a learner was given, in its order."""
    return hashlib.sha256(json.dumps([past, *event], default=repr).encode()).hexdigest()
