"""The wait at the prompt, on a run of 1,000 evaluations against one of 40.

    python -m benchmarks.prompt [--rounds 3]

Each time is the CPU time of the whole command, on four-branch with K = 10: the least of the rounds,
in which the two sizes take turns. Resuming is a `run` that is stopped once it has chosen a batch
and made its first evaluation.
"""

import argparse
import resource
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import noisyrel
from benchmarks.case import ROOT
from noisyrel.models.build import build_model
from noisyrel.storage.checkpoint_file import write_checkpoint
from noisyrel.storage.open_run import open_run
from noisyrel.storage.run_folder import CHECKPOINT
from noisyrel.study.dump import dump_study

SIZES, K = (40, 1000), 10
EXAMPLE = ROOT / "studies/four_branch.yaml"
RESUME = f"""
import os, noisyrel
from noisyrel.own_process import collect_garbage_rarely
collect_garbage_rarely()
noisyrel.run("study.yaml", out=".", progress=lambda now: now.done % {K} == 1 and os._exit(0))
"""
TELL = "-m noisyrel tell study.yaml told.csv --out ."
# In this order, each on the folder that the one before has left.
COMMANDS = {
    "tell": TELL,
    "whatif": "-m noisyrel whatif seed-1 --set inputs.x1.mean=0.2",
    "ask": "-m noisyrel ask study.yaml --out .",
}


def prepare(folder: Path, size: int, external: bool) -> None:
    """A study, its run of `size` points, and a table with the results of their last batch."""
    keys = {"noise": {"sigma": 0.36, "add": True}, "K": K, "budget": 2 * size}
    keys |= {"limit_state": {"external": True}} if external else {}
    study, model = noisyrel.load_study(EXAMPLE, keys), build_model(noisyrel.load_study(EXAMPLE))
    folder.mkdir()
    (folder / "study.yaml").write_text(dump_study(study))
    study = noisyrel.load_study(folder / "study.yaml")
    learner = noisyrel.Learner(study)
    with open_run(study, folder) as run:
        run.settle_noise()
        while len(run.state.points) < size:
            run.record_batch(points := learner.ask())
            outcomes = [(point, model.evaluate(point.x, point.id, folder)) for point in points]
            if len(run.state.points) < size or not external:
                for point, outcome in outcomes:
                    run.write_outcome(point, outcome)
            for evaluation in run.arrivals():
                learner.tell(evaluation)
        write_checkpoint(run.folder, learner.new_checkpoint())
    rows = "".join(f"{point.id},{outcome.g}\n" for point, outcome in outcomes)
    (folder / "told.csv").write_text("id,g\n" + rows)


def cpu_seconds(folder: Path, *arguments: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def one_round(told: Path, run: Path) -> dict[str, float]:
    with TemporaryDirectory() as scratch:
        folder = shutil.copytree(told, Path(scratch, "told"))
        times = {name: cpu_seconds(folder, *line.split()) for name, line in COMMANDS.items()}
        times["resuming"] = cpu_seconds(shutil.copytree(run, Path(scratch, "run")), "-c", RESUME)
        quick = shutil.copytree(told, Path(scratch, "quick"))
        times["tell --record-only"] = cpu_seconds(quick, *TELL.split(), "--record-only")
        bare = shutil.copytree(told, Path(scratch, "bare"), ignore=lambda *_: [CHECKPOINT])
        times["tell, no checkpoint"] = cpu_seconds(bare, *TELL.split())
        times["first ask"] = cpu_seconds(bare, *COMMANDS["ask"].split(), "--fresh")
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rounds", type=int, default=3)
    rounds, times = parser.parse_args().rounds, defaultdict(lambda: defaultdict(list))
    with TemporaryDirectory() as scratch:
        folders = {size: [Path(scratch, f"{n}-{size}") for n in ("told", "run")] for size in SIZES}
        for size, (told, run) in folders.items():
            prepare(told, size, external=True)
            prepare(run, size, external=False)
        for size in SIZES * rounds:
            for name, seconds in one_round(*folders[size]).items():
                times[name][size].append(seconds)
    print(f"{'command':20}{SIZES[0]:9}{SIZES[1]:9}{'ratio':>7}")
    for name, by_size in times.items():
        small, large = (min(by_size[size]) for size in SIZES)
        print(f"{name:20}{small:7.1f} s{large:7.1f} s{large / small:7.2f}")


if __name__ == "__main__":
    main()
