"""The rules that tie a limit state's names to the inputs and to each other."""

from collections.abc import Mapping, Sequence

from noisyrel.formats.expressions.expression import Expression, parse_expression
from noisyrel.formats.expressions.functions import CONSTANTS
from noisyrel.formats.expressions.tokens import ExpressionError
from noisyrel.formats.placeholders import check_placeholders
from noisyrel.formats.text import did_you_mean, listing, quote
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.binary_outputs import KINDS, NO_RESULT, is_bare, is_outage
from noisyrel.study.criteria import DESIGN_COLUMNS, KEYWORDS, parse_system
from noisyrel.study.fields import check_names
from noisyrel.study.limit_state import LimitState


def check_limit_state(model: LimitState, inputs: Sequence[str], has_data: bool) -> None:
    """Every name that is defined or used. Faults are keyed from the study's top."""
    _check_defined_names(model, inputs)
    _check_formulas(model, inputs, has_data)
    _check_read_names(model, inputs)
    if model.binary or model.no_result:
        _check_binary_outputs(model, model.parse_criteria(inputs).formulas)


def _check_read_names(model: LimitState, inputs: Sequence[str]) -> None:
    for name in (name for name in model.reads or () if name not in inputs):
        advice = did_you_mean(name, inputs) or f" The inputs are {listing(inputs)}."
        raise KeyFault(f"{quote(name)} is not an input.{advice}", "limit_state", "reads")
    for word in model.command_words:
        try:
            check_placeholders(word, inputs, model.reads)
        except ValueError as error:
            raise KeyFault(str(error), "limit_state", "command") from None
    named = model.names_in_model(inputs).difference(model.read_names(inputs))
    if unlisted := [name for name in inputs if name in named]:
        raise KeyFault(
            f"lacks {listing(unlisted)}, which the model's formula uses. "
            "Complete the list, or remove it: a formula reads the inputs that it names.",
            *("limit_state", "reads"),
        )


def _check_formulas(model: LimitState, inputs: Sequence[str], has_data: bool) -> None:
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


def _check_binary_outputs(model: LimitState, formulas: Mapping[str, Expression]) -> None:
    for name in model.binary if isinstance(model.binary, tuple) else ():
        if name not in (outputs := model.output_names):
            advice = did_you_mean(name, outputs) or (
                f" The outputs are {listing(outputs)}." if outputs else " For g, write `true`."
            )
            raise KeyFault(f"{quote(name)} is not an output.{advice}", "limit_state", "binary")
        if not is_bare(name, formulas):
            raise KeyFault(
                f"{name} is 1 or 0, so it is a criterion by itself and is in no formula. Write "
                f"`{name}: {name}` under `criteria`, and join it to the others with `system`.",
                *("limit_state", "binary"),
            )
    if model.no_result and NO_RESULT in (*model.outputs, *model.criteria):
        raise KeyFault(
            f"adds a criterion named {NO_RESULT}. Rename the output or criterion of that name.",
            *("limit_state", "no_result"),
        )
    for kind in model.no_result if isinstance(model.no_result, tuple) else ():
        # A table's `status` column may hold any word.
        if is_outage(kind) or kind == "ok" or not (kind in KINDS or model.kind == "external"):
            advice = did_you_mean(kind, KINDS) or f" Choose from {listing(KINDS)}."
            raise KeyFault(
                f"{quote(kind)} is no way for a design to fail.{advice}", "limit_state", "no_result"
            )
