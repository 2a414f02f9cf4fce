"""How values are written into a command and its templates, and what the solver then reads."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from noisyrel.errors import InvalidInputError
from noisyrel.formats.placeholders import PLACEHOLDER
from noisyrel.formats.yaml.source import KeyPath
from noisyrel.study.limit_state import ModelSpec

# CalculiX and its kin read 20 characters of a number, so a full repr could lose its exponent.
DEFAULT_FORMAT = ".12g"

# Python's format specification, which `check_placeholders` has accepted by now.
_PARTS = re.compile(
    r"(?P<padding>.?[<>=^])?[-+ ]?z?#?0?(?P<width>\d*)[,_]?(?P<digits>(?:\.\d*[,_]?)?[a-zA-Z%]?)"
)
_MOST_DIGITS = 17

Values = Mapping[str, float | int | str]

_COMMENT = re.compile(r"[ \t]*(?:\*\*|(?:#+|!+|%+|//|\$+)[ \t](?!\s*define\b))")
_CONTEXT = 200  # Characters on each side of a placeholder that tell what kind of line it is in.
_SAMPLES: Values = {"seed": 1, "study_dir": "."}


class TooWideError(ValueError):
    """No form of the value fits its field."""


@dataclass(frozen=True)
class NumberFormat:
    """With `fixed`, the text never outgrows the format's width, which would shift the line."""

    spec: str
    fixed: bool = False

    @property
    def width(self) -> int:
        return int(self._part("width") or 0)

    def text(self, value: float | int | str) -> str:
        text = format(value, self.spec or (DEFAULT_FORMAT if isinstance(value, float) else ""))
        if not self.fixed or len(text) <= self.width:
            return text
        forms = []
        if isinstance(value, int):
            # The last digits of a seed are as random as the whole.
            forms = [format(value % 10**n, self.spec) for n in range(self.width, 0, -1)]
        elif isinstance(value, float) and not self.spec.endswith("%"):
            forms = sorted(_forms(value), key=lambda form: abs(float(form) - value))
        pad = str.ljust if self._part("padding").endswith("<") else str.rjust
        for form in forms:
            if len(form) <= self.width:
                return pad(form, self.width)
        raise TooWideError(f"{text.strip()} does not fit into its {self.width} columns in any form")

    def written(self, value: float) -> float:
        """The value that a reader of `text(value)` gets."""
        if not self.spec or (self.fixed and len(format(value, self.spec)) > self.width):
            return float(self.text(value))
        text = format(value, re.sub("[,_]", "", self._part("digits")).replace("n", "g"))
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)

    def _part(self, name: str) -> str:
        parts = _PARTS.fullmatch(self.spec)
        return (parts[name] or "") if parts else ""


def _forms(value: float) -> Iterator[str]:
    """Ways to write the value that C, Python and Fortran all read alike, the plainest first.

    Each has a point, without which Fortran's F8.1 would take the last digit for a decimal.
    """
    for decimals in range(_MOST_DIGITS):
        yield f"{value:#.{decimals}f}"
    for decimals in range(_MOST_DIGITS):
        mantissa, exponent = f"{value:#.{decimals}E}".split("E")
        yield f"{mantissa}E{int(exponent)}"
    for decimals in range(1, _MOST_DIGITS):
        yield re.sub(r"^(-?)0\.", r"\1.", f"{value:.{decimals}f}")


def fill(text: str, values: Values, is_template: bool = False) -> str:
    """`text` with every placeholder replaced. What is filled in is not searched again."""
    return PLACEHOLDER.sub(lambda mark: render(mark, values, is_template), text)


def render(mark: re.Match[str], values: Values, is_template: bool = False) -> str:
    return _format_of(mark, is_template).text(values[mark["name"]])


def _format_of(mark: re.Match[str], is_template: bool) -> NumberFormat:
    """A width is a field of fixed columns, unless its surroundings show it to be mere padding."""
    padded = NumberFormat(mark["format"] or "")
    if not padded.width:
        return padded
    before = mark.string[max(0, mark.start() - _CONTEXT) : mark.start()].rpartition("\n")[2]
    after = mark.string[mark.end() : mark.end() + _CONTEXT].partition("\n")[0]
    if before.endswith("}}") or re.match(r"\{\{|\d", after):
        return NumberFormat(padded.spec, fixed=True)
    # C programmers write 1.6e, which no value fits, for "as wide as it takes".
    never_fits = len(padded.text(_SAMPLES.get(mark["name"], 1.0))) > padded.width
    is_separated = re.match(r"\s*[,;)\]}\"'<]", after) or (
        re.search(r"[,;:=(\[]\s*$", before) and "{{" not in after
    )
    is_free = never_fits or is_separated or _in_comment(mark) or mark["name"] == "study_dir"
    return NumberFormat(padded.spec, fixed=is_template and not is_free)


def _in_comment(mark: re.Match[str]) -> bool:
    return bool(_COMMENT.match(mark.string, mark.string.rfind("\n", 0, mark.start()) + 1))


@dataclass(frozen=True)
class Placeholder:
    """`keys` lead to the part of the study that holds it; `title` names it in messages."""

    name: str
    format: NumberFormat
    keys: KeyPath
    title: str
    in_comment: bool

    def too_narrow(self, model: ModelSpec, error: TooWideError) -> InvalidInputError:
        remedy = "Widen the field or change the units; in a free format, leave the width out."
        return model.invalid(self.keys, f"{self.title} is too narrow: {error}. {remedy}")


def placeholders_of(model: ModelSpec) -> list[Placeholder]:
    """Those of the command and its templates, but for comments that only repeat a value."""
    spec = model.limit_state
    keys = ("limit_state", "command")
    found = [each for word in spec.command_words for each in _placeholders(word, keys)]
    for index, name in enumerate(spec.templates):
        text = (model.folder / name).read_bytes().decode(errors="surrogateescape")
        found += _placeholders(text, ("limit_state", "templates", index), name)
    used = {each.name for each in found if not each.in_comment}
    return [each for each in found if not (each.in_comment and each.name in used)]


def _placeholders(text: str, keys: KeyPath, template: str = "") -> Iterator[Placeholder]:
    seen = set()
    for mark in PLACEHOLDER.finditer(text):
        name, form = mark["name"], _format_of(mark, bool(template))
        in_comment = bool(template) and _in_comment(mark)
        if (name, form, in_comment) not in seen:
            seen.add((name, form, in_comment))
            line = text.count("\n", 0, mark.start()) + 1
            title = f"in {template}, line {line}: {mark[0]}" if template else mark[0]
            yield Placeholder(name, form, keys, title, in_comment)


def as_written(value: float, formats: Sequence[NumberFormat]) -> float:
    """The value rounded until all formats hold it, so that it is the same wherever it is read.

    The default format is taken as exact: its twelve digits are finer than any model.
    """
    for _ in formats:
        for each in formats:
            value = each.written(value) if each.spec else value
    return value
