"""Which changes of a study its runs can answer: those that leave the model alone."""

from collections.abc import Mapping
from typing import Any

from noisyrel.errors import InvalidInputError
from noisyrel.formats.text import did_you_mean, listing, quote
from noisyrel.study.dump import dump_study
from noisyrel.study.load import study_from_text
from noisyrel.study.schema import Study

_OF_CRITERIA = ("criteria", "expression", "system", "let")
_NEW_RUN = "That takes a new run."


def edited_study(study: Study, overrides: Mapping[str, Any]) -> Study:
    """With the dotted keys of `overrides` set. Any change of the model is refused."""
    if not overrides:
        return study
    for name in (key.split(".")[1] for key in overrides if key.startswith("inputs.")):
        if name not in study.inputs:
            advice = did_you_mean(name, study.inputs) or f" It has {listing(study.inputs)}."
            raise InvalidInputError(
                f"The run has no input {quote(name)}, and none can be added.{advice}"
            )
    new = study_from_text(dump_study(study), study.path, overrides, check_files=False)
    for key in overrides:
        section, name, *_ = *key.split("."), ""
        allowed = section in ("inputs", "copula", "target") or key == "noise.physical"
        if not allowed and not (section == "limit_state" and name in _OF_CRITERIA):
            raise new.invalid(
                key,
                "a question can change only `inputs`, `copula`, `target`, `noise.physical`, and "
                f"the limit state's {listing([f'`{key}`' for key in _OF_CRITERIA])}. {_NEW_RUN}",
            )
    if list(new.inputs) != list(study.inputs):
        raise new.invalid(
            "inputs", f"the run has {listing(study.inputs)}; none can be added or removed."
        )
    _check_model(study, new, next((k for k in overrides if k.startswith("limit_state")), ""))
    _check_constants(study, new)
    return new


def _check_model(old: Study, new: Study, key: str) -> None:
    before, after = old.limit_state, new.limit_state
    if before == after:
        return
    if not before.output_names:
        raise new.invalid(
            key,
            "this run knows only g, so its limit is part of the model. To ask about other limits, "
            "have the model give `outputs`, and state the limits in `criteria`.",
        )
    if not before.outputs and not after.criteria.items() <= before.criteria.items():
        raise new.invalid(
            key,
            "these criteria are the model itself. To ask about other limits, state the responses "
            "in `outputs`, and only the checks in `criteria`.",
        )
    for name in sorted(_read_by_model(old) & before.let.keys()):
        if before.let[name] != after.let.get(name):
            raise new.invalid(("limit_state", "let", name), f"the model reads it. {_NEW_RUN}")


def _check_constants(old: Study, new: Study) -> None:
    for name in sorted(_read_by_model(old) & {*old.fixed_names}):
        value = old.inputs[name].value
        if value is not None and new.inputs[name].value != value:
            raise new.invalid(
                ("inputs", name),
                f"every run was made at {value:g}, so none tells how the model depends on it. "
                "For a new run, give it a uniform distribution over the values of interest. If it "
                "is a limit that only the criteria read, move it to `let`.",
            )


def _read_by_model(study: Study) -> set[str]:
    """Only formulas show what they read; any other model is handed every input."""
    if study.limit_state.kind != "expression":
        return set(study.inputs)
    formulas = study.limit_state.parse_model(list(study.inputs)).values()
    return {name for formula in formulas for name in formula.names}
