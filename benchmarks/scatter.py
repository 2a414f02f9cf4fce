"""Pf with real scatter: python -m benchmarks.scatter [--only NAME ...]

The yardstick is the relative error of the best unbiased importance sampler, which knows each
point's probability of failure s already: E[√(s(1 − s))] / (Pf · √N).

Each finished trial is kept, so the command resumes; remove the results after changing the
method. Develop with --first-seed 1001: the figures in the docs come from --first-seed 31.
"""

import math
import time
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from benchmarks.cases import ROOT
from benchmarks.markdown import table
from benchmarks.seeded import (
    Records,
    accuracy_row,
    confidently_wrong,
    run_seeded,
)

LIMITS = {"r_s_scatter": 1.68, "beam_scatter": 5.34, "earthquake": 4.08, "gust": 5.72}
# Pf with the noise for α = 0.05, by simulation. These studies remove it, and report it aside.
NOISY = {"four_branch": 6.85e-3, "hat": 1.99e-3}
HEADER = ["Problem", "Runs", "Median error", "RMS error", "RMS / limit", "Coverage", "Reliable"]


def trial(name: str, seed: int) -> dict[str, Any]:
    from noisyrel.inputs.joint import JointInputs
    from noisyrel.learning.learner import Learner
    from noisyrel.models.added_noise import added_noise_std
    from noisyrel.models.build import build_model
    from noisyrel.random_streams import stream
    from noisyrel.records import Evaluation
    from noisyrel.study.load import load_study

    if name in NOISY:
        whole = study = load_study(ROOT / f"studies/{name}.yaml", {"seed": seed})
    else:
        path = ROOT / f"benchmarks/problems/scatter/{name}.yaml"
        whole, document = load_study(path), yaml.safe_load(path.read_text())
        del document["inputs"]["Z"]
        document |= {"limit_state": {"external": True}, "noise": {"physical": True}, "seed": seed}
        with TemporaryDirectory() as folder:
            Path(folder, "study.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
            study = load_study(Path(folder, "study.yaml"))
    model, sigma = build_model(whole), added_noise_std(study) or 0.0
    hidden = JointInputs.from_study(whole).marginals[-1]
    started, learner = time.process_time(), Learner(study)
    while not learner.finished:
        for point in learner.ask():
            z = stream(seed, "noise", point.id).standard_normal(1)
            g = model.evaluate({"Z": hidden.from_normal(z)[0], **point.x}, point.id, Path()).g
            learner.tell(Evaluation(point, g + sigma * z[0]))
    conclusion = learner.conclude()
    return asdict(conclusion.estimate) | {
        "pf": conclusion.pf_noisy,
        **dict(zip(("pf_low", "pf_high"), conclusion.pf_noisy_interval, strict=True)),
        "truth": NOISY.get(name, study.reference.pf),
        "floor": LIMITS.get(name, 0) / math.sqrt(conclusion.estimate.evaluations),
        "reliable": conclusion.reliable,
        "warnings": [warning.code for warning in conclusion.warnings],
        "outputs": conclusion.outputs,
        "seconds": time.process_time() - started,
    }


def _row(name: str, records: Records) -> list[str]:
    return accuracy_row(f"{name}, `pf_noisy`" if name in NOISY else name, records)


if __name__ == "__main__":
    results = run_seeded(trial, [*LIMITS, *NOISY], "scatter", __doc__)
    print(table(HEADER, [_row(name, records) for name, records in results.items()]))
    print(f"\nConfidently wrong: {sum(map(confidently_wrong, results.values()))}.")
