"""The `system` key: criteria joined by `and`, `or`, brackets and `at_least`."""

from collections.abc import Callable, Sequence

from noisyrel.formats.expressions.tokens import ExpressionError, Token, fault_at, tokenize
from noisyrel.formats.limits import MAX_EXPRESSION_DEPTH
from noisyrel.formats.text import canonical, did_you_mean, listing, quote
from noisyrel.study.criteria import Gate

KEYWORDS = ("series", "parallel", "and", "or", "at_least")


def parse_system(text: str, criteria: Sequence[str]) -> Gate:
    """A gate whose leaves are positions in `criteria`."""
    needed = {"series": 1, "parallel": len(criteria)}.get(text.strip().lower())
    if needed is not None:
        return Gate(needed, tuple(range(len(criteria))))
    return _SystemParser(text, criteria).parse()


class _SystemParser:
    def __init__(self, text: str, criteria: Sequence[str]) -> None:
        self._text, self._criteria = text, [canonical(name) for name in criteria]
        self._tokens = list(tokenize(text))[::-1]
        self._depth = 0

    def parse(self) -> Gate:
        gate = self._any()
        if self._tokens[-1].kind != "end":
            raise self._fault(self._tokens[-1], "join criteria with `and` or `or`.")
        return gate if isinstance(gate, Gate) else Gate(1, (gate,))

    def _any(self) -> Gate | int:
        self._depth += 1
        if self._depth > MAX_EXPRESSION_DEPTH:
            raise self._fault(self._tokens[-1], "nested too deeply. Remove some brackets.")
        parts = self._joined("or", self._all)
        self._depth -= 1
        return parts[0] if len(parts) == 1 else Gate(1, parts)

    def _all(self) -> Gate | int:
        parts = self._joined("and", self._part)
        return parts[0] if len(parts) == 1 else Gate(len(parts), parts)

    def _joined(self, word: str, read: Callable[[], Gate | int]) -> tuple[Gate | int, ...]:
        parts = [read()]
        while self._tokens[-1].text.lower() == word:
            self._tokens.pop()
            parts.append(read())
        return tuple(parts)

    def _part(self) -> Gate | int:
        token = self._tokens.pop()
        if token.text == "(":
            inner = self._any()
            self._expect(")")
            return inner
        if token.text == "at_least":
            return self._at_least()
        if token.kind != "name":
            raise self._fault(token, "expected the name of a criterion here.")
        if canonical(token.text) not in self._criteria:
            advice = did_you_mean(token.text, [*self._criteria, "series", "parallel", "at_least"])
            known = f" The criteria are {listing(self._criteria)}."
            raise self._fault(token, f"{quote(token.text)} is not a criterion.{advice or known}")
        return self._criteria.index(canonical(token.text))

    def _at_least(self) -> Gate:
        self._expect("(")
        count = self._tokens.pop()
        if not count.text.isdecimal() or len(count.text) > 9:
            raise self._fault(count, "begin with a whole number, as in at_least(2, a, b, c).")
        self._expect(",")
        parts = self._joined(",", self._any)
        self._expect(")")
        if not 1 <= int(count.text) <= len(parts):
            raise self._fault(count, f"must be from 1 to {len(parts)}, the number of its parts.")
        return Gate(int(count.text), parts)

    def _expect(self, symbol: str) -> None:
        if (token := self._tokens.pop()).text != symbol:
            raise self._fault(token, f"expected '{symbol}' here.")

    def _fault(self, token: Token, message: str) -> ExpressionError:
        return fault_at(self._text, token.start, message)
