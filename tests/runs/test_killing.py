"""Runs that end badly, in real processes. NOISYREL_KILLS=25 makes the kill trial a long one."""

import json
import os
import random
import signal
import time
from pathlib import Path

import pytest

import noisyrel
from noisyrel.storage import journal_records
from noisyrel.storage.journal_records import read_state
from noisyrel.storage.open_run import open_run

KILLS = int(os.environ.get("NOISYREL_KILLS", "3"))

HANGING_SOLVER = """\
cd "$1"
if [ -e hang ] && ! mkdir first 2> /dev/null; then sleep 600 & echo $! >> children; wait; fi
echo "$2"
"""
HANGING_FUNCTION = """\
if (HERE / "hang").exists() and (HERE / "calls.log").read_text().split()[0] != str(seed):
    import ctypes
    # A compiled call that keeps the GIL, and that no signal makes return.
    ctypes.PyDLL(None).system(b"sleep 600 & echo $! >> children; wait")
"""


def begin_in_format(number, study, out):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(journal_records, "FORMAT", number)
        with open_run(study, out):
            pass


def assert_equals_an_unbroken_run(project):
    unbroken = noisyrel.run(project.study, out="unbroken")
    for name in ("design.csv", "history.csv"):
        assert (project.folder / name).read_bytes() == (unbroken.folder / name).read_bytes()
    assert json.loads((project.folder / "result.json").read_text())["pf"] == unbroken.pf


@pytest.mark.parametrize("journal_format", [2, 1] if "NOISYREL_KILLS" in os.environ else [2])
def test_sigkill_at_random_moments_changes_nothing_and_repeats_nothing(
    project, wait_until, journal_format
):
    model = {"python": "model.py:g", "outputs": ["u", "v"], "expression": "2 - max(u, v)"}
    project.write_study(limit_state=model, budget=12 * KILLS, K=3)
    project.write_model(
        """
        # However late the kill comes, the run must not have finished.
        time.sleep(600 if call > float(os.environ.get("LAST_CALL", "inf")) else 0.02)
        if seed % 10 == 0: raise ValueError
        noise = random.Random(seed).gauss(0, 0.1)
        return {"u": a + noise} | ({} if seed % 10 == 1 else {"v": b - noise})
        """
    )
    for out in (None, "unbroken"):
        begin_in_format(journal_format, project.load(), out)
    chance, safe, start_up = random.Random(1), 0, 0.0
    for kill in range(KILLS):
        calls, started = len(project.calls), time.monotonic()
        environment = os.environ | {"LAST_CALL": str(calls + 12)}
        process = project.start("run", "study.yaml", "--quiet", env=environment)
        if kill % 3 == 1:  # While it starts, or reads its journal.
            time.sleep(chance.uniform(0, start_up))
        else:  # In a model run, a write or a fit.
            wait_until(lambda calls=calls: len(project.calls) > calls)
            start_up = time.monotonic() - started
            time.sleep(chance.uniform(0, 0.1))
        process.kill()
        process.communicate()
        assert process.returncode == -signal.SIGKILL
        # Calls come one at a time, so all but the last of this process had returned.
        saved = len(read_state(project.journal)[0].told)
        assert len(project.calls) - calls - 1 <= saved - safe <= len(project.calls) - calls
        safe = saved

    calls = len(project.calls)
    noisyrel.run(project.study)
    assert safe > 0
    assert ("u" in project.table()[0]) == (journal_format == 2)
    assert len(project.calls) - calls == 8 + 12 * KILLS - safe
    assert len(set(project.calls)) == 8 + 12 * KILLS
    assert_equals_an_unbroken_run(project)


def test_a_disk_that_fills_in_mid_record_loses_nothing(project):
    # The first design is large enough for the journal to outgrow the run's other files.
    project.write_study(initial=40, budget=6)
    limit = 7_000
    project.write_model(
        f"""
        import resource
        if (HERE / "full").exists():
            resource.prlimit(os.getppid(), resource.RLIMIT_FSIZE, ({limit}, {limit}))
        """
    )
    Path("full").touch()
    process = project.start("run", "study.yaml")
    _, errors = process.communicate()
    assert process.returncode == 75
    assert "Make room" in errors
    assert "Traceback" not in errors
    saved = len(read_state(project.journal)[0].told)
    assert 0 < saved < 46

    Path("full").unlink()
    noisyrel.run(project.study)
    assert len(project.calls) <= 47
    assert_equals_an_unbroken_run(project)


@pytest.mark.parametrize(
    ("stop", "kind", "flags", "running"),
    [
        (signal.SIGINT, "python", [], 1),
        (signal.SIGUSR1, "command", ["--workers", "2"], 2),
        (signal.SIGTERM, "python", ["--workers", "2"], 2),
        (signal.SIGTERM, "command", ["--workers", "2", "--seeds", "1-3"], 2),
        (signal.SIGKILL, "python", ["--workers", "2"], 2),
    ],
    ids=["alone", "solver threads", "python workers", "seeds", "killed parent"],
)
def test_a_signal_ends_the_models_children_and_the_run_resumes(
    project, wait_until, has_ended, stop, kind, flags, running
):
    Path("solve.sh").write_text(HANGING_SOLVER)
    project.write_model(HANGING_FUNCTION)
    if kind == "command":
        project.write_study(
            limit_state={"command": "sh {{study_dir}}/solve.sh {{study_dir}} {{a}}"}
        )
    Path("hang").touch()
    children = Path("children")
    children.touch()
    process = project.start("run", "study.yaml", "--json", *flags)
    wait_until(lambda: len(children.read_text().split()) == running)

    process.send_signal(stop)
    output, errors = process.communicate()
    wait_until(lambda: all(map(has_ended, children.read_text().split())))
    if stop != signal.SIGKILL:
        assert (process.returncode, output) == (75, "")
        assert f"Stopped by {stop.name}" in errors
        assert "Traceback" not in errors
        (design,) = Path("runs").rglob("design.csv")
        assert [row["status"] for row in project.table(folder=design.parent)] == ["ok"]

    Path("hang").unlink()
    noisyrel.run(project.study)
    assert_equals_an_unbroken_run(project)


def test_a_log_that_cannot_be_written_does_not_change_the_status(project):
    process = project.start("run", "missing.yaml")
    process.stderr.close()
    assert process.wait() == 2
    process.stdout.close()


def test_a_model_that_swallows_the_signal_is_not_blamed_for_it(project):
    project.write_model(
        """
        import signal
        if call == 3:
            try: signal.raise_signal(signal.SIGTERM)
            except BaseException: return float("nan")
        """
    )
    handler = signal.getsignal(signal.SIGTERM)
    with pytest.raises(noisyrel.RunInterruptedError, match="SIGTERM"):
        noisyrel.run(project.study)
    assert signal.getsignal(signal.SIGTERM) == handler
    assert noisyrel.run(project.study).failed_evaluations == 0
