"""What is loaded when, in a fresh interpreter."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
SCRIPT = """
import gc, sys
frozen = gc.get_freeze_count()
import noisyrel

external = noisyrel.load_study("study.yaml", {"name": "rig", "limit_state": {"external": True}})
assert len(noisyrel.ask(external)) == 8 and "torch" not in sys.modules
loaded = []
noisyrel.run("study.yaml", progress=lambda _: loaded.append("torch" in sys.modules))
assert loaded == [False] * 8 + [True] * 3, loaded
assert gc.isenabled() and gc.get_freeze_count() == frozen

from threadpoolctl import threadpool_info
from noisyrel.learning.resources import thread_limit

with thread_limit(3):
    assert {pool["num_threads"] for pool in threadpool_info()} == {3}, threadpool_info()
"""


def test_a_first_design_needs_no_torch_whose_threads_are_limited_all_the_same(project):
    project.write_study(budget=2)
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_plain_analysis_loads_nothing_large_that_it_does_not_use(project):
    study = ROOT / "studies/four_branch.yaml"
    command = [sys.executable, "-X", "importtime", "-m", "noisyrel", "run", study, "--set=budget=2"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "gpytorch" in loaded and "reliable" in done.stdout
    assert not loaded & {
        "scipy.stats",
        "scipy.optimize",
        "matplotlib",
        "sklearn",
        "pandas",
        "sympy",
    }


def test_the_quick_exit_runs_the_handlers_and_keeps_the_output_and_the_status():
    script = (
        "import atexit, sys; from noisyrel.own_process import run_and_exit\n"
        "run_and_exit(lambda: (atexit.register(print, 'bye', end=''), sys.exit(3)))"
    )
    done = subprocess.run([sys.executable, "-E", "-c", script], capture_output=True, cwd=ROOT)
    assert (done.stdout, done.returncode) == (b"bye", 3)
