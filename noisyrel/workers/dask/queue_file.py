"""Start Dask workers as batch jobs, from a file of dask-jobqueue settings."""

import inspect
import logging
import math
import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from shutil import which
from typing import Any

import dask
import dask_jobqueue
from dask_jobqueue.core import Job, JobQueueCluster

from noisyrel.errors import InvalidInputError
from noisyrel.formats.text import decode, did_you_mean, read_bytes
from noisyrel.formats.yaml.document import parse_document
from noisyrel.workers.dask import slurm
from noisyrel.workers.dask.batch_jobs import JobKeeper

_QUEUES: dict[str, Any] = {
    "slurm": dask_jobqueue.SLURMCluster,
    "pbs": dask_jobqueue.PBSCluster,
    "lsf": dask_jobqueue.LSFCluster,
    "sge": dask_jobqueue.SGECluster,
    "oar": dask_jobqueue.OARCluster,
    "moab": dask_jobqueue.MoabCluster,
    "htcondor": dask_jobqueue.HTCondorCluster,
}

# Dask serves HTTP on every interface even with its dashboard off, unless it is given an address.
_PRIVATE_HTTP = "127.0.0.1:0"

_LARGEST_FILE = 2**22
_LISTS = ("worker_extra_args", "job_extra_directives", "job_script_prologue", "job_directives_skip")
_SWITCHES = {"true": True, "yes": True, "false": False, "no": False}


def read_settings(path: Path) -> dict[str, Any]:
    """The mapping in a file of queue settings, or in a scheduler file, whose JSON is YAML too."""
    remedy = (
        "Give a scheduler's address (tcp://HOST:PORT), its scheduler file, or a YAML file of "
        "dask-jobqueue settings."
    )
    if not path.is_file():
        raise InvalidInputError(f"--dask {path}: there is no such file. {remedy}")
    # The reader of studies, since PyYAML's own would take a walltime of 12:00:00 for 43200.
    text = decode(read_bytes(path, _LARGEST_FILE, "file of Dask settings"), path)
    settings, _ = parse_document(text, path)
    if not isinstance(settings, dict):
        raise InvalidInputError(f"--dask {path}: it holds no keys. {remedy}")
    return _typed(settings)


def _typed(settings: dict[str, Any]) -> dict[str, Any]:
    """Keys as Python spells them, with counts and switches in place of their text."""

    def convert(value: Any) -> Any:
        if isinstance(value, dict):
            return _typed(value)
        if isinstance(value, str) and re.fullmatch(r"0|[1-9][0-9]{0,17}", value):
            return int(value)
        return _SWITCHES.get(value.lower(), value) if isinstance(value, str) else value

    return {key.replace("-", "_"): convert(value) for key, value in settings.items()}


@contextmanager
def queue_cluster(
    settings: dict[str, Any], path: Path, workers: int
) -> Iterator[tuple[JobQueueCluster, JobKeeper]]:
    """A new scheduler that keeps `workers` workers. Leaving cancels their jobs."""
    options = dict(settings)
    queue = _QUEUES.get(str(options.pop("cluster", "")).lower())
    if queue is None:
        raise InvalidInputError(
            f"{path}: name the queue, as in `cluster: slurm`; one of {', '.join(_QUEUES)}."
        )
    _require_known_keys(options, queue.job_cls, path)
    submit = queue.job_cls.submit_command.split()[0]
    if which(submit) is None:
        raise InvalidInputError(f"{path}: {submit} is not on PATH. Run this on the cluster.")
    _complete(options, queue.job_cls, path)
    _guard_unquoted_paths(options, path)
    is_slurm = queue is dask_jobqueue.SLURMCluster
    try:
        private = {"dashboard": False, "dashboard_address": _PRIVATE_HTTP}
        options["scheduler_options"] = private | options["scheduler_options"]
        options["worker_extra_args"] = [
            *["--no-dashboard", "--dashboard-address", _PRIVATE_HTTP],
            *map(str, options["worker_extra_args"]),
        ]
        cluster = queue(**({"job_cls": slurm.independent_job()} if is_slurm else {}) | options)
    except (ValueError, TypeError, RuntimeError, OSError, ImportError, AttributeError) as error:
        raise InvalidInputError(f"{path}: dask-jobqueue refuses these settings: {error}") from None
    count = math.ceil(workers / options["processes"])
    with cluster, JobKeeper(cluster, count, path, slurm.job_states if is_slurm else None) as jobs:
        yield cluster, jobs


