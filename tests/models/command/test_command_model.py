"""The `command` limit state, against real programs that misbehave."""

import errno
import json
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from noisyrel.errors import InvalidInputError, RunInterruptedError
from noisyrel.models.command.command_model import CommandModel
from noisyrel.models.command.process import abandoned
from noisyrel.study.load import load_study

TIP = {"outputs": {"u": {"file": "out.dat", "pattern": r"tip\s+(\S+)"}}, "expression": "x - u"}
# Starts a child that ignores TERM, notes its id, and waits for it.
STUBBORN = "(trap '' TERM; exec sleep 120) & echo $! > pid; mv pid {{study_dir}}/child; wait"


@pytest.fixture
def home(tmp_path):
    """The study's folder, with a name that a shell would mangle."""
    folder = tmp_path / "it's my $HOME"
    folder.mkdir()
    return folder


def model_in(home, command, **keys):
    study = {
        "inputs": {"x": {"distribution": "normal", "mean": 0, "std": 1}},
        "limit_state": {"command": command, **keys},
    }
    (home / "study.yaml").write_text(json.dumps(study))
    return CommandModel(load_study(home / "study.yaml").model)


def evaluate(home, command, x=2.0, **keys):
    return model_in(home, command, **keys).evaluate({"x": x}, 7, home / "run")


def test_the_folder_gets_templates_files_and_inputs(home):
    (home / "deck.inp").write_bytes(b"** L\xe4nge\r\n{{x}}, {{x:10.16E}}, {{seed}}\r\n")
    (home / "mesh" / "parts").mkdir(parents=True)
    (home / "mesh" / "parts" / "a.msh").write_text("{{x}}")
    (home.parent / "steel.lib").write_text("steel")
    x = -1.2345678901234567e-100
    outcome = evaluate(home, "echo 1", x, templates=["deck.inp"], files=["mesh", "../steel.lib"])
    folder = home / "run" / "attempt-1"
    assert outcome.g == 1
    assert (folder / "deck.inp").read_bytes() == (
        b"** L\xe4nge\r\n-1.23456789012e-100, -1.2345678901234567E-100, 7\r\n"
    )
    assert (folder / "mesh" / "parts" / "a.msh").read_text() == "{{x}}"
    assert (folder / "steel.lib").read_text() == "steel"
    assert json.loads((folder / "inputs.json").read_text()) == {"x": x}


def test_g_from_outputs_and_inputs_after_pickling(home):
    outputs = {**TIP["outputs"], "mass": {"pattern": r"mass=(\S+)"}}
    model = model_in(
        home,
        r"printf 'tip 9\ntip -.5D+00\n' > out.dat; echo mass=10",
        outputs=outputs,
        let={"sag": "abs(u)"},
        expression="mass * x - sag",
    )
    assert pickle.loads(pickle.dumps(model)).evaluate({"x": 2.0}, 7, home / "run").g == 19.5


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        ("./solve.sh {{x}}", {}),
        ("sh solve.sh {{x}}", {}),
        ("true && A=1 sh solve.sh {{x}} > log; ./solve.sh $(tail -1 log)", {}),
        ("solve.sh {{x}}", {"files": ["solve.sh"]}),
        ("./solve.sh {{x}} | cat", {"templates": ["solve.sh"]}),
    ],
)
def test_a_script_beside_the_study_is_found(home, command, keys):
    (home / "solve.sh").write_text('#!/bin/sh\necho working\necho "$1"\n')
    (home / "solve.sh").chmod(0o555)
    assert evaluate(home, command, **keys).g == 2


