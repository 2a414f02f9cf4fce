"""A finished run in a folder that may not be written to, as in an archive."""

import json
import os
import subprocess
import sys

import pytest

import noisyrel

# root writes anywhere, unless it gives up that capability.
AS_A_USER = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
LAUNCHER = AS_A_USER if os.geteuid() == 0 else []


@pytest.mark.needs(*LAUNCHER[:1])
def test_its_result_is_printed_and_an_edit_is_refused(project):
    def start(*command):
        return subprocess.run([*LAUNCHER, *command], capture_output=True, text=True)

    project.write_study(limit_state={"expression": "3 - a - b"}, budget=0)
    stored = noisyrel.run(project.study)
    subprocess.run(["chmod", "-R", "a-w", project.folder], check=True)
    assert "denied" in start("env", "LC_ALL=C", "touch", project.folder / "new").stderr
    run = [sys.executable, "-m", "noisyrel", "run", project.study, "--json"]
    shown, edited = start(*run), start(*run, "--set", "inputs.a.mean=1")
    assert json.loads(shown.stdout)["pf"] == stored["pf"]
    assert (edited.stdout, "choose another folder with --out" in edited.stderr) == ("", True)
