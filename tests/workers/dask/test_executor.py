"""The Dask executor, on a real scheduler and real worker processes on loopback."""

import json
import os
import subprocess
import sys
from pathlib import Path

import dask
import pytest
from distributed import LocalCluster

import noisyrel
from noisyrel.errors import InvalidInputError, RunInterruptedError
from noisyrel.models.build import build_model
from noisyrel.workers.dask import executor as executor_module
from noisyrel.workers.dask.connection import dask_executor
from noisyrel.workers.dask.queue_file import read_settings
from noisyrel.workers.evaluator import open_evaluator

# Notes its own id and its worker's, and hangs, the first time that the file `hang` is there.
SOLVER = """
echo >> "$1/calls"
if mv "$1/hang" hung 2>/dev/null; then echo $$ $PPID > ids; mv ids "$1"; exec sleep 300; fi
awk "BEGIN {print 3 - ($2) + ($3 % 100 - 49.5) / 200}"
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "solver.sh").write_text(SOLVER)
    (tmp_path / "study.yaml").write_text(
        "inputs: {x: {distribution: normal, mean: 0, std: 1}}\n"
        "limit_state: {command: 'sh solver.sh {{study_dir}} {{x}} {{seed}}'}\n"
        "initial: 6\nbudget: 6\nK: 3\n"
    )
    return noisyrel.load_study(tmp_path / "study.yaml")


def local_cluster(**options):
    private = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    options = {"host": "127.0.0.1", "protocol": "tcp", "processes": False} | private | options
    return LocalCluster(worker_dashboard_address="127.0.0.1:0", **options)


@pytest.fixture
def cluster():
    with local_cluster(n_workers=1, threads_per_worker=2) as cluster:
        yield cluster


def test_a_killed_worker_changes_nothing(study, tmp_path, wait_until, has_ended):
    local = noisyrel.run(study, out=tmp_path / "local")
    killed = []

    def hang_and_kill(progress):
        """After the first design, kill the worker of the next solver to start."""
        if progress.done == 6 and not killed:
            (tmp_path / "hang").touch()
            script = "until test -e ids; do sleep 0.1; done; kill -KILL $(cut -d' ' -f2 ids)"
            killed.append(subprocess.Popen(["timeout", "120", "sh", "-c", script], cwd=tmp_path))

    with local_cluster(n_workers=2, threads_per_worker=1, processes=True) as cluster:
        address = cluster.scheduler_address
        remote = noisyrel.run(study, out=tmp_path / "dask", dask=address, progress=hang_and_kill)

    assert killed[0].wait() == 0
    wait_until(lambda: has_ended((tmp_path / "ids").read_text().split()[0]))
    assert (remote.pf, remote.failed_evaluations) == (local.pf, 0)
    designs = [(tmp_path / out / "seed-1" / "design.csv").read_text() for out in ("local", "dask")]
    assert designs[0] == designs[1]
    (hung,) = (tmp_path / "dask").rglob("hung")
    assert (hung.parents[1] / "attempt-2" / "stdout.log").read_text()


def test_leaving_ends_our_solvers_and_not_the_cluster(
    study, cluster, tmp_path, wait_until, has_ended
):
    model = build_model(study)
    (tmp_path / "hang").touch()
    with dask_executor(cluster.scheduler_address, 1) as executor:
        executor.submit(model.evaluate, {"x": 1.0}, 49, tmp_path / "1")
        wait_until((tmp_path / "ids").exists)
    wait_until(lambda: has_ended((tmp_path / "ids").read_text().split()[0]))

    scheduler_file = tmp_path / "scheduler.json"
    scheduler_file.write_text(json.dumps(cluster.scheduler.identity()))
    with dask_executor(str(scheduler_file), 1) as executor:
        outcome = executor.submit(model.evaluate, {"x": 1.0}, 49, tmp_path / "1").result(60)
        assert outcome.g == 1.9975
        with pytest.raises(FileNotFoundError):
            executor.submit(os.stat, tmp_path / "absent").result(60)


def test_a_lost_scheduler_interrupts_the_run():
    cluster = local_cluster(n_workers=0)
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        dask_executor(cluster.scheduler_address, 1) as executor,
    ):
        waiting = executor.submit(abs, -1)
        cluster.close()
        with pytest.raises(RunInterruptedError):
            waiting.result(60)
        with pytest.raises(RunInterruptedError):
            executor.submit(abs, -1).result(60)


def test_a_lost_worker_is_charged_to_no_point(project, monkeypatch, caplog):
    # The first point takes its worker down each time, while the others wait in that one's queue.
    project.write_study(initial=4, budget=0)
    first = noisyrel.Learner(project.load()).ask()[0].x["a"]
    project.write_model(
        f"if a == {first!r} and (HERE / 'fatal').exists(): os.kill(os.getppid(), 9); time.sleep(99)"
    )
    Path("fatal").touch()
    monkeypatch.setattr(executor_module, "MOST_STARTS", 2)
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local_cluster(n_workers=1, threads_per_worker=1, processes=True) as cluster,
    ):
        with pytest.raises(RunInterruptedError, match="lost its Dask worker"):
            noisyrel.run(project.study, dask=cluster.scheduler_address)
        assert {row["status"] for row in project.table()} <= {"ok"}
        assert "Evaluation 1 was cut off" in caplog.text

        Path("fatal").unlink()
        noisyrel.run(project.study, dask=cluster.scheduler_address)
    assert [row["status"] for row in project.table()] == ["ok"] * 4
    assert len(set(project.calls)) == 4


def test_a_worker_runs_each_study_with_its_own_modules_as_they_are_now(
    cluster, tmp_path, wait_until, has_ended
):
    def outputs(name, offset):
        folder = tmp_path / name
        folder.mkdir(exist_ok=True)
        (folder / "helper.py").write_text(f"OFFSET = {offset}")
        (folder / "model.py").write_text(
            "import os, helper\ndef f(x): return {'offset': helper.OFFSET, 'pid': os.getpid()}"
        )
        (folder / "study.yaml").write_text(
            "inputs: {x: {distribution: normal, mean: 0, std: 1}}\n"
            "limit_state: {python: model.py:f, outputs: [offset, pid], expression: offset - x}"
        )
        study, got = noisyrel.load_study(folder / "study.yaml"), []
        with open_evaluator(study, folder, None, cluster.scheduler_address) as evaluator:
            for _ in range(2):
                point = noisyrel.Point(1, 0, {"x": 0.0})
                evaluator.evaluate([point], lambda _, out: got.append(out.outputs), lambda: True)
        assert got[0] == got[1]  # The process is used again,
        wait_until(lambda: has_ended(got[0]["pid"]))  # but not left behind.
        return got[0]["offset"]

    assert [outputs("one", 1), outputs("one", 2), outputs("two", 3)] == [1, 2, 3]


def test_a_wait_for_workers_is_not_silent(monkeypatch, caplog, wait_until):
    monkeypatch.setattr(executor_module, "PATIENCE_SECONDS", 0.3)
    with (
        local_cluster(n_workers=0) as cluster,
        dask_executor(cluster.scheduler_address, 1) as executor,
    ):
        executor.submit(abs, -1)
        wait_until(lambda: caplog.text.count("Waiting for a Dask worker") >= 2)


def test_a_scheduler_that_has_gone_is_named():
    with local_cluster(n_workers=0) as cluster:
        address = cluster.scheduler_address
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}),
        pytest.raises(InvalidInputError, match="cannot reach"),
        dask_executor(address, 1),
    ):
        pass


def test_without_the_extra_the_remedy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InvalidInputError, match=r"\[dask\]"), dask_executor("cluster.yaml", 1):
        pass


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "no such file"),
        ("", "no keys"),
        ("a: [", "line 1"),
        ("cores: 1", "cluster: slurm"),
        ("cluster: slurm\nwaltime: 10", "Did you mean 'walltime'"),
        (
            "{cluster: slurm, cores: 1, memory: 1GB, security: true, shared_temp_directory: a b}",
            "no space",
        ),
        ("cluster: slurm\ncores: 1", "`memory: 4GB`"),
        ("cluster: slurm\nmemory: 1GB", "`cores: 1`"),
        ("cluster: slurm\ncores: 0\nmemory: 1GB", "cores must be a whole number"),
        ("cluster: slurm\ncores: 1\nprocesses: 2\nmemory: 1GB", "at most `cores`"),
        ("cluster: slurm\ncores: 1\nmemory: much", "refuses these settings"),
        ("cluster: slurm\ncores: 1\nmemory: 4000", "4000 bytes.*`memory: 4000MB`"),
        ("cluster: slurm\ncores: 1\nmemory: 3.5", "`memory: 3.5GB`"),
        ("cluster: slurm\nsecurity: tls", "true or false"),
        ("cluster: moab", "msub is not on PATH"),
    ],
)
def test_wrong_settings_are_refused(tmp_path, monkeypatch, content, message):
    monkeypatch.setenv("PATH", str(tmp_path))
    (tmp_path / "sbatch").touch(0o755)
    path = tmp_path / "cluster.yaml"
    if content is not None:
        path.write_text(content)
    with pytest.raises(InvalidInputError, match=message), dask_executor(str(path), 1):
        pass


def test_settings_mean_what_was_typed(tmp_path):
    text = "# Größe\nwalltime: 12:00:00\njob-cpu: 4\naccount: 0123\nnanny: false"
    (tmp_path / "cluster.yaml").write_text(text, encoding="cp1252")
    meant = {"walltime": "12:00:00", "job_cpu": 4, "account": "0123", "nanny": False}
    assert read_settings(tmp_path / "cluster.yaml") == meant
