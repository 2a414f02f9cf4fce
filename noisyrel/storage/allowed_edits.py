"""Which edits of a study its run can live with."""

import logging
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from noisyrel.storage.fingerprint import FILE_KEY
from noisyrel.storage.journal_records import RunState
from noisyrel.study.schema import Study

log = logging.getLogger("noisyrel")

# Neither the evaluations nor the way in which their points were chosen depend on these.
HARMLESS = (
    "name",
    "budget",
    "stop.*",
    "reference.*",
    "inputs.*.unit",
    "inputs.*.description",
    "inputs.*.characteristic",
    "limit_state.timeout",
    "limit_state.retries",
    "limit_state.vectorized",
)


def check_edits(
    study: Study, keys: dict[str, Any], state: RunState, folder: Path, same_model: bool
) -> None:
    """Refuse a study, of fingerprint `keys`, that no longer fits the run's evaluations."""
    old = state.fingerprint
    changed = [
        key
        for key in keys | old
        if old.get(key) != keys.get(key) and not any(fnmatchcase(key, glob) for glob in HARMLESS)
    ]
    if "K" in changed and _has_batches_left(study, state):
        changed.remove("K")
        log.info("K is now %d, from the next batch on.", study.K)
    if same_model:
        changed = [key for key in changed if not _is_of_model(key, study)]
    if not changed:
        return
    first = changed[0]
    others = f" (also changed: {', '.join(changed[1:6])})" if changed[1:] else ""
    remedy = "Undo the edit, or start again with --fresh, which moves that run aside."
    if all(_is_of_model(key, study) for key in changed):
        remedy += " If g is still the same function, go on with --same-model."
    elif state.told and not any(key.startswith("limit_state") for key in changed):
        remedy += " If its values of g still hold, a copy of its design.csv can serve as `data`."
    raise study.invalid(
        "limit_state" if first.startswith(FILE_KEY) else first,
        f"{_describe(first, old.get(first), keys.get(first))} since the run in {folder} "
        f"began{others}, so the two do not belong together. {remedy}",
    )


def _has_batches_left(study: Study, state: RunState) -> bool:
    wants_more = study.budget > state.fingerprint["budget"]
    return wants_more or (not state.finished and len(state.points) < study.initial + study.budget)


def _is_of_model(key: str, study: Study) -> bool:
    """Whether the key says how g is computed, where only the user can know if g has changed."""
    return key.startswith("limit_state") and study.limit_state.kind in ("python", "command")


def _describe(key: str, old: Any, new: Any) -> str:
    if key.startswith(FILE_KEY):
        return f"the file {key.removeprefix(FILE_KEY)} has changed"
    if key == "data":
        return "its rows have changed"
    before, after = ("unset" if value is None else str(value) for value in (old, new))
    return f"has changed from {before} to {after}" if len(before + after) < 80 else "has changed"
