"""The shipped batch scripts, unedited, and dask-jobqueue, on a real Slurm."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import noisyrel
from noisyrel.cli.commands.init import init
from noisyrel.workers.dask import executor as executor_module
from noisyrel.workers.dask.connection import dask_executor

pytestmark = pytest.mark.cluster

# Lists the runs that it finishes. If the file `hang` is there after eight of them, one run hangs.
SOLVER = """
if test "$(cat "$1/finished" | wc -l)" -ge 8 && mv "$1/hang" hung; then
    echo $$ $PPID $SLURM_JOB_ID > ids; mv ids "$1"; exec sleep 600
fi
awk "BEGIN {print 3 - ($2) + ($3 % 100 - 49.5) / 200}"
echo "$3" >> "$1/finished"
"""
STUDY = """
inputs: {x: {distribution: normal, mean: 0, std: 1}}
limit_state: {command: 'sh solver.sh {{study_dir}} {{x}} {{seed}}'}
initial: 6
budget: 10
K: 2
"""
QUEUE = """
cluster: slurm
cores: 1
memory: 2GB
walltime: 10:00:00
log_directory: dask-logs
scheduler_options: {host: 127.0.0.1}
worker_extra_args: [--host, 127.0.0.1]
"""


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    folder = tmp_path / "my project"
    folder.mkdir()
    monkeypatch.chdir(folder)
    Path("solver.sh").write_text(SOLVER)
    Path("study.yaml").write_text(STUDY)
    init(slurm=True)
    noisyrel.run("study.yaml", out="unbroken")
    Path("finished").unlink()


@pytest.fixture
def hung(wait_until):
    """Makes a solver hang; call it to wait for that solver's id, its parent's and its job's."""
    Path("hang").touch()
    return lambda: wait_until(Path("ids").exists) and Path("ids").read_text().split()


def assert_like_unbroken(run="runs/study/seed-1"):
    folders = (Path(run), Path("unbroken/seed-1"))
    assert len({(folder / "design.csv").read_text() for folder in folders}) == 1
    assert len({json.loads((folder / "result.json").read_text())["pf"] for folder in folders}) == 1


def assert_nothing_ran_twice(runs=16):
    finished = Path("finished").read_text().split()
    assert len(finished) == len(set(finished)) == runs


def use_python_model(body):
    """The solver's g from a Python function, which first runs `body`."""
    Path("model.py").write_text(
        "import ctypes, multiprocessing, os\n"
        f"def g(x, seed):\n {body}\n return 3 - x + (seed % 100 - 49.5) / 200"
    )
    Path("study.yaml").write_text(re.sub("{command: .*", "{python: model.py:g}", STUDY))


def statuses():
    with Path("runs/study/seed-1/design.csv").open() as file:
        return [row["status"] for row in csv.DictReader(file)]


def ending_of(analysis):
    try:
        _, errors = analysis.communicate(timeout=300)
    finally:
        analysis.kill()
    assert "Traceback" not in errors
    return analysis.returncode, errors


def start_on_dask(settings, *flags):
    Path("queue.yaml").write_text(settings)
    arguments = [sys.executable, "-m", "noisyrel", "run", "study.yaml", "--dask", "queue.yaml"]
    return subprocess.Popen([*arguments, *flags], stderr=subprocess.PIPE, text=True)


def test_an_array_is_followed_by_its_summary(slurm, wait_until):
    job = slurm.submit("--array=1-3", "slurm_array.sh")
    wait_until(lambda: not slurm.queued(), seconds=300)
    assert_like_unbroken("runs/array/seed-1")
    assert_nothing_ran_twice(3 * 16)
    with Path("runs/array/summary.csv").open(encoding="utf-8-sig") as file:
        assert [row["runs"] for row in csv.DictReader(file)] == ["3"]
    assert "study" in Path(f"noisyrel-{job}-summary.log").read_text()


@pytest.mark.brief
def test_the_summary_names_a_task_that_was_cancelled_while_pending(slurm, wait_until):
    job = slurm.submit("--hold", "--array=1-2", "slurm_array.sh")
    slurm.call("scancel", f"{job}_1")
    slurm.call("scontrol", "release", job)
    wait_until(lambda: not slurm.queued(), seconds=300)
    assert "not counted: runs/array/seed-1" in Path(f"noisyrel-{job}-summary.log").read_text()


