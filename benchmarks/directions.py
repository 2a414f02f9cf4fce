"""What `unexplored_direction` catches, and what it costs: python -m benchmarks.directions

Each finished trial is kept, so the command resumes; remove the results after changing the method.
"""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.cases import Case
from benchmarks.markdown import table
from benchmarks.seeded import Records, median_error, run_seeded
from noisyrel.arrays import Array
from noisyrel.inputs.envelope import learned_inputs
from noisyrel.learning.learner import Learner
from noisyrel.models.added_noise import added_noise_std
from noisyrel.models.build import build_model
from noisyrel.random_streams import stream
from noisyrel.records import Evaluation
from noisyrel.study.load import load_study

CODE = "unexplored_direction"
ROWS = 200
# Tests are made over a wider range than the inputs have in service, so that some fail.
SPREAD = 2.0
PAPER = {"method": "paper", "initial": 10, "budget": 100, "K": 1}
DATA_ALONE = {"method": "auto", "data": "unread.csv", "initial": 0, "budget": 0}
HEADER = ["Runs", "Median error", "Made unreliable", "by this warning alone", "Needs a look"]


def all_round(u: Array) -> Array:
    return SPREAD * u


def one_side(u: Array) -> Array:
    return np.column_stack([np.abs(SPREAD * u[:, 0]), SPREAD * u[:, 1:]])


def short_on_one_side(u: Array) -> Array:
    return np.maximum(SPREAD * u, -1.0)


# The problem, its keys, and how a table's rows come from a standard normal sample.
CASES: dict[str, tuple[str, dict[str, Any], Callable[[Array], Array] | None]] = {
    "four_branch-classic_u": ("four_branch", PAPER | {"learning_function": "u"}, None),
    "four_branch-paper": ("four_branch", PAPER | {"noise": {"alpha": 0.01}}, None),
    "hat-paper": ("hat", PAPER, None),
    "four_branch-one_side": ("four_branch", DATA_ALONE, one_side),
    "four_branch-short_on_one_side": ("four_branch", DATA_ALONE, short_on_one_side),
} | {
    f"{problem}-all_round": (problem, DATA_ALONE, all_round)
    for problem in ("four_branch", "hat", "short_column", "oscillator", "truss23")
}


def finished_learner(name: str, seed: int) -> Learner:
    problem, keys, rows = CASES[name]
    path = Case("directions", problem, 1).path
    study = load_study(path, keys | {"seed": seed}, check_files=False)
    model, sigma, rng = build_model(study), added_noise_std(study), stream(seed, name)

    def noisy_g(x: dict[str, float]) -> float:
        return model.evaluate(x, 0, Path()).g + sigma * rng.standard_normal()

    data = None
    if rows:
        inputs = learned_inputs(study)
        x = inputs.to_physical(rows(rng.standard_normal((ROWS, inputs.dimension))))
        data = x, np.array([noisy_g(dict(zip(inputs.names, row, strict=True))) for row in x])
    learner = Learner(study, data)
    while not learner.finished:
        for point in learner.ask():
            learner.tell(Evaluation(point, noisy_g(point.x)))
    return learner


def trial(name: str, seed: int) -> dict[str, Any]:
    learner = finished_learner(name, seed)
    conclusion = learner.conclude()
    return asdict(conclusion.estimate) | {
        "truth": learner.study.reference.pf,
        "warnings": {warning.code: warning.disqualifying for warning in conclusion.warnings},
    }


def row_of(name: str, records: Records) -> list[str]:
    warnings = [record["warnings"] for record in records]
    unreliable = [each for each in warnings if each.get(CODE)]
    alone = sum(sum(each.values()) == 1 for each in unreliable)
    looks = sum(each.get(CODE) is False for each in warnings)
    error = f"{median_error(records):+.0%}"
    return [name, str(records[0]["evaluations"]), error, *map(str, (len(unreliable), alone, looks))]


if __name__ == "__main__":
    found = run_seeded(trial, list(CASES), "directions", __doc__, seeds=5)
    print(table(["Case", *HEADER], [row_of(name, records) for name, records in found.items()]))
