import gc
import json
import os
from concurrent.futures import BrokenExecutor
from pathlib import Path

import pytest

import noisyrel
from noisyrel.workers import thread_caps
from noisyrel.workers.local_pool import WorkerPool

# The pause differs from point to point, so that a batch finishes out of order.
SOLVER = 'sleep 0.0$(($2 % 7)); [ $(($2 % 9)) -ne 0 ] && echo "$1"\n'


@pytest.mark.parametrize("kind", ["python", "command"])
def test_one_worker_and_four_give_the_same_run(project, kind):
    project.write_model("time.sleep(seed % 7 / 100)\nif seed % 9 == 0: raise ValueError")
    Path("solve.sh").write_text(SOLVER)
    command = {"limit_state": {"command": "sh {{study_dir}}/solve.sh {{a}} {{seed}}"}}
    noise = {"sigma": 0.1, "add": True}
    project.write_study(K=4, budget=12, noise=noise, **(command if kind == "command" else {}))
    one, four = noisyrel.run(project.study), noisyrel.run(project.study, out="four", workers=4)
    assert project.table() == project.table(folder=four.folder)
    assert (one.pf, one.pf_interval) == (four.pf, four.pf_interval)


def test_a_worker_that_dies_fails_only_its_own_task():
    with WorkerPool(2) as pool:
        neighbour, victim = pool.submit(os.system, "sleep 1"), pool.submit(os._exit, 9)
        with pytest.raises(BrokenExecutor, match="died"):
            victim.result()
        assert neighbour.result() == 0
        assert list(pool.map(abs, range(-6, 0))) == [6, 5, 4, 3, 2, 1]


def test_a_model_that_takes_its_process_down_is_retried_and_then_recorded(project):
    project.write_study(limit_state={"python": "model.py:g", "retries": 1}, initial=6, budget=0)
    first = noisyrel.Learner(project.load()).ask()[0].x["a"]
    project.write_model(f"if a == {first!r}: os._exit(1)")
    noisyrel.run(project.study, workers=2)
    assert [row["status"] for row in project.table()] == ["crashed"] + ["ok"] * 5
    assert len(set(project.calls)) == 7


def test_seeds_share_reused_workers_and_give_the_results_of_single_runs(project):
    project.write_model(
        """
        with open(HERE / "pids", "a") as log: log.write(f"{os.getppid()}\\n")
        os.system("echo chatter")
        """
    )
    arguments = ["--seeds", "1-2", "--sweep", "K=1,4", "--workers", "2", "--json"]
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    process = project.start("run", "study.yaml", *arguments, env=environment)
    output, errors = process.communicate()
    runs = json.loads(output)
    assert [run["folder"] for run in runs] == [
        f"runs/study/K={K}/seed-{seed}" for K in (1, 4) for seed in (1, 2)
    ]
    workers = set(Path("pids").read_text().split())
    imports = [line for line in errors.splitlines() if line.endswith(" gpytorch")]
    assert len(imports) == len(workers) <= 2
    assert runs[3]["pf"] == noisyrel.run(project.load(K=4), seed=2, out="single").pf


@pytest.mark.parametrize(
    ("variables", "workers", "share"),
    [
        ({}, 1, 16),
        ({}, 4, 4),
        ({}, 64, 1),
        ({"SLURM_CPUS_PER_TASK": "6"}, 2, 3),
        ({"OMP_NUM_THREADS": "2,1", "SLURM_CPUS_PER_TASK": ""}, 2, 2),
    ],
)
def test_threads_stay_within_the_allocation(monkeypatch, variables, workers, share):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(thread_caps, "cpu_count", lambda: 16)
    monkeypatch.setattr(os, "environ", dict(variables))
    with thread_caps.threads_shared_by(workers):
        assert os.environ == dict.fromkeys(thread_caps.POOL_VARIABLES, str(share)) | variables
    assert os.environ == variables


def test_workers_collect_garbage_rarely_and_leave_the_caller_alone():
    before = gc.get_threshold()
    with WorkerPool(1) as pool:
        assert pool.submit(gc.get_threshold).result()[0] >= 100_000
    assert gc.get_threshold() == before
