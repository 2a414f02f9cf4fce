"""The `noisyrel` command: its subcommands, and errors turned into exit statuses."""

import io
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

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
from noisyrel.cli.options import print_note
from noisyrel.errors import NoisyrelError
from noisyrel.own_process import collect_garbage_rarely


class PlainCommand(TyperCommand):
    """Its help has no `<bool>` beside flags, and no braces around arguments."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [piece.strip("{}") for piece in super().collect_usage_pieces(ctx)]


class PlainGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))


def _with_bare_flags(parameters: list[Any]) -> list[Any]:
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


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
