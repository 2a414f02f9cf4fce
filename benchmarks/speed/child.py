"""What a whole process costs, from its start to its exit."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.case import ROOT
from noisyrel.workers.thread_caps import POOL_VARIABLES

STUDIES = ROOT / "studies"
FOUR_BRANCH = STUDIES / "four_branch.yaml"


@dataclass(frozen=True)
class Child:
    output: Any  # the JSON that it printed
    cpu_seconds: float  # user + system, which other work on the machine changes little
    wall_seconds: float
    peak_bytes: int  # never below this process's own, which a child inherits


def run_module(module: str, *arguments: object, python: str = sys.executable) -> Child:
    """`python -m module` on one thread."""
    command = [python, "-m", module, *map(str, arguments)]
    environment = os.environ | dict.fromkeys(POOL_VARIABLES, "1")
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment, cwd=ROOT) as process:
        assert process.stdout is not None
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Child(
        json.loads(printed),
        usage.ru_utime + usage.ru_stime,
        time.perf_counter() - started,
        usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024),
    )


def run_study(study: Path, out: Path, *flags: object, **overrides: object) -> Child:
    """`noisyrel run`, with its journal and result files."""
    settings = [f"--set={key}={value}" for key, value in overrides.items()]
    return run_module("noisyrel", "run", study, "--out", out, "--json", "-q", *settings, *flags)


def relative_error(pf: float, reference: float) -> str:
    return f"{pf / reference - 1:+.0%}".replace("-", "−")
