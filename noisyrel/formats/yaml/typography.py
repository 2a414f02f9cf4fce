"""Undo what word processors, web pages and editors do to YAML. Line numbers are kept."""

import re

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
