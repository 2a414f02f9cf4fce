"""The rules that tie a limit state's outputs, formulas and system together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from noisyrel.formats.expressions.expression import Expression, parse_expression
from noisyrel.formats.expressions.functions import CONSTANTS
from noisyrel.formats.expressions.tokens import ExpressionError
from noisyrel.formats.limits import MAX_CRITERIA, MAX_OUTPUTS
from noisyrel.formats.text import listing, quote
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.criteria import DESIGN_COLUMNS
from noisyrel.study.fields import check_names
from noisyrel.study.output_spec import OutputSpec
from noisyrel.study.system_formula import KEYWORDS, parse_system

if TYPE_CHECKING:
    from noisyrel.study.limit_state import LimitState

_OUTPUT_FORMS: dict[str, tuple[type, str]] = {
    "command": (OutputSpec, f"say where the command writes it, as in `{OutputSpec.example}`."),
    "expression": (str, "give its formula. Where to read an output goes with `command` only."),
    "python": (type(None), "the function returns it, so list only names: `outputs: [d1, M]`."),
    "external": (type(None), "a table's column holds it, so list only names: `outputs: [d1, M]`."),
}


def check_shape(model: LimitState) -> None:
    """The keys that need, or exclude, each other. Faults are keyed from `limit_state`."""
    for key, most in (("outputs", MAX_OUTPUTS), ("criteria", MAX_CRITERIA)):
        if (count := len(getattr(model, key))) > most:
            raise KeyFault(
                f"{count:,} {key} are more than the limit of {most:,}. "
                "Keep those that can come near to failure.",
                key,
            )
    form, remedy = _OUTPUT_FORMS[model.kind]
    for name, output in model.outputs.items():
        if not isinstance(output, form):
            raise KeyFault(remedy, "outputs", name)
    if model.expression is not None and model.criteria:
        raise KeyFault(
            "cannot be used with `criteria`: it is one criterion itself. Move it there.",
            "expression",
        )
    if model.system is not None and not model.criteria:
        raise KeyFault("joins `criteria`, and there are none. Add them, or remove it.", "system")
    if model.expression is None and not model.criteria:
        if model.outputs or model.let:
            key = "outputs" if model.outputs else "let"
            raise KeyFault("add an `expression` that computes g from these, or `criteria`.", key)
    elif not model.outputs and model.kind != "expression":
        source = {"command": "the command's last line of output", "python": "the function's value"}
        raise KeyFault(
            "add the `outputs` that it is computed from, or remove it to take "
            f"{source.get(model.kind, 'the column g')} as g.",
            "criteria" if model.criteria else "expression",
        )


def check_formulas(model: LimitState, inputs: Sequence[str], has_data: bool) -> None:
    """Every name that is defined or used. Faults are keyed from the study's top."""
    _check_defined_names(model, inputs)
    # In a study of data, a name that the formula does not know is likely to be a column's.
    hint = " A column of the data must be listed under `outputs`." * has_data

    def parse(text: str, *keys: str) -> Expression:
        try:
            return parse_expression(text, [*inputs, *model.outputs], model.let)
        except ExpressionError as error:
            place = ("let", error.definition) if error.definition else keys
            advice = hint if "unknown name" in str(error) else ""
            raise KeyFault(f"{error}{advice}", "limit_state", *place) from None

    later = set(model.outputs)
    for name, output in model.outputs.items():
        if isinstance(output, str) and (ahead := parse(output, "outputs", name).names & later):
            raise KeyFault(
                f"uses {listing(sorted(ahead))}, but an output may use only the outputs above it.",
                *("limit_state", "outputs", name),
            )
        later.remove(name)
    used = [parse(text, "criteria", name).names for name, text in model.criteria.items()]
    if model.expression is not None:
        used = [parse(model.expression, "expression").names]
    try:
        system = parse_system(model.system or "series", list(model.criteria) or ["g"])
    except ExpressionError as error:
        raise KeyFault(str(error), "limit_state", "system") from None
    if model.outputs and all(used[index].isdisjoint(model.outputs) for index in system.leaves):
        raise KeyFault(
            "uses none of the `outputs`, so the model would have no effect on g. "
            f"Compute g from {listing(model.outputs)}.",
            "limit_state",
            "system" if model.system else "criteria" if model.criteria else "expression",
        )


def _check_defined_names(model: LimitState, inputs: Sequence[str]) -> None:
    taken = dict.fromkeys(inputs, "an input") | dict.fromkeys(CONSTANTS, "the constant π")
    columns = {name: "a column of design.csv" for name in DESIGN_COLUMNS if name != "g"}
    # A command's outputs have always been free to take these names.
    check_names(
        list(model.outputs),
        taken if model.kind == "command" else taken | columns,
        *("limit_state", "outputs"),
    )
    # No formula uses a criterion, so it may be named after the output that it checks.
    check_names(
        list(model.criteria), {} if model.outputs else taken | columns, "limit_state", "criteria"
    )
    for name in (name for name in model.criteria if name.lower() in KEYWORDS):
        raise KeyFault(
            f"{quote(name)} is a word of `system`. Rename it, for example to {quote(name + '_1')}.",
            *("limit_state", "criteria", name),
        )
    taken |= dict.fromkeys(model.outputs, "an output")
    check_names(list(model.let), taken, "limit_state", "let")
