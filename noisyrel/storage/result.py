"""The result of a run, as result.json holds it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import TYPE_CHECKING, Any

from noisyrel.learning.records import Conclusion
from noisyrel.records import Caution, Estimate
from noisyrel.storage.journal_records import RunState
from noisyrel.study.data import copies_note

if TYPE_CHECKING:
    from noisyrel.learning.learner import Learner
    from noisyrel.study.schema import Study

FORMAT = 1
HISTORY_COLUMNS = (
    "iteration",
    "evaluations",
    "pf",
    "beta",
    "pf_low",
    "pf_high",
    "noise_std",
    "question",
)


class Result(Mapping[str, Any]):
    """The fields of result.json, as `result.pf` or `result["pf"]`, and the run's `folder`."""

    def __init__(self, fields: dict[str, Any], folder: Path) -> None:
        self._fields = fields
        self.folder = folder

    def __getitem__(self, key: str) -> Any:
        return self._fields[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._fields:
            raise AttributeError(f"a Result has no {name!r}")
        return self._fields[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields]

    def __repr__(self) -> str:
        shown = ("name", "pf", "pf_interval", "evaluations", "reliable")
        return f"Result({', '.join(f'{key}={self[key]!r}' for key in shown)})"


def result_fields(
    study: Study,
    state: RunState,
    learner: Learner,
    conclusion: Conclusion | None,
    *,
    finished: bool,
    seconds: float,
) -> dict[str, Any]:
    """The content of result.json. Without a conclusion, its estimates are null."""
    good = sum(evaluation.g is not None for evaluation in state.evaluations)
    fields: dict[str, Any] = {
        "format": FORMAT,
        "name": study.name,
        **dict.fromkeys(("pf", "beta", "pf_interval", "pf_noisy", "pf_noisy_interval")),
        **dict.fromkeys(("pf_noise_free", "pf_noise_free_interval", "noise_std")),
        "physical": study.counts_scatter,
        "added_noise_std": state.added_noise_std,
        "evaluations": good,
        "failed_evaluations": len(state.evaluations) - good,
        "finished": finished,
        "stop_reason": learner.stop_reason if finished else None,
        "reliable": False,
        "warnings": [],
        "forecast": {"runs_to_10_percent": None},
        "reference_pf": study.reference.pf if study.reference else None,
        "failure_regions": [],
        "importance": [],
        "criteria": {},
        "outputs": {},
        "optimum": None,
        "target": None,
        "sensitivity": {},
        "partial_factors": {},
        "noise_model": None,
        "surrogate": None,
        "seed": study.seed,
        "method": study.method,
        "versions": versions(),
        "seconds": round(seconds, 3),
    }
    fields |= {} if conclusion is None else _estimates(learner, conclusion)
    units = {name: spec.unit for name, spec in study.limit_state.output_specs.items()}
    fields["outputs"] = {n: row | {"unit": units.get(n)} for n, row in fields["outputs"].items()}
    if state.data_copies:
        note = Caution("copied_rows", copies_note(state.data_copies), disqualifying=False)
        fields["warnings"].append(asdict(note))
    return fields


def history_rows(history: list[Estimate], last: Estimate | None = None) -> list[dict[str, Any]]:
    """The convergence history, with the precise `last` in place of its cheap counterpart."""
    if last is not None:
        history = [
            *(r for r in history if r.iteration < last.iteration or r.question < last.question),
            last,
        ]
    return [{column: getattr(row, column) for column in HISTORY_COLUMNS} for row in history]


def _estimates(learner: Learner, conclusion: Conclusion) -> dict[str, Any]:
    from noisyrel.learning.stopping import verdict_of
    from noisyrel.questions.failure_modes import describe_failure
    from noisyrel.questions.partial_factors import describe_partial_factors
    from noisyrel.questions.sensitivity import describe_sensitivity

    estimate, inputs = conclusion.estimate, conclusion.surrogate.inputs
    failure = describe_failure(inputs, conclusion)
    return {
        "pf": estimate.pf,
        "beta": estimate.beta,
        "pf_interval": [estimate.pf_low, estimate.pf_high],
        "pf_noisy": conclusion.pf_noisy,
        "pf_noisy_interval": conclusion.pf_noisy_interval,
        "pf_noise_free": conclusion.pf_noise_free,
        "pf_noise_free_interval": conclusion.pf_noise_free_interval,
        "noise_std": estimate.noise_std,
        "reliable": conclusion.reliable,
        "warnings": [asdict(warning) for warning in conclusion.warnings],
        "forecast": {"runs_to_10_percent": estimate.runs_to_10_percent},
        "criteria": conclusion.criteria,
        "outputs": conclusion.outputs,
        "optimum": conclusion.optimum,
        "noise_model": conclusion.noise_model,
        "surrogate": conclusion.surrogate_summary,
        **failure,
        "target": verdict_of(learner.study, estimate, conclusion.criteria, conclusion.warnings),
        "sensitivity": describe_sensitivity(inputs, estimate.pf, conclusion.paths),
        "partial_factors": describe_partial_factors(inputs, failure),
    }


def versions() -> dict[str, str]:
    packages = ("noisyrel", "numpy", "scipy", "torch", "gpytorch")
    return {"python": python_version()} | {package: version(package) for package in packages}
