"""Write docs/commands.md from the command line's own help. Run it after changing a command."""

from collections import Counter
from pathlib import Path
from typing import Any

import typer

from noisyrel.cli.app import app
from noisyrel.cli.commands.run import UNRELIABLE_STATUS
from noisyrel.errors import InvalidInputError, ModelFailureError, RunInterruptedError

PAGE = Path(__file__).with_name("commands.md")
# An option that so many commands have is explained once.
FEWEST_SHARING = 3

INTRODUCTION = """\
<!-- Written by docs/generate_commands.py. Change the commands' help, then run it. -->

# Commands

`noisyrel COMMAND --help` shows the same text as this page, and `python -m noisyrel` is the same
program. Results go to standard output; progress, warnings and errors go to standard error.
"""

COMPLETION = """\
## Shell completion

`noisyrel --install-completion` sets up the Tab key for the shell that you are in: bash, zsh, fish
or PowerShell. It takes effect in the next terminal, wherever `noisyrel` is on the `PATH`.
"""

EXIT_STATUSES = {
    0: "Done.",
    InvalidInputError.exit_status: (
        "The study, a file or a flag is invalid, or another process has the run open."
    ),
    ModelFailureError.exit_status: "The model failed too often to go on.",
    UNRELIABLE_STATUS: "With `--strict`: finished, but `reliable` is false.",
    RunInterruptedError.exit_status: (
        "Stopped by a signal, a full disk or an outage. The same command resumes the run."
    ),
}


def reference() -> str:
    group: Any = typer.main.get_command(app)
    overview = [
        (f"[`{name}`](#noisyrel-{name})", _paragraphs(command.help)[0])
        for name, command in group.commands.items()
    ]
    uses = Counter(_row(each) for command in group.commands.values() for each in _options(command))
    shared = [row for row, count in uses.items() if count >= FEWEST_SHARING]
    statuses = [(str(status), meaning) for status, meaning in EXIT_STATUSES.items()]
    parts = [
        INTRODUCTION,
        _table(("Command", "What it does"), overview),
        _table(("Option before any command", "Meaning"), [_row(each) for each in group.params]),
        "## Shared options\n",
        _table(("Option", "Meaning"), shared),
        *(_section(name, command, shared) for name, command in group.commands.items()),
        "## Exit statuses\n",
        _table(("Status", "Meaning"), statuses),
        COMPLETION,
    ]
    return "\n".join(parts)


def _section(name: str, command: Any, shared: list[tuple[str, str]]) -> str:
    """The overview has the first paragraph of its help already."""
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = _options(command)
    rows = [_row(each) for each in [*arguments, *options]]
    words = ["noisyrel", name, *map(_spelling, arguments), *(["[OPTIONS]"] if options else [])]
    usage = f"`{' '.join(words)}`"
    if common := [row[0] for row in rows if row in shared]:
        usage += f", with the shared {', '.join(common)}"
    parts = [
        f"## noisyrel {name}\n",
        f"{usage}\n",
        *(f"{paragraph}\n" for paragraph in _paragraphs(command.help)[1:]),
    ]
    if own := [row for row in rows if row not in shared]:
        parts.append(_table(("Argument or option", "Meaning"), own))
    return "\n".join(parts)


def _options(command: Any) -> list[Any]:
    return [each for each in command.params if each.param_type_name == "option" and not each.hidden]


def _spelling(parameter: Any) -> str:
    placeholder = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        return placeholder if parameter.required else f"[{placeholder.strip('[]')}]"
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {placeholder}"


def _row(parameter: Any) -> tuple[str, str]:
    meaning = " ".join(_paragraphs(parameter.help))
    if parameter.show_default and not (parameter.default is None or parameter.default is False):
        meaning += f" Default: {parameter.default}."
    return f"`{_spelling(parameter)}`", meaning


def _paragraphs(text: str) -> list[str]:
    return [" ".join(paragraph.split()) for paragraph in text.strip().split("\n\n")]


def _table(header: tuple[str, str], rows: list[tuple[str, str]]) -> str:
    lines = [[cell.replace("|", r"\|") for cell in row] for row in [header, ("---", "---"), *rows]]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