@pytest.mark.parametrize(
    ("command", "keys", "status", "reason"),
    [
        ("no-such-solver", {}, "crashed", "cannot start no-such-solver"),
        ("./study.yaml", {}, "crashed", "chmod +x"),
        ("echo 1; exit 9", {}, "crashed", "status 9"),
        ("echo 1; kill -KILL $$", {}, "crashed", "signal 9"),
        ("true", {}, "no_output", "it is empty"),
        ("echo 1; echo done", {}, "no_output", "'done' is not a number"),
        ("echo NaN", {}, "nan", "not a finite number"),
        ("true", TIP, "no_output", "u cannot be read from out.dat: there is no such file"),
        ("echo start > out.dat", TIP, "no_output", "nothing matches"),
        (r"printf 'step\ntip 1.23' > out.dat", TIP, "no_output", "cut short"),
        ("echo 'tip *****' > out.dat", TIP, "nan", "*****"),
        ("echo tip -1 > out.dat", {**TIP, "expression": "log(u)"}, "nan", "u = -1"),
    ],
)
def test_faults_are_outcomes_with_a_reason(home, command, keys, status, reason):
    outcome = evaluate(home, command, **keys)
    assert (outcome.g, outcome.status) == (None, status)
    assert reason in outcome.detail


def test_a_run_that_lacks_an_output_gives_the_others(home):
    command = """echo '{"a": 1, "b": NaN}' > out.json; printf 't,c\\n0,3\\n' > out.csv"""
    outputs = {name: {"file": "out.json", "key": name} for name in "abd"}
    outputs["c"] = {"file": "out.csv", "column": "c"}
    lacking = evaluate(home, command, outputs=outputs, criteria={"one": "a + b", "two": "c + d"})
    assert (lacking.g, lacking.status, lacking.outputs) == (None, "nan", {"a": 1, "c": 3})
    assert "b cannot be read" in lacking.detail
    assert "d cannot be read" in lacking.detail
    unneeded = evaluate(home, command, outputs=outputs, criteria={"one": "a + x", "two": "c - x"})
    assert (unneeded.g, unneeded.status, unneeded.outputs) == (1, "ok", {"a": 1, "c": 3})


def test_a_solver_that_crashed_gives_no_output(home):
    assert evaluate(home, "echo tip 1 > out.dat; exit 1", **TIP).outputs == {}


def test_a_failure_shows_the_command_its_folder_and_the_end_of_standard_error(home):
    detail = evaluate(home, r"seq 5000 >&2; printf '\033[31mno licence' >&2; false {{x}}").detail
    assert "false 2\n" in detail
    assert str(home / "run" / "attempt-1") in detail
    assert detail.endswith("5000\n    no licence")
    assert len(detail.splitlines()) < 20


def test_retries_get_fresh_folders_and_failed_logs_are_kept(home):
    command = "test ! -e out.dat && echo tip 1 > out.dat && pwd >&2 && test -d ../attempt-3"
    assert evaluate(home, command, retries=5, **TIP).g == 1
    assert sorted(path.name[-1] for path in (home / "run").iterdir()) == ["1", "2", "3"]
    assert "attempt-1" in (home / "run" / "attempt-1" / "stderr.log").read_text()


def test_the_same_evaluation_again_never_sees_an_older_attempt(home):
    assert evaluate(home, "echo tip 1 > out.dat", **TIP).status == "ok"
    assert evaluate(home, "true", **TIP).status == "no_output"


def test_simultaneous_attempts_never_share_a_folder(home):
    model = model_in(home, "mkdir mine && echo {{x}}")
    with ThreadPoolExecutor(8) as pool:
        outcomes = pool.map(lambda x: model.evaluate({"x": x}, 7, home / "run"), range(8))
        assert [outcome.g for outcome in outcomes] == list(range(8))


def test_a_result_that_was_copied_in_is_not_read(home):
    (home / "out.dat").write_text("tip 1\n")
    assert evaluate(home, "true", files=["out.dat"], **TIP).status == "no_output"
    assert evaluate(home, "echo tip 1 > out.dat", files=["out.dat"], **TIP).g == 1


