"""What the workers' jobs need of Slurm, beyond what dask-jobqueue does."""

import os
import shlex
import subprocess

from dask_jobqueue.slurm import SLURMJob

# Set by a site or a user. The other variables describe the job that we run in.
_SETTINGS = {
    f"SLURM_{name}"
    for name in ("CONF", "CONF_SERVER", "CLUSTERS", "JWT", "MPI_TYPE", "ACCOUNT", "QOS", "HINT")
}
_ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"),
}
_SECONDS_FOR_SQUEUE = 30


def independent_job() -> type[SLURMJob]:
    """A job that inherits nothing of our own job's allocation, which would mislead its `srun`."""
    inherited = [
        name
        for name in os.environ
        if "SLURM_JOB_ID" in os.environ
        and (name.startswith("SLURM_") or name == "SRUN_CPUS_PER_TASK")
        and name not in _SETTINGS
    ]
    unset = [word for name in inherited for word in ("-u", name)]

    class IndependentJob(SLURMJob):
        submit_command = shlex.join(["env", *unset, "sbatch"] if unset else ["sbatch"])

    return IndependentJob


def job_states() -> dict[str, tuple[bool, str]] | None:
    """For each job of ours that Slurm remembers: whether it has ended, and its state in words.

    None if Slurm does not answer.
    """
    command = ["squeue", "--noheader", "--all", "--states=all", f"--user={os.getuid()}"]
    # These would filter the list.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("SQUEUE_")}
    try:
        listed = subprocess.run(
            [*command, "--format=%i|%T|%r"],
            env=environment,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_SECONDS_FOR_SQUEUE,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return None
    rows = (line.split("|", 2) for line in listed.stdout.splitlines() if line.count("|") >= 2)
    return {
        job: (state in _ENDED, state if reason == "None" else f"{state} ({reason})")
        for job, state, reason in rows
    }
