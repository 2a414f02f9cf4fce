"""How near the model phase comes to the ideal, with K = 8, 8 workers and a model that sleeps 2 s.

    python -m benchmarks.parallel_batch
    python -m benchmarks.parallel_batch --asynchronous   # how busy workers are without batches

A batch's model phase lasts from the learner's choice of its points until all of them are in the
journal. The first batch includes any wait for the workers to start.
"""

import sys
import time
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

import noisyrel
from noisyrel.storage.journal_file import Record
from noisyrel.storage.open_run import OpenRun

K = 8
SLEEP_SECONDS = 2
BATCHES = 10

LIMIT_STATES = {
    "command": "{command: 'sh {{study_dir}}/solve.sh {{x}}'}",
    "python": "{python: 'model.py:g'}",
}


def model_phases(limit_state: str, folder: Path) -> list[float]:
    """The seconds that each batch of a real run spends on the model."""
    (folder / "solve.sh").write_text(f'sleep {SLEEP_SECONDS}; echo "$1"\n')
    (folder / "model.py").write_text(
        f"import time\ng = lambda x: time.sleep({SLEEP_SECONDS}) or x\n"
    )
    (folder / "study.yaml").write_text(
        "inputs: {x: {distribution: normal, mean: 3, std: 1}}\n"
        f"limit_state: {limit_state}\ninitial: {K}\nK: {K}\nbudget: {K * (BATCHES - 1)}\n"
    )
    spans: list[list[float]] = []
    record = OpenRun.record

    def timed(run: OpenRun, *records: Record, sync: bool = True) -> None:
        if records[0]["type"] == "batch":
            spans.append([time.perf_counter()])
        record(run, *records, sync=sync)
        if records[0]["type"] == "evaluation":
            spans[-1].append(time.perf_counter())

    with patch.object(OpenRun, "record", timed):
        noisyrel.run(folder / "study.yaml", out=folder, workers=K)
    return [span[-1] - span[0] for span in spans]


def busy_share(folder: Path) -> float:
    """By the model's own clock, from its first start to its last end. Slow runs come at random."""
    (folder / "model.py").write_text(
        "import pathlib, random, time\n"
        "def g(a, b, seed):\n"
        "    rng, start = random.Random(seed), time.time()\n"
        "    time.sleep(10 if rng.random() < 0.15 else 1)\n"
        "    with open(pathlib.Path(__file__).with_name('times'), 'a') as log:\n"
        "        print(start, time.time(), file=log)\n"
        "    return 3 - a + 0.2 * b * b + rng.gauss(0, 0.2)\n"
    )
    normal = "{distribution: normal, mean: 0, std: 1}"
    (folder / "study.yaml").write_text(
        f"inputs: {{a: {normal}, b: {normal}}}\nlimit_state: {{python: 'model.py:g'}}\n"
        f"K: {K}\nbudget: 400\nasynchronous: true\n"
    )
    noisyrel.run(folder / "study.yaml", out=folder, workers=K)
    times = np.loadtxt(folder / "times")
    return float(np.diff(times).sum() / (K * np.ptp(times)))


def main() -> None:
    if sys.argv[1:] == ["--asynchronous"]:
        with TemporaryDirectory() as folder:
            print(f"Workers were busy {busy_share(Path(folder)):.1%} of the time.")
        return
    print(
        f"{'model':10}{'first batch':>13}{'later batches':>15}{'whole run':>11}   (over the ideal)"
    )
    for kind, limit_state in LIMIT_STATES.items():
        with TemporaryDirectory() as folder:
            ratios = [phase / SLEEP_SECONDS for phase in model_phases(limit_state, Path(folder))]
        print(f"{kind:10}{ratios[0]:13.2f}{mean(ratios[1:]):15.2f}{mean(ratios):11.2f}")


if __name__ == "__main__":
    main()
