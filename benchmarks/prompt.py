"""The wait at the prompt: the first `ask`, and `tell` on a run of 1,000 evaluations and one of 40.

    python -m benchmarks.prompt

Each is the CPU time of the whole command, on four-branch with K = 10.
"""

import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import noisyrel
from benchmarks.cases import ROOT
from noisyrel.models.build import build_model
from noisyrel.storage.open_run import open_run
from noisyrel.study.dump import dump_study

SIZES, K = (40, 1000), 10
EXAMPLE = ROOT / "studies/four_branch.yaml"


def prepare(folder: Path, size: int) -> None:
    """A study, its run of `size` points, and a table with the results of their last batch."""
    noise = {"sigma": 0.36, "add": True}
    keys = {"limit_state": {"external": True}, "noise": noise, "K": K, "budget": 2 * size}
    study, model = noisyrel.load_study(EXAMPLE, keys), build_model(noisyrel.load_study(EXAMPLE))
    (folder / "study.yaml").write_text(dump_study(study))
    study = noisyrel.load_study(folder / "study.yaml")
    learner = noisyrel.Learner(study)
    with open_run(study, folder) as run:
        run.settle_noise()
        while True:
            run.record_batch(points := learner.ask())
            outcomes = [(point, model.evaluate(point.x, point.id, folder)) for point in points]
            if len(run.state.points) >= size:
                break
            for point, outcome in outcomes:
                run.write_outcome(point, outcome)
            for evaluation in run.arrivals():
                learner.tell(evaluation)
    rows = "".join(f"{point.id},{outcome.g}\n" for point, outcome in outcomes)
    (folder / "told.csv").write_text("id,g\n" + rows)


def cpu_seconds(folder: Path, *arguments: str) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "noisyrel", *arguments]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    tells = []
    for size in SIZES:
        with TemporaryDirectory() as name:
            prepare(folder := Path(name), size)
            tells.append(cpu_seconds(folder, "tell", "study.yaml", "told.csv", "--out", "."))
            if size == SIZES[0]:
                first = cpu_seconds(folder, "ask", "study.yaml", "--out", "new")
                print(f"first ask: {first:.1f} s, {first / tells[0]:.2f} times the next row")
        print(f"tell at {size}: {tells[-1]:.1f} s, {tells[-1] / tells[0]:.2f} times that at 40")


if __name__ == "__main__":
    main()
