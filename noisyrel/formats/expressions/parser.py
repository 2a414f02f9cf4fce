"""Turn an expression into steps for a stack machine, by precedence climbing."""

import math
from collections.abc import Container, Mapping
from typing import Literal, NamedTuple

from noisyrel.formats.expressions.functions import CONSTANTS, FUNCTIONS
from noisyrel.formats.expressions.tokens import ExpressionError, Token, fault_at, tokenize
from noisyrel.formats.limits import MAX_EXPRESSION_DEPTH
from noisyrel.formats.text import canonical, did_you_mean, listing, quote

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_PRECEDENCE = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(COMPARISONS, 3),
    **dict.fromkeys("+-", 4),
    **dict.fromkeys("*/", 5),
    "**": 7,
}
# Between a product and a power, as in mathematics: -x**2 is -(x**2).
_SIGN_PRECEDENCE = 6


class Step(NamedTuple):
    """Push a number or a named value, or replace the top `arguments` values by a result.

    No text parses to a `table`, which gives its entry at a place that counts from 1.
    """

    action: Literal["number", "name", "operator", "function", "table"]
    text: str = ""
    number: float = 0.0
    arguments: int = 0
    entries: tuple[float, ...] = ()


def compile_steps(
    text: str, names: Mapping[str, str], later: Container[str] = ()
) -> tuple[Step, ...]:
    """`names` maps each known name's canonical form to itself; `later` ones are not known yet."""
    return _Parser(text, names, later).parse()


class _Parser:
    def __init__(self, text: str, names: Mapping[str, str], later: Container[str]) -> None:
        self._text = text
        self._names = names
        self._later = later
        self._tokens = list(tokenize(text))
        self._position = 0
        self._depth = 0
        self._steps: list[Step] = []

    def parse(self) -> tuple[Step, ...]:
        self._expression(0)
        if self._peek().kind != "end":
            raise self._unexpected()
        return tuple(self._steps)

    def _peek(self, ahead: int = 0) -> Token:
        return self._tokens[self._position + ahead]

    def _take(self) -> Token:
        self._position += 1
        return self._peek(-1)

    def _fault(self, token: Token, message: str) -> ExpressionError:
        return fault_at(self._text, token.start, message)

    def _expression(self, weakest: int) -> None:
        """Read an operand, then every operator that binds more tightly than `weakest`."""
        self._depth += 1
        if self._depth > MAX_EXPRESSION_DEPTH:
            raise self._fault(
                self._peek(),
                f"nested deeper than the limit of {MAX_EXPRESSION_DEPTH} levels. "
                "Name some of its parts under `let`.",
            )
        self._operand()
        while (precedence := _PRECEDENCE.get(self._peek().text, 0)) > weakest:
            operator = self._take().text
            # A power groups from the right: 2**3**2 is 2**9.
            self._expression(precedence - 1 if operator == "**" else precedence)
            self._steps.append(Step("operator", operator, arguments=2))
            if operator in COMPARISONS and self._peek().text in COMPARISONS:
                raise self._fault(self._peek(), "write `a < b and b < c` for two comparisons.")
        self._depth -= 1

    def _operand(self) -> None:
        token = self._take()
        if token.kind == "number":
            self._number(token)
        elif token.kind == "name" and self._peek().text == "(":
            self._call(token)
        elif token.kind == "name":
            self._name(token)
        elif token.text in ("+", "-"):
            self._expression(_SIGN_PRECEDENCE)
            if token.text == "-":
                self._steps.append(Step("operator", "negate", arguments=1))
        elif token.text == "(":
            self._expression(0)
            self._close(token)
        elif token.kind == "end":
            raise self._fault(token, "the expression ends too early. Add the missing value.")
        else:
            advice = " Write abs(x) for |x|." * (token.text == "or")
            raise self._fault(token, f"expected a number, a name or '(' here.{advice}")

    def _number(self, token: Token) -> None:
        number = float(token.text.lower().replace("d", "e"))
        if math.isinf(number):
            raise self._fault(token, "this number is too large. Keep numbers below 1e308.")
        self._steps.append(Step("number", number=number))

    def _name(self, token: Token) -> None:
        name = canonical(token.text)
        if name in self._names:
            self._steps.append(Step("name", self._names[name]))
        elif name in CONSTANTS:
            self._steps.append(Step("number", number=CONSTANTS[name]))
        else:
            advice = did_you_mean(name, [*self._names.values(), "pi"])
            if name in self._later:
                advice = " It is defined further down; an entry of `let` may use those above it."
            elif name in FUNCTIONS:
                advice = f" To call the function, write {name}(...)."
            elif name == "e":
                advice += " For Euler's number, write exp(1)."
            known = f" The names known here are {listing(self._names.values())}."
            raise self._fault(token, f"unknown name {quote(token.text)}.{advice or known}")

    def _call(self, token: Token) -> None:
        name = token.text
        if name not in FUNCTIONS:
            if canonical(name) in self._names or name in CONSTANTS:
                raise self._fault(token, f"{name} is not a function. To multiply, write {name}*(.")
            advice = did_you_mean(name, FUNCTIONS) or f" There are {listing(FUNCTIONS, 60)}."
            raise self._fault(token, f"unknown function {quote(name)}.{advice}")
        opening = self._take()
        count, suspect = 1, None
        self._expression(0)
        while self._peek().text == ",":
            suspect = suspect or (self._peek() if self._at_decimal_comma() else None)
            self._take()
            self._expression(0)
            count += 1
        self._close(opening)
        wanted = FUNCTIONS[name].arguments
        # min(a - 0,5*b, c) would be valid with either meaning of its first comma.
        if suspect and count > (wanted or 2):
            raise self._fault(
                suspect,
                "this may be a decimal comma. Write a decimal point, "
                "or put a space after a comma that separates arguments.",
            )
        if wanted not in (None, count):
            plural = "s" * (wanted != 1)
            raise self._fault(token, f"{name} takes {wanted} argument{plural}, not {count}.")
        self._steps.append(Step("function", name, arguments=count))

    def _at_decimal_comma(self) -> bool:
        before, comma, after = self._peek(-1), self._peek(), self._peek(1)
        return (
            before.kind == after.kind == "number"
            and before.text.isdecimal()
            and "." not in after.text
            and before.start + len(before.text) == comma.start == after.start - 1
        )

    def _close(self, opening: Token) -> None:
        if self._peek().kind == "end":
            raise self._fault(opening, "this bracket is never closed. Add a ')'.")
        if self._peek().text != ")":
            raise self._unexpected()
        self._take()

    def _unexpected(self) -> ExpressionError:
        token = self._peek()
        if token.text == ")":
            return self._fault(token, "this bracket was never opened. Remove it, or add a '('.")
        if token.text == ",":
            return self._fault(
                token, "a comma only separates arguments. Write numbers with a decimal point."
            )
        if token.text == "if":
            return self._fault(token, "write a choice as where(condition, a, b).")
        return self._fault(
            token, f"an operator is missing before {quote(token.text)}. To multiply, write '*'."
        )
