"""Kill small analyses with SIGKILL at random moments, and resume each until it is done.

    python -m benchmarks.kills [--kills 50] [--seed 1] [--only asynchronous]

After each kill, the journal must hold all that it held before, and every call that was not under
way. No journalled call may be made again. At the end, design.csv, history.csv and Pf must equal
those of an unbroken run, or for an asynchronous one those that its journal alone gives. Each life
is a fork of this process, which saves importing torch anew.
"""

import argparse
import json
import math
import multiprocessing
import os
import random
import shutil
import signal
import sys
import time
from dataclasses import dataclass, field
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import noisyrel
from noisyrel.storage.journal_file import read_records

STORED = Path(__file__).parents[1] / "tests/released/format_1/interrupted"
MOST_KILLS_PER_RUN = 10  # So that each case gets its share of 50.
# From a call's end to its record in the journal, on a busy machine.
SECONDS_TO_JOURNAL = 0.2
# An asynchronous run is held up so long after each fit, as a large design would hold it.
SECONDS_OF_A_LONG_FIT = 0.6

INPUTS = """\
inputs:
  R: {distribution: normal, mean: 5, std: 0.8}
  S: {distribution: normal, mean: 2, std: 0.6}
initial: 8
K: 3
budget: 30
"""
# Each model notes the start of each call in a file of the life that made it; this one its end too.
MODEL = """\
import os, random, time

def margin(R, S, seed):
    with open(os.environ["CALLS"], "a") as calls:
        calls.write(f"{seed}\\n")
    time.sleep(0.01)
    with open(os.environ["CALLS"] + "-ended", "a") as ends:
        ends.write(f"{seed} {time.time()}\\n")
    if seed % 11 == 0:
        raise ValueError("no convergence")
    return R - S

def outputs(R, S, seed):
    noise = random.Random(seed)
    u = margin(R, S, seed) + noise.gauss(0, 0.1)
    return {"u": u} if seed % 13 == 0 else {"u": u, "load": S + noise.gauss(0, 0.1)}
"""
SOLVER = 'echo $3 >> "$CALLS"; sleep 0.01; awk "BEGIN {print $1 - ($2) + $3 % 101 / 500 - 0.1}"\n'
CHECKS = "python: model.py:outputs, outputs: [u, load], criteria: {a: u, b: 3.9 - load}"


@dataclass(frozen=True)
class Case:
    name: str
    limit_state: str | None  # None for the stored run, which has its own study.
    workers: int = 1
    edits: dict[str, Any] = field(default_factory=dict)

    @property
    def pause(self) -> float:
        return SECONDS_OF_A_LONG_FIT if self.edits.get("asynchronous") else 0.0


CASES = [
    Case("outputs", CHECKS),
    Case("stored format 1", None, edits={"budget": 60}),
    Case("command, 2 workers", "command: 'sh solve.sh {{R}} {{S}} {{seed}}'", workers=2),
    Case("outputs, 3 workers", CHECKS, workers=3),
    Case("asynchronous", CHECKS, workers=3, edits={"asynchronous": True}),
]


class Project:
    def __init__(self, folder: Path, case: Case, seed: int) -> None:
        self.folder, self.case = folder, case
        if case.limit_state is None:
            shutil.copytree(STORED, folder)
        else:
            folder.mkdir()
            study = f"{INPUTS}seed: {seed}\nlimit_state: {{{case.limit_state}}}\n"
            (folder / "study.yaml").write_text(study)
        (folder / "model.py").write_text(MODEL)
        (folder / "solve.sh").write_text(SOLVER)
        self._study = noisyrel.load_study(folder / "study.yaml", case.edits)
        self._run = folder / f"seed-{self._study.seed}"

    def run(self, life: int, workers: int) -> None:
        os.environ["CALLS"] = str(self.folder / f"calls-{life}")

        def hold_up(progress: noisyrel.Progress) -> None:
            if workers > 1 and progress.estimate not in estimates and not progress.replaying:
                estimates.append(progress.estimate)
                time.sleep(self.case.pause)

        estimates: list[object] = [None]
        # The stored run's model gives the same g as before, but now notes its calls.
        noisyrel.run(
            self._study, out=self.folder, workers=workers, same_model=True, progress=hold_up
        )

    def rebuild_from(self, other: "Project") -> None:
        """Make the result files anew, from nothing but the other's journal."""
        shutil.rmtree(self._run)
        self._run.mkdir()
        shutil.copy(other._run / "journal.jsonl", self._run)
        self.run(0, workers=1)

    def ended(self, life: int, before: float) -> set[str]:
        file = self.folder / f"calls-{life}-ended"
        rows = map(str.split, file.read_text().splitlines() if file.exists() else [])
        return {call for call, moment in rows if float(moment) < before}

    def calls(self, life: int) -> list[str]:
        file = self.folder / f"calls-{life}"
        return file.read_text().split() if file.exists() else []

    def journalled(self) -> list[dict[str, Any]]:
        records, _ = read_records(self._run / "journal.jsonl")
        return [record for record in records if record["type"] == "evaluation"]

    def results(self) -> list[Any]:
        result = json.loads((self._run / "result.json").read_text())
        tables = [(self._run / name).read_bytes() for name in ("design.csv", "history.csv")]
        return [result["pf"], result["pf_interval"], *tables]


