"""Finished trials, filed under a digest of the code that made them, and running the others.

A trial is run again only if noisyrel, its case, the trial loop or a numerical library has changed.
Comments, docstrings and blank lines do not count as a change.
"""

import ast
import hashlib
import io
import json
import math
import os
import shutil
import subprocess
import sys
import tokenize
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from benchmarks.case import ROOT, Case

DEFAULT_STORE = Path(os.environ.get("SCORE_STORE") or ROOT / "benchmarks/results")
# These packages only show results, so no trial depends on them.
PRESENTATION = ("cli", "report")
LIBRARIES = ("numpy", "scipy", "torch", "gpytorch")
TRIAL_MODULES = ("subjects.py", "trial.py", "generated.py")

Plan = Sequence[tuple[Case, int]]


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:12]


def without_comments(source: str) -> str:
    """Python source less its comments, docstrings and blank lines, in any version of Python."""
    lines = source.split("\n")
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.type == tokenize.COMMENT:
            lines[token.start[0] - 1] = lines[token.start[0] - 1][: token.start[1]]
    for node in ast.walk(ast.parse(source)):
        is_text = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        if is_text and not lines[node.lineno - 1][: node.col_offset].strip():
            lines[node.lineno - 1 : node.end_lineno] = [""] * (node.end_lineno - node.lineno + 1)
    return "\n".join(line.rstrip() for line in lines if line.strip())


@cache
def _content(path: Path) -> str:
    text = path.read_text("utf-8", "replace")
    if path.suffix == ".yaml":
        return repr(yaml.safe_load(text))
    return without_comments(text) if path.suffix == ".py" else text


def file_digest(path: Path) -> str:
    return digest(_content(path))


@cache
def modules_digest(*names: str) -> str:
    return digest([file_digest(ROOT / "benchmarks" / name) for name in names])


@cache
def code_digest(root: Path, leave_out: tuple[str, ...] = PRESENTATION) -> str:
    """Of the package noisyrel in the folder `root`."""
    package = root / "noisyrel"
    files = sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py"))
    counted = (name for name in files if name.split("/")[0] not in leave_out)
    return digest([(name, file_digest(package / name)) for name in counted])


def case_digest(case: Case) -> str:
    """Of a case, its files and the code that runs it. Fields at their defaults are left out, so
    that a new field keeps the stored trials.
    """
    plain = asdict(Case("", label=case.label, seeds=case.seeds))
    stated, files = {key: value for key, value in asdict(case).items() if value != plain[key]}, []
    if path := case.path:
        mentions = _content(path) + json.dumps(case.keys)
        files = [path, *sorted(each for each in path.parent.glob("*.*") if each.name in mentions)]
    modules = TRIAL_MODULES + ("questions.py",) * bool(case.question)
    return digest(stated, [file_digest(each) for each in files], modules_digest(*modules))


def write_json(path: Path, content: Any) -> None:
    """Atomically, so that an interrupted command leaves no half of a trial."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}")
    partial.write_text(json.dumps(content))
    partial.replace(path)


class Code:
    """A copy of one version of noisyrel in `folder`, beside the present benchmarks and studies.

    `source` is a commit or a checkout. Trials run on the copy, so an edit in the meantime cannot
    put results under the wrong digest.
    """

    def __init__(self, source: str | Path, folder: Path) -> None:
        self.folder, ignored = folder, shutil.ignore_patterns("__pycache__", "results")
        for name in ("benchmarks", "studies"):
            shutil.copytree(ROOT / name, folder / name, ignore=ignored)
        if Path(source, "noisyrel/__init__.py").exists():
            ignored = shutil.ignore_patterns("__pycache__")
            shutil.copytree(Path(source, "noisyrel"), folder / "noisyrel", ignore=ignored)
        else:
            git = ["git", "-C", ROOT, "archive", "--end-of-options", source, "noisyrel"]
            archive = subprocess.run(git, capture_output=True)
            if archive.returncode:
                sys.exit(f"{source} is neither a commit nor a checkout of noisyrel.")
            subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        self.digest = code_digest(folder)
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        self.environment = os.environ | threads | {"PYTHONPATH": str(folder)}

    def trials(self, plan: Plan, store: Path, workers: int) -> list[dict[str, Any] | None]:
        """The planned trials, once those that the store lacks have run. None if one raised."""
        libraries = {name: version(name) for name in LIBRARIES}
        made_by, jobs = {"code": self.digest, "libraries": libraries}, []
        for case, seed in plan:
            name = f"{case.name}-{digest(case_digest(case), libraries)}/seed-{seed}.json"
            job = made_by | {"case": asdict(case), "seed": seed}
            jobs.append((store.absolute() / self.digest / name, job))
        if missing := {str(path): job for path, job in jobs if not path.exists()}:
            subprocess.run(
                [sys.executable, "-m", "benchmarks.store", str(workers)],
                input=json.dumps(missing).encode(),
                stdout=sys.stderr,
                cwd=self.folder,
                env=self.environment,
                check=True,
            )
        return [json.loads(path.read_text()) if path.exists() else None for path, _ in jobs]


def plan_of(cases: Iterable[Case], first_seed: int, times: float = 1) -> Plan:
    return [(case, first_seed + n) for case in cases for n in range(math.ceil(times * case.seeds))]


def table_digest(plan: Plan) -> str:
    """Of all that a table of these trials depends on."""
    trials = [(case_digest(case), case.label, seed) for case, seed in plan]
    return digest(code_digest(ROOT), trials, modules_digest("tables.py", "scores.py", "optima.py"))


def _run_and_store(path: str, job: dict[str, Any]) -> None:
    from benchmarks.trial import run_trial

    write_json(Path(path), job | run_trial(Case(**job["case"]), job["seed"]))


def _work(jobs: dict[str, dict[str, Any]], workers: int) -> None:
    from loky import get_reusable_executor

    executor = get_reusable_executor(workers, timeout=600)
    # By seed, so that an interrupted command has some seeds of every case.
    ordered = sorted(jobs.items(), key=lambda pair: pair[1]["seed"])
    futures = [(job, executor.submit(_run_and_store, path, job)) for path, job in ordered]
    for done, (job, future) in enumerate(futures, 1):
        if error := future.exception():
            print(f"{job['case']['problem']}, seed {job['seed']}: {error.__cause__ or error}")
        if sys.stdout.isatty() or done % 20 == 0:
            ending = "\r" if sys.stdout.isatty() else "\n"
            print(f"{done} of {len(futures)} trials of {job['code']}", end=ending, flush=True)


if __name__ == "__main__":
    _work(json.load(sys.stdin), int(sys.argv[1]))
