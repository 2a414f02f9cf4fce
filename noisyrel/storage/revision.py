"""A run's evaluations under a changed study: for an edit, which goes on, and for a question."""

import logging
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from noisyrel.curve import Curve
from noisyrel.errors import InvalidInputError
from noisyrel.formats.text import did_you_mean, listing, quote
from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.told import checked
from noisyrel.models.added_noise import AddedNoise
from noisyrel.models.outcome import Outcome
from noisyrel.records import Evaluation, Point
from noisyrel.storage.allowed_edits import NEW_UNIT, Edit, Keys
from noisyrel.storage.fingerprint import FILE_KEY, UNCOUNTED_KEY, stated_keys
from noisyrel.storage.journal_records import start_record
from noisyrel.storage.run_state import RunState, with_inputs
from noisyrel.study.criteria import Criteria
from noisyrel.study.data import Data
from noisyrel.study.dump import dump_study
from noisyrel.study.file_checks import check_inputs_in_files
from noisyrel.study.load import study_from_text
from noisyrel.study.schema import Study

log = logging.getLogger("noisyrel")

QUESTION_KEYS = (
    *("inputs", "copula", "target", "time", "observed", "noise.physical"),
    *(f"limit_state.{key}" for key in ("criteria", "expression", "system", "let", "reads")),
)


def edited_study(study: Study, state: RunState, overrides: Mapping[str, Any]) -> Study:
    """The run's study with a question's dotted keys set, if its evaluations can answer that."""
    if not overrides:
        return study
    states_reads = "limit_state.reads" in overrides
    if _added_inputs(study, overrides) and study.limit_state.kind != "expression":
        # The model is not run again, so it cannot read them.
        overrides = {
            "limit_state.reads": study.model.read_names,
            **overrides,
        }
    new = study_from_text(dump_study(study), study.path, overrides, check_files=False)
    for key in overrides:
        if not any(f"{key}.".startswith(f"{allowed}.") for allowed in QUESTION_KEYS):
            allowed = listing([f"`{each}`" for each in QUESTION_KEYS], len(QUESTION_KEYS))
            raise new.invalid(key, f"a question can change only {allowed}. That takes a new run.")
    if states_reads:
        check_inputs_in_files(new)
    edit = Edit(new, state, stated_keys(study), stated_keys(new), is_question=True)
    for key, reason in edit.obstacles().items():
        raise new.invalid(key, reason)
    _refuse_unvaried(new, state)
    return new


def check_edits(
    study: Study, keys: Keys, data: Data | None, state: RunState, folder: Path, same_model: bool
) -> list[str]:
    """Refuse a study, of fingerprint `keys`, that no longer fits the run's evaluations.

    Returns the edited keys that change how the learner goes on from those evaluations.
    """
    old = state.fingerprint
    edit = Edit(study, state, old, keys)
    obstacles = edit.obstacles()
    revised = [key for key in edit.changed if key not in obstacles]
    if "K" in obstacles and _has_batches_left(study, state):
        del obstacles["K"]
        log.info("K is now %d, from the next batch on.", study.K)
    if "data" in obstacles and _has_same_rows(study, data, state, edit):
        del obstacles["data"]
    refused = [key for key in obstacles if not (same_model and edit.is_users_word(key))]
    if not refused:
        if revised or old.get("target.of") != keys.get("target.of"):
            _refuse_unvaried(study, state)
        return revised
    first = refused[0]
    others = f" (also changed: {', '.join(refused[1:6])})" if refused[1:] else ""
    remedy = "Undo the edit, or start again with --fresh, which moves that run aside."
    keeps_g = not any(
        key.startswith("limit_state") or obstacles[key] == NEW_UNIT for key in refused
    )
    if all(map(edit.is_users_word, refused)):
        remedy += " If g is still the same function, go on with --same-model."
    elif state.told and keeps_g:
        remedy += " If its values of g still hold, a copy of its design.csv can serve as `data`."
    raise study.invalid(
        "limit_state" if first.startswith(FILE_KEY) else first,
        f"{_describe(first, old, keys)} since the run in {folder} began{others}, "
        f"and {obstacles[first]} {remedy}",
    )


def filled_inputs(study: Study, state: RunState) -> dict[str, float]:
    """The unread inputs that the study gives a new value, the same at each of the run's points."""
    edit, fixed = Edit(study, state, state.fingerprint, stated_keys(study)), study.fixed_names
    points = state.all_points
    names = [
        name
        for name in filter(edit.is_replaceable, study.inputs)
        if name not in state.names
        or edit.is_in_new_unit(name)
        or (name in fixed and any(point.x[name] != study.inputs[name].value for point in points))
    ]
    central = JointInputs.from_study(study).central_point() if names else {}
    return {name: central[name] for name in names}


