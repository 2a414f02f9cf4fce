"""A resumable loop over problems and seeds, and the scores that its tables share."""

import argparse
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from loky import get_reusable_executor

from benchmarks.cases import ROOT

Records = list[dict[str, Any]]
Trial = Callable[[str, int], dict[str, Any]]


def run_seeded(
    trial: Trial, names: Sequence[str], folder: str, description: str | None, seeds: int = 10
) -> dict[str, Records]:
    """Read the command line, run the trials that are not stored yet, and return all by name."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=seeds)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--out", type=Path, default=ROOT / "benchmarks/results" / folder)
    options = parser.parse_args()
    plan = [
        (name, seed, options.out / name / f"seed-{seed}.json")
        for seed in range(options.first_seed, options.first_seed + options.seeds)
        for name in options.only
    ]
    executor = get_reusable_executor(options.workers, env={"OMP_NUM_THREADS": "1"})
    for future in [executor.submit(store, trial, *row) for row in plan if not row[2].exists()]:
        future.result()
    return {
        name: [json.loads(path.read_text()) for own, _, path in plan if own == name]
        for name in options.only
    }


def store(trial: Callable[[Any, int], Any], name: Any, seed: int, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_text(json.dumps(trial(name, seed)))
    partial.replace(path)


def accuracy_row(label: str, records: Records) -> list[str]:
    """Runs, median and RMS error, RMS over the floor if there is one, coverage and reliability."""
    floor = records[0]["floor"]
    return [
        label,
        str(records[0]["evaluations"]),
        f"{median_error(records):+.1%}",
        f"{rms_error(records):.1%}",
        f"{rms_error(records) / floor:.2f}" if floor else "",
        f"{np.mean(covered(records)):.0%}",
        f"{np.mean([r['reliable'] for r in records]):.0%}",
    ]


def median_error(records: Records) -> float:
    return float(np.median([r["pf"] / r["truth"] for r in records])) - 1


def rms_error(records: Records) -> float:
    return float(np.sqrt(np.mean([(r["pf"] / r["truth"] - 1) ** 2 for r in records])))


def covered(records: Records) -> list[bool]:
    return [r["pf_low"] <= r["truth"] <= r["pf_high"] for r in records]


def confidently_wrong(records: Records) -> int:
    """Reliable, yet the truth lies beyond the interval by a factor of 1.5."""
    return sum(
        r["reliable"] and not r["pf_low"] / 1.5 <= r["truth"] <= r["pf_high"] * 1.5 for r in records
    )
