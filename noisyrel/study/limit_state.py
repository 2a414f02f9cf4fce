"""The `limit_state` section: an expression, a Python function, a command, or the user."""

import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from noisyrel.errors import InvalidInputError
from noisyrel.formats.expressions.expression import Expression, parse_expression
from noisyrel.formats.limits import MAX_CRITERIA, MAX_OUTPUTS
from noisyrel.formats.text import quote
from noisyrel.formats.yaml.source import KeyFault, KeyPath
from noisyrel.study.binary_outputs import Binary, BinaryOutputs, NoResult, is_bare
from noisyrel.study.criteria import PERIOD, Criteria, parse_system
from noisyrel.study.fields import Flag, Integer, Number, Section, Text, Texts, to_text
from noisyrel.study.output_spec import OutputSpec

Kind = Literal["expression", "python", "command", "external"]

_COMMON = ("expression", "reads", "outputs", "let", "criteria", "system", "binary", "no_result")
KEYS_OF_KIND: dict[Kind, tuple[str, ...]] = {
    "expression": _COMMON,
    "python": ("python", "vectorized", "timeout", "retries", *_COMMON),
    "command": ("command", "templates", "files", *_COMMON, "timeout", "retries"),
    "external": ("external", *_COMMON),
}


_OUTPUT_FORMS: dict[str, tuple[type, str]] = {
    "command": (OutputSpec, f"say where the command writes it, as in `{OutputSpec.example}`."),
    "expression": (str, "give its formula. Where to read an output goes with `command` only."),
    "python": (type(None), "the function returns it, so list only names: `outputs: [d1, M]`."),
    "external": (type(None), "a table's column holds it, so list only names: `outputs: [d1, M]`."),
}


def _to_command(value: Any) -> str | tuple[str, ...]:
    if isinstance(value, list | tuple):
        words = [to_text(word) for word in value]
    else:
        value = to_text(value)
        if re.search("[“”„]", value):
            raise ValueError("replace the curly quotes by straight ones.")
        try:
            # A script of several lines may hold comments, and is left to the shell to judge.
            words = value.split() if "\n" in value.strip() else shlex.split(value, comments=True)
        except ValueError as error:
            raise ValueError(
                f"cannot be split into words: {str(error).lower()}. Or write it as a list."
            ) from None
    if not words or not words[0].strip():
        raise ValueError("is empty. Name a program and its arguments.")
    return value if isinstance(value, str) else tuple(words)


def _check_target(target: str) -> str:
    module, _, function = target.strip().rpartition(":")
    is_module = all(part.isidentifier() for part in module.split("."))
    if not (function.isidentifier() and (is_module or module.endswith(".py"))):
        raise ValueError(
            f"{quote(target)} names no function. "
            "Write `model.py:function` or `package.module:function`."
        )
    return target.strip()


def _to_names(value: Any) -> Any:
    """Names need no brackets."""
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else value


def _to_outputs(value: Any) -> Any:
    """A list of names becomes a mapping to None."""
    value = _to_names(value)
    if not isinstance(value, list | tuple):
        return value
    outputs: dict[str, None] = {}
    for index, name in enumerate(value):
        if isinstance(name, Mapping):
            raise KeyFault("write `name: ...` without a dash before it, or list only names.", index)
        if to_text(name) in outputs:
            raise KeyFault(f"{quote(name)} is listed twice. Remove one.", index)
        outputs[to_text(name)] = None
    return outputs


def _to_output(value: Any) -> OutputSpec | str | None:
    # Chosen here, since a union's message would be of whichever form comes first.
    if isinstance(value, Mapping | OutputSpec):
        return OutputSpec.model_validate(value)
    return None if value is None else to_text(value)


Output = Annotated[OutputSpec | str | None, BeforeValidator(_to_output)]


