"""Many runs of one study, over seeds and swept settings."""

from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from noisyrel.errors import ModelFailureError, NoisyrelError, RunInterruptedError
from noisyrel.runs.runner import resolve_study, run
from noisyrel.runs.summary import Setting, statistics
from noisyrel.storage import run_folder as layout
from noisyrel.storage.result import Result
from noisyrel.study.load import load_study
from noisyrel.study.overrides import parse_override
from noisyrel.study.schema import Study
from noisyrel.workers.local_pool import WorkerPool
from noisyrel.workers.signals import stopping_on_signals


@dataclass(frozen=True)
class Replication:
    """One planned run. `setting` holds the swept keys' values."""

    study: Study
    out: Path
    setting: dict[str, Any]

    @property
    def folder(self) -> Path:
        return layout.run_folder(self.study.name, self.study.seed, self.out)


Ending = Result | NoisyrelError


def plan(
    path: Path,
    overrides: Mapping[str, Any],
    sweeps: Mapping[str, Sequence[str]],
    seeds: Sequence[int] | None,
    out: Path | None,
) -> list[Replication]:
    """Each combination of the swept values with each seed. All are validated before any runs."""
    replications = []
    for values in product(*sweeps.values()):
        levels = [f"{key}={value}" for key, value in zip(sweeps, values, strict=True)]
        setting = dict(map(parse_override, levels))
        study = load_study(path, {**overrides, **setting})
        folder = layout.study_folder(study.name, out).joinpath(*map(layout.safe_name, levels))
        for seed in seeds or [study.seed]:
            replications.append(Replication(resolve_study(study, seed), folder, setting))
    return replications


def run_replications(
    replications: Sequence[Replication],
    workers: int,
    on_ending: Callable[[Replication, Ending], None],
    **options: Any,
) -> list[Ending]:
    """Run them all, `workers` at a time; `options` are those of `run`.

    A run that fails does not stop the others, unless the model has yet to complete one run.
    """
    endings: dict[int, Ending] = {}
    task = partial(_attempt, **options)
    with stopping_on_signals(), closing(_as_ended(replications, task, workers)) as ended:
        for index, ending in ended:
            nothing_works = not any(isinstance(other, Result) for other in endings.values())
            if isinstance(ending, ModelFailureError) and nothing_works:
                raise ModelFailureError(f"{replications[index].folder}: {ending}")
            endings[index] = ending
            on_ending(replications[index], ending)
    return [endings[index] for index in range(len(replications))]


def _as_ended(
    replications: Sequence[Replication], task: Callable[[Replication], Ending], workers: int
) -> Generator[tuple[int, Ending], None, None]:
    workers = min(workers, len(replications))
    if workers == 1:
        yield from enumerate(map(task, replications))
        return
    with WorkerPool(workers) as pool:
        futures = {pool.submit(task, each): index for index, each in enumerate(replications)}
        for future in as_completed(futures):
            try:
                ending = future.result()
            except BrokenExecutor as death:
                ending = RunInterruptedError(
                    f"{death} It may have run out of memory: run again to resume, "
                    "with fewer --workers if it happens again."
                )
            yield futures[future], ending


def _attempt(replication: Replication, **options: Any) -> Ending:
    try:
        return run(replication.study, out=replication.out, **options)
    except RunInterruptedError:
        raise
    except NoisyrelError as error:
        return error


def summarize_endings(ended: Sequence[tuple[Replication, Ending]]) -> list[dict[str, Any]]:
    """The statistics of just these runs, whatever else their folders hold."""
    settings: dict[Path, Setting] = {}
    for replication, ending in ended:
        study = replication.study
        label = "/".join(f"{key}={value}" for key, value in replication.setting.items())
        reference = study.reference.pf if study.reference else None
        new = Setting(label or study.name, study.name, reference)
        setting = settings.setdefault(replication.out, new)
        if isinstance(ending, Result):
            setting.finished.append((replication.folder, dict(ending)))
        else:
            setting.unfinished.append(replication.folder)
    return [statistics(setting) for setting in settings.values()]
