"""Build plain dicts and lists from YAML's events, within limits, noting each key's line.

Scalars stay text (or None) and the schema decides what they mean. So none of YAML 1.1's guesses
apply: `1e-3` is a number, `010` is ten, and `no` can name an input.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from noisyrel.errors import InvalidInputError
from noisyrel.formats.limits import MAX_STUDY_CHARACTERS, MAX_STUDY_DEPTH, MAX_STUDY_VALUES
from noisyrel.formats.text import did_you_mean, quote
from noisyrel.formats.typed_numbers import MINUS_SIGNS
from noisyrel.formats.yaml.source import KeyPath, Source

_NULLS = ("", "~", "null", "Null", "NULL")
_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq")}
_BEFORE_COMMA = re.compile(rf"[+{MINUS_SIGNS}-]?[\d.]+")
_AFTER_COMMA = re.compile(rf"\d+(?:[eE][+{MINUS_SIGNS}-]?\d+)?")


@dataclass
class _Node:
    """Aliases share nodes, so a node knows how large it would be once they are written out."""

    value: "str | list[_Node] | dict[str, _Node] | None"
    line: int
    values: int = 1
    characters: int = 0
    depth: int = 0


def build_tree(text: str, path: Path) -> tuple[Any, dict[KeyPath, int]]:
    """The document and the line of each of its keys. Lets PyYAML's syntax errors through."""
    events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    lines: dict[KeyPath, int] = {}
    return _write_out(_Reader(iter(events), path).document(), (), lines), lines


def _write_out(node: _Node, keys: KeyPath, lines: dict[KeyPath, int]) -> Any:
    lines[keys] = node.line
    if isinstance(node.value, dict):
        return {key: _write_out(item, (*keys, key), lines) for key, item in node.value.items()}
    if isinstance(node.value, list):
        return [_write_out(item, (*keys, index), lines) for index, item in enumerate(node.value)]
    return node.value


class _Reader:
    def __init__(self, events: Iterator[Any], path: Path) -> None:
        self._events = events
        self._path = path
        self._anchors: dict[str, _Node] = {}
        self._values = self._characters = 0
        self._next: Any = next(events)

    def document(self) -> _Node:
        found = _Node(None, 1)
        while not isinstance(self._next, yaml.StreamEndEvent):
            if isinstance(self._take(), yaml.DocumentStartEvent):
                node = self._node(())
                if node.value is not None and found.value is not None:
                    raise self._invalid(
                        node.line, (), "a second document begins here. Remove the `---` above it."
                    )
                found = found if node.value is None else node
        return found

    def _take(self) -> Any:
        event, self._next = self._next, next(self._events)
        return event

    def _invalid(self, line: int, keys: KeyPath, message: str) -> InvalidInputError:
        return Source(self._path, {keys: line}).invalid(keys, message)

    def _node(self, keys: KeyPath) -> _Node:
        event = self._take()
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), line, keys)
        if event.tag is not None and event.tag not in _TAGS:
            raise self._invalid(
                line, keys, f"the tag {quote(event.tag)} has no meaning in a study. Remove it."
            )
        values, characters = self._values, self._characters
        node = _Node(None, line, characters=len(getattr(event, "value", "")))
        self._count(node, keys)
        if isinstance(event, yaml.ScalarEvent):
            node.value = None if not event.style and event.value in _NULLS else event.value
        else:
            if isinstance(event, yaml.MappingStartEvent):
                node.value = self._mapping(keys, bool(event.flow_style))
                children = list(node.value.values())
            else:
                node.value = children = self._sequence(keys)
            node.depth = 1 + max((child.depth for child in children), default=0)
            node.values, node.characters = self._values - values, self._characters - characters
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _alias(self, anchor: str, line: int, keys: KeyPath) -> _Node:
        if anchor not in self._anchors:
            advice = did_you_mean(anchor, self._anchors) or (
                " Define it first with `&`, or put quotes around text that begins with `*`."
            )
            raise self._invalid(line, keys, f"no anchor {quote(anchor)} ends above here.{advice}")
        node = replace(self._anchors[anchor], line=line)
        self._count(node, keys)
        return node

    def _count(self, node: _Node, keys: KeyPath) -> None:
        self._values += node.values
        self._characters += node.characters
        if len(keys) + node.depth > MAX_STUDY_DEPTH:
            excess = f"nested deeper than the limit of {MAX_STUDY_DEPTH} levels"
        elif self._values > MAX_STUDY_VALUES:
            excess = f"past the limit of {MAX_STUDY_VALUES:,} values, with aliases expanded"
        elif self._characters > MAX_STUDY_CHARACTERS:
            excess = f"past the limit of {MAX_STUDY_CHARACTERS:,} characters, with aliases expanded"
        else:
            return
        raise self._invalid(node.line, keys[:3], f"the study is {excess}. Simplify it.")

    def _sequence(self, keys: KeyPath) -> list[_Node]:
        items: list[_Node] = []
        while not isinstance(self._next, yaml.SequenceEndEvent):
            items.append(self._node((*keys, len(items))))
        self._take()
        return items

    def _mapping(self, keys: KeyPath, in_braces: bool) -> dict[str, _Node]:
        own: dict[str, _Node] = {}
        merged: dict[str, _Node] = {}
        while not isinstance(self._next, yaml.MappingEndEvent):
            key, line = self._key(keys)
            value_event = self._next
            node = replace(self._node((*keys, key)), line=line)
            if in_braces:
                self._rejoin_decimal_comma(node, value_event, (*keys, key))
            if key == "<<":
                merged |= {k: v for k, v in self._merge(node, keys).items() if k not in merged}
            elif key in own:
                raise self._invalid(
                    line,
                    (*keys, key),
                    f"this key is repeated; it is on line {own[key].line} too. Keep one of them.",
                )
            else:
                own[key] = node
        self._take()
        return merged | own

    def _key(self, keys: KeyPath) -> tuple[str, int]:
        event = self._take()
        line = event.start_mark.line + 1
        if not isinstance(event, yaml.ScalarEvent):
            raise self._invalid(
                line,
                keys,
                "a key must be a name. Put quotes around a value that begins with `{{` or `[`.",
            )
        self._count(_Node(None, line, values=0, characters=len(event.value)), keys)
        return event.value.strip(), line

    def _rejoin_decimal_comma(self, node: _Node, event: Any, keys: KeyPath) -> None:
        """YAML reads `{std: 0,5}` as `std: 0` and a key `5`; no study has such a key."""
        while (
            isinstance(node.value, str)
            and _BEFORE_COMMA.fullmatch(node.value.replace(",", ""))
            and isinstance(self._next, yaml.ScalarEvent)
            and self._next.start_mark is not None
            and self._next.start_mark.index == event.end_mark.index + 1
            and _AFTER_COMMA.fullmatch(self._next.value.replace(".", ""))
            and len(node.value) < 40
        ):
            event = self._take()
            node.value += f",{event.value}"
            if self._node(keys).value is not None:
                raise self._invalid(node.line, keys, "a comma is missing after this number.")

    def _merge(self, node: _Node, keys: KeyPath) -> dict[str, _Node]:
        merged: dict[str, _Node] = {}
        for part in node.value if isinstance(node.value, list) else [node]:
            if not isinstance(part.value, dict):
                raise self._invalid(
                    node.line, keys, "`<<` merges keys from an anchor. Write `<<: *name`."
                )
            merged |= {key: item for key, item in part.value.items() if key not in merged}
        return merged
