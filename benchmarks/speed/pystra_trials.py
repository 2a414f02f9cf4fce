"""The error of Pystra 2 over many seeds. Each trial is stored; only the missing ones are run."""

import argparse
import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.markdown import table
from benchmarks.scores import Results, error, median, rms_error
from benchmarks.speed import pystra_cases as cases
from benchmarks.speed.child import Child
from benchmarks.store import DEFAULT_STORE, write_json
from noisyrel import load_study

HEADER = ["Problem", "Tool", "Seeds", "Runs", "Median error", "RMS error", "Less final sampling"]
STORED = ("pf", "evaluations", "sampling_variance")


def stored_trials(folder: Path, seeds: range, run: Callable[[int], Child] | None) -> Results:
    """Those of the seeds that the folder holds, once `run` has added the others."""
    paths = {seed: folder / f"seed-{seed}.json" for seed in seeds}
    for seed, path in paths.items():
        if run and not path.exists():
            print(f"Running {path} ...", file=sys.stderr)
            output = run(seed).output
            write_json(path, {key: output.get(key) for key in STORED})
    return [json.loads(path.read_text()) for path in paths.values() if path.exists()]


def rms_standard_error(records: Results) -> float:
    """That of the mean squared error, carried through the root."""
    squares = np.array([(r["pf"] / r["truth"] - 1) ** 2 for r in records])
    return float(squares.std(ddof=1) / np.sqrt(len(squares)) / (2 * rms_error(records)))


def rms_without_sampling(records: Results) -> float:
    """What an endless final sample would have given."""
    sampling = np.mean([r["sampling_variance"] / r["truth"] ** 2 for r in records])
    return float(np.sqrt(max(rms_error(records) ** 2 - sampling, 0.0)))


def cells(records: Results) -> list[str]:
    doubt = f" ± {rms_standard_error(records):.1%}" if len(records) > 1 else ""
    return [
        str(len(records)),
        f"{np.mean([r['evaluations'] for r in records]):.0f}",
        f"{median(records, error):+.1%}".replace("-", "−"),
        f"{rms_error(records):.1%}{doubt}",
        f"{rms_without_sampling(records):.1%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(f"python -m {__spec__.name}", description=__doc__)
    cases.add_arguments(parser)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--out", type=Path, default=DEFAULT_STORE / "pystra")
    options, rows = parser.parse_args(), []
    for rival in cases.chosen_rivals(options):
        # Without Pystra's Python, the stored trials are shown.
        python, runs = options.pystra_python, cases.RUNS[rival.problem]
        run = partial(cases.run_theirs, rival, runs=runs, python=python) if python else None
        truth = {"truth": load_study(cases.study_path(rival.problem)).reference.pf}
        if records := stored_trials(options.out / rival.name, range(1, options.seeds + 1), run):
            rows.append([rival.problem, rival.label, *cells([each | truth for each in records])])
    print(table(HEADER, rows))


if __name__ == "__main__":
    main()