def _complete(options: dict[str, Any], job: type[Job], path: Path) -> None:
    """Check what noisyrel itself relies on, from the file or else from the site's Dask settings."""
    for key in [key for key, value in options.items() if value is None]:
        del options[key]
    if options.get("security") is False:
        del options["security"]  # dask-jobqueue takes anything but None for TLS.
    elif options.get("security", True) is not True:
        raise InvalidInputError(f"{path}: security must be true or false.")

    def site(key: str) -> Any:
        section = options.get("config_name", job.config_name)
        return dask.config.get(f"jobqueue.{section}.{key}", None)

    for key, example in {"cores": "1", "memory": "4GB"}.items():
        if options.setdefault(key, site(key)) is None:
            raise InvalidInputError(f"{path}: say what each job gets, as in `{key}: {example}`.")
    # Slurm would take a bare number for megabytes, but dask-jobqueue takes it for bytes.
    for key in ("memory", "disk"):
        if re.fullmatch(r"\d{1,7}(\.\d*)?", size := str(options.get(key)).strip()):
            raise InvalidInputError(
                f"{path}: `{key}: {size}` would mean {size} bytes. Add the unit, as in "
                f"`{key}: {size}{'MB' if float(size) > 512 else 'GB'}`."
            )
    # A worker for each core, so that the loss of one costs one evaluation.
    options.setdefault("processes", options["cores"])
    for key in ("cores", "processes"):
        if type(options[key]) is not int or not 1 <= options[key] <= options["cores"]:
            most = " and at most `cores`" * (key == "processes")
            raise InvalidInputError(f"{path}: {key} must be a whole number, at least 1{most}.")
    options.setdefault("scheduler_options", site("scheduler_options") or {})
    if not isinstance(options["scheduler_options"], dict):
        raise InvalidInputError(f"{path}: scheduler_options must hold keys, as in {{port: 8786}}.")
    options.setdefault("worker_extra_args", site("worker_extra_args") or [])
    for key in _LISTS:
        if isinstance(options.get(key), str):  # It would be taken letter by letter.
            options[key] = [options[key]]
    if "walltime" not in options and (walltime := site("walltime")):
        logging.getLogger("noisyrel").warning(
            "%s sets no `walltime`, so each worker's job ends after %s, as Dask's settings say. "
            "An evaluation that takes longer can never finish.",
            path,
            walltime,
        )


def _require_known_keys(options: dict[str, Any], job: type[Job], path: Path) -> None:
    classes = (JobQueueCluster, Job, job)
    known = {name for each in classes for name in inspect.signature(each).parameters}
    for key in options:
        if key not in known:
            hint = did_you_mean(key, known)
            raise InvalidInputError(f"{path}: {key} is not a dask-jobqueue setting.{hint}")


def _guard_unquoted_paths(options: dict[str, Any], path: Path) -> None:
    """dask-jobqueue pastes paths into its job script as they are."""
    if shlex.quote(sys.executable) != sys.executable:
        options.setdefault("python", shlex.quote(sys.executable))
    if options.get("security"):
        folder = str(options.setdefault("shared_temp_directory", str(Path.cwd())))
        if re.search(r"[\s'\"]", folder):
            raise InvalidInputError(
                f"{path}: the certificates cannot go to {folder}. Set shared_temp_directory to a "
                "folder that the nodes share, with no space or quote in its path."
            )
