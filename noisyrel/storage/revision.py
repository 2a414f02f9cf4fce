"""Evaluations under other criteria than those that they were made for."""

from dataclasses import replace

from noisyrel.learning.told import checked
from noisyrel.models.added_noise import added_noise
from noisyrel.records import Evaluation
from noisyrel.storage.allowed_edits import missing_outputs
from noisyrel.storage.run_state import RunState
from noisyrel.study.schema import Study


def judged_anew(study: Study, state: RunState) -> list[Evaluation]:
    """Those of the run's evaluations to which the edited study gives another g."""
    if missing_outputs(study, state):
        return []
    criteria, std, changed = study.parse_criteria(), state.added_noise_std, []
    for old in state.evaluations:
        new, id = checked(old, criteria), old.point.id
        if std is not None and new.g is not None and id > len(state.data):
            new = replace(new, g=new.g + added_noise(std, study.seed, id))
        if (new.g, new.status) != (old.g, old.status):
            changed.append(new)
    _refuse_if_mostly_undefined(study, state, changed)
    return changed


def _refuse_if_mostly_undefined(study: Study, state: RunState, changed: list[Evaluation]) -> None:
    """A slip in a formula must not pass for a broken model, whose runs would be withdrawn."""
    before = {run.point.id: run.g for run in state.evaluations if run.outputs}
    after = before | {run.point.id: run.g for run in changed}
    lacked, lack = (sum(g is None for g in each.values()) for each in (before, after))
    if lack > max(lacked, len(after) / 2):
        raise study.invalid(
            "limit_state.criteria" if study.limit_state.criteria else "limit_state.expression",
            f"as edited, this has no value for {lack} of the run's {len(after)} evaluations. "
            "Look for a root or a logarithm of a negative number, or a division by zero.",
        )
