"""One analysis of one case, straight on the learner."""

import math
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

from benchmarks.cases import NOISES, Case
from noisyrel.learning.learner import Learner
from noisyrel.learning.records import Evaluation
from noisyrel.models.added_noise import added_noise_std
from noisyrel.models.build import build_model
from noisyrel.random_streams import stream
from noisyrel.study.load import load_study


def run_trial(case: Case, seed: int) -> list[dict[str, Any]]:
    """A record for the end, and before it one for the case's midway point."""
    study = load_study(case.path, case.overrides | {"seed": seed})
    model, sigma = build_model(study), added_noise_std(study) or 0.0
    started, learner, records = time.process_time(), Learner(study), []

    def record(stage: str) -> None:
        conclusion = learner.conclude()
        records.append(
            asdict(conclusion.estimate)
            | {
                "stage": stage,
                "truth": study.reference.pf,
                "floor": sigma * case.hazard / math.sqrt(conclusion.estimate.evaluations),
                "reliable": conclusion.reliable,
                "warnings": [warning.code for warning in conclusion.warnings],
                "stop_reason": learner.stop_reason,
                "surrogate": conclusion.surrogate_summary,
                "noise_model": conclusion.noise_model,
                "seconds": time.process_time() - started,
            }
        )

    while not learner.finished:
        for point in learner.ask():
            g = model.evaluate(point.x, point.id, Path()).g
            noise = sigma * float(NOISES[case.noise](stream(seed, "noise", point.id), point.x))
            learner.tell(Evaluation(point, None if g is None else g + noise))
        if len(learner.evaluations) == case.midway and not learner.finished:
            record("midway")
    record("end")
    return records
