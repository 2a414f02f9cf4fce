"""A workbook's formula as a tree, and the branch that each IF in it has taken.

Nothing is recalculated. Only conditions are evaluated, from the values that the workbook stores.
"""

import operator
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any


class Reference(str):
    """The name of a cell or a range."""


@dataclass
class Call:
    """A function and its arguments. Plain brackets are a function without a name."""

    name: str
    arguments: list["Terms"]


# Operands and operators, from left to right.
Terms = list[str | Call]

_COMPARISONS = {
    **{"=": operator.eq, "<>": operator.ne, "<": operator.lt},
    **{"<=": operator.le, ">": operator.gt, ">=": operator.ge},
}
# Texts are compared without regard to case, so UPPER and LOWER change nothing.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("", "UPPER", "LOWER"), lambda value: value),
    "TRIM": lambda text: " ".join((text or "").split()),
    "ABS": lambda number: abs(number or 0),
    "TRUE": lambda: True,
    "NOT": operator.not_,
    "AND": lambda *values: all(value for value in values if value is not None),
    "OR": lambda *values: any(values),
    "ISBLANK": lambda value: value is None,
    "ISNUMBER": lambda value: type(value) in (int, float),
    "ISTEXT": lambda value: isinstance(value, str),
}


class _UnknownError(Exception):
    """The condition uses something that is not evaluated here."""


def parse_formula(formula: str) -> Terms:
    """No terms at all for a formula that cannot be parsed."""
    from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError

    try:
        tokens = [token for token in Tokenizer(formula).items if token.type != Token.WSPACE]
    except (TokenizerError, IndexError):
        return []
    calls = [Call("", [[]])]
    for token in tokens:
        terms = calls[-1].arguments[-1]
        if token.subtype == Token.OPEN:
            calls.append(Call(token.value[:-1].upper().removeprefix("_XLFN."), [[]]))
            terms.append(calls[-1])
        elif token.subtype == Token.CLOSE and len(calls) > 1:
            calls.pop()
        elif token.type == Token.SEP:
            calls[-1].arguments.append([])
        else:
            terms.append(Reference(token.value) if token.subtype == Token.RANGE else token.value)
    return calls[0].arguments[0]


class Branches:
    """Of one formula, whose stored result is `result`.

    `values_of` gives the filled values of a cell or a range, or None if they cannot be known.
    """

    def __init__(self, values_of: Callable[[str], list[Any] | None], result: Any) -> None:
        self._values_of, self._result = values_of, result

    def used(self, call: Call) -> tuple[list[Terms], list[Terms]]:
        """The conditions that this call has tested, and the arguments that its value comes from."""
        first, *rest = call.arguments
        if call.name in ("IF", "IFS"):
            cases = call.arguments
        elif call.name == "SWITCH":
            cases = rest.copy()
            cases[:-1:2] = [[*first, "=", *case] for case in rest[:-1:2]]
        elif call.name == "CHOOSE":
            cases = [x for n, case in enumerate(rest, 1) for x in ([*first, "=", str(n)], case)]
        else:
            return [], call.arguments
        # Conditions and their branches alternate. A last branch without a condition is the default.
        conditions: list[Terms] = []
        possible: list[Terms] = []
        for condition, branch in zip(cases[::2], cases[1::2], strict=False):
            conditions.append(condition)
            try:
                if self._value(condition):
                    return conditions, [*possible, branch]
            except _UnknownError:
                possible.append(branch)
        possible += cases[-1:] * (len(cases) % 2)
        # Where the condition is not evaluated, a branch that equals the result is the one taken.
        for branch in possible:
            with suppress(_UnknownError):
                if self._value(branch) == self._result:
                    return conditions, [branch]
        return conditions, possible

    def _value(self, terms: Terms) -> Any:
        """None for an empty cell."""
        try:
            return self._evaluate(terms)
        except (TypeError, ValueError, AttributeError):
            raise _UnknownError from None

    def _evaluate(self, terms: Terms) -> Any:
        for at, term in enumerate(terms):
            if isinstance(term, str) and term in _COMPARISONS:
                left, right = self._evaluate(terms[:at]), self._evaluate(terms[at + 1 :])
                return _COMPARISONS[term](_comparable(left, right), _comparable(right, left))
        match terms:
            case ["-", operand]:
                return -(self._evaluate([operand]) or 0)
            case [Call(name, arguments)] if name in _FUNCTIONS:
                return _FUNCTIONS[name](*(self._evaluate(each) for each in arguments if each))
            case [Reference() as cell] if (values := self._values_of(cell)) is not None:
                if ":" not in cell:
                    return values[0] if values else None
            case [str(text)] if text.startswith('"'):
                return text[1:-1].replace('""', '"')
            case [str(text)]:
                return text == "TRUE" if text in ("TRUE", "FALSE") else float(text)
        raise _UnknownError


def _comparable(value: Any, other: Any) -> Any:
    """An empty cell is an empty text beside a text, and otherwise 0."""
    if value is None:
        return "" if isinstance(other, str) else 0
    return value.casefold() if isinstance(value, str) else value
