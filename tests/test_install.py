"""`make install` takes the Python that it is given, and constraints.txt holds what is tested."""

import platform
import runpy
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
# Stands in for one version of Python. Its `venv` copies it, and its `pip` notes who installed.
STAND_IN = """#!{python}
import os, runpy, shutil, sys
from pathlib import Path
sys.version_info, arguments = {version}, sys.argv[1:]
if arguments[:2] == ["-m", "venv"]:
    if "--clear" in arguments:
        shutil.rmtree(".venv", ignore_errors=True)
    os.makedirs(".venv/bin", exist_ok=True)
    for name in ("python", "pip"):
        if not Path(".venv/bin", name).exists():
            shutil.copy(__file__, f".venv/bin/{{name}}")
elif arguments[:2] == ["-m", "pip"]:
    print("installed under", sys.version_info[1])
elif arguments[0] == "-c":
    exec(arguments[1])
else:
    runpy.run_path(arguments[0])
"""


@pytest.mark.needs("make")
def test_the_environment_follows_the_python_that_is_named(tmp_path, monkeypatch):
    for name in ("PYTHON", "MAKEFLAGS", "MFLAGS"):
        monkeypatch.delenv(name, raising=False)
    shutil.copytree(ROOT / ".ci", tmp_path / ".ci")
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy2(ROOT / name, tmp_path)
    for minor in (10, 11, 12):
        path = tmp_path / f"python3.{minor}"
        path.write_text(STAND_IN.format(python=sys.executable, version=(3, minor, 0)))
        path.chmod(0o755)

    def install(*options):
        done = subprocess.run(["make", "install", *options], cwd=tmp_path, capture_output=True)
        return (done.stdout + done.stderr).decode()

    assert "needs Python 3.11 or newer" in install("PYTHON=./python3.10")
    assert not (tmp_path / ".venv").exists()
    subprocess.run(["./python3.10", "-m", "venv", ".venv"], cwd=tmp_path, check=True)
    assert "installed under 11" in install("PYTHON=./python3.11")
    assert "installed under 12" in install("PYTHON=./python3.12")
    # Neither a mistake nor leaving PYTHON out costs the environment.
    for options in (["PYTHON=./python3.10"], ["PYTHON=./python3.12"], []):
        assert "installed under" not in install(*options)
    assert (tmp_path / ".venv" / ".installed").exists()


def test_an_intel_mac_is_told_why_it_cannot_install(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(platform, "machine", lambda: "x86_64")
    with pytest.raises(SystemExit, match="Intel Mac"):
        runpy.run_path(str(ROOT / ".ci" / "check_python.py"))


def test_each_dependency_is_pinned_within_its_range():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if line and not line.startswith("#")]
    versions = {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in pins}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for needs in (project["dependencies"], *project["optional-dependencies"].values()):
        for need in (need for need in map(Requirement, needs) if need.name != "noisyrel"):
            assert versions[canonicalize_name(need.name)] in need.specifier, need.name
