"""What is loaded when, in a fresh interpreter."""

import subprocess
import sys

SCRIPT = """
import sys
import noisyrel

external = noisyrel.load_study("study.yaml", {"name": "rig", "limit_state": {"external": True}})
assert len(noisyrel.ask(external)) == 8 and "torch" not in sys.modules
loaded = []
noisyrel.run("study.yaml", progress=lambda _: loaded.append("torch" in sys.modules))
assert loaded == [False] * 8 + [True] * 3, loaded

from threadpoolctl import threadpool_info
from noisyrel.learning.resources import thread_limit

with thread_limit(3):
    assert {pool["num_threads"] for pool in threadpool_info()} == {3}, threadpool_info()
"""


def test_a_first_design_needs_no_torch_whose_threads_are_limited_all_the_same(project):
    project.write_study(budget=2)
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
