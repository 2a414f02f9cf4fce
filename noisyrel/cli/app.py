"""The `noisyrel` command: its subcommands, and errors turned into exit statuses."""

import io
import sys
from typing import Annotated

import typer

from noisyrel.cli.commands.ask import ask
from noisyrel.cli.commands.check import check
from noisyrel.cli.commands.corrupt import corrupt
from noisyrel.cli.commands.init import init
from noisyrel.cli.commands.questions import fragility, partial_factors, sensitivity, whatif
from noisyrel.cli.commands.report import report
from noisyrel.cli.commands.run import run
from noisyrel.cli.commands.schema import schema
from noisyrel.cli.commands.simulate import simulate
from noisyrel.cli.commands.summarize import summarize
from noisyrel.cli.commands.tell import tell
from noisyrel.cli.display.help import PlainCommand, PlainGroup
from noisyrel.cli.options import print_note
from noisyrel.errors import NoisyrelError
from noisyrel.own_process import collect_garbage_rarely

app = typer.Typer(
    name="noisyrel", cls=PlainGroup, no_args_is_help=True, pretty_exceptions_enable=False
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"noisyrel {version('noisyrel')}")
        raise typer.Exit


@app.callback()
def _noisyrel(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """The failure probability of the noise-free model, from few runs of a noisy one.

    Start with `noisyrel init`, then `noisyrel run study.yaml`.
    """


# In the order of the help page, which is the order of the work.
for _command in (
    *(init, check, run, ask, tell, summarize, report),
    *(whatif, fragility, sensitivity, partial_factors),
    *(corrupt, simulate, schema),
):
    app.command(cls=PlainCommand)(_command)


def main() -> None:
    """Run the command line. An error meant for users is one message, never a traceback."""
    for stream in (sys.stdout, sys.stderr):
        # A name such as σ_y must not crash a terminal that cannot show it.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    collect_garbage_rarely()
    try:
        app(prog_name="noisyrel")
    except NoisyrelError as error:
        print_note(f"noisyrel: {error}")
        sys.exit(error.exit_status)
