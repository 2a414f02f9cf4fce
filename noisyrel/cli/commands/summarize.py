"""`noisyrel summarize`: statistics over the runs in a folder."""

from pathlib import Path
from typing import Annotated

import typer

from noisyrel.cli.options import JsonFlag, print_json


def summarize(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder with runs at any depth.")],
    json: JsonFlag = False,
) -> None:
    """Show Pf's median, quartiles, error and coverage for each setting, and write summary.csv."""
    from noisyrel.cli.display.questions import print_summary, print_unfinished
    from noisyrel.runs import summary

    rows = summary.summarize(folder)
    if json:
        print_json(rows)
        print_unfinished(rows)
    else:
        print_summary(rows)
    summary.write_summary(folder, rows)
