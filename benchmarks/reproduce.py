"""The paper's experiments, through the command line: python -m benchmarks.reproduce

Finished runs are kept, so the command resumes. It prints a table and draws box plots for each
problem.
"""

import argparse
import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from loky import cpu_count

from benchmarks.case import ROOT
from benchmarks.markdown import table
from benchmarks.reproduce_plot import METHODS, draw_boxes, split_label
from benchmarks.store import DEFAULT_STORE, code_digest

ALPHAS, BATCHES = "noise.alpha=0.01,0.05", "K=1,3,10"
NOISE_LEVELS = "noise.sigma=0,0.5,0.7071,1"  # the paper's variances 0, 0.25, 0.5 and 1


@dataclass(frozen=True)
class Experiment:
    name: str
    study: str
    sweeps: tuple[str, ...]
    costly: bool = False
    # The setting whose convergence the paper shows.
    followed: str | None = None


EXPERIMENTS = (
    Experiment("four_branch", "four_branch", (ALPHAS, BATCHES), followed="α = 0.05, K = 1"),
    Experiment("hat", "hat", (ALPHAS, BATCHES), followed="α = 0.05, K = 1"),
    Experiment("r_minus_s", "r_minus_s", (NOISE_LEVELS, "initial=100,1000")),
    Experiment("r_minus_s_10000", "r_minus_s", (NOISE_LEVELS, "initial=10000"), costly=True),
    Experiment("frame", "frame", (BATCHES,), costly=True, followed="K = 1"),
)


def noisyrel(*arguments: object) -> str:
    command = [sys.executable, "-m", "noisyrel", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def replicate(experiment: Experiment, replications: int, workers: int, folder: Path) -> None:
    sweeps = (*experiment.sweeps, "method=" + ",".join(METHODS))
    flags = [part for sweep in sweeps for part in ("--sweep", sweep)]
    study = ROOT / "studies" / f"{experiment.study}.yaml"
    noisyrel(
        "run", study, *flags, "--seeds", f"1-{replications}", "--workers", workers, "--out", folder
    )


def summary_table(folder: Path) -> str:
    """A row for each setting, with the methods side by side."""
    settings: dict[str, dict[str, dict[str, Any]]] = {}
    for row in json.loads(noisyrel("summarize", folder, "--json")):
        setting, method = split_label(row["setting"])
        settings.setdefault(setting, {})[method] = row
    header = ["Setting", "Replications"]
    for method in METHODS:
        header += [f"`{method}`: median error", "RMS", "Coverage", "Reliable"]
    return table(header, [[setting, *_cells(rows)] for setting, rows in settings.items()])


def _cells(by_method: dict[str, dict[str, Any]]) -> list[str]:
    rows = [by_method.get(method, {"runs": 0}) for method in METHODS]
    cells = [" / ".join(dict.fromkeys(str(row["runs"]) for row in rows))]
    formats = {"median_error": "+.1%", "rms_error": ".1%", "coverage": ".0%", "reliable": ".0%"}
    for row in rows:
        cells += [format(row[key], spec) if row["runs"] else "" for key, spec in formats.items()]
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=50)
    parser.add_argument(
        "--costly-replications", type=int, help="for the frame and the 10,000-point designs"
    )
    parser.add_argument("--only", nargs="+", choices=[each.name for each in EXPERIMENTS])
    parser.add_argument("--workers", type=int, default=cpu_count())
    stored = DEFAULT_STORE / code_digest(ROOT) / "reproduction"
    parser.add_argument("--out", type=Path, default=stored)
    options = parser.parse_args()
    chosen = [each for each in EXPERIMENTS if not options.only or each.name in options.only]
    for experiment in chosen:
        count = (experiment.costly and options.costly_replications) or options.replications
        replicate(experiment, count, options.workers, options.out / experiment.study)
    print(f"The runs and the plots are in {options.out}.\n")
    for study, followed in {each.study: each.followed for each in chosen}.items():
        draw_boxes(options.out / study, followed, options.out / f"{study}.png")
        print(f"{study}\n\n{summary_table(options.out / study)}\n")


if __name__ == "__main__":
    main()
