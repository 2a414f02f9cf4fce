"""Batches against `asynchronous: true`, with 8 workers and 15% of the runs ten times as slow.

    python -m benchmarks.asynchronous            # errors and busy shares, on a simulated clock
    python -m benchmarks.asynchronous --real     # the busy share of real workers that sleep

On the simulated clock, a run is slow if its noisy g is in the lowest 15% of the last 40 runs'.
"""

import heapq
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import noisyrel
from benchmarks.cases import ROOT
from benchmarks.seeded import confidently_wrong, covered, rms_error, run_seeded
from noisyrel.learning.learner import Learner
from noisyrel.models.added_noise import added_noise_std
from noisyrel.models.build import build_model
from noisyrel.random_streams import stream
from noisyrel.records import Evaluation, Point

WORKERS, SLOW_SHARE, SLOWNESS = 8, 0.15, 10
BUDGET, RECENT = 200, 40
PROBLEMS = ("four_branch", "hat")
MODES = {"batches": False, "asynchronous": True}
QUICK_SECONDS = 1


def simulate(
    learner: Learner, evaluate: Callable[[Point], tuple[Evaluation, float]], workers: int
) -> float:
    """Run to the end on a model that also gives its duration. Returns the workers' busy share."""
    running: list[tuple[float, int, Evaluation]] = []
    now = busy = 0.0
    while not learner.finished:
        begun = {id for _, id, _ in running}
        free = [point for point in learner.ask(workers) if point.id not in begun]
        for point in free[: workers - len(running)]:
            evaluation, duration = evaluate(point)
            heapq.heappush(running, (now + duration, point.id, evaluation))
            busy += duration
        now, _, evaluation = heapq.heappop(running)
        learner.tell(evaluation)
    return busy / (workers * now)


def trial(name: str, seed: int) -> dict[str, Any]:
    problem, mode = name.split("/")
    keys = {"seed": seed, "K": WORKERS, "budget": BUDGET, "asynchronous": MODES[mode]}
    study = noisyrel.load_study(ROOT / "studies" / f"{problem}.yaml", keys)
    model, sigma, learner = build_model(study), added_noise_std(study), Learner(study)
    values: list[float] = []
    slow: list[bool] = []

    def evaluate(point: Point) -> tuple[Evaluation, float]:
        rng = stream(seed, "noise", point.id)
        values.append(model.evaluate(point.x, point.id, Path()).g + sigma * rng.standard_normal())
        slow.append(bool(values[-1] < np.quantile(values[-RECENT:], SLOW_SHARE)))
        return Evaluation(point, values[-1]), (SLOWNESS if slow[-1] else 1) * rng.uniform(0.9, 1.1)

    busy, conclusion = simulate(learner, evaluate, WORKERS), learner.conclude()
    facts = {"busy": busy, "slow": float(np.mean(slow)), "reliable": conclusion.reliable}
    return asdict(conclusion.estimate) | facts | {"truth": study.reference.pf}


def real_busy_share(folder: Path) -> float:
    """By the model's own clock, from its first start to its last end. Slow runs come at random."""
    (folder / "model.py").write_text(
        "import pathlib, random, time\n"
        "def g(a, b, seed):\n"
        "    rng, start = random.Random(seed), time.time()\n"
        f"    time.sleep({QUICK_SECONDS} * ({SLOWNESS} if rng.random() < {SLOW_SHARE} else 1))\n"
        "    with open(pathlib.Path(__file__).with_name('times'), 'a') as log:\n"
        "        print(start, time.time(), file=log)\n"
        "    return 3 - a + 0.2 * b * b + rng.gauss(0, 0.2)\n"
    )
    normal = "{distribution: normal, mean: 0, std: 1}"
    (folder / "study.yaml").write_text(
        f"inputs: {{a: {normal}, b: {normal}}}\nlimit_state: {{python: 'model.py:g'}}\n"
        f"K: {WORKERS}\nbudget: {2 * BUDGET}\nasynchronous: true\n"
    )
    noisyrel.run(folder / "study.yaml", out=folder, workers=WORKERS)
    times = np.loadtxt(folder / "times")
    return float(np.diff(times).sum() / (WORKERS * np.ptp(times)))


def main() -> None:
    if sys.argv[1:] == ["--real"]:
        with TemporaryDirectory() as folder:
            print(f"Workers were busy {real_busy_share(Path(folder)):.1%} of the time.")
        return
    names = [f"{problem}/{mode}" for problem in PROBLEMS for mode in MODES]
    print("| Case | Slow runs | Busy | RMS error | Mean error | Covered | Confidently wrong |")
    print("|---|---|---|---|---|---|---|")
    for name, rows in run_seeded(trial, names, "asynchronous", __doc__, seeds=15).items():
        slow, busy = (np.mean([row[key] for row in rows]) for key in ("slow", "busy"))
        bias = np.mean([row["pf"] / row["truth"] - 1 for row in rows])
        print(
            f"| {name} | {slow:.0%} | {busy:.0%} | {rms_error(rows):.1%} | {bias:+.1%} | "
            f"{sum(covered(rows))} of {len(rows)} | {confidently_wrong(rows)} |"
        )


if __name__ == "__main__":
    main()
