"""A case made ready to run: the study that the learner sees, and a noisy model."""

import json
import math
import zlib
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.case import Case
from benchmarks.generated import generate, members
from noisyrel import Evaluation, Point, Study, load_study
from noisyrel.inputs.joint import JointInputs
from noisyrel.models.added_noise import added_noise_std
from noisyrel.models.build import build_model
from noisyrel.study.data import Data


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
    "crashes": lambda rng, x: math.nan if rng.random() < 0.2 else rng.standard_normal(),
}
# Each makes a table's rows from a standard normal sample. Tests are mostly made over a wider range
# than the inputs have in service, so that some fail.
TABLES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "in service": lambda u: u,
    "all round": lambda u: 2 * u,
    "one side": lambda u: 2 * np.column_stack([np.abs(u[:, 0]), u[:, 1:]]),
    "short on one side": lambda u: np.maximum(2 * u, -1.0),
}


def study_of(document: dict[str, Any], keys: dict[str, Any]) -> Study:
    with TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(json.dumps(document))
        return load_study(Path(folder, "study.yaml"), keys)


class Subject:
    """The noise depends on the problem, the seed and the number of the run, and on nothing else.

    So two versions of noisyrel get the same noise, and two problems get independent noise.
    """

    def __init__(self, case: Case, seed: int) -> None:
        self.case, self._key = case, [zlib.crc32(case.problem.encode()), seed]
        keys = case.keys | {"seed": int(self.stream(0).integers(2**31))}
        hazard, self._hidden = case.hazard, None
        if case.path:
            self._take_model(load_study(case.path, keys))
        elif case.problem.startswith("members"):
            self._take_model(study_of(members(case.problem), keys))
        else:
            problem = generate(case.problem)
            self.study, self._levels = study_of(problem.document, keys), {}
            self.sigma, hazard = problem.noise_and_hazard()
            self._exact = lambda x, _: (problem.g(np.array([[*x.values()]])).item(), "ok", {})
        if case.hidden:
            self._hidden = JointInputs(self.study).marginals[
                self.study.random_names.index(case.hidden)
            ]
            keys |= {f"inputs.{case.hidden}": None, "limit_state": {"external": True}}
            self.study = load_study(case.path, keys | {"noise.physical": True})
        self.truth = case.truth or (self.study.reference and self.study.reference.pf)
        self._floor = self.sigma * hazard + case.floor
        self.data = None
        if case.table:
            self.data = self._table(TABLES[case.table])
            keys |= {"data": "unread.csv", "initial": 0}
            self.study = load_study(case.path, keys, check_files=False)

    def stream(self, run: int) -> np.random.Generator:
        """Runs count from 1. Stream 0 is for whatever a trial draws once."""
        return np.random.default_rng([*self._key, run])

    def floor(self, runs: int) -> float:
        return self._floor / math.sqrt(runs)

    def evaluate(self, point: Point) -> Evaluation:
        rng, x, case = self.stream(point.id), dict(point.x), self.case
        if self._hidden:
            x[case.hidden] = self._hidden.from_normal(rng.standard_normal(1))[0]
        g, status, outputs = self._exact(x, int(rng.integers(1, 2**31)))
        if self._levels:
            shared = math.sqrt(case.correlation) * rng.standard_normal()
            for name, level in self._levels.items():
                own = math.sqrt(1 - case.correlation) * NOISES[case.noise](rng, x)
                if name in outputs:
                    outputs[name] += level * float(shared + own)
            return Evaluation(point, None, status, outputs)
        if g is not None and self.sigma:
            g += self.sigma * float(NOISES[case.noise](rng, x))
            return Evaluation(point, None, "crashed") if math.isnan(g) else Evaluation(point, g)
        return Evaluation(point, g, status, outputs)

    def _take_model(self, study: Study) -> None:
        model, levels = build_model(study), study.noise and study.noise.add and study.noise.sigma

        def exact(x: dict[str, float], seed: int) -> tuple[float | None, str, dict[str, float]]:
            outcome = model.evaluate(x, seed, Path())
            return outcome.g, outcome.status, dict(outcome.outputs)

        self.study, self._exact, self.sigma = study, exact, added_noise_std(study) or 0.0
        self._levels = levels if isinstance(levels, dict) else {}

    def _table(self, spread: Callable[[np.ndarray], np.ndarray]) -> Data:
        inputs, rng, rows = JointInputs(self.study), self.stream(0).spawn(1)[0], []
        for count, constants in self.case.rows:
            x = inputs.to_physical(spread(rng.standard_normal((count, inputs.dimension))))
            rows += [dict(zip(inputs.names, row, strict=True)) | constants for row in x.tolist()]
        runs = [self.evaluate(Point(id, 0, row)) for id, row in enumerate(rows, 1)]
        outputs = {name: np.array([run.outputs[name] for run in runs]) for name in runs[0].outputs}
        x, g = np.array([[*row.values()] for row in rows]), np.array([run.g for run in runs], float)
        return Data(x, g, outputs)
