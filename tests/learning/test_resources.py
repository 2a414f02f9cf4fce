import os

import pytest

from noisyrel.errors import InvalidInputError
from noisyrel.learning import resources

GB = 10**9
V1 = "memory/slurm/job_7"


@pytest.mark.parametrize(
    ("variables", "membership", "files"),
    [
        ({"SLURM_MEM_PER_NODE": "954"}, "", {}),
        ({"SLURM_MEM_PER_CPU": "477", "SLURM_CPUS_ON_NODE": "2"}, "", {}),
        ({"SLURM_MEM_PER_CPU": "954", "SLURM_MEM_PER_NODE": "0"}, "", {}),
        ({}, "0::/", {"memory.max": GB}),
        ({}, "0::/job/step", {"job/memory.max": GB, "job/step/memory.max": "max"}),
        ({}, "0::/job/step", {"job/memory.max": 9 * GB, "job/step/memory.max": GB}),
        ({}, "5:cpu:/\n4:memory:/slurm/job_7/step_0", {f"{V1}/memory.limit_in_bytes": GB}),
    ],
)
def test_a_design_must_fit_the_jobs_memory(tmp_path, monkeypatch, variables, membership, files):
    for name, content in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(resources, "_CGROUPS", tmp_path)
    monkeypatch.setattr(resources, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "environ", variables)
    resources.refuse_if_too_large("study.yaml", 1000, adaptive=True)
    with pytest.raises(InvalidInputError, match=r"may use 1\.0 GB"):
        resources.refuse_if_too_large("study.yaml", 6000, adaptive=True)
