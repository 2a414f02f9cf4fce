"""The kinds of value that a study holds, each read from text or from a Python value."""

import math
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from pathlib import PurePath
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from noisyrel.formats.text import canonical, did_you_mean, listing, quote
from noisyrel.formats.typed_numbers import parse_number
from noisyrel.formats.yaml.source import KeyFault

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def describe(value: Any) -> str:
    """What was found where something else was expected."""
    if isinstance(value, Mapping):
        return "a section with keys"
    if isinstance(value, list | tuple):
        return "a list"
    return "nothing" if value is None else quote(value)


def to_number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise ValueError(f"expected a number, found {describe(value)}. Write one such as 0.5.")
    try:
        number = parse_number(value) if isinstance(value, str) else float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError("must be a finite number, below 1e308 in size.")
    return number


def to_integer(value: Any) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    # Through a float, a long seed would lose its last digits.
    if isinstance(value, str) and value.isdecimal() and len(value) < 100:
        return int(value)
    number = to_number(value)
    if not number.is_integer():
        raise ValueError(f"must be a whole number, not {quote(value)}.")
    if isinstance(value, str) and value.endswith(".000"):
        raise ValueError(f"write {quote(value)} without a point: it may be a thousands separator.")
    return int(number)


def to_flag(value: Any) -> bool:
    if str(value).lower() not in _FLAGS:
        raise ValueError(f"expected true or false, found {describe(value)}.")
    return _FLAGS[str(value).lower()]


def to_text(value: Any) -> str:
    if not isinstance(value, str | Real | PurePath):
        raise ValueError(
            f"expected text, found {describe(value)}. "
            "Put quotes around text that begins with a bracket or contains `: `."
        )
    if "\0" in str(value):
        raise ValueError("remove the null character from this text.")
    return str(value).lower() if isinstance(value, bool) else str(value)


def to_list(value: Any) -> Any:
    """One file may be named without the brackets."""
    return [value] if isinstance(value, str) else value


def fold(word: str) -> str:
    """Keywords are matched without regard to case, spaces, hyphens and underscores."""
    return "".join(char for char in word.casefold() if char not in " _-'’")


def one_of(*choices: str, **aliases: str) -> BeforeValidator:
    known = {fold(choice): choice for choice in choices} | aliases

    def choose(value: Any) -> str:
        word = to_text(value)
        if fold(word) not in known:
            raise ValueError(
                f"{quote(word)} is unknown.{did_you_mean(word, choices)} "
                f"The choices are {listing(choices)}."
            )
        return known[fold(word)]

    return BeforeValidator(choose)


def check_names(names: list[str], taken: Mapping[str, str], *keys: str) -> None:
    """Refuse names that an expression cannot hold, or that `taken` gives a use for already."""
    seen = {canonical(name): use for name, use in taken.items()}
    for name in names:
        if not name.isidentifier() or len(name) > 100:
            raise KeyFault(
                f"{quote(name)} cannot be a name. Use up to 100 letters, digits and underscores, "
                "and begin with a letter, as in `f_y` or `σ1`.",
                *keys,
                name,
            )
        if canonical(name) in seen:
            raise KeyFault(
                f"the name {quote(name)} is taken by {seen[canonical(name)]}. "
                f"Rename it, for example to {quote(name + '_1')}.",
                *keys,
                name,
            )
        seen[canonical(name)] = f"{quote(name)}, which differs only in its Unicode form"


def filled_in_later(placeholder: Any) -> Callable[[], Any]:
    """The default of a key whose real default depends on other keys; editors do not show it."""
    return lambda: placeholder


Number = Annotated[float, BeforeValidator(to_number)]
Integer = Annotated[int, BeforeValidator(to_integer)]
Flag = Annotated[bool, BeforeValidator(to_flag)]
Text = Annotated[str, BeforeValidator(to_text)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(to_list)]


class Section(BaseModel):
    """An immutable part of a study that knows all of its keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    # Shown when the section is not written as keys and values.
    example: ClassVar[str]
    # What other tools call our keys, and keys that belong elsewhere, with the advice for each.
    advice: ClassVar[Mapping[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, given: Any) -> Any:
        if isinstance(given, cls):
            return given
        if not isinstance(given, Mapping):
            raise ValueError(
                f"expected keys and values, found {describe(given)}. Write `{cls.example}`."
            )
        for key, value in given.items():
            if key not in cls.model_fields:
                raise KeyFault(f"unknown key.{cls._advise(str(key), value)}", str(key))
        return given

    @classmethod
    def _advise(cls, key: str, value: Any) -> str:
        if ":" in key or "=" in key:
            return " Write `key: value`, with a space after the colon."
        if key.casefold() in cls.advice:
            return f" {cls.advice[key.casefold()]}"
        if suggestion := did_you_mean(key, cls.model_fields):
            return suggestion
        cut = " If a comma cut the value before it, put that value in quotes." * (value is None)
        return f" The keys here are {listing(cls.model_fields, 30)}.{cut}"

    def _fill_in(self, key: str, value: Any) -> None:
        """Set a value while validating, before anyone else can see the frozen section."""
        self.__dict__[key] = value
