"""A failure is the model's only if nothing around the model explains it."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import noisyrel
from noisyrel.models.build import build_model
from noisyrel.models.command.process import abandoned
from noisyrel.workers import task
from noisyrel.workers.evaluator import open_evaluator
from noisyrel.workers.local_pool import WorkerPool


@pytest.fixture
def solve(project):
    def solve(script):
        Path("solve.sh").write_text(f'cd "$1"\n{script}\necho 3')
        project.write_study(limit_state={"command": "sh {{study_dir}}/solve.sh {{study_dir}}"})
        point = noisyrel.Point(1, 0, {"a": 0.0, "b": 0.0})
        return task.Task(build_model(project.load()), point, 7, Path("1"))()

    return solve


@pytest.mark.parametrize("kill", ["kill -KILL $$", "exit 137"])
def test_a_killed_solver_is_blamed_only_if_the_kill_follows_the_point(solve, kill):
    assert solve(f"if mkdir once; then {kill}; fi").g == 3
    assert solve(kill).status == "crashed"


def test_want_of_memory_is_not_the_models_fault(solve, monkeypatch):
    Path("kills").touch()
    monkeypatch.setattr(task, "memory_kills", Path("kills").read_text)
    assert solve("if mkdir once; then echo >> kills; exit 1; fi").g == 3
    with pytest.raises(noisyrel.RunInterruptedError, match="want of memory"):
        solve("echo >> kills; exit 1")


def test_a_failure_just_before_the_end_of_the_job_is_not_charged(solve, monkeypatch):
    ending = []
    monkeypatch.setattr(task, "time", type("Clock", (), {"sleep": ending.append, "monotonic": int}))
    token = abandoned.set(lambda: bool(ending))
    with pytest.raises(noisyrel.RunInterruptedError):
        solve("exit 1")
    abandoned.reset(token)


def test_the_time_in_which_a_job_is_suspended_is_not_charged(project, wait_until):
    # The solver needs a moment more once both are awake, by when its timeout has passed on a clock.
    Path("solve.sh").write_text(
        'cd "$1"; touch begun; until [ -e go ]; do sleep 0.05; done; echo 3'
    )
    command = "sh {{study_dir}}/solve.sh {{study_dir}}"
    project.write_study(limit_state={"command": command, "timeout": 3})
    check = project.start("check", "study.yaml")
    wait_until(Path("begun").exists)
    os.kill(check.pid, signal.SIGSTOP)
    subprocess.run(
        f"sleep 3.2; kill -CONT {check.pid}; sleep 0.3; touch go", shell=True, check=True
    )
    _, errors = check.communicate()
    assert check.returncode == 0, errors


def test_on_windows_a_function_runs_in_place_and_the_rest_is_refused(project, monkeypatch):
    project.write_model("return os.getpid()")
    study, timed = project.load(), project.load(**{"limit_state.timeout": 5})
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "platform", "win32")
    assert build_model(study).evaluate({"a": 0, "b": 0}, 1, Path()).g == os.getpid()
    with pytest.raises(noisyrel.InvalidInputError, match="WSL"):
        build_model(timed)
    with pytest.raises(noisyrel.InvalidInputError, match="WSL"):
        WorkerPool(2)
    with (
        pytest.raises(noisyrel.InvalidInputError, match="WSL"),
        open_evaluator(study, Path(), 2, None),
    ):
        pass
