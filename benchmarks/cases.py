"""What the accuracy benchmark runs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.generated import CURVED, generate, names_of_set

ROOT = Path(__file__).parent.parent

# The density of g(X) at zero over Pf, in 1/(units of g): the noise floor is σ · hazard / √N.
PAPER_HAZARDS = {"four_branch": 2.68, "hat": 0.155, "frame": 0.15}
COLLECTION_HAZARDS = {
    "rastrigin": 0.5096,
    "rp53": 3.656,
    "rp28": 0.05769,
    "rp111": 1.031,
    "rp25": 0.6485,
    "flood": 0.8066,
    "short_column": 11.02,
    "rp8": 0.0333,
    "oscillator": 6.611,
    "damped_oscillator": 0.6987,
    "truss23": 181.9,
    "rp107": 1.629,
    "lognormal_sum40": 2.313,
}
UP_TO_SIX_INPUTS = ["four_branch", "hat", "rastrigin", "rp53", "rp28", "rp111", "rp25"]
UP_TO_SIX_INPUTS += ["short_column", "rp8", "oscillator"]


def _varying(rng: np.random.Generator, x: dict[str, float]) -> float:
    """From 0.45 at x1 = −3 to five times that at x1 = 3."""
    return 5 ** (np.clip(x["x1"], -3, 3) / 6) * rng.standard_normal()


def _outliers(rng: np.random.Generator, x: dict[str, float]) -> float:
    """3% of the runs are off by 10 to 100 σ, mostly downwards."""
    if rng.random() < 0.03:
        return 10 ** rng.uniform(1, 2) * rng.choice([-1, 1], p=[0.7, 0.3])
    return rng.standard_normal()


# Each gives a run's noise in units of the study's σ; NaN is a crash.
NOISES: dict[str, Callable[[np.random.Generator, dict[str, float]], float]] = {
    "gaussian": lambda rng, x: rng.standard_normal(),
    "varying": _varying,
    "student": lambda rng, x: rng.standard_t(3),
    "outliers": _outliers,
    "nonsense": lambda rng, x: rng.choice([-3e3, 1e30]) if rng.random() < 0.03 else rng.normal(),
    "skewed": lambda rng, x: rng.exponential() - 1,
    "crashes": lambda rng, x: np.where(rng.random(2)[1] < 0.2, np.nan, rng.standard_normal()),
}


@dataclass(frozen=True)
class Case:
    group: str
    problem: str
    seeds: int
    variant: str = "auto"
    overrides: dict[str, Any] = field(default_factory=dict)
    noise: str = "gaussian"
    # A result is also taken after these many runs. It equals that of a run with that budget.
    midway: tuple[int, ...] = ()
    # Gives the problems of a group each their own noise, so that their results are independent.
    seed_offset: int = 0

    @property
    def name(self) -> str:
        return f"{self.problem}/{self.variant}"

    @property
    def path(self) -> Path:
        folder = "studies" if self.problem in PAPER_HAZARDS else "benchmarks/problems"
        return ROOT / folder / f"{self.problem}.yaml"

    @property
    def hazard(self) -> float:
        return (PAPER_HAZARDS | COLLECTION_HAZARDS)[self.problem]

    def varied(self, group: str, variant: str, seeds: int, **overrides: Any) -> "Case":
        overrides = self.overrides | overrides
        return replace(self, group=group, variant=variant, seeds=seeds, overrides=overrides)


def _stopping(case: Case, tolerance: float, seeds: int) -> Case:
    keys = {"stop": {"tolerance": tolerance}, "budget": 2000}
    return replace(case.varied("tolerance", f"tolerance {tolerance}", seeds, **keys), midway=())


def _independent(cases: list[Case]) -> list[Case]:
    return [replace(case, seed_offset=10_000 * place) for place, case in enumerate(cases)]


def short_cases(problem_set: int) -> list[Case]:
    """25 and 40 runs, on every problem with up to six inputs."""
    names = [name for name in names_of_set(problem_set) if generate(name).dimension <= 6]
    keys = {"initial": 12, "budget": 28, "K": 1, "method": "auto"}
    return _independent(
        [
            Case("short", name, 6, "short", keys, midway=(25,))
            for name in [*UP_TO_SIX_INPUTS, *names]
        ]
    )


def all_cases(problem_set: int = 1) -> list[Case]:
    """`problem_set` is the seed of the generated problems."""
    small = {"initial": 10, "budget": 600, "K": 1, "method": "auto"}
    planar = [
        Case("paper", name, 30, overrides=small, midway=(110,)) for name in ("four_branch", "hat")
    ]
    frame = Case(
        "paper", "frame", 10, overrides={"initial": 150, "budget": 1000, "K": 1, "method": "auto"}
    )
    collection = [Case("collection", name, 10) for name in COLLECTION_HAZARDS]
    cases = [*planar, frame, *collection]
    for case in planar:
        cases += [
            replace(case.varied("batch", "K=10", 20, K=10), midway=()),
            _stopping(case, 0.2, 30),
            _stopping(case, 0.1, 10),
            case.varied("peers", "paper", 10, method="paper"),
            case.varied("peers", "classic U", 10, method="paper", learning_function="u"),
        ]
    cases.append(frame.varied("peers", "paper, K=10", 3, method="paper", K=10))
    cases.append(
        frame.varied("peers", "classic U, K=10", 3, method="paper", learning_function="u", K=10)
    )
    four_branch = replace(planar[0], midway=())
    cases.append(four_branch.varied("noise", "no noise", 20, noise=None, budget=90))
    for noise in ("varying", "student", "outliers", "nonsense", "skewed"):
        cases.append(replace(four_branch.varied("noise", noise, 10), noise=noise))
    cases.append(replace(four_branch.varied("noise", "crashes", 10, budget=752), noise="crashes"))
    cases += _independent([Case("generated", name, 3) for name in names_of_set(problem_set)])
    cases += _independent([Case("curved", name, 3) for name in CURVED])
    return cases + short_cases(problem_set)
