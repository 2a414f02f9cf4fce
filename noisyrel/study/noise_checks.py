"""The rules for formulas under `noise.sigma`, and for constants with `precision: true`."""

from collections.abc import Mapping

from noisyrel.formats.expressions.expression import Expression, parse_expression
from noisyrel.formats.expressions.tokens import ExpressionError
from noisyrel.formats.text import did_you_mean, listing, quote
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.inputs.formulas import Formulas
from noisyrel.study.inputs.input_spec import InputSpec
from noisyrel.study.limit_state import LimitState
from noisyrel.study.settings import Noise


def parse_level(level: float | str, model: LimitState, inputs: list[str]) -> Expression:
    """A model without outputs gives g, which the formula may then use."""
    return parse_expression(str(level), [*inputs, *(model.output_names or ["g"])], model.let)


def check_levels(noise: Noise, model: LimitState, inputs: Mapping[str, InputSpec]) -> None:
    """Faults are keyed from the study's top."""
    outputs, is_by_name = model.output_names, isinstance(noise.sigma, dict)
    for name in noise.sigma if isinstance(noise.sigma, dict) else ():
        if name not in outputs:
            known = did_you_mean(name, outputs) or f" The outputs are {listing(outputs)}."
            advice = known if outputs else " This model gives g alone, so give one number."
            raise KeyFault(f"{quote(name)} is not an output.{advice}", "noise", "sigma", name)
    for name, text in noise.formulas.items():
        keys = ("noise", "sigma", name) if is_by_name else ("noise", "sigma")
        try:
            used = parse_level(text, model, list(inputs)).names
        except ExpressionError as error:
            raise KeyFault(
                f"expected a number, or a formula of inputs and listed `outputs`: {error}", *keys
            ) from None
        unread = used.difference(model.read_names(list(inputs)))
        for each in (n for n, spec in inputs.items() if n in unread and not spec.is_constant):
            raise KeyFault(
                f"uses {each}, which the model does not read, so its noise cannot depend on it. "
                "Remove it here, or list all the model's inputs under `limit_state.reads`.",
                *keys,
            )


def check_precision(
    name: str, inputs: Mapping[str, InputSpec], model: LimitState, varied: Mapping[str, object]
) -> None:
    """Runs at any value of this constant are pooled, so nothing but their noise may rest on it."""
    formulas = Formulas(inputs).of
    using = (each for each in inputs for f in formulas[each].values() if name in f.names)
    users = [f"the distribution of {each}" for each in using]
    users += ["a criterion"] * (name in model.parse_criteria(list(inputs)).names)
    users += ["`optimize.vary`"] * (name in varied)
    if users:
        raise KeyFault(
            f"says that {name} changes only the level of the noise, but {users[0]} uses {name}. "
            "Remove one of the two.",
            *("inputs", name, "precision"),
        )
