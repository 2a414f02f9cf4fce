"""The simple commands in shell text, with the place of each word. Nothing is expanded."""

import re
import shlex
from dataclasses import dataclass, field

_SUBSTITUTION = r"\$\(([^()]*)\)|`([^`]*)`"
_DOUBLE_QUOTED = r'"(?:\\.|\$\([^()]*\)|[^"\\])*+"'
_QUOTED = re.compile(rf"\\.|'[^']*'|{_DOUBLE_QUOTED}", re.DOTALL)
_TOKEN = re.compile(
    rf"""(?P<ignored>\\\n|\#[^\n]*)
       | (?P<redirection>\d*(?:<<-|<<|[<>]&|>>|>\||[<>]))
       | (?P<operator>[;&|()`\n])
       | (?P<word>(?:{_QUOTED.pattern}|\$\{{[^}}]*\}}|[^\s;&|()<>`'"\\])+)""",
    re.VERBOSE | re.DOTALL,
)


@dataclass(frozen=True)
class Word:
    """`text` is without its quotes. `start` and `end` are those of its source."""

    text: str
    start: int = 0
    end: int = 0


@dataclass
class SimpleCommand:
    """A program and its arguments, the file on its standard input, and the files it writes."""

    words: list[Word] = field(default_factory=list)
    source: Word | None = None
    targets: list[Word] = field(default_factory=list)
    # The span of its here-document, and whether the shell expands variables in that.
    document: tuple[int, int] | None = None
    expands_document: bool = False


def simple_commands(script: str, start: int = 0, end: int | None = None) -> list[SimpleCommand]:
    """Those between `start` and `end`, also in pipes, brackets and substitutions."""
    end = len(script) if end is None else end
    commands = [current := SimpleCommand()]
    outer: list[tuple[str, SimpleCommand]] = []  # The commands that a bracket has interrupted.
    documents: list[tuple[str, SimpleCommand]] = []  # Those that await the next line.
    redirection = ""
    while token := _TOKEN.search(script, start, end):
        start, text = token.end(), token[0]
        if token["redirection"]:
            redirection = text.lstrip("0123456789")
        elif token["word"]:
            word = Word(shlex.split(text)[0] if _splits(text) else text, *token.span())
            if redirection.startswith("<<"):
                documents.append((word.text, current))
                current.expands_document = word.text == text
            elif redirection == "<":
                current.source = word
            else:
                (current.targets if redirection else current.words).append(word)
            redirection = ""
            commands += _substituted(script, word)
        elif outer and text == outer[-1][0]:
            current = outer.pop()[1]
            # What follows at once, as in $(pwd)/solve, belongs to the word before the bracket.
            rest = _TOKEN.match(script, start, end)
            start = rest.end() if rest and rest["word"] else start
        elif token["operator"]:
            if text in "(`":
                outer.append((")" if text == "(" else "`", current))
            while text == "\n" and documents:
                label, reader = documents.pop(0)
                last = re.compile(rf"(?m)^\t*{re.escape(label)}$").search(script, start, end)
                stop, resume = last.span() if last else (end, end)
                reader.document, start = (start, stop), resume
            commands.append(current := SimpleCommand())
    return [command for command in commands if command.words]


def _splits(text: str) -> bool:
    try:
        return len(shlex.split(text)) == 1
    except ValueError:
        return False


def _substituted(script: str, word: Word) -> list[SimpleCommand]:
    """The commands that run inside a word's double quotes."""
    return [
        command
        for part in _QUOTED.finditer(script, word.start, word.end)
        if part[0].startswith('"')
        for inner in re.compile(_SUBSTITUTION).finditer(script, *part.span())
        for command in simple_commands(script, *inner.span(inner.lastindex or 0))
    ]
