"""The cheapest design against the known optimum: python -m benchmarks.optimize [--only NAME ...]

Each finished trial is kept, so the command resumes; remove the results after changing the
method. Develop with --first-seed 1001: the figures in the docs come from seeds 1 and up.
"""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from benchmarks.cases import ROOT
from benchmarks.markdown import table
from benchmarks.seeded import Records, run_seeded

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(101)
WEIGHTS = WEIGHTS / WEIGHTS.sum()
RUNS = {"exact": 60, "noisy": 200}


def column_beta(b: float, h: float) -> float:
    """The buckling load is a product of lognormals."""
    means, covs, powers = np.array([[0.6, 1e4, 3000], [0.1, 0.05, 0.01], [1, 1, -2]])
    variances = np.log1p(covs**2)
    median = powers @ (np.log(means) - variances / 2) + math.log(math.pi**2 * b * h**3 / 12)
    return (median - math.log(1.4622e6)) / math.sqrt(powers**2 @ variances)


def youn_choi_beta(x1: float, x2: float) -> float:
    """The least of the three. Given x1, each criterion fails on an interval of x2."""
    x = x1 + 0.3 * NODES
    # 120 g2 = 5 x2² + (6 x − 16) x2 + 4 (x − 5)² + (x − 12)² − 120
    middle = (16 - 6 * x) / 10
    half = np.sqrt(np.maximum(middle**2 - (4 * (x - 5) ** 2 + (x - 12) ** 2 - 120) / 5, 0))
    intervals = [(-np.inf, 20 / x**2), (middle - half, middle + half), ((75 - x**2) / 8, np.inf)]
    chances = [ndtr((high - x2) / 0.3) - ndtr((low - x2) / 0.3) for low, high in intervals]
    return float(-ndtri(max(WEIGHTS @ each for each in chances)))


def short_column_beta(b: float, h: float) -> float:
    """Given P and Y, the moment that breaks the column is known, and M is normal."""
    variance = math.log1p(0.1**2)
    force, strength = 500 + 100 * NODES[:, None], 5 * np.exp(variance**0.5 * NODES - variance / 2)
    moment = (1 - (force / (b * h * strength)) ** 2) * b * h**2 * strength / 4
    chances = ndtr((2000 + 200 * NODES[:, None] - moment) / (400 * 0.75**0.5))
    return float(-ndtri(WEIGHTS @ chances @ WEIGHTS))


class Problem(NamedTuple):
    beta: Callable[..., float]
    least_cost: float
    # By `noisyrel corrupt --alpha 0.05` at the optimum, for each criterion on its own.
    noise: float | dict[str, float]


PROBLEMS = {
    "column": Problem(column_beta, 247.79**2, 66_400),
    "youn_choi": Problem(youn_choi_beta, 6.7289, {"g1": 0.103, "g2": 0.0318, "g3": 0.0389}),
    "short_column": Problem(short_column_beta, 8.648 * 25, 0.0809),
}
HEADER = ["Problem", "Runs", "Median cost", "Range of cost", "Target met", "Reliable", "Seconds"]


def trial(name: str, seed: int) -> dict[str, Any]:
    from noisyrel.learning.learner import Learner
    from noisyrel.models.added_noise import AddedNoise, added_noise_std
    from noisyrel.models.build import build_model
    from noisyrel.records import Evaluation
    from noisyrel.study.load import load_study

    stem, kind = name.split(",")
    problem = PROBLEMS[stem]
    settings = {"seed": seed, "initial": 10, "budget": RUNS[kind] - 10}
    settings |= {"noise.sigma": problem.noise} if kind == "noisy" else {}
    study = load_study(ROOT / f"benchmarks/problems/optimize/{stem}.yaml", settings)
    model, noise = build_model(study), AddedNoise(study, added_noise_std(study))
    started, learner = time.process_time(), Learner(study)
    while not learner.finished:
        for point in learner.ask():
            outcome = noise(model.evaluate(point.x, point.id, Path()), point.x, point.id)
            learner.tell(Evaluation(point, outcome.g, outcome.status, outcome.outputs))
    conclusion = learner.conclude()
    optimum = conclusion.optimum
    return optimum | {
        "evaluations": conclusion.estimate.evaluations,
        "excess": optimum["cost"] / problem.least_cost - 1,
        "spare_beta": problem.beta(**optimum["values"]) - study.target.least_beta,
        "reliable": conclusion.reliable,
        "warnings": [warning.code for warning in conclusion.warnings],
        "seconds": time.process_time() - started,
    }


def _row(name: str, records: Records) -> list[str]:
    excesses = [r["excess"] for r in records]
    return [
        name.replace(",", ", "),
        str(records[0]["evaluations"]),
        f"{np.median(excesses):+.2%}",
        f"{min(excesses):+.2%} to {max(excesses):+.2%}",
        f"{sum(r['spare_beta'] >= 0 for r in records)} of {len(records)}",
        f"{sum(r['reliable'] for r in records)} of {len(records)}",
        f"{np.median([r['seconds'] for r in records]):.1f}",
    ]


if __name__ == "__main__":
    names = [f"{name},{kind}" for kind in RUNS for name in PROBLEMS]
    results = run_seeded(trial, names, "optimize", __doc__, seeds=20)
    print(table(HEADER, [_row(name, records) for name, records in results.items()]))
