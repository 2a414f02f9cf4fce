"""Run trials in combination, and summarize their faults. The status is 1 if there are any."""

import argparse
import shutil
import sys
from pathlib import Path

import yaml

from tests.combinations.records import record_of, run_all, trial_of
from tests.combinations.summary import summary


def main():
    parser = argparse.ArgumentParser("python -m tests.combinations", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=200, help="how many trials")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("runs/combinations"))
    parser.add_argument("--replay", type=int, metavar="N", help="run trial N alone, and show it")
    arguments = parser.parse_args()
    if (
        min(arguments.count, arguments.workers) < 1
        or min(arguments.seed, arguments.replay or 0) < 0
    ):
        parser.error("--count and --workers start at 1, and --seed and --replay at 0.")
    arguments.out.mkdir(parents=True, exist_ok=True)
    if arguments.replay is not None:
        return replay(arguments.seed, arguments.replay, arguments.out)
    records = run_all(arguments.seed, arguments.count, arguments.workers, arguments.out)
    print(summary(records))
    print(f"\nTo see one: python -m tests.combinations --seed {arguments.seed} --replay N")
    return any(record["faults"] for record in records.values())


def replay(seed, number, out):
    trial = trial_of(seed, number)
    folder = out.resolve() / f"seed-{seed}-trial-{number}"
    shutil.rmtree(folder, ignore_errors=True)
    stated = {"study": trial.study, "noise of the model": trial.own_noise, "question": trial.edits}
    print(yaml.safe_dump(stated, sort_keys=False, default_flow_style=None, width=100), flush=True)
    record = record_of(trial, folder)
    details = [
        f"{each['kind']}, by {each['route']}: {each['detail']}" for each in record.pop("faults")
    ]
    print(yaml.safe_dump(record, sort_keys=False, width=100), *details, sep="\n")
    print(f"The study and the run of each route are in {folder}.")
    return bool(details)


if __name__ == "__main__":
    sys.exit(main())
