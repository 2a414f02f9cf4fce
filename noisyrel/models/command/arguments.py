"""From a study's `command` to a program's arguments. No value ever becomes shell text."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from noisyrel.formats.placeholders import PLACEHOLDER
from noisyrel.models.command.filling import Values, fill, render
from noisyrel.models.command.programs import ProgramFinder, shell_script_index

_ESCAPED = r"\\."
_SINGLE_QUOTED = r"'[^']*'"
_DOUBLE_QUOTED = r'"(?:\\.|[^"\\])*"'
_SHELL_TOKEN = re.compile(rf"(?P<placeholder>{PLACEHOLDER.pattern})|\\[^{{]|\$\(|['\"`()]")
# What ends each kind of quote or bracket, and the few that can begin inside quotes.
_CLOSERS = {"": (), "'": ("'", "\\'"), '"': ('"',), "`": ("`",), "(": (")",), "$(": (")",)}
_OPENERS = {"'": (), '"': ("$(", "`")}


def command_line(
    command: str | Sequence[str], values: Values, folder: Path
) -> tuple[list[str], dict[str, str]]:
    """The arguments to run in `folder`, and the variables that carry values into shell text."""
    finder = ProgramFinder(Path(str(values["study_dir"])), folder)
    words = finder.located(_words(command))
    arguments = [fill(word, values) for word in words]
    if (script := shell_script_index(words)) is not None:
        arguments[script] = _refer_to_variables(words[script], values, finder.variables)
    return arguments, finder.variables


def programs_beside_study(command: str | Sequence[str], study_dir: Path) -> list[str]:
    """The programs and scripts that the command runs by a path relative to the study."""
    finder = ProgramFinder(study_dir, None)
    finder.located(_words(command))
    return finder.beside_study


def _words(command: str | Sequence[str]) -> list[str]:
    """Words, split before any value is filled in; a call of `sh` if the text needs a shell."""
    if not isinstance(command, str):
        return list(command)
    command = command.strip()
    # Blanks and quotes inside the braces belong to the placeholder, not to the command.
    marks = iter([mark[0] for mark in PLACEHOLDER.finditer(command)])
    masked = PLACEHOLDER.sub("\0", command)
    if not _needs_shell(masked):
        return [re.sub("\0", lambda _: next(marks), word) for word in shlex.split(masked)]
    return ["/bin/sh", "-c", command]


def _needs_shell(command: str) -> bool:
    def unquote(part: re.Match[str]) -> str:
        expands = part[0].startswith('"') and re.search("[$`]", part[0])
        return "$" if expands or part[0] == "\\\n" else "_"

    bare = re.sub(f"(?s){_ESCAPED}|{_SINGLE_QUOTED}|{_DOUBLE_QUOTED}", unquote, command)
    # A quote that is left over has no partner, which the shell reports well.
    return bool(re.search(r"""[|&;<>()$`*?\[\n'"\\]|(^|\s)[~#]|^\w+=|^(exit|exec)\b""", bare))


def _refer_to_variables(script: str, values: Values, variables: dict[str, str]) -> str:
    """Replace each placeholder by a variable, quoted to suit its place, and note its value."""
    opened = [""]  # The quotes and brackets around the present place, innermost last.

    def replace(token: re.Match[str]) -> str:
        text, inside = token[0], opened[-1]
        if token["placeholder"]:
            name = f"NOISYREL_VALUE_{len(variables)}"
            variables[name] = render(token, values)
            # A number needs no quotes, and they would show in $((...)) and in a here-document.
            quote = "" if re.fullmatch(r" *[-+.\w]+ *", variables[name]) else '"'
            if inside == '"':
                return f"${{{name}}}"
            return f"'\"${{{name}}}\"'" if inside == "'" else f"{quote}${{{name}}}{quote}"
        if text in _CLOSERS[inside]:
            opened.pop()
        elif text in _OPENERS.get(inside, ("$(", "`", "(", "'", '"')):
            opened.append(text)
        return text

    return _SHELL_TOKEN.sub(replace, script)
