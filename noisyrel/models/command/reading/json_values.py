"""Numbers in a solver's JSON, by dotted path."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from noisyrel.formats.text import did_you_mean, listing, quote
from noisyrel.models.command.reading.solver_numbers import (
    NOT_FINITE,
    Numbers,
    OutputError,
    Parser,
    describe_line_at,
    parse_element,
    without_escapes,
)

# C and Fortran print `nan`, `.5`, `1.5D-03` and `****` into their JSON. Every number is therefore
# set aside, to be judged when it is asked for: one bad value then spoils no other.
_TEXT_OR_NUMBER = re.compile(
    rf'("(?:\\.|[^"\\\n])*"?)|(?<![\w.])({NOT_FINITE}|[-+]?\.?\d[-+.\w]*|true\b|false\b)(\s*:)?',
    re.ASCII,
)
# An object may follow any text. A list begins a line, or follows a label or a row of dots.
_START = re.compile(
    r"""(?:^|(?<=[:=.]))[ \t]*(?=\[\s*(?:["{\[\]]|null|\d+\s*(?:[,\]]|\Z)|\Z|(?<=\n)))
        |(?=\[\s*\{\s*")|(?=\{\s*(?:["'}]|\Z))""",
    re.MULTILINE | re.VERBOSE,
)
# Unlike `[INFO] solving` or `[ 50%] done`, text that begins so is meant as JSON.
_MEANT_AS_JSON = re.compile(r"""\{\s*(?:["']|\Z)|\[[ \t]*(?:[{\[\n]|\Z)""")
_AFTER_LIST = re.compile(r"[ \t]*(?:\n|\Z|\{)")
_AFTER_OBJECT = re.compile(r'(?![ \t]*(?:[\]}]|,[ \t]*(?:["{\n]|\Z)))')
_INDEX = re.compile(r"-?\d{1,18}", re.ASCII)
_REPEATED = object()


class _AbsentError(OutputError):
    """The path leads nowhere in this document."""


class _Number(str):
    """A number as it is written, and where in the file."""

    offset: int


@dataclass(frozen=True)
class _Broken:
    """What looks like JSON within a line of a log, and is not. It may have been the last record."""

    text: str
    fault: str


class JsonFile:
    """Each object or list in a text: one, JSON Lines, or either among the lines of a log."""

    def __init__(self, text: str) -> None:
        self._text = text = without_escapes(text)
        self._numbers: list[_Number] = []
        # Each with the number of its first line.
        self._documents = list(self._decode(_TEXT_OR_NUMBER.sub(self._set_aside, text)))
        if all(isinstance(document, _Broken) for _, document in self._documents):
            raise OutputError("it holds no JSON object or list" if text.strip() else "it is empty")

    def numbers(self, key: str, needed: slice, is_series: bool, parse: Parser) -> Numbers:
        """The `needed` ones of the numbers at `key`. With `is_series`, a list gives its items."""
        path = re.sub(r"\[(-?\d+|\*)\]", r".\1", key).removeprefix("$").removeprefix(".")
        steps = path.split(".")
        found: list[tuple[int, str, object]] = []
        absences, is_present = [], False
        for line, document in self._documents:
            if isinstance(document, _Broken):
                if re.search(rf"""["']{re.escape(steps[0])}["'.]""", document.text):
                    found.append((line, key, document))
                continue
            try:
                is_literal = isinstance(document, dict) and key in document
                values = list(_follow(document, [key] if is_literal else steps, ""))
            except _AbsentError as absence:
                absences.append(absence)
                continue
            is_present = True
            if is_series:
                values = [item for place, value in values for item in _items(value, place)]
            found += [(line, place, value) for place, value in values]
        if not is_present:
            raise absences[-1]
        if not found:
            raise OutputError(f"{quote(key)} is an empty list")
        taken = found[needed]

        def source(index: int) -> str:
            line, place, value = taken[index]
            if isinstance(value, _Number):
                return f"{place}, {describe_line_at(self._text, value.offset)}"
            return f"{place}, in the JSON that begins on line {line}"

        return Numbers((_to_number(value, place, parse) for _, place, value in taken), source)

    def _set_aside(self, found: re.Match[str]) -> str:
        """A number's index stands in for it. One that is a key becomes a text."""
        if found[1] or found[3]:
            return found[1] or f'"{found[2]}"{found[3]}'
        self._numbers.append(number := _Number(found[2]))
        number.offset = found.start()
        return f" {len(self._numbers) - 1} "

    def _decode(self, text: str) -> Iterator[tuple[int, object]]:
        def number(index: str) -> object:
            is_ours = index.isdecimal() and int(index) < len(self._numbers)
            return self._numbers[int(index)] if is_ours else index

        decoder = json.JSONDecoder(object_pairs_hook=_to_object, parse_int=number, strict=False)
        position, line, counted = 0, 1, 0
        while opening := _START.search(text, position):
            start = opening.end()
            line, counted, position = line + text.count("\n", counted, start), start, start + 1
            is_meant = _MEANT_AS_JSON.match(text, start)
            try:
                document, position = decoder.raw_decode(text, start)
                ending = _AFTER_LIST if isinstance(document, list) else _AFTER_OBJECT
                if not ending.match(text, position):
                    raise json.JSONDecodeError("Extra data", text, position)
                yield line, document
            except RecursionError:
                raise OutputError("its JSON is nested too deeply") from None
            except json.JSONDecodeError as error:
                if not is_meant:
                    continue
                is_first = not text[text.rfind("\n", 0, start) + 1 : start].strip()
                if is_first or _is_unfinished(error):
                    raise OutputError(_syntax_fault(error)) from None
                position = max(error.pos, text.find("\n", start) % (len(text) + 1))
                yield line, _Broken(text[start:position], _syntax_fault(error))


def _follow(value: object, steps: list[str], place: str) -> Iterator[tuple[str, object]]:
    """What the steps lead to from `value`, each with its own path."""
    if value is _REPEATED:
        raise OutputError(f"{quote(place)} is written twice")
    if not steps:
        yield place, value
        return
    where = quote(place) if place else "the top level"
    if not isinstance(value, dict | list):
        raise _AbsentError(f"{where} is {_describe(value)}, so it has no {quote(steps[0])}")
    members: dict[Any, object] = value if isinstance(value, dict) else dict(enumerate(value))
    # A name may hold dots itself, as in "t=0.5".
    lengths = [n for n in range(1, len(steps) + 1) if ".".join(steps[:n]) in members]
    names: list[str | int]
    if lengths:
        names, rest = [".".join(steps[: lengths[-1]])], steps[lengths[-1] :]
    elif steps[0] == "*":
        names, rest = list(members), steps[1:]
    elif isinstance(value, dict):
        advice = did_you_mean(steps[0], value) or f" Its keys are: {listing(value) or 'none'}"
        raise _AbsentError(f"{where} has no key {quote(steps[0])}.{advice}")
    elif _INDEX.fullmatch(steps[0]) and -len(value) <= int(steps[0]) < len(value):
        names, rest = [int(steps[0]) % len(value)], steps[1:]
    else:
        raise _AbsentError(
            f"{where} is a list of {len(value)}, counted from 0, so it has no {quote(steps[0])}. "
            "Name an item, such as -1 for the last, or all with *"
        )
    for name in names:
        yield from _follow(members[name], rest, f"{place}.{name}".removeprefix("."))


def _items(value: object, place: str) -> list[tuple[str, object]]:
    if not isinstance(value, list):
        return [(place, value)]
    return [(f"{place}.{index}", item) for index, item in enumerate(value)]


def _to_number(value: object, place: str, parse: Parser) -> float:
    if isinstance(value, _Broken):
        raise OutputError(value.fault)
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], str):
        value = value[0]  # R writes a lone number as a list.
    if isinstance(value, str):
        try:
            return parse(value)
        except OutputError as error:
            raise OutputError(f"at {quote(place)}, {error}", error.status) from None
    if value is None and parse is parse_element:
        return math.nan
    advice = ""
    if isinstance(value, list) and value:
        advice = f". Name an item, as in {quote(place + '.0')}, or choose one with `take`, or all"
    elif isinstance(value, dict) and value:
        advice = f". Add one of its keys: {listing(value)}"
    raise OutputError(f"{quote(place)} is {_describe(value)}, not a number{advice}")


def _describe(value: object) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)}"
    if isinstance(value, dict):
        return "an object"
    return quote(value) if isinstance(value, str) else json.dumps(value)


def _to_object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    members = dict(pairs)
    if len(members) < len(pairs):
        counts = Counter(name for name, _ in pairs)
        members |= {name: _REPEATED for name, count in counts.items() if count > 1}
    return members


def _is_unfinished(error: json.JSONDecodeError) -> bool:
    rest = r"[^\n]*\s*" if error.msg.startswith("Unterminated") else r"\s*"
    return bool(re.compile(rest).fullmatch(error.doc, error.pos))


def _syntax_fault(error: json.JSONDecodeError) -> str:
    if _is_unfinished(error):
        return f"its JSON stops unfinished at line {error.lineno}, so the file is cut short"
    return f"not valid JSON near line {error.lineno} ({error.msg.removesuffix(' at').lower()})"
