"""One analysis of one case, straight on the learner."""

import json
import math
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.cases import NOISES, Case
from benchmarks.generated import generate, is_generated
from noisyrel.learning.learner import Learner
from noisyrel.learning.resources import load_torch
from noisyrel.models.added_noise import added_noise_std
from noisyrel.models.build import build_model
from noisyrel.random_streams import stream
from noisyrel.records import Evaluation, Point
from noisyrel.study.load import load_study, study_from_text
from noisyrel.study.schema import Study


@dataclass(frozen=True)
class Subject:
    study: Study
    g: Callable[[Point], float | None]
    sigma: float
    hazard: float


def subject_of(case: Case, seed: int) -> Subject:
    overrides = case.overrides | {"seed": seed + case.seed_offset}
    if not is_generated(case.problem):
        study = load_study(case.path, overrides)
        model, sigma = build_model(study), added_noise_std(study) or 0.0
        return Subject(study, lambda p: model.evaluate(p.x, p.id, Path()).g, sigma, case.hazard)
    problem = generate(case.problem)
    keys = {"inputs": problem.inputs, "limit_state": {"external": True}}
    keys |= {"budget": 300 + 10 * problem.dimension - max(10, 2 * problem.dimension)}
    study = study_from_text(
        json.dumps(keys), Path("generated.yaml"), overrides | {"reference": {"pf": problem.pf}}
    )
    return Subject(
        study, lambda p: problem.g(np.array([[*p.x.values()]])).item(), *problem.noise_and_hazard()
    )


def run_trial(case: Case, seed: int) -> list[dict[str, Any]]:
    """A record for each of the case's midway points, and one for the end."""
    subject = subject_of(case, seed)
    study, sigma = subject.study, subject.sigma
    load_torch()
    started, learner, records, noises = time.process_time(), Learner(study), [], []

    def record(stage: str) -> None:
        conclusion = learner.conclude()
        records.append(
            asdict(conclusion.estimate)
            | {
                "stage": stage,
                "inputs": learner.inputs.dimension,
                "truth": study.reference.pf,
                "floor": sigma * subject.hazard / math.sqrt(conclusion.estimate.evaluations),
                # The error, in floors, of a method that knew g but for a constant.
                "luck": -np.nansum(np.clip(noises, -3, 3)) / math.sqrt(len(noises)),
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
            g, rng = subject.g(point), stream(study.seed, "noise", point.id)
            noises.append(float(NOISES[case.noise](rng, point.x)))
            learner.tell(Evaluation(point, None if g is None else g + sigma * noises[-1]))
        if len(learner.evaluations) in case.midway and not learner.finished:
            record(f"after {len(learner.evaluations)}")
    record("end")
    return records
