"""Where a command writes one of its outputs."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Annotated, ClassVar, Literal, Self, get_args

from pydantic import AfterValidator, model_validator

from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.fields import Section, Text, one_of

Take = Literal["last", "first", "min", "max", "absmax", "mean", "all"]
_LOCATORS = ("pattern", "key", "column")


def _check_pattern(pattern: str) -> str:
    try:
        groups = re.compile(pattern).groups
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(
            f"not a valid regular expression: {error}. Put a backslash before a literal ( [ * or +."
        ) from None
    if groups == 0:
        raise ValueError(r"put round brackets around the number to read, as in 'tip\s+(\S+)'.")
    if "\b" in pattern:
        raise ValueError(r"double quotes turn \b into a backspace. Use 'single quotes'.")
    return pattern


def _check_inside(name: str) -> str:
    # A file outside the attempt's own folder could be an older attempt's.
    if not name.strip() or PurePath(name).is_absolute() or ".." in PurePath(name).parts:
        raise ValueError("name a file inside the folder where the command runs, such as out.dat.")
    return name


def _check_filled(name: str) -> str:
    if not name.strip():
        raise ValueError("is empty. Name what to read.")
    return name.strip()


def _check_table(table: str) -> str:
    if re.fullmatch(r"-?0+", table.strip()):
        raise ValueError("tables count from 1, and the last is -1.")
    return _check_filled(table)


_TAKE = one_of(*get_args(Take), maxabs="absmax", minimum="min", maximum="max", average="mean")


class OutputSpec(Section):
    """A number or an array that the command writes."""

    example = r"{file: beam.dat, pattern: 'tip\s+(\S+)'}"
    advice: ClassVar[Mapping[str, str]] = {
        "regex": "Did you mean 'pattern'?",
        **dict.fromkeys(("json", "path", "field"), "Did you mean 'key', or 'file'?"),
        **dict.fromkeys(("row", "reduce", "aggregate"), "Did you mean 'take'?"),
    }

    file: Annotated[Text, AfterValidator(_check_inside)] | None = None
    """The file to read, in the folder where the command ran. Default: standard output."""
    pattern: Annotated[Text, AfterValidator(_check_pattern)] | None = None
    """A regular expression. The number is its first group."""
    key: Annotated[Text, AfterValidator(_check_filled)] | None = None
    """A dotted path into JSON, such as storeys.0.drift. Lists count from 0."""
    column: Annotated[Text, AfterValidator(_check_filled)] | None = None
    """A table's column, by its name or by its number from 1."""
    table: Annotated[Text, AfterValidator(_check_table)] | None = None
    """Which of the tables with that column: words above it, its number (-1 is the last), or all."""
    take: Annotated[Take, _TAKE] | None = None
    """Which of several matches, rows or items is the output, or `all` as an array. Default: last,
    but all for a `key` with a * and wherever there is `along`."""
    along: Annotated[Text, AfterValidator(_check_filled)] | None = None
    """The coordinate of an array: another column, key or pattern in the same file."""
    unit: Text | None = None
    """Shown beside the output. Nothing is converted."""

    @property
    def is_array(self) -> bool:
        has_star = "*" in re.split(r"[.\[\]]", self.key or "")
        return self.take == "all" if self.take else self.along is not None or has_star

    @model_validator(mode="after")
    def _check_one_locator(self) -> Self:
        given = [key for key in _LOCATORS if getattr(self, key) is not None]
        if not given:
            raise KeyFault(
                "say where the number is: add a `pattern` for text, a `key` for JSON or a "
                "`column` for a table."
            )
        if len(given) > 1:
            raise KeyFault(f"cannot be used with `{given[0]}`. Keep one of them.", given[1])
        if self.table is not None and self.column is None:
            raise KeyFault("chooses the table of a `column`. Add one, or remove this.", "table")
        if self.along is not None and not self.is_array:
            raise KeyFault(
                f"is the coordinate of an array, and `take: {self.take}` gives one number. "
                "Write `take: all`, or remove this.",
                "along",
            )
        if self.along is not None and self.pattern is not None:
            try:
                _check_pattern(self.along)
            except ValueError as error:
                raise KeyFault(f"beside a `pattern`, this is one too: {error}", "along") from None
        return self
