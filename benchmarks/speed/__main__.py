"""Print the speed table. Times are CPU times on one thread, except in the row on workers."""

import argparse
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from threadpoolctl import threadpool_limits

from benchmarks.markdown import table
from benchmarks.speed import mean, peer, pystra_cases, textbook, workers
from benchmarks.speed.comparison import HEADER

PARTS = ("pystra", "openturns", "textbook", "mean", "workers")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="repeatable")
    parser.add_argument("--tiny", action="store_true", help="only check that the benchmark runs")
    parser.add_argument("--seeds", type=int, default=3, help="against Pystra and OpenTURNS")
    parser.add_argument(
        "--samples", type=int, choices=peer.TARGETS, help="only this sampling of OpenTURNS"
    )
    pystra_cases.add_arguments(parser)
    arguments = parser.parse_args()
    parts, seed_count = list(arguments.only or PARTS), max(arguments.seeds, 1)
    if "pystra" in parts and not arguments.pystra_python:
        if arguments.only:
            parser.error("--only pystra needs --pystra-python")
        print("Pystra is left out: it needs --pystra-python.", file=sys.stderr)
        parts.remove("pystra")
    samples = [arguments.samples] if arguments.samples else list(peer.TARGETS)
    compare = {
        "pystra": partial(
            pystra_cases.compare,
            seed_count=seed_count,
            python=arguments.pystra_python,
            rivals=pystra_cases.chosen_rivals(arguments),
        ),
        "openturns": partial(peer.compare, seed_count=seed_count, sample_counts=samples),
        "textbook": textbook.compare,
        "mean": mean.compare,
        "workers": workers.compare,
    }
    rows, notes = [], []
    for name in parts:
        print(f"Measuring {name} ...", file=sys.stderr)
        with TemporaryDirectory() as folder, threadpool_limits(1):
            comparisons, remarks = compare[name](Path(folder), arguments.tiny)
        rows += [comparison.cells() for comparison in comparisons]
        notes += [f"- {remark}." for remark in remarks]
    print(table(HEADER, rows), "", *notes, sep="\n")


if __name__ == "__main__":
    main()
