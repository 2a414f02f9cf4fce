"""Accuracy against the noise floor: python -m benchmarks.accuracy [--only GROUP ...]

Each finished trial is kept, so the command resumes; remove the results after changing the
method. The first seed also draws the generated problems. Develop with --first-seed 1001: the
figures in the docs come from `make accuracy`.
"""

import argparse
import json
import sys
from concurrent.futures import as_completed
from pathlib import Path

from loky import cpu_count, get_reusable_executor

from benchmarks.accuracy_table import tables
from benchmarks.cases import ROOT, all_cases
from benchmarks.seeded import store
from benchmarks.trial import run_trial


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=sorted({case.group for case in all_cases()}))
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=1000, help="at most this many for each case")
    parser.add_argument("--workers", type=int, default=cpu_count())
    parser.add_argument("--out", type=Path, default=ROOT / "benchmarks/results/accuracy")
    options = parser.parse_args()

    plan = [
        (case, seed, options.out / case.name / f"seed-{seed}.json")
        for case in all_cases(options.first_seed)
        if not options.only or case.group in options.only
        for seed in range(options.first_seed, options.first_seed + min(case.seeds, options.seeds))
    ]
    plan.sort(key=lambda trial: trial[1])  # An interrupted run then has some seeds of every case.
    executor = get_reusable_executor(options.workers, env={"OMP_NUM_THREADS": "1"})
    futures = [executor.submit(store, run_trial, *trial) for trial in plan if not trial[2].exists()]
    for done, future in enumerate(as_completed(futures), 1):
        future.result()
        print(f"{done} of {len(futures)} trials", end="\r", file=sys.stderr)
    records = [
        record
        | {"group": case.group, "problem": case.problem, "variant": case.variant, "seed": seed}
        for case, seed, path in plan
        for record in json.loads(path.read_text())
    ]
    print(tables(records))


if __name__ == "__main__":
    main()
