"""Replications on two workers against one, by wall time: it needs two idle cores.

Two cores that share caches, or are two threads of one core, slow each other down whatever runs on
them. So each round also has a control with no pool: two separate commands, half the seeds each.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean

from benchmarks.speed.child import FOUR_BRANCH, run_study
from benchmarks.speed.comparison import Comparison, Findings

TARGET = 1.8
ROUNDS = 3


def compare(folder: Path, tiny: bool) -> Findings:
    count, budget, rounds = (2, 2, 1) if tiny else (20, 600, ROUNDS)
    every, halves = f"1-{count}", [f"1-{count // 2}", f"{count // 2 + 1}-{count}"]
    ways = {"one": ([every], 1), "two": ([every], 2), "control": (halves, 1)}
    seconds: dict[str, list[float]] = {name: [] for name in ways}
    for turn in range(rounds):
        for name, (seeds, workers) in ways.items():
            seconds[name].append(_wall_seconds(folder / f"{name}-{turn}", seeds, workers, budget))

    def ratios(name: str) -> str:
        pairs = zip(seconds["one"], seconds[name], strict=True)
        return ", ".join(f"{one / other:.2f}" for one, other in pairs)

    work = f"{count} seeds of four-branch, 10 + {budget}, 2 workers"
    row = Comparison(
        work, "1 worker (wall time)", mean(seconds["two"]), mean(seconds["one"]), TARGET
    )
    note = f"By round, two workers: {ratios('two')}; two separate commands: {ratios('control')}"
    return [row], [note]


def _wall_seconds(out: Path, seed_ranges: list[str], workers: int, budget: int) -> float:
    """Of one command for each range of seeds, all started at once."""

    def command(seeds: str) -> None:
        run_study(FOUR_BRANCH, out, "--seeds", seeds, "--workers", workers, budget=budget)

    started = time.perf_counter()
    with ThreadPoolExecutor(len(seed_ranges)) as pool:
        list(pool.map(command, seed_ranges))
    return time.perf_counter() - started
