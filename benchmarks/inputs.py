"""Dependent, discrete and fitted inputs against their floor: python -m benchmarks.inputs

Each finished trial is kept, so the command resumes; remove the results after changing the
method. Develop with --first-seed 1001: the figures in the docs come from --first-seed 21.
"""

import math
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.cases import ROOT
from benchmarks.markdown import table
from benchmarks.seeded import (
    Records,
    accuracy_row,
    confidently_wrong,
    covered,
    rms_error,
    run_seeded,
)

# The density of g(X) at zero over Pf, from benchmarks.input_references.
HAZARDS = {
    "offshore": 0.7708,
    "turbine": 0.08191,
    "code_beam": 0.1866,
    "broken_wires": 0.09154,
    "dike": 1.849,
    "column": 13.4,
}
HEADER = ["Problem", "Runs", "Median error", "RMS error", "RMS / floor", "Coverage", "Reliable"]


def analyse(path: Path, overrides: dict[str, Any]) -> dict[str, Any]:
    """A whole analysis, from the study's file to the failure regions."""
    from noisyrel.learning.learner import Learner
    from noisyrel.models.build import build_model
    from noisyrel.questions.failure_modes import describe_failure
    from noisyrel.random_streams import stream
    from noisyrel.records import Evaluation
    from noisyrel.study.load import load_study

    started = time.process_time()
    study = load_study(path, overrides)
    model, learner = build_model(study), Learner(study)
    while not learner.finished:
        for point in learner.ask():
            # Each problem has its own noise, so that results are independent of each other.
            rng = stream(study.seed, f"noise of {study.name}", point.id)
            noise = study.noise.sigma * rng.standard_normal()
            learner.tell(Evaluation(point, model.evaluate(point.x, point.id, Path()).g + noise))
    conclusion = learner.conclude()
    return asdict(conclusion.estimate) | {
        "truth": study.reference.pf,
        "sigma": study.noise.sigma,
        "reliable": conclusion.reliable,
        "warnings": [warning.code for warning in conclusion.warnings],
        "importance": describe_failure(learner.inputs, conclusion)["importance"],
        "seconds": time.process_time() - started,
    }


def problem_path(name: str) -> Path:
    return (
        ROOT / ("studies" if name == "offshore" else "benchmarks/problems/inputs") / f"{name}.yaml"
    )


def trial(name: str, seed: int) -> dict[str, Any]:
    record = analyse(problem_path(name), {"seed": seed})
    return record | {"floor": record["sigma"] * HAZARDS[name] / math.sqrt(record["evaluations"])}


def _over_floor(records: Records) -> float:
    return rms_error(records) / records[0]["floor"]


if __name__ == "__main__":
    results = run_seeded(trial, list(HAZARDS), "inputs", __doc__)
    print(table(HEADER, [accuracy_row(f"`{name}`", records) for name, records in results.items()]))
    together = [record for records in results.values() for record in records]
    print(
        f"\nMedian RMS / floor {np.median([_over_floor(each) for each in results.values()]):.2f}. "
        f"{len(together)} results: coverage {np.mean(covered(together)):.1%}, confidently wrong "
        f"{confidently_wrong(together)}, {sum(r['seconds'] for r in together):.0f} CPU seconds."
    )
