"""Numbers in a solver's JSON, by dotted path."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from noisyrel.formats.text import did_you_mean, listing, quote
from noisyrel.models.command.reading.solver_numbers import NOT_FINITE, OutputError, parse_number

# C and Fortran print `nan`, `.5`, `1.5D-03` and `****` into their JSON. Every number is therefore
# put in quotes, to be judged when it is asked for: one bad value then spoils no other.
_TEXT_OR_NUMBER = re.compile(
    rf'("(?:\\.|[^"\\\n])*"?)|(?<![\w.])(?:{NOT_FINITE}|[-+]?\.?\d[-+.\w]*)', re.ASCII
)
_LINE_WITH_BRACKET = re.compile(r"^[ \t]*(?=[{\[])", re.MULTILINE)
# Unlike `[INFO] solving` or `[ 50%] done`, a line that begins so is meant as JSON.
_MEANT_AS_JSON = re.compile(r"""\{\s*(?:["']|\Z)|\[[ \t]*(?:[{\[\n]|\Z)""")
_LINE_END = re.compile(r"[ \t]*(?:\n|\Z|(?=\{))")
_INDEX = re.compile(r"-?\d{1,18}", re.ASCII)
_REPEATED = object()


class _AbsentError(OutputError):
    """The path leads nowhere in this document."""


def json_documents(text: str) -> list[object]:
    """Each object or list that has its lines to itself: one, JSON Lines, or either among a log."""
    quoted = _TEXT_OR_NUMBER.sub(lambda found: found[1] or f'"{found[0]}"', text)
    decoder = json.JSONDecoder(object_pairs_hook=_to_object, strict=False)
    documents, position = [], 0
    while line := _LINE_WITH_BRACKET.search(quoted, position):
        start = line.end()
        position = start + 1
        try:
            while True:
                document, position = decoder.raw_decode(quoted, start)
                if not (ending := _LINE_END.match(quoted, position)):
                    raise json.JSONDecodeError("Extra data", quoted, position)
                documents.append(document)
                start = ending.end()
                if "\n" in ending[0] or start == len(quoted):
                    break
        except RecursionError:
            raise OutputError("its JSON is nested too deeply") from None
        except json.JSONDecodeError as error:
            if _MEANT_AS_JSON.match(quoted, start):
                raise OutputError(_syntax_fault(error)) from None
    if not documents:
        raise OutputError("it holds no JSON object or list" if text.strip() else "it is empty")
    return documents


def numbers_at(documents: list[object], key: str, needed: slice, is_series: bool) -> list[float]:
    """The `needed` ones of the numbers at `key`. With `is_series`, a list there gives its items."""
    steps = re.sub(r"\[(-?\d+|\*)\]", r".\1", key).removeprefix("$").removeprefix(".").split(".")
    found: list[tuple[str, object]] = []
    absences = []
    for document in documents:
        try:
            is_literal = isinstance(document, dict) and key in document
            found += list(_follow(document, [key] if is_literal else steps, ""))
        except _AbsentError as absence:
            absences.append(absence)
    if len(absences) == len(documents):
        raise absences[-1]
    if is_series:
        found = [item for place, value in found for item in _items(value, place)]
    elif "*" in steps:
        raise OutputError(f"{quote(key)} stands for several numbers. Choose one with `take`")
    if not found:
        raise OutputError(f"{quote(key)} is an empty list")
    return [_to_number(value, place) for place, value in found[needed]]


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
            f"{where} is a list of {len(value)}, counted from 0, so it has no {quote(steps[0])}"
        )
    for name in names:
        yield from _follow(members[name], rest, f"{place}.{name}".removeprefix("."))


def _items(value: object, place: str) -> list[tuple[str, object]]:
    if not isinstance(value, list):
        return [(place, value)]
    return [(f"{place}.{index}", item) for index, item in enumerate(value)]


def _to_number(value: object, place: str) -> float:
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], str):
        value = value[0]  # R writes a lone number as a list.
    if isinstance(value, str):
        try:
            return parse_number(value)
        except OutputError as error:
            raise OutputError(f"at {quote(place)}, {error}", error.status) from None
    advice = ""
    if isinstance(value, list) and value:
        advice = f". Name an item, as in {quote(place + '.0')}, or choose one with `take`"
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


def _syntax_fault(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos :].strip()
    if not rest or (error.msg.startswith("Unterminated") and "\n" not in rest):
        return f"its JSON stops unfinished at line {error.lineno}, so the file is cut short"
    return f"not valid JSON near line {error.lineno} ({error.msg.removesuffix(' at').lower()})"
