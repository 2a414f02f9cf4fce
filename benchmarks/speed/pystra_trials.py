"""The error of noisyrel and of Pystra 2 over many seeds.

Each trial is stored under its tool's name, and only the missing ones are run. After a change to
one tool, remove its folder.
"""

import argparse
import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.cases import ROOT
from benchmarks.markdown import table
from benchmarks.seeded import Records, median_error, rms_error, store
from benchmarks.speed import pystra_cases as cases
from benchmarks.speed.child import Child
from noisyrel.study.load import load_study

TOOLS = ("noisyrel", "pystra")
HEADER = ["Problem", "Tool", "Seeds", "Runs", "Median error", "RMS error", "Less final sampling"]
STORED = ("pf", "evaluations", "sampling_variance")


def stored_trials(folder: Path, seeds: range, run: Callable[[int], Child] | None) -> Records:
    """Those of the seeds that the folder holds, once `run` has added the others."""
    paths = {seed: folder / f"seed-{seed}.json" for seed in seeds}
    for seed, path in paths.items():
        if run and not path.exists():
            print(f"Running {path} ...", file=sys.stderr)
            store(_stored_fields, run, seed, path)
    return [json.loads(path.read_text()) for path in paths.values() if path.exists()]


def _stored_fields(run: Callable[[int], Child], seed: int) -> dict[str, object]:
    output = run(seed).output
    return {key: output.get(key) for key in STORED}


def rms_standard_error(records: Records) -> float:
    """That of the mean squared error, carried through the root."""
    squares = np.array([(r["pf"] / r["truth"] - 1) ** 2 for r in records])
    return float(squares.std(ddof=1) / np.sqrt(len(squares)) / (2 * rms_error(records)))


def rms_without_sampling(records: Records) -> float:
    """What an endless final sample would have given."""
    sampling = np.mean([r["sampling_variance"] / r["truth"] ** 2 for r in records])
    return float(np.sqrt(max(rms_error(records) ** 2 - sampling, 0.0)))


def cells(records: Records) -> list[str]:
    doubt = f" ± {rms_standard_error(records):.1%}" if len(records) > 1 else ""
    is_sampled = records[0]["sampling_variance"] is not None
    return [
        str(len(records)),
        f"{np.mean([r['evaluations'] for r in records]):.0f}",
        f"{median_error(records):+.1%}".replace("-", "−"),
        f"{rms_error(records):.1%}{doubt}",
        f"{rms_without_sampling(records):.1%}" if is_sampled else "",
    ]


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(f"python -m {__spec__.name}", description=__doc__)
    cases.add_arguments(parser)
    parser.add_argument(
        "--run", nargs="*", choices=TOOLS, default=TOOLS, help="others show their stored trials"
    )
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--out", type=Path, default=ROOT / "benchmarks/results/pystra")
    options = parser.parse_args()
    if "pystra" in options.run and not options.pystra_python:
        parser.error("give --pystra-python, or leave Pystra out with --run noisyrel")
    return options


def main() -> None:
    options = _arguments()
    seeds, rows = range(1, options.seeds + 1), []
    for problem, rivals in cases.by_problem(cases.chosen_rivals(options)).items():
        runs = cases.RUNS[problem]
        sides = [("noisyrel", "noisyrel", problem, partial(cases.run_ours, problem, runs=runs))]
        for rival in rivals:
            theirs = partial(cases.run_theirs, rival, runs=runs, python=options.pystra_python)
            sides.append((rival.label, "pystra", rival.name, theirs))
        truth = {"truth": load_study(cases.study_path(problem)).reference.pf}
        for label, tool, name, run in sides:
            folder = options.out / tool / name
            if records := stored_trials(folder, seeds, run if tool in options.run else None):
                rows.append([problem, label, *cells([record | truth for record in records])])
    print(table(HEADER, rows))


if __name__ == "__main__":
    main()
