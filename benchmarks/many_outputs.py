"""The learner's own cost with many outputs, over that with one: python -m benchmarks.many_outputs

Each output is a member's utilisation, exp(0.172 · a·u) times a factor, along its own direction a
in 8 inputs, with noise of 0.1. A member that matters fails at β = 3.5, the others at 7 to 12.
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml

from benchmarks.markdown import table
from noisyrel.learning.learner import Learner
from noisyrel.records import Evaluation
from noisyrel.study.load import load_study

INPUTS, RUNS, SLOPE, NOISE = 8, 400, 0.172, 0.1
CASES = ((1, 1), (20, 20), (20, 5), (200, 5))


def analyse(outputs: int, that_matter: int) -> tuple[float, float, float]:
    """The seconds of CPU, Pf, and Pf by direct simulation."""
    rng = np.random.default_rng(1)
    directions = rng.standard_normal((outputs, INPUTS))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    betas = np.where(np.arange(outputs) < that_matter, 3.5, rng.uniform(7, 12, outputs))
    names = [f"use{index}" for index in range(outputs)]
    normal = {"distribution": "normal", "mean": 0, "std": 1}
    criteria = {f"member_{name}": f"1 - {name}" for name in names}
    document = {
        "inputs": {f"x{index}": dict(normal) for index in range(INPUTS)},
        "limit_state": {"external": True, "outputs": names, "criteria": criteria},
        "budget": RUNS - 2 * INPUTS,
    }
    with TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
        study = load_study(Path(folder, "study.yaml"))
    started, learner = time.process_time(), Learner(study)
    while not learner.finished:
        for point in learner.ask():
            values = np.exp(SLOPE * (directions @ list(point.x.values()) - betas))
            values += NOISE * rng.standard_normal(outputs)
            learner.tell(Evaluation(point, outputs=dict(zip(names, values.tolist(), strict=True))))
    pf, seconds = learner.conclude().estimate.pf, time.process_time() - started
    samples = (rng.standard_normal((200_000, INPUTS)) for _ in range(20))
    truth = np.mean([(u @ directions[:that_matter].T >= 3.5).any(axis=1).mean() for u in samples])
    return seconds, pf, float(truth)


def main() -> None:
    found = [analyse(*case) for case in CASES]
    rows = [
        [*map(str, case), f"{seconds:.1f}", f"{seconds / found[0][0]:.1f}", f"{pf / truth:.2f}"]
        for case, (seconds, pf, truth) in zip(CASES, found, strict=True)
    ]
    print(table(["Outputs", "That matter", "CPU seconds", "Over one output", "Pf / truth"], rows))


if __name__ == "__main__":
    main()
