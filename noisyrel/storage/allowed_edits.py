"""Which edits of a study its run can live with."""

import logging
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from noisyrel.storage.fingerprint import FILE_KEY, UNCOUNTED_KEY
from noisyrel.storage.run_state import RunState
from noisyrel.study.schema import Study

log = logging.getLogger("noisyrel")

# Neither the evaluations nor the way in which their points were chosen depend on these.
HARMLESS = (
    "name",
    "budget",
    "stop.*",
    "target.*",
    "reference.*",
    "optimize.confidence",
    "inputs.*.unit",
    "inputs.*.description",
    "inputs.*.characteristic",
    "inputs.*.characteristic.*",
    "limit_state.outputs.*.unit",
    "limit_state.timeout",
    "limit_state.retries",
    "limit_state.vectorized",
)


def check_edits(
    study: Study, keys: dict[str, Any], state: RunState, folder: Path, same_model: bool
) -> list[str]:
    """Refuse a study, of fingerprint `keys`, that no longer fits the run's evaluations.

    Returns the edited keys that change how the learner goes on from those evaluations.
    """
    old = state.fingerprint
    # With `optimize`, the target decides where the runs are made.
    harmless = [glob for glob in HARMLESS if glob != "target.*" or study.optimize is None]
    changed = [
        key
        for key in keys | old
        if old.get(key) != keys.get(key) and not any(fnmatchcase(key, glob) for glob in harmless)
    ]
    if state.format == 1:
        # Such a run watched fewer files, and cannot tell whether the others have changed.
        changed = [key for key in changed if key in old or not key.startswith(FILE_KEY)]
    if "limit_state.no_result" in changed:
        changed = [key for key in changed if key != UNCOUNTED_KEY]
    if "K" in changed and _has_batches_left(study, state):
        changed.remove("K")
        log.info("K is now %d, from the next batch on.", study.K)
    of_criteria = _of_criteria(changed, study, keys)
    lack = missing_outputs(study, state) if of_criteria else None
    revised = [key for key in changed if _is_of_distributions(key, keys, old)]
    revised += [key for key in changed if _is_of_meaning(key, keys, old)]
    revised += [key for key in changed if _is_of_search(key, study)]
    revised += [key for key in changed if key == "asynchronous"]
    revised += [] if lack else of_criteria
    refused = [key for key in changed if key not in revised]
    unsure = [key for key in refused if _is_of_model(key, study)]
    if lack and _has_only_added_outputs(study, state):
        unsure = [key for key in unsure if key not in of_criteria]
    if same_model:
        refused = [key for key in refused if key not in unsure]
    if not refused:
        return list(dict.fromkeys(revised))
    first = refused[0]
    others = f" (also changed: {', '.join(refused[1:6])})" if refused[1:] else ""
    reason = f"and {lack}" if lack else "so the two do not belong together"
    remedy = "Undo the edit, or start again with --fresh, which moves that run aside."
    if refused == unsure:
        remedy += " If g is still the same function, go on with --same-model."
    elif any(_has_new_unit(key, keys, old) for key in refused):
        remedy += " Its unit has changed too, and the run's values are in the old one."
    elif state.told and not any(key.startswith("limit_state") for key in refused):
        remedy += " If its values of g still hold, a copy of its design.csv can serve as `data`."
    raise study.invalid(
        "limit_state" if first.startswith(FILE_KEY) else first,
        f"{_describe(first, old.get(first), keys.get(first))} since the run in {folder} "
        f"began{others}, {reason}. {remedy}",
    )


def missing_outputs(study: Study, state: RunState) -> str | None:
    """Why g cannot be computed anew for the run's evaluations under the study's criteria."""
    good = [run.outputs.keys() for run in state.evaluations if run.g is not None]
    if state.format == 1 or any(given.isdisjoint(study.limit_state.output_names) for given in good):
        return "it holds values of g without the outputs behind them"
    for name in study.parse_criteria().needed_outputs:
        # A few runs may lack an output. They then count as failed, as they would have at first.
        if 2 * sum(name in given for given in good) < len(good):
            return f"its evaluations lack the output {name}"
    return None


def _has_only_added_outputs(study: Study, state: RunState) -> bool:
    """A formula with a further output is a new g. One of renamed outputs may be the old."""
    given = {name for run in state.evaluations for name in run.outputs}
    return bool(given) and given < set(study.limit_state.output_names)


def _has_batches_left(study: Study, state: RunState) -> bool:
    wants_more = study.budget > state.fingerprint["budget"]
    return wants_more or (not state.finished and len(state.points) < study.initial + study.budget)


def _is_of_distributions(key: str, keys: dict[str, Any], old: dict[str, Any]) -> bool:
    """Those say which inputs are likely, and a model's answer at a point does not depend on it."""
    section, name, *_ = *key.split("."), ""
    if section == "inputs":
        is_random = bool(name) and f"inputs.{name}.value" not in keys | old
        return is_random and not _has_new_unit(key, keys, old)
    return section == "copula"


def _is_of_search(key: str, study: Study) -> bool:
    """Those say which design is sought. A constant that was varied must stay so, or the runs made
    at its other values would pass for runs of the stated design."""
    is_fixed_again = key.removeprefix("optimize.vary.") in study.fixed_names
    return key.startswith(("optimize.", "target.")) and not is_fixed_again


def _has_new_unit(key: str, keys: dict[str, Any], old: dict[str, Any]) -> bool:
    """A new unit alone mends a label. With new parameters, the journalled values are outdated."""
    unit = ".".join([*key.split(".")[:2], "unit"])
    return unit in keys and unit in old and keys[unit] != old[unit]


def _is_of_meaning(key: str, keys: dict[str, Any], old: dict[str, Any]) -> bool:
    """Those say how to read the evaluations. Noise that was added is part of them."""
    adds_noise = any(
        each.get("noise.add") and name.startswith(("noise.sigma", "noise.alpha"))
        for each in (keys, old)
        for name in each
    )
    is_of_noise = key.startswith("noise.") and not adds_noise
    return is_of_noise or key in ("noise.physical", "limit_state.no_result", "limit_state.binary")


def _of_criteria(changed: list[str], study: Study, keys: dict[str, Any]) -> list[str]:
    """The keys that say what is computed from the outputs, and leave the outputs alone."""
    model = study.limit_state
    if not model.output_names:
        return []
    formulas = model.parse_model(list(study.inputs)) if model.kind == "expression" else {}
    in_model = {name for formula in formulas.values() for name in formula.names}

    def is_of_criteria(key: str) -> bool:
        match key.split("."):
            case ["limit_state", "expression" | "system"]:
                return True
            case ["limit_state", "criteria", _]:
                return bool(model.outputs) or key not in keys
            case ["limit_state", "let", name]:
                return name not in in_model
            case ["limit_state", "outputs", name, *_] | ["noise", "sigma", name]:
                return name not in model.output_names  # It is no longer wanted.
        return False

    return list(filter(is_of_criteria, changed))


def _is_of_model(key: str, study: Study) -> bool:
    """Whether the key says how g is computed, where only the user can know if g has changed."""
    if key.startswith(("limit_state.criteria.", "limit_state.system")):
        return False
    return key.startswith("limit_state") and study.limit_state.kind in ("python", "command")


def _describe(key: str, old: Any, new: Any) -> str:
    if key.startswith(FILE_KEY):
        return f"the file {key.removeprefix(FILE_KEY)} has changed"
    if key in ("data", UNCOUNTED_KEY):
        return "its rows have changed"
    before, after = ("unset" if value is None else str(value) for value in (old, new))
    return f"has changed from {before} to {after}" if len(before + after) < 80 else "has changed"