def test_the_summary_accounts_for_each_seed_of_a_list(slurm, wait_until):
    job = slurm.submit("--hold", "--array=1,2,5", "slurm_array.sh")
    slurm.call("scancel", f"{job}_2")
    slurm.call("scontrol", "release", f"{job}_1")
    wait_until(Path("finished").exists)
    slurm.call("scancel", f"{job}_5")
    wait_until(lambda: not slurm.queued(), seconds=300)
    log = Path(f"noisyrel-{job}-summary.log").read_text()
    assert re.findall(r"not counted: (\S+)", log) == ["1", "runs/array/seed-5"]


@pytest.mark.brief
def test_a_job_requeues_itself_from_within_a_long_compiled_call(slurm, wait_until):
    # Like compiled code, this keeps the GIL and does not return for a signal.
    use_python_model(
        "os.path.exists('hung') or ctypes.PyDLL(None).system(b'touch hung; sleep 600')"
    )
    job = slurm.submit("slurm_requeue.sh")
    wait_until(Path("hung").exists)
    slurm.call("scancel", "--batch", "--signal=USR1", job)  # Slurm's warning, without the wait.
    wait_until(lambda: slurm.job(job)["JobState"] == "PENDING")
    slurm.restart_now(job)
    wait_until(lambda: not slurm.queued(), seconds=300)
    assert (slurm.job(job)["JobState"], slurm.job(job)["Restarts"]) == ("COMPLETED", "1")
    assert statuses() == ["ok"] * 16


def test_a_design_too_large_for_the_jobs_memory_is_refused(slurm, wait_until):
    job = slurm.submit("slurm_requeue.sh", "study.yaml", "--set", "initial=9000")
    wait_until(lambda: not slurm.queued())
    assert "may use 1.0 GB" in Path(f"noisyrel-{job}.log").read_text()


def test_a_job_requeues_itself_before_its_time_limit(slurm, hung, wait_until, has_ended):
    job = slurm.submit("slurm_requeue.sh")
    solver, *_ = hung()
    # The script asks for a warning two minutes before the limit, so Slurm now sends one.
    slurm.call("scontrol", "update", f"JobId={job}", "TimeLimit=2")
    wait_until(lambda: slurm.job(job)["JobState"] == "PENDING")
    assert has_ended(solver)
    slurm.restart_now(job)
    wait_until(lambda: not slurm.queued(), seconds=300)
    assert (slurm.job(job)["JobState"], slurm.job(job)["Restarts"]) == ("COMPLETED", "1")
    assert "requeueing" in Path(f"noisyrel-{job}.log").read_text()
    assert_like_unbroken()
    assert_nothing_ran_twice()


@pytest.mark.parametrize(
    ("script", "run"),
    [
        (["slurm_requeue.sh"], "runs/study/seed-1"),
        (["slurm_requeue.sh", "study.yaml", "--workers", "2"], "runs/study/seed-1"),
        (["--array=1", "slurm_array.sh"], "runs/array/seed-1"),
    ],
)
def test_a_cancelled_job_stays_cancelled_and_resumes(
    slurm, hung, wait_until, has_ended, script, run
):
    job = slurm.submit(*script)
    solver, *_ = hung()
    slurm.call("scancel", job)
    wait_until(lambda: not slurm.queued())
    assert (slurm.job(job)["JobState"], slurm.job(job)["Restarts"]) == ("CANCELLED", "0")
    assert has_ended(solver)
    slurm.submit(*script)
    wait_until(lambda: not slurm.queued())
    assert_like_unbroken(run)


def test_a_faulty_study_is_not_requeued(slurm, wait_until):
    job = slurm.submit("slurm_requeue.sh", "absent.yaml")
    wait_until(lambda: not slurm.queued())
    assert (slurm.job(job)["ExitCode"], slurm.job(job)["Restarts"]) == ("2:0", "0")


