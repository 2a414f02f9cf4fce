"""Several outputs against their noise floor: python -m benchmarks.systems [--only NAME ...]

Each finished trial is kept, so the command resumes; remove the results after changing the
method. Develop with --first-seed 1001: the figures in the docs come from --first-seed 31.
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

# The floor at one run, Σ σ_j · |∂ ln Pf / ∂ c_j|, and each criterion's own Pf, by simulation.
PROBLEMS = {
    "beam_three_checks": (1.001, [8.48e-4, 1.79e-4, 1.01e-3]),
    "portal_mechanisms": (1.186, [3.11e-3, 2.81e-3, 1.09e-2]),
    "safety_factor": (2.008, [9.82e-4]),
    "eight_members": (2.207, [n * 1e-6 for n in (262, 251, 264, 269, 259, 261, 257, 259)]),
    "hidden_buckling": (0.784, [1.97e-3, 1.02e-4]),
    "redundant_pair": (1.1, [0.025, 0.0216]),
    "storey_drifts": (0.872, [2.63e-3]),
    "five_modes_20": (1.584, [1.86e-4, 1.26e-4, 1.27e-4, 9.9e-5, 5.46e-5]),
    "twenty_gauges": (0.991, [0.00139]),
    "two_of_four": (0.704, [0.00213, 0.00212, 0.00215, 0.00214, 0.00117]),
}
SHARED = "storey_drifts, noise correlated 0.9"
HEADER = ["Problem", "Runs", "Median error", "RMS error", "RMS / floor", "Coverage", "Reliable"]


def trial(name: str, seed: int) -> dict[str, Any]:
    from noisyrel.learning.learner import Learner
    from noisyrel.models.build import build_model
    from noisyrel.random_streams import stream
    from noisyrel.records import Evaluation
    from noisyrel.study.load import load_study

    problem, correlation = name.split(",")[0], 0.9 * (name == SHARED)
    study = load_study(ROOT / f"benchmarks/problems/systems/{problem}.yaml", {"seed": seed})
    model, levels = build_model(study), study.noise.sigma
    started, learner = time.process_time(), Learner(study)
    while not learner.finished:
        for point in learner.ask():
            outputs = model.evaluate(point.x, point.id, Path()).outputs
            shared, *own = stream(seed, "noise", point.id).standard_normal(1 + len(levels))
            noises = math.sqrt(correlation) * shared + math.sqrt(1 - correlation) * np.array(own)
            pairs = zip(levels, noises, strict=True)
            learner.tell(Evaluation(point, {n: outputs[n] + levels[n] * e for n, e in pairs}))
    conclusion = learner.conclude()
    return asdict(conclusion.estimate) | {
        "truth": study.reference.pf,
        "floor": PROBLEMS[problem][0] / math.sqrt(conclusion.estimate.evaluations),
        "reliable": conclusion.reliable,
        "warnings": [warning.code for warning in conclusion.warnings],
        "criteria": list(conclusion.criteria.values()),
        "outputs": conclusion.outputs,
        "seconds": time.process_time() - started,
    }


def _totals(found: dict[str, Records]) -> str:
    found = {name: records for name, records in found.items() if name in PROBLEMS}
    systems = [record for records in found.values() for record in records]
    criteria = [
        record | dict(zip(("pf_low", "pf_high"), own["pf_interval"], strict=True)) | {"truth": pf}
        for name, records in found.items()
        for record in records
        for own, pf in zip(record["criteria"], PROBLEMS[name][1], strict=True)
        if own["share"] > 0.1
    ]
    ratios = [rms_error(records) / records[0]["floor"] for records in found.values()]
    return (
        f"Median RMS / floor {np.median(ratios):.2f}. {len(systems)} systems: coverage "
        f"{np.mean(covered(systems)):.1%}, reliable "
        f"{np.mean([r['reliable'] for r in systems]):.1%}, confidently wrong "
        f"{confidently_wrong(systems)}. {len(criteria)} criteria with a share over 10%: coverage "
        f"{np.mean(covered(criteria)):.1%}, confidently wrong {confidently_wrong(criteria)}."
    )


if __name__ == "__main__":
    results = run_seeded(trial, [*PROBLEMS, SHARED], "systems", __doc__)
    print(table(HEADER, [accuracy_row(name, records) for name, records in results.items()]))
    if results.keys() & PROBLEMS:
        print(f"\n{_totals(results)}")
