"""From a study's `command` to a program's arguments. No value ever becomes shell text."""

import re
import shlex
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from shutil import which

from noisyrel.formats.placeholders import PLACEHOLDER
from noisyrel.models.command.filling import Values, fill, render

_SHELLS = {"sh", "bash", "dash", "ksh", "zsh"}
_INTERPRETER = r"(?:\S*/)?(?:python[\d.]*|(?:ba|da|k|z|tcl)?sh|Rscript|julia|octave|perl|ruby|node)"
# The program of each simple command in shell text, or the script that it interprets.
_PROGRAM = re.compile(
    rf"""(?P<before>(?:^|[;&|(])\s*(?:\w+=\S*\ +)*(?P<interpreter>{_INTERPRETER}\ +)?)
         (?P<name>[\w.][-\w./]*)(?![^\s;&|)<>])""",
    re.VERBOSE | re.MULTILINE,
)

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
    words = _words(command, partial(_locate, folder, Path(str(values["study_dir"]))))
    arguments = [fill(word, values) for word in words]
    variables: dict[str, str] = {}
    if (script := _shell_script_index(words)) is not None:
        arguments[script] = _refer_to_variables(words[script], values, variables)
    return arguments, variables


def programs_beside_study(command: str | Sequence[str], study_dir: Path) -> list[str]:
    """The programs and scripts that the command runs by a path relative to the study."""
    names = []

    def note(name: str, interpreted: bool) -> str:
        if (interpreted or "/" in name) and not Path(name).is_absolute():
            names.append(name)
        return name

    _words(command, note)
    return [name for name in names if (study_dir / name).is_file()]


def _words(command: str | Sequence[str], rename: Callable[[str, bool], str]) -> list[str]:
    """The command's words, with `rename(name, interpreted)` applied to each program or script."""
    words = _split(command) if isinstance(command, str) else list(command)
    if (script := _shell_script_index(words)) is not None:
        words[script] = _PROGRAM.sub(
            lambda found: found["before"] + rename(found["name"], bool(found["interpreter"])),
            words[script],
        )
    program = 1 if len(words) > 1 and re.fullmatch(_INTERPRETER, words[0]) else 0
    words[program] = rename(words[program], program == 1)
    return words


def _locate(folder: Path, study_dir: Path, name: str, interpreted: bool) -> str:
    """A program, or its script, may lie beside the study. Other arguments are left alone,
    because one of them could name an old result there."""
    if not interpreted and "/" not in name:
        return f"./{name}" if not which(name) and which(name, path=folder) else name
    if not (folder / name).exists() and (study_dir / name).is_file():
        return "{{study_dir}}/" + name
    return name


def _split(command: str) -> list[str]:
    """Words, split before any value is filled in; a call of `sh` if the text needs a shell."""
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


def _shell_script_index(words: Sequence[str]) -> int | None:
    """Which word is the text after `sh -c`, also behind a launcher such as srun."""
    after_shell = False
    for index, word in enumerate(words[:-1]):
        if after_shell and re.fullmatch("-[a-z]*c[a-z]*", word):
            return index + 1
        is_option = word.startswith("-") or words[index - 1].endswith("o")  # -o pipefail
        after_shell = Path(word).name in _SHELLS or (after_shell and is_option)
    return None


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
