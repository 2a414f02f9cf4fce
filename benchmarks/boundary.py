"""Held or failed, and collapse: python -m benchmarks.boundary [--only NAME ...]

Each finished trial is kept, so the command resumes; remove the results after changing the
method. Develop with --first-seed 1001: the figures in the docs come from seeds 1 and up.
"""

import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.cases import ROOT
from benchmarks.markdown import table
from benchmarks.seeded import (
    Records,
    confidently_wrong,
    covered,
    median_error,
    rms_error,
    run_seeded,
)

STUDIES = {
    "pass_or_fail": ROOT / "benchmarks/problems/boundary/pass_or_fail.yaml",
    "diverging": ROOT / "benchmarks/problems/boundary/diverging.yaml",
    "opensees_frame": ROOT / "studies/opensees_frame/study.yaml",
}
HEADER = ["Problem", "Runs", "Median error", "RMS error", "Coverage", "Interval", "Reliable"]


def trial(name: str, seed: int) -> dict[str, Any]:
    from noisyrel.learning.learner import Learner
    from noisyrel.models.added_noise import AddedNoise, added_noise_std
    from noisyrel.models.build import build_model
    from noisyrel.random_streams import stream
    from noisyrel.records import Evaluation
    from noisyrel.study.load import load_study

    study = load_study(STUDIES[name], {"seed": seed})
    model, add_noise = build_model(study), AddedNoise(study, added_noise_std(study))
    started, learner = time.process_time(), Learner(study)
    while not learner.finished:
        for point in learner.ask():
            (own_seed,) = stream(seed, "model", point.id).integers(1, 2**31, 1)
            got = add_noise(model.evaluate(point.x, int(own_seed), Path()), point.x, point.id)
            learner.tell(Evaluation(point, got.g, got.status, got.outputs))
    conclusion = learner.conclude()
    return asdict(conclusion.estimate) | {
        "runs": len(learner.evaluations),
        "truth": study.reference.pf,
        "reliable": conclusion.reliable,
        "warnings": [warning.code for warning in conclusion.warnings],
        "criteria": conclusion.criteria,
        "seconds": time.process_time() - started,
    }


def _row(name: str, records: Records) -> list[str]:
    width = np.median([np.sqrt(r["pf_high"] / max(r["pf_low"], 1e-300)) for r in records])
    return [
        name,
        str(records[0]["runs"]),
        f"{median_error(records):+.1%}",
        f"{rms_error(records):.1%}",
        f"{sum(covered(records))} of {len(records)}",
        f"±{width - 1:.0%}",
        f"{sum(r['reliable'] for r in records)} of {len(records)}",
    ]


if __name__ == "__main__":
    results = run_seeded(trial, list(STUDIES), "boundary", __doc__)
    print(table(HEADER, [_row(name, records) for name, records in results.items()]))
    print(f"\nConfidently wrong: {sum(map(confidently_wrong, results.values()))}.")