class LimitState(Section):
    """The model g. Failure is where g <= 0."""

    example = "{expression: R - S}"
    advice: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("g", "formula"), "Did you mean 'expression'?"),
        "function": "Did you mean 'expression', or 'python'?",
        **dict.fromkeys(
            ("noise", "initial", "k", "budget", "method", "seed", "data"),
            "It belongs at the top level: remove its indentation.",
        ),
    }

    python: Annotated[Text, AfterValidator(_check_target)] | None = None
    """`model.py:function` or `package.module:function`, called with the inputs by keyword."""
    vectorized: Flag = False
    """Whether the Python function takes arrays and returns an array."""
    command: Annotated[str | tuple[str, ...], BeforeValidator(_to_command)] | None = None
    """A program, run once per point in a fresh folder, with {{name}} filled in."""
    templates: Texts = ()
    """Files copied into the command's folder with {{name}} filled in."""
    files: Texts = ()
    """Files copied into the command's folder as they are."""
    reads: Annotated[tuple[Text, ...] | None, BeforeValidator(_to_names)] = None
    """The inputs that the model reads; only the criteria may use the others. Default: those that
    a formula names or a Python function takes, and for any other model all."""
    outputs: Annotated[dict[str, Output], BeforeValidator(_to_outputs)] = Field(
        default_factory=dict
    )
    """What the model gives: names, where a command writes each, or formulas. Default: g alone."""
    let: dict[str, Text] = Field(default_factory=dict)
    """Named values for the formulas. Each may use those above it."""
    expression: Text | None = None
    """g as arithmetic in the names of the inputs and the outputs."""
    criteria: dict[str, Text] = Field(default_factory=dict)
    """The design's checks: formulas of outputs, inputs and `let`. Each fails where it is <= 0."""
    system: Text | None = None
    """When the whole fails: `series` (default), `parallel`, or a formula of the criteria."""
    binary: Binary = None
    """Whether g is 1 where the part held and 0 where it failed; or the outputs that are."""
    no_result: NoResult = None
    """`failure` counts a run without a result as a failed design; or such kinds of run."""
    timeout: Number | None = Field(default=None, gt=0)
    """Seconds that one attempt of the command or of the Python function may take."""
    retries: Integer = Field(default=0, ge=0, le=100)
    """How many more attempts a failed evaluation gets."""
    external: Flag = False
    """You run the model or the experiment yourself, through `ask` and `tell`."""

    # Those of the study's `time`.
    _periods: int | None = PrivateAttr(default=None)

    @property
    def kind(self) -> Kind:
        if self.external:
            return "external"
        if self.command is not None:
            return "command"
        if self.python is not None:
            return "python"
        # Outputs that are only named, with no model to give them, are columns of the `data`.
        only_named = self.outputs and all(output is None for output in self.outputs.values())
        return "external" if only_named else "expression"

    @property
    def output_names(self) -> list[str]:
        """Empty for a model that gives g itself."""
        return list(self.outputs or self.criteria)

    @property
    def output_specs(self) -> dict[str, OutputSpec]:
        """Where a command writes its outputs."""
        return {name: spec for name, spec in self.outputs.items() if isinstance(spec, OutputSpec)}

    @property
    def command_words(self) -> tuple[str, ...]:
        return (self.command,) if isinstance(self.command, str) else self.command or ()

    @property
    def python_file(self) -> str | None:
        """The file that `python` names, unless it names a module."""
        module = (self.python or "").rpartition(":")[0]
        return module if module.endswith(".py") else None

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if self.kind == "expression" and not (self.expression is not None or self.output_names):
            raise KeyFault("give one of `expression`, `python`, `command` or `external: true`.")
        for key, field in type(self).model_fields.items():
            is_set = getattr(self, key) != field.get_default(call_default_factory=True)
            if is_set and key not in KEYS_OF_KIND[self.kind]:
                owners = " or ".join(f"`{k}`" for k, keys in KEYS_OF_KIND.items() if key in keys)
                where = "Keep one of them." if key in KEYS_OF_KIND else f"It goes with {owners}."
                raise KeyFault(f"cannot be used with `{self.kind}`. {where}", key)
        if self.expression is None and len(self.outputs) == 1 and not (self.let or self.criteria):
            self._fill_in("expression", *self.outputs)
        _check_shape(self)
        return self

    def parse_model(self, inputs: Sequence[str]) -> dict[str, Expression]:
        """The formula of each output, in a limit state that has no other model."""
        texts = self.outputs or self.criteria or {"g": self.expression}
        names = [*inputs, *self.outputs]
        return {name: parse_expression(str(text), names, self.let) for name, text in texts.items()}

    def read_names(self, inputs: Sequence[str]) -> list[str]:
        """Those of the `inputs` that the model reads, in their order."""
        if self.reads is None and self.kind == "expression":
            named = self.names_in_model(inputs)
            return [name for name in inputs if name in named]
        return [name for name in inputs if self.reads is None or name in self.reads]

    def names_in_model(self, inputs: Sequence[str]) -> set[str]:
        """The inputs, outputs and entries of `let` in the formulas that are the model."""
        formulas = self.parse_model(inputs).values() if self.kind == "expression" else ()
        return {name for formula in formulas for name in formula.names}

    def parse_criteria(self, inputs: Sequence[str]) -> Criteria:
        """What is computed from the model's outputs.

        Criteria that are the model themselves, for want of any other, are also its outputs.
        """
        criteria = self._parse_formulas(inputs)
        if self._periods and self.outputs:
            reads_period = PERIOD in self.read_names(inputs)
            criteria = replace(criteria, periods=self._periods, reads_period=reads_period)
        kinds = (self.no_result,) if isinstance(self.no_result, str) else self.no_result or ()
        if self.binary is not True:
            listed = BinaryOutputs(self.binary or (), no_result=kinds)
            return replace(criteria, binary_outputs=listed)
        bare = tuple(name for name in criteria.outputs if is_bare(name, criteria.formulas))
        return replace(criteria, binary_outputs=BinaryOutputs(bare, not bare, kinds))

    def _parse_formulas(self, inputs: Sequence[str]) -> Criteria:
        if not self.outputs and not self.criteria:
            return Criteria.of_g()
        texts = self.criteria or {"g": str(self.expression)}
        system = parse_system(self.system or "series", list(texts))
        if not self.outputs:
            return Criteria(tuple(texts), {n: parse_expression(n, [n]) for n in texts}, system)
        names = [*inputs, *self.outputs]
        formulas = {name: parse_expression(text, names, self.let) for name, text in texts.items()}
        return Criteria(tuple(self.outputs), formulas, system)


def _check_shape(model: LimitState) -> None:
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


@dataclass(frozen=True)
class ModelSpec:
    """All that a model needs of its study. `invalid` is the study's."""

    limit_state: LimitState
    inputs: list[str]
    folder: Path
    invalid: Callable[[str | KeyPath, str], InvalidInputError]
    constants: tuple[str, ...] = ()

    @property
    def read_names(self) -> list[str]:
        return self.limit_state.read_names(self.inputs)
