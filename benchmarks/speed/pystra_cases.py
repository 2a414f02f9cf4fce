"""The problems that noisyrel and Pystra 2 both solve, each as a whole process."""

import argparse
import compileall
import math
import shutil
import subprocess
from dataclasses import dataclass
from json import dumps
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

from benchmarks.case import ROOT, Case
from benchmarks.speed.child import Child, run_module, run_study
from benchmarks.speed.comparison import Comparison, Findings
from noisyrel.models.added_noise import added_noise_std
from noisyrel.models.build import build_model
from noisyrel.study.load import load_study
from noisyrel.study.schema import Study

RUNS = {"four_branch": 110, "hat": 110, "truss23": 400}
TINY_RUNS = 21  # one more than the largest first design
TARGET = 3
_HAS_PYSTRA_2 = (
    "from importlib.metadata import version; version('scikit-learn'); "
    "assert version('pystra').startswith('2.')"
)


@dataclass(frozen=True)
class Rival:
    """Pystra on one problem."""

    problem: str
    may_stop: bool = False

    @property
    def name(self) -> str:
        return f"{self.problem}-own-stop" if self.may_stop else self.problem

    @property
    def label(self) -> str:
        return "Pystra, to its own stop" if self.may_stop else "Pystra"


# Pystra's default threshold is in units of g, and the truss's g is small enough to reach it early.
RIVALS = {rival.name: rival for rival in [*map(Rival, RUNS), Rival("truss23", may_stop=True)]}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--pystra-python", type=_python_with_pystra, help="one that has pystra[al]")
    parser.add_argument("--pystra-cases", nargs="+", choices=RIVALS, default=list(RIVALS))


def chosen_rivals(arguments: argparse.Namespace) -> list[Rival]:
    return [rival for name, rival in RIVALS.items() if name in arguments.pystra_cases]


def by_problem(rivals: list[Rival]) -> dict[str, list[Rival]]:
    problems = dict.fromkeys(rival.problem for rival in rivals)
    return {name: [rival for rival in rivals if rival.problem == name] for name in problems}


def _python_with_pystra(name: str) -> str:
    python = shutil.which(name)
    if not python or subprocess.run([python, "-c", _HAS_PYSTRA_2], capture_output=True).returncode:
        raise argparse.ArgumentTypeError(
            f"{name} is not a Python with Pystra 2. In an environment of Python 3.12 or newer, "
            "run: pip install 'pystra[al]==2.0.0'"
        )
    return str(Path(python).absolute())


def study_path(problem: str) -> Path:
    return Case(problem).path


def run_ours(problem: str, seed: int, runs: int) -> Child:
    """The noise is given as a level, since neither tool's time should hold its calibration."""
    study = load_study(study_path(problem))
    noise = f"{{sigma: {added_noise_std(study)}, add: true}}"
    with TemporaryDirectory() as folder:
        return run_study(
            study_path(problem), Path(folder), noise=noise, budget=runs - study.initial, seed=seed
        )


def run_theirs(rival: Rival, seed: int, runs: int, python: str) -> Child:
    study = load_study(study_path(rival.problem))
    specs = study.model_dump()["inputs"]
    inputs = {name: [own["distribution"], own["mean"], own["std"]] for name, own in specs.items()}
    flags = ["--problem", rival.problem, "--inputs", dumps(inputs), "--runs", runs, "--seed", seed]
    flags += ["--sigma", added_noise_std(study), *["--may-stop"] * rival.may_stop]
    child = run_module("benchmarks.speed.pystra_run", *flags, python=python)
    if not rival.may_stop and child.output["evaluations"] != runs:
        raise RuntimeError(f"Pystra did not spend the same budget on {rival.problem}")
    _check_same_model(study, **child.output["last_run"])
    return child


def _check_same_model(study: Study, x: dict[str, float], g: float) -> None:
    if not math.isclose(build_model(study).evaluate(x, 0, Path()).g, g, abs_tol=1e-9):
        raise RuntimeError(f"Pystra's model of {study.name} differs from the study's")


def compare(
    folder: Path, tiny: bool, seed_count: int, python: str, rivals: list[Rival]
) -> Findings:
    """The tools take turns, so that a change of the machine's load falls on both."""
    # As pip did for Pystra. With PYTHONDONTWRITEBYTECODE, each run would compile ours again.
    compileall.compile_dir(ROOT / "noisyrel", quiet=2)
    rows, notes = [], []
    for problem, own_rivals in by_problem(rivals).items():
        runs = TINY_RUNS if tiny else RUNS[problem]
        work = f"{problem}, {runs} runs"
        turns = [
            [run_ours(problem, seed, runs)]
            + [run_theirs(rival, seed, runs, python) for rival in own_rivals]
            for seed in range(1, seed_count + 1)
        ]
        ours, *others = zip(*turns, strict=True)
        for rival, theirs in zip(own_rivals, others, strict=True):
            cpu = [mean(run.cpu_seconds for run in side) for side in (ours, theirs)]
            rows.append(Comparison(work, rival.label, *cpu, TARGET))
            ratios = (b.cpu_seconds / a.cpu_seconds for a, b in zip(ours, theirs, strict=True))
            by_seed = ", ".join(f"{ratio:.3g}" for ratio in ratios)
            notes.append(f"Times as fast by seed, {work}, against {rival.label}: {by_seed}")
    return rows, notes
