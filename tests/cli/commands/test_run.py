import contextlib
import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest

from noisyrel.cli.app import main
from noisyrel.cli.display import numbers
from noisyrel.cli.display.progress import Pace
from noisyrel.cli.ranges import parse_seeds, parse_sweeps

STUDY = """\
name: "[red]beam"
inputs: {a: {distribution: normal, mean: 0, std: 1}}
limit_state: {expression: 2 - a}
noise: {sigma: 1}
initial: 6
budget: 2
reference: {pf: 0.02275}
"""
CHATTY_MODEL = """\
import atexit, ctypes, os

print("importing")
atexit.register(os.write, 1, b"leaving")

def g(a):
    print("[red]python")
    os.system("echo child")
    ctypes.CDLL(None).puts(b"compiled code")
    return 2 - a
"""


@pytest.fixture
def noisyrel(tmp_path, monkeypatch, capfd):
    """Runs the command in this process, and returns its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    Path("study.yaml").write_text(STUDY)

    def call(line):
        monkeypatch.setattr(sys, "argv", ["noisyrel", *line.split()])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capfd.readouterr()

    return call


def test_the_result_goes_to_stdout_and_plain_progress_to_a_log(noisyrel):
    status, output, log = noisyrel("run study.yaml")
    result = json.loads(Path("runs/[red]beam/seed-1/result.json").read_text())
    assert status == 0
    assert output.startswith("[red]beam")
    assert numbers.probability(result["pf"]) in output
    assert "[red]beam: 8/8 evaluations; provisional Pf " in log
    assert "\x1b" not in log

    status, output, log = noisyrel("run study.yaml --json --quiet --strict")
    assert (status, json.loads(output), result["reliable"]) == (4, result, False)
    assert all(line.startswith("warning") for line in log.splitlines())


def test_run_points_out_slips_and_idle_workers(noisyrel):
    _, _, log = noisyrel("run study.yaml --workers 3 --set inputs.a.mean=1 --set inputs.a.cov=4")
    assert "warning (large_cov)" in log
    assert "--set K=3" in log


def test_on_a_terminal_the_display_is_live_and_the_json_clean(noisyrel):
    Path("model.py").write_text(CHATTY_MODEL)
    screen, terminal = pty.openpty()
    model = ["--set", "limit_state={python: 'model.py:g'}", "--set", "noise=null"]
    command = [sys.executable, "-m", "noisyrel", "run", "study.yaml", "--json", *model]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment)
    os.close(terminal)
    shown = b""
    with os.fdopen(screen, "rb", buffering=0) as reader, contextlib.suppress(OSError):
        while chunk := reader.read(4096):
            shown += chunk
    assert json.loads(process.communicate()[0])["evaluations"] == 8
    for text in ("[red]beam", "━", "8/8 evaluations", "95% interval", "noise std", "±10%"):
        assert text in shown.decode()
    for text in ("importing", "[red]python", "child", "compiled code", "leaving"):
        assert text in shown.decode()


def test_sweeps_nest_and_are_summarized(noisyrel):
    sweeps = "--sweep K=1,2 --sweep noise.sigma=0.1 --seeds 1,3 --out o"
    status, table, _ = noisyrel(f"run study.yaml {sweeps}")
    assert status == 0
    Path("o/K=2/noise.sigma=0.1/seed-3/result.json").unlink()
    status, output, log = noisyrel("summarize o --json")
    rows = json.loads(output)
    assert [(row["setting"], row["runs"]) for row in rows] == [
        ("K=1/noise.sigma=0.1", 2),
        ("K=2/noise.sigma=0.1", 1),
    ]
    assert numbers.probability(rows[0]["pf_median"]) in table
    assert "o/K=2/noise.sigma=0.1/seed-3" in log
    assert Path("o/summary.csv").read_text().splitlines()[0] == ",".join(rows[0])


def test_one_refused_run_does_not_stop_the_other_seeds(noisyrel):
    noisyrel("run study.yaml --seed 2 --set initial=7")
    status, output, log = noisyrel("run study.yaml --seeds 1-3 --json")
    assert [run["finished"] for run in json.loads(output)] == [True, False, True]
    assert (status, "initial" in log) == (2, True)


def test_a_broken_model_stops_all_seeds_at_once(noisyrel):
    status, _, log = noisyrel("run study.yaml --seeds 1-9 --set limit_state.expression=log(-a*a)")
    assert (status, len(list(Path("runs").rglob("seed-*")))) == (3, 1)
    assert "first 5 calls" in log


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--seeds 5-1", "rising ranges"),
        ("--seeds 1-99999999999", "limit"),
        ("--seeds 1-2 --seed 1", "not both"),
        ("--sweep K", "K=1,3,10"),
        ("--sweep K=1,0", "at least 1"),
        ("--sweep K=1,2 --set K=3", "twice"),
        ("--sweep seed=1,2", "--seeds"),
        ("--seeds 1-2 --dask scheduler.json", "--workers"),
    ],
)
def test_a_bad_flag_is_refused_before_anything_runs(noisyrel, flags, message):
    status, output, log = noisyrel(f"run study.yaml {flags}")
    assert (status, output, Path("runs").exists()) == (2, "", False)
    assert message in log


def test_lists():
    assert parse_seeds("7, 1-3,2") == [7, 1, 2, 3]
    assert parse_sweeps(["a.truncate=[0,1], [0,2]"]) == {"a.truncate": ["[0,1]", "[0,2]"]}


def test_the_time_left_ignores_what_earlier_processes_did():
    pace = Pace()
    pace.mark(now=100, done=50)
    assert pace.seconds_left(now=105, total=60) is None
    pace.mark(now=120, done=52)
    assert pace.seconds_left(now=123, total=60) == 77


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "noisyrel", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "typer" in imports
    assert not {"numpy", "scipy", "torch", "pydantic", "matplotlib"} & set(imports)