@pytest.mark.parametrize("keys", [{"files": ["."]}, {"files": ["a"], "templates": ["./a"]}])
def test_files_that_cannot_be_placed_are_refused(home, keys):
    (home / "a").touch()
    with pytest.raises(InvalidInputError, match=r"study\.yaml.*limit_state"):
        model_in(home, "true", **keys)


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EDQUOT])
@pytest.mark.parametrize("command", ["false", "true", "echo 1"])
def test_a_run_without_room_is_neither_a_failure_nor_a_result(home, monkeypatch, number, command):
    def refuse(**_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    with pytest.raises(RunInterruptedError, match=os.strerror(number)):
        evaluate(home, command)


@pytest.mark.parametrize(
    "command",
    [
        "env LC_ALL=C cp inputs.json /dev/full",
        "echo 'Fortran runtime error: Disk quota exceeded' > job.errors; seq 500 >&2; false",
        "echo 'write: Disk quota exceeded' | tee job.msg | wc -c >&2",
        "ulimit -f 1; exec seq 10000",
        "ulimit -f 1; seq 10000 > big",
    ],
)
def test_a_solver_that_lacked_room_elsewhere_is_not_blamed(home, command):
    with pytest.raises(RunInterruptedError, match="full disk or a quota"):
        evaluate(home, command, retries=2)
    assert len(list((home / "run").iterdir())) == 1


def test_a_script_that_only_mentions_a_full_disk_still_crashes(home):
    (home / "solve").write_text("# fails if the disk is full\nfalse")
    assert evaluate(home, "sh solve", files=["solve"]).status == "crashed"


def test_windows_is_refused_with_the_remedy(home, monkeypatch):
    model = model_in(home, "true")._model
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(InvalidInputError, match=r"limit_state\.command.*WSL"):
        CommandModel(model)


def test_a_timeout_ends_the_whole_group(home, wait_until, has_ended):
    assert evaluate(home, STUBBORN, timeout=2).status == "timeout"
    wait_until(lambda: has_ended((home / "child").read_text()))


def test_children_left_behind_are_ended(home, wait_until, has_ended):
    assert evaluate(home, STUBBORN.replace("wait", "echo 1")).g == 1
    wait_until(lambda: has_ended((home / "child").read_text()))


def test_an_interrupted_solver_is_neither_a_result_nor_retried(home, wait_until, has_ended):
    stop = threading.Event()
    with ThreadPoolExecutor(1, initializer=abandoned.set, initargs=(stop.is_set,)) as pool:
        task = pool.submit(evaluate, home, f"trap 'echo 1; exit' TERM; {STUBBORN}", retries=3)
        wait_until((home / "child").exists)
        stop.set()
        with pytest.raises(RunInterruptedError):
            task.result()
    wait_until(lambda: has_ended((home / "child").read_text()))
    assert len(list((home / "run").iterdir())) == 1
    assert evaluate(home, "echo 1").g == 1


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_solvers_do_not_outlive_their_parent(home, stop, wait_until, has_ended):
    script = (
        "import pathlib, signal, sys; from noisyrel.models.command.process import run_program;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "run_program(['sh', '-c', sys.argv[1]], {}, pathlib.Path.cwd(), None)"
    )
    command = STUBBORN.replace("{{study_dir}}", ".")
    with subprocess.Popen([sys.executable, "-c", script, command], cwd=home) as parent:
        wait_until((home / "child").exists)
        assert not has_ended((home / "child").read_text())
        parent.send_signal(stop)
    wait_until(lambda: has_ended((home / "child").read_text()))


def test_a_file_that_was_not_copied_is_pointed_out(home):
    (home / "solve.sh").write_text("cat deck.inp")
    (home / "deck.inp").write_text("no number")
    assert "not in that folder: deck.inp. List" in evaluate(home, "sh solve.sh").detail
    assert "not in that folder" not in evaluate(home, "sh solve.sh", files=["deck.inp"]).detail


def test_a_redirected_log_is_shown_and_a_name_with_a_space_stays_whole(home):
    (home / "my deck.inp").touch()
    (home / "deck.inp").touch()
    detail = evaluate(home, 'cat "my deck.inp" 2> log').detail
    assert "end of log:\n    cat: " in detail
    assert "not in that folder: my deck.inp. List" in detail


def test_a_pattern_without_a_match_shows_the_file(home):
    detail = evaluate(home, "echo 'TIP = 3' > out.dat", **TIP).detail
    assert "end of out.dat:\n    TIP = 3" in detail