@pytest.mark.parametrize(("loss", "cores"), [("killed", 2), ("cancelled", 1), ("cancelled", 2)])
def test_a_lost_dask_worker_loses_nothing(slurm, hung, wait_until, has_ended, loss, cores):
    # With a single job, the run can end only if its workers are replaced.
    analysis = start_on_dask(QUEUE.replace("cores: 1", f"cores: {cores}"), f"--workers={cores}")
    try:
        solver, worker, job = hung()
        assert slurm.job(job)["TimeLimit"] == "10:00:00"
        assert not slurm.exposed_ports(analysis.pid)
        assert not slurm.exposed_ports(psutil.Process(int(worker)).ppid())
        if loss == "killed":
            os.kill(int(worker), signal.SIGKILL)
        else:
            slurm.call("scancel", job)
        _, errors = analysis.communicate(timeout=150)
    finally:
        analysis.kill()
    assert analysis.returncode == 0, errors
    assert "Traceback" not in errors
    assert_like_unbroken()
    wait_until(lambda: has_ended(solver) and not slurm.queued())


def test_an_interrupt_cancels_the_workers_jobs(slurm, hung, wait_until, has_ended):
    analysis = start_on_dask(QUEUE)
    try:
        solver, *_ = hung()
        assert len(slurm.queued()) == 2
        analysis.terminate()
        _, errors = analysis.communicate(timeout=120)
    finally:
        analysis.kill()
    assert analysis.returncode == 75, errors
    wait_until(lambda: has_ended(solver) and not slurm.queued())
    noisyrel.run("study.yaml")
    assert_like_unbroken()


def test_a_job_that_the_queue_refuses_is_explained(slurm):
    status, errors = ending_of(start_on_dask(QUEUE + "queue: absent\n"))
    assert status == 2
    assert "invalid partition" in errors


@pytest.mark.brief
def test_a_workers_job_is_independent_of_ours_and_replaced_if_it_never_connects(slurm, wait_until):
    # With --test-only, srun checks its settings and opens no port.
    Path("solver.sh").write_text(f"srun --test-only true || exit\n{SOLVER}")
    Path("queue.yaml").write_text(QUEUE + "job_script_prologue: if mkdir once; then exit 1; fi")
    job = slurm.submit("slurm_requeue.sh", "study.yaml", "--dask=queue.yaml", "--workers=1")
    wait_until(lambda: not slurm.queued(), seconds=300)
    log = Path(f"noisyrel-{job}.log").read_text()
    assert slurm.job(job)["JobState"] == "COMPLETED", log
    assert "no worker came from it" in log
    assert_like_unbroken()


def test_jobs_that_never_connect_stop_the_run(slurm):
    status, errors = ending_of(start_on_dask(QUEUE + "job_script_prologue: [exit 1]\n"))
    assert status == 75
    assert "Read its log" in errors
    assert "crashed" not in Path("runs/study/seed-1/journal.jsonl").read_text()


def test_a_stalled_queue_is_reported_and_a_job_cancelled_in_it_replaced(
    slurm, monkeypatch, caplog, wait_until
):
    monkeypatch.setattr(executor_module, "PATIENCE_SECONDS", 1)
    Path("queue.yaml").write_text(QUEUE + "job_extra_directives: [--hold]")
    with dask_executor("queue.yaml", 1) as executor:
        waiting = executor.submit(abs, -1)
        (first,) = slurm.queued()
        wait_until(lambda: f"job {first} is PENDING (JobHeldUser)" in caplog.text)
        slurm.call("scancel", first)
        (second,) = wait_until(lambda: set(slurm.queued()) - {first})
        slurm.call("scontrol", "release", second)
        assert waiting.result(120) == 1


def test_a_python_model_may_keep_the_gil_and_start_processes_on_dask(slurm, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL", "8s")
    use_python_model(
        "os.path.exists('slept') or (os.mkdir('slept'), ctypes.PyDLL(None).sleep(20))\n"
        " with multiprocessing.Pool(1) as pool: pool.apply(abs, [x])"
    )
    status, errors = ending_of(start_on_dask(QUEUE, "--workers=1"))
    assert (status, statuses()) == (0, ["ok"] * 16), errors
    assert "cut off" not in errors


def test_the_sites_settings_count_and_a_default_walltime_is_named(slurm, monkeypatch):
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__CORES", "2")
    settings = re.sub("cores: .*|walltime: .*", "", QUEUE) + "security: false"
    status, errors = ending_of(start_on_dask(settings))
    assert status == 0, errors
    assert "ends after 00:30:00" in errors
    assert_like_unbroken()
