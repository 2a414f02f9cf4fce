"""The study's `optimize`: what may be varied, what a design costs, and what it must obey."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field

from noisyrel.formats.expressions.expression import Expression, parse_expression
from noisyrel.formats.expressions.parser import COMPARISONS, Step, compile_steps
from noisyrel.formats.expressions.tokens import ExpressionError
from noisyrel.formats.text import canonical, did_you_mean, listing, quote
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.fields import Number, Section, Text, Texts, describe, to_number
from noisyrel.study.inputs.input_spec import InputSpec
from noisyrel.study.limit_state import LimitState

# Each is one more input of the surrogate, and one more difference in every step of the search.
MOST_VARIED, MOST_REQUIREMENTS = 30, 100
# An approximate posterior cannot vouch for more nines.
MOST_CONFIDENCE = 0.999


def _to_range(value: Any) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        found = f"a list of {len(value)}" if isinstance(value, list | tuple) else describe(value)
        raise ValueError(
            f"expected [low, high], found {found}. Write two numbers with decimal points, such as "
            "[150, 350]."
        )
    low, high = map(to_number, value)
    if not low < high:
        raise ValueError(
            f"{low:g} must be below {high:g}. Write [low, high], or remove an input that is fixed."
        )
    if not 1e-9 * max(abs(low), abs(high), 1e-100) < high - low < 1e100:
        raise ValueError("this range is too narrow or too wide to compute with. Check its unit.")
    return low, high


def _check_confidence(value: float) -> float:
    if value > MOST_CONFIDENCE:
        raise ValueError(f"must be at most {MOST_CONFIDENCE}. It is a fraction: 0.95 for 95%.")
    return value


class Requirement(NamedTuple):
    """Holds where `slack` is >= 0, or for an equation where it is 0."""

    slack: Expression
    is_equation: bool


class Optimize(Section):
    """Look for the cheapest design that meets the `target`."""

    example = "{vary: {b: [150, 350]}, minimize: b}"
    advice: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("cost", "objective", "min"), "Did you mean 'minimize'?"),
        **dict.fromkeys(("maximize", "maximise"), "Write `minimize`, with a minus sign."),
        **dict.fromkeys(("variables", "bounds", "design"), "Did you mean 'vary'?"),
        **dict.fromkeys(("constraints", "subject_to"), "Did you mean 'require'?"),
        **dict.fromkeys(("target", "beta", "pf"), "Write `target: {beta: 3}` at the top level."),
    }

    vary: dict[str, Annotated[tuple[float, float], BeforeValidator(_to_range)]]
    """[low, high] for a constant's value, or for a random input's mean. Its std or cov stays."""
    minimize: Text
    """The cost, as a formula of the inputs and `let`. A random input stands for its mean."""
    require: Texts = ()
    """Conditions that a design must obey, such as `h <= b`."""
    confidence: Annotated[Number, AfterValidator(_check_confidence)] = Field(default=0.95, ge=0.5)
    """The probability that the target is really met. 0.5 takes the best estimate."""

    def parse_cost(self, inputs: Mapping[str, InputSpec], model: LimitState) -> Expression:
        cost = self._parse(self.minimize, inputs, model, "minimize")
        if cost.steps[-1].text in (*COMPARISONS, "and", "or"):
            raise KeyFault(
                "this is a condition, which belongs under `require`. Give a cost, such as b * h.",
                *("optimize", "minimize"),
            )
        return cost

    def parse_requirements(
        self, inputs: Mapping[str, InputSpec], model: LimitState
    ) -> list[Requirement]:
        found = []
        for index, text in enumerate(self.require):
            whole = self._parse(text, inputs, model, "require", index)
            for *sides, last in _joined_by_and(whole.steps):
                if last.action != "operator" or last.text not in ("<", "<=", ">", ">=", "=="):
                    raise KeyFault(
                        "must compare two values with <=, >= or ==, as in `h <= b`.",
                        *("optimize", "require", index),
                    )
                sides.append(Step("operator", "-", arguments=2))
                sides += [Step("operator", "negate", arguments=1)] * ("<" in last.text)
                slack = Expression(whole.definitions, tuple(sides))
                found.append(Requirement(slack, last.text == "=="))
        return found

    def check_against(self, inputs: Mapping[str, InputSpec], model: LimitState) -> None:
        """Faults are keyed from the study's top."""
        if not 0 < len(self.vary) <= MOST_VARIED:
            raise KeyFault(
                f"name from 1 to {MOST_VARIED} inputs, as in `vary: {{b: [150, 350]}}`.",
                *("optimize", "vary"),
            )
        if len(self.require) > MOST_REQUIREMENTS:
            raise KeyFault(f"keep at most {MOST_REQUIREMENTS} conditions.", "optimize", "require")
        for name, limits in self.vary.items():
            if fault := _why_not_varied(name, limits, inputs):
                raise KeyFault(fault, "optimize", "vary", name)
        self.parse_cost(inputs, model)
        self.parse_requirements(inputs, model)

    def _parse(
        self, text: str, inputs: Mapping[str, InputSpec], model: LimitState, *keys: str | int
    ) -> Expression:
        names = [*inputs, *model.outputs]
        known = {canonical(name): name for name in (*names, *model.let)}
        try:
            steps = compile_steps(text, known)
        except ExpressionError as error:
            raise KeyFault(str(error), "optimize", *keys) from None
        formula = Expression(parse_expression("0", names, model.let).definitions, steps)
        if outputs := sorted(formula.names & model.outputs.keys()):
            raise KeyFault(
                f"uses the output {outputs[0]}, but must be known without running the model. "
                "Write it in the inputs; a limit on an output is one of the `criteria`.",
                *("optimize", *keys),
            )
        return formula


def _why_not_varied(
    name: str, limits: tuple[float, float], inputs: Mapping[str, InputSpec]
) -> str | None:
    if name not in inputs:
        advice = did_you_mean(name, inputs) or f" The inputs are {listing(inputs)}."
        return (
            f"{quote(name)} is not an input.{advice} To vary a dimension, list it under `inputs` "
            f"as `{{distribution: constant, value: {limits[0]:g}}}`."
        )
    spec = inputs[name]
    if spec.is_discrete:
        return "a discrete input has no mean to vary. Vary a constant that its formulas use."
    if isinstance(spec.mean, str):
        return f"the mean of {name} is a formula. Vary the constants that it uses."
    if spec.cov is not None and limits[0] <= 0 <= limits[1]:
        return f"{name} has a `cov`, so a mean of 0 leaves it no spread. Keep 0 out of the range."
    return None


def _joined_by_and(steps: tuple[Step, ...]) -> Iterator[tuple[Step, ...]]:
    if steps[-1] != Step("operator", "and", arguments=2):
        yield steps
        return
    middle, missing = len(steps) - 1, 1
    while missing:
        middle -= 1
        missing += steps[middle].arguments - 1
    yield from _joined_by_and(steps[:middle])
    yield from _joined_by_and(steps[middle:-1])