def evaluations_under(study: Study, state: RunState) -> list[Evaluation]:
    """All the run's evaluations, as an accepted edit to `study` leaves them."""
    names, filled = list(study.inputs), filled_inputs(study, state)
    runs = [replace(run, point=with_inputs(run.point, names, filled)) for run in state.evaluations]
    if Edit(study, state, state.fingerprint, state.fingerprint).lack:
        return runs
    criteria, judged = study.parse_criteria(), []
    noise = AddedNoise(study, state.added_noise_std)
    for old in runs:
        new, id = checked(old, criteria), old.point.id
        outcome = Outcome(new.g, new.status, outputs=new.outputs)
        if id > len(state.data):
            outcome = noise.on_g(outcome, old.point.x, id)
        judged.append(replace(old, g=outcome.g, status=outcome.status))
    # A slip in a formula must not pass for a broken model, whose runs would be withdrawn.
    before, after = ([run.g for run in each if run.outputs] for each in (runs, judged))
    if after.count(None) > max(before.count(None), len(after) / 2):
        raise study.invalid(
            "limit_state.criteria" if study.limit_state.criteria else "limit_state.expression",
            f"as edited, this has no value for {after.count(None)} of the run's {len(after)} "
            f"evaluations. {_why_no_value(criteria, judged)}",
        )
    return judged


def _why_no_value(criteria: Criteria, runs: list[Evaluation]) -> str:
    for run in (run for run in runs if run.outputs.keys() >= {*criteria.needed_outputs}):
        if run.g is None and (fault := criteria.fault(run.point.x | run.outputs)):
            return f"In run {run.point.id}, {fault[1]}."
    return "Look for a root or a logarithm of a negative number, or a division by zero."


def withdrawn_arrays(study: Study, keys: Keys, state: RunState) -> list[Evaluation]:
    """The withdrawn runs that gave arrays, after an edit that leaves the model as it was.

    The fault may have been the criteria's, such as an `at` outside the range.
    """
    runs = state.withdrawn.values() if keys != state.fingerprint else ()
    found = [run for run in runs if any(isinstance(v, Curve) for v in run.outputs.values())]
    return [] if found and Edit(study, state, state.fingerprint, keys).obstacles() else found


def unvaried_inputs(study: Study, points: Iterable[Point]) -> list[str]:
    """The unread random inputs of the criteria that have one value at all these points.

    A surrogate of g as one number could not learn their effect, and Pf would leave it out.
    """
    rows, needed = [point.x for point in points], study.parse_criteria().needed_names
    unread = needed.difference(study.read_names)
    names = [name for name in study.random_names if name in unread]
    return [name for name in names if len(rows) > 1 and len({x[name] for x in rows}) == 1]


def _refuse_unvaried(study: Study, state: RunState) -> None:
    if study.learns_outputs and all(run.outputs for run in state.evaluations if run.g is not None):
        return
    names, filled = list(study.inputs), filled_inputs(study, state)
    for name in unvaried_inputs(study, (with_inputs(p, names, filled) for p in state.all_points)):
        raise study.invalid(
            ("inputs", name),
            f"this run learns g as one number, and none of its evaluations tells how g varies with "
            f"{name}. Start a new run. With `method: auto`, and with any added noise on the "
            "outputs, a run learns the outputs, and can take a new input in its criteria.",
        )


def _added_inputs(study: Study, overrides: Mapping[str, Any]) -> list[str]:
    """A key of an unknown input that does not state its distribution is likely to be misspelt."""
    named = {key.split(".")[1] for key in overrides if key.startswith("inputs.")}
    whole = overrides.get("inputs")
    added = sorted(named.union(whole if isinstance(whole, Mapping) else ()) - {*study.inputs})
    for name in (name for name in added if not whole):
        if not (overrides.get(f"inputs.{name}") or f"inputs.{name}.distribution" in overrides):
            advice = did_you_mean(name, study.inputs) or f" It has {listing(study.inputs)}."
            raise InvalidInputError(
                f"The run has no input {quote(name)}.{advice} To add one, state its distribution."
            )
    return added


def _has_batches_left(study: Study, state: RunState) -> bool:
    wants_more = study.budget > state.fingerprint["budget"]
    return wants_more or (not state.finished and len(state.points) < study.initial + study.budget)


def _has_same_rows(study: Study, data: Data | None, state: RunState, edit: Edit) -> bool:
    """The digest of the data also covers inputs and outputs on which no evaluation now rests."""
    table = RunState()
    table.apply(start_record(list(study.inputs), data))
    names = [name for name in study.inputs if not edit.is_replaceable(name)]
    for name in study.precision_names:
        # A row that states no precision has the study's, which may have been edited since.
        for row, held in zip(table.data, state.data, strict=False):
            if row.point.x[name] == study.inputs[name].value:
                row.point.x[name] = held.point.x.get(name, math.nan)

    def content(row: Evaluation) -> list[object]:
        outputs = [row.outputs.get(name) for name in study.limit_state.output_names]
        has_outputs = any(value is not None for value in outputs)
        return [*map(row.point.x.get, names), *(outputs if has_outputs else [row.g])]

    return list(map(content, table.data)) == list(map(content, state.data))


def _describe(key: str, old: Keys, new: Keys) -> str:
    if key.startswith(FILE_KEY):
        return f"the file {key.removeprefix(FILE_KEY)} has changed"
    if key in ("data", UNCOUNTED_KEY):
        return "its rows have changed"
    if key not in old and key not in new:
        return "was removed" if key.removeprefix("inputs.") in old["inputs"] else "was added"
    before, after = (str(keys.get(key, "unset")) for keys in (old, new))
    return f"has changed from {before} to {after}" if len(before + after) < 80 else "has changed"
