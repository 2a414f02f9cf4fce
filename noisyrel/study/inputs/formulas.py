"""Parameters that are formulas of other inputs, and the order in which to evaluate them."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from noisyrel.formats.expressions.expression import Expression, parse_expression
from noisyrel.formats.expressions.tokens import ExpressionError
from noisyrel.formats.yaml.source import KeyFault, KeyPath
from noisyrel.study.inputs.input_spec import InputSpec


class Formulas:
    """Raises KeyFault, with keys from the top of the study, for a bad formula or a cycle."""

    def __init__(self, inputs: Mapping[str, InputSpec]) -> None:
        self.of: dict[str, dict[KeyPath, Expression]] = {
            name: {keys: _parse(text, inputs, name, keys) for keys, text in spec.formulas.items()}
            for name, spec in inputs.items()
        }
        random = {name for name, spec in inputs.items() if not spec.is_constant}
        self.parents = {
            name: sorted(random & {used for each in formulas.values() for used in each.names})
            for name, formulas in self.of.items()
        }
        # Of the conditional inputs only; parents come before their children.
        self.ancestors: dict[str, set[str]] = {}
        for name in self._in_order():
            if parents := self.parents[name]:
                self.ancestors[name] = set(parents).union(
                    *(self.ancestors.get(parent, ()) for parent in parents)
                )

    def _in_order(self) -> list[str]:
        try:
            return list(TopologicalSorter(self.parents).static_order())
        except CycleError as error:
            name, *others = error.args[1][::-1]
        keys = next(keys for keys, each in self.of[name].items() if others[0] in each.names)
        chain = "itself" if len(others) == 1 else ", which depends on ".join(others)
        raise KeyFault(
            f"{name} depends on {chain}. Break the circle: give one of these inputs a "
            "distribution that needs none of them.",
            "inputs",
            name,
            *keys,
        )


def _parse(text: str, inputs: Mapping[str, InputSpec], name: str, keys: KeyPath) -> Expression:
    try:
        # The parser takes a bare condition for a mistaken limit state; here it is 1 or 0.
        return parse_expression("0 + parameter_", inputs, {"parameter_": text})
    except ExpressionError as error:
        message = f"expected a number, or a formula of other inputs: {error}"
        raise KeyFault(message, "inputs", name, *keys) from None
