"""What a Python model may do in its own process, and what is held against it."""

import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest

from noisyrel.errors import InvalidInputError, ModelFailureError, RunInterruptedError
from noisyrel.models.build import build_model
from noisyrel.models.python import model_process

STUDY = "inputs: {x: {distribution: normal, mean: 0, std: 1}}\nlimit_state: {python: %s}\n"
# PyDLL keeps the GIL during the call, and ignoring the signal keeps it from returning early.
HOLD_THE_GIL = "signal.signal(15, signal.SIG_IGN); ctypes.PyDLL(None).sleep(600)"


@pytest.fixture
def build(load, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def build(body, keys="", top=""):
        imports = "import ctypes, errno, os, signal, subprocess"
        Path("model.py").write_text(f"{imports}\n{top}\ndef g(x, seed):\n {body}\n return x")
        return build_model(load(STUDY % f"model.py:g, {keys}"))

    return build


def at(model, x):
    return model.evaluate({"x": x}, 7, Path())


@pytest.mark.parametrize(
    ("crash", "detail"),
    [
        ("ctypes.string_at(0)", "Segmentation fault"),
        ("os._exit(0)", "status 0"),
        ("os._exit(3) if os.fork() else signal.pause()", "status 3"),
        ("os.kill(os.getpid(), 9)", "signal 9"),
    ],
)
def test_a_crash_of_the_interpreter_costs_one_point(build, crash, detail):
    model = build(f"if x < 0: {crash}")
    outcome = at(model, -1)
    assert outcome.status == "crashed"
    assert detail in outcome.detail
    assert at(model, 1).g == 1
    with pytest.raises(ModelFailureError, match=detail):
        model.evaluate_many(np.array([[-1.0]]))


def test_a_crash_on_import_is_a_fault_of_the_study(build):
    with pytest.raises(InvalidInputError, match=r"cannot be imported.*status 3"):
        build("pass", top="os._exit(3)")


def test_a_timeout_ends_a_compiled_call_and_its_children(build, wait_until, has_ended):
    child = "subprocess.Popen(['sleep', '600'], start_new_session=True)"
    model = build(
        f"if x < 0: {HOLD_THE_GIL}",
        "timeout: 2",
        f"print({child}.pid, file=open('id', 'a'), flush=True)",
    )
    assert at(model, -1).status == "timeout"
    wait_until(lambda: has_ended(Path("id").read_text()))
    assert model.evaluate_many(np.array([[1.0], [2.0]])).tolist() == [1, 2]
    os.kill(int(Path("id").read_text().split()[1]), signal.SIGKILL)


def test_a_kill_that_does_not_follow_the_point_changes_nothing(build):
    model = build(
        "if not os.path.exists('once'): os.mkdir('once'); os.kill(os.getpid(), 9)\n x = seed"
    )
    assert at(model, 1).g == 7


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ("os.kill(os.getpid(), signal.SIGTERM)", "stopped by SIGTERM"),
        ("raise OSError(errno.EDQUOT, 'Disk quota exceeded')", "quota"),
        ("open('/dev/full', 'wb', 0).write(b'x')", "No space left"),
        ("open('oom', 'w'); os.kill(os.getpid(), 9)", "want of memory"),
    ],
)
def test_a_fault_of_the_machine_stops_the_run_and_is_no_outcome(build, monkeypatch, event, message):
    monkeypatch.setattr(model_process, "_SECONDS_FOR_OUR_SIGNAL", 0)
    monkeypatch.setattr(model_process, "memory_kills", Path("oom").exists)
    with pytest.raises(RunInterruptedError, match=message):
        at(build(event, "retries: 2"), 1)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_model_may_use_multiprocessing(build, method):
    top = "import multiprocessing\ndef double(x): return 2 * x"
    pool = f"multiprocessing.get_context({method!r}).Pool(1)"
    assert at(build(f"with {pool} as pool: x = pool.apply(double, [x])", top=top), 4).g == 8


@pytest.mark.parametrize("name", ["test", "code", "yaml", "beam.v2"])
def test_a_spawned_process_finds_a_model_whose_name_is_taken(load, tmp_path, name):
    (tmp_path / "helper.py").write_text("FACTOR = 2")
    (tmp_path / f"{name}.py").write_text(
        "import concurrent.futures as futures, multiprocessing, helper\n"
        "def scaled(x): return helper.FACTOR * x\n"
        "def g(x):\n"
        " with futures.ProcessPoolExecutor(1, multiprocessing.get_context('spawn')) as pool:\n"
        "  return pool.submit(scaled, x).result()"
    )
    assert at(build_model(load(STUDY % f"{name}.py:g")), 4).g == 8


def test_an_edit_in_mid_run_does_not_reach_a_later_process(build):
    Path("helper.py").write_text("OFFSET = 1")
    model = build("import helper; x += helper.OFFSET")
    copy = pickle.loads(pickle.dumps(model))
    model.close()
    Path("helper.py").write_text("OFFSET = 2")
    assert at(copy, 0).g == 1
    assert at(build("import helper; x += helper.OFFSET"), 0).g == 2


def test_the_studys_module_comes_before_another_of_its_name(build, monkeypatch, tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    (elsewhere / "helper.py").write_text("OFFSET = 100")
    monkeypatch.syspath_prepend(elsewhere)
    Path("helper.py").write_text("OFFSET = 1")
    assert at(build("x += helper.OFFSET", top="import helper"), 0).g == 1


def test_a_model_named_like_a_package_still_finds_that_package(load, tmp_path):
    (tmp_path / "yaml.py").write_text("import yaml\ndef g(x): return yaml.safe_load('2.5')")
    assert at(build_model(load(STUDY % "yaml.py:g")), 0).g == 2.5


def test_one_process_serves_every_call_and_closes_its_files(build, has_ended):
    model = build("print(os.getpid(), file=log)", top="log = open('log', 'w')")
    assert [at(model, x).g for x in range(3)] == [0, 1, 2]
    del model
    (pid,) = set(Path("log").read_text().split())
    assert int(pid) != os.getpid()
    assert has_ended(pid)


def test_a_model_that_the_calling_script_has_set_up_runs_inside_it(tmp_path):
    (tmp_path / "settings.py").write_text("LOAD = 0")
    (tmp_path / "model.py").write_text("import settings\ndef g(x): return settings.LOAD")
    for name, target in {"own": "__main__:g", "file": "model.py:g", "module": "model:g"}.items():
        (tmp_path / f"{name}.yaml").write_text(STUDY % target)
    script = """
        import os, time, noisyrel, settings
        from noisyrel.models.build import build_model
        def g(x): return 4
        def show(name):
            print(build_model(noisyrel.load_study(f"{name}.yaml")).evaluate({"x": 0}, 1, None).g)
        settings.LOAD = 5
        show("own"), show("file"), show("module")
        with open("settings.py", "w") as file: file.write("LOAD = 6")
        os.utime("settings.py", (0, time.time() + 5))
        show("file")
    """
    command = [sys.executable, "-c", dedent(script)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["4.0", "5.0", "5.0", "6.0"]
    assert "settings.py has changed" in done.stderr