def trial(folder: Path, case: Case, kills: int, chance: random.Random) -> tuple[int, int]:
    """The kills that hit a living run, and the calls under way that they cut off."""
    seed = chance.randrange(10**6)
    unbroken, killed = (Project(folder / name, case, seed) for name in ("unbroken", "killed"))
    stored, started = len(unbroken.journalled()), time.monotonic()
    unbroken.run(0, workers=1)
    seconds = time.monotonic() - started
    ids = [record["id"] for record in unbroken.journalled()[stored:]]
    id_of_call = dict(zip(unbroken.calls(0), ids, strict=True))

    # Each kill comes some time after one of these calls, or else while the life is starting.
    moments = sorted(chance.randint(1, len(ids)) for _ in range(kills))
    hits = cut_off = 0
    for life, moment in enumerate([*moments, math.inf]):
        before = killed.journalled()
        wanted = 0 if life < kills and chance.random() < 0.2 else moment - len(before) + stored
        delay = (
            chance.expovariate(len(ids) / seconds) if wanted > 0 else chance.uniform(0, seconds / 8)
        )
        was_hit, when = _live(killed, life, wanted, delay + chance.uniform(0, case.pause))
        after, calls = killed.journalled(), killed.calls(life)
        unsaved = len(calls) - (len(after) - len(before))
        needed = set(ids) - {record["id"] for record in before}
        _require(after[: len(before)] == before, case, "the journal lost a record")
        _require(0 <= unsaved <= case.workers * was_hit, case, f"{unsaved} calls were lost")
        ended = {id_of_call[call] for call in killed.ended(life, when - SECONDS_TO_JOURNAL)}
        _require(ended <= {record["id"] for record in after}, case, "a finished call was lost")
        is_new = len(set(calls)) == len(calls) and all(id_of_call.get(c) in needed for c in calls)
        _require(is_new, case, "a call was repeated")
        hits, cut_off = hits + was_hit, cut_off + unsaved
    if case.pause:
        unbroken.rebuild_from(killed)
    _require(killed.results() == unbroken.results(), case, "the results differ")
    return hits, cut_off


def _live(project: Project, life: int, calls: float, delay: float) -> tuple[bool, float]:
    """Run until `delay` after that many calls. Whether the kill came before the end, and when."""
    arguments = life, project.case.workers
    process = multiprocessing.get_context("fork").Process(target=project.run, args=arguments)
    process.start()
    while process.is_alive() and len(project.calls(life)) < calls:
        process.join(0.01)
    process.join(delay)
    killed_at = time.time()
    process.kill()
    process.join()
    if process.exitcode not in (0, -signal.SIGKILL):
        sys.exit(f"A resumed run ended with status {process.exitcode}.")
    return process.exitcode != 0, killed_at


def _require(holds: bool, case: Case, fault: str) -> None:
    if not holds:
        sys.exit(f"{case.name}: {fault}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", choices=[case.name for case in CASES])
    arguments = parser.parse_args()
    cases = [case for case in CASES if arguments.only in (None, case.name)]
    chance, left = random.Random(arguments.seed), arguments.kills
    share = min(MOST_KILLS_PER_RUN, math.ceil(left / len(cases)))
    print(f"{'case':20}{'kills':>7}{'calls cut off':>15}")
    for case in cycle(cases):
        if left <= 0:
            break
        with TemporaryDirectory() as folder:
            hits, cut_off = trial(Path(folder), case, min(share, left), chance)
        left -= hits
        print(f"{case.name:20}{hits:7}{cut_off:15}", flush=True)
    print(f"{arguments.kills} kills: nothing lost or repeated, and every result is identical.")


if __name__ == "__main__":
    main()
