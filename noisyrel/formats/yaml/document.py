"""From a study's text to a tree of plain values, with syntax errors put in plain words.

What word processors, web pages and editors do to YAML is undone first. Line numbers are kept.
"""

import re
from pathlib import Path
from typing import Any

import yaml

from noisyrel.errors import InvalidInputError
from noisyrel.formats.limits import MAX_STUDY_DEPTH
from noisyrel.formats.text import printable, quote
from noisyrel.formats.yaml.source import KeyPath
from noisyrel.formats.yaml.tree import build_tree

_CONTROL_CHARACTER = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")

_MARKDOWN_FENCE = re.compile(r"^[ \t]*(?:`{3,}|~{3,}).*", re.MULTILINE)

# By a phrase of the parser's complaint; the first that fits is given.
_REMEDIES = {
    "nesting depth": f"Keep within the limit of {MAX_STUDY_DEPTH} levels.",
    "escape": "Use 'single quotes' around text with backslashes.",
    "hexdecimal": "Use 'single quotes' around text with backslashes.",
    "quoted scalar": "Close the quotation mark.",
    "flow mapping": "Close each `{`, separate its entries by commas, and quote text with `{[,`.",
    "flow sequence": "Close each `[`, separate its entries by commas, and quote text with `{[,`.",
    "mapping values": "Check the indentation, put a space after each key's colon, "
    "and put quotes around text that contains `: `.",
    "simple key": "Write `key: value`, with a space after the colon; "
    "indent the further lines of a long value.",
    "alias": "Put quotes around text that begins with `*`.",
    "cannot start any token": "Put quotes around this value.",
}
_GENERAL_REMEDY = "Line up the keys of each section, and put quotes around the whole of a value."

_SPACES = str.maketrans(
    dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u2060\ufeff")
)
CURLY_QUOTES = "“”„‘’‚«»"

# Straight-quoted text and comments are matched only so that they are stepped over.
_QUOTED = re.compile(
    r"""(?<!\S)\#.*|(?<![^\s\[{,])(?:"(?:[^"\\]|\\.){0,1000}+"|'[^']{0,1000}+')"""
    r"|(?P<curly>[“”„«][^“”„«»]*+[“”»]|[‘’‚][^‘’‚]*+[‘’])(?=\s*(?:[,:\]}#]|$))"
)
_DASH_AS_BULLET = re.compile(r"^([ \t]*)[–—•](?= [\[{])", re.MULTILINE)
_INDENT = re.compile(r"^[ \t]+", re.MULTILINE)


def parse_document(text: str, path: Path) -> tuple[Any, dict[KeyPath, int]]:
    """The document as dicts, lists, text and None, and the line of each key."""
    if control := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InvalidInputError(
            f"{path}, line {line}: remove the control character {quote(control[0])}."
        )
    text = straighten(text)
    tab_line = first_tab_indent(text)
    if tab_line is None:
        return _parse(text, path)

    # YAML forbids tabs in indentation. Accept them where their width makes no difference.
    readings, errors = [], []
    for width in (2, 4, 8):
        try:
            readings.append(_parse(expand_indents(text, width), path))
        except InvalidInputError as error:
            errors.append(error)
    if not readings:
        raise InvalidInputError(
            f"{errors[0]}\nLine {tab_line} is indented with a tab; spaces are safer."
        )
    if any(reading != readings[0] for reading in readings):
        raise InvalidInputError(
            f"{path}, line {tab_line}: tabs and spaces are mixed in the indentation, so the "
            "meaning depends on the width of a tab. Indent with spaces only."
        )
    return readings[0]


def _parse(text: str, path: Path) -> tuple[Any, dict[KeyPath, int]]:
    try:
        return build_tree(text, path)
    except yaml.MarkedYAMLError as error:
        raise InvalidInputError(_explain(error, text, path)) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InvalidInputError(f"{path}: not valid YAML: {error}. {_GENERAL_REMEDY}") from None


def _explain(error: yaml.MarkedYAMLError, text: str, path: Path) -> str:
    if fence := _MARKDOWN_FENCE.search(text):
        line = text.count("\n", 0, fence.start()) + 1
        return (
            f"{path}, line {line}: {quote(fence[0].strip())} is a Markdown code fence, which is no "
            "part of the YAML. Remove the fence lines, and any text outside them."
        )
    complaint = f"{error.problem} {error.context or ''}".strip()
    # What was left open is noticed only later, so point at where it began.
    left_open = any(words in complaint for words in ("flow ", "quoted scalar", "simple key"))
    mark = (error.context_mark if left_open else None) or error.problem_mark
    lines = text.split("\n")
    index = min(mark.line if mark else 0, len(lines) - 1)
    remedy = next((r for words, r in _REMEDIES.items() if words in complaint), _GENERAL_REMEDY)
    return (
        f"{path}, line {index + 1}: not valid YAML ({complaint}). {remedy}\n"
        f"    {printable(lines[index].strip()[:100])}"
    )


def straighten(text: str) -> str:
    """Plain spaces for odd ones, and straight quotes where curly ones enclose a whole value."""
    text = _DASH_AS_BULLET.sub(r"\1-", text.translate(_SPACES))
    return "\n".join(
        _QUOTED.sub(_straighten_value, line) if any(q in line for q in CURLY_QUOTES) else line
        for line in text.split("\n")
    )


def _straighten_value(match: re.Match[str]) -> str:
    before = match.string[max(0, match.start() - 200) : match.start()].rstrip()
    in_brackets = before.count("[") + before.count("{") > before.count("]") + before.count("}")
    begins_value = (
        before.strip() in ("", "-") or before[-1] == ":" or (in_brackets and before[-1] in "[{,")
    )
    if not (match["curly"] and begins_value):
        return match[0]
    return "'" + match[0][1:-1].replace("'", "''") + "'"


def first_tab_indent(text: str) -> int | None:
    """The number of the first line that is indented with a tab."""
    match = re.search(r"^ *\t", text, re.MULTILINE)
    return text.count("\n", 0, match.start()) + 1 if match else None


def expand_indents(text: str, tab_width: int) -> str:
    return _INDENT.sub(lambda indent: indent[0].expandtabs(tab_width), text)
