"""The table of statistics over many runs."""

from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from noisyrel.cli.display.numbers import formatted, probability
from noisyrel.cli.options import print_note


def print_summary(rows: list[dict[str, Any]]) -> None:
    cells = [_cells(row) for row in rows]
    table = Table(box=None, pad_edge=False, collapse_padding=True)
    headings = [key for key in cells[0] if any(row[key] != "-" for row in cells)]
    for heading in headings:
        table.add_column(heading, justify="left" if heading == "setting" else "right")
    for row in cells:
        table.add_row(*(Text(row[heading]) for heading in headings))
    # As wide as it needs: a narrow terminal may wrap a line, but no figure is cut short.
    Console(width=10_000).print(table)
    print_unfinished(rows)


def print_unfinished(rows: list[dict[str, Any]]) -> None:
    for row in rows:
        for run in row["unfinished"]:
            print_note(f"unfinished, not counted: {run}")


def _cells(row: dict[str, Any]) -> dict[str, str]:
    return {
        "setting": row["setting"],
        "runs": str(row["runs"]),
        "evals": formatted(row["evaluations"], "d"),
        "median\nPf": probability(row["pf_median"]),
        "lower\nquartile": probability(row["pf_q1"]),
        "upper\nquartile": probability(row["pf_q3"]),
        "median\nerror": formatted(row["median_error"], "+.1%"),
        "RMS\nerror": formatted(row["rms_error"], ".1%"),
        "coverage": formatted(row["coverage"], ".0%"),
        "reliable": formatted(row["reliable"], ".0%"),
    }
