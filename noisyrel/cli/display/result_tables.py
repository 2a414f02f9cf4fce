"""A result's criteria and outputs, as tables whose lines are never wrapped."""

from typing import Any

from rich.cells import cell_len
from rich.text import Text

from noisyrel.cli.display import numbers
from noisyrel.report.result_reading import Fields, is_verdict, ranked_criteria, ranked_outputs

MOST_ROWS = 8


def criteria_lines(result: Fields) -> list[Text]:
    rows = [[name, *_criterion_cells(row)] for name, row in ranked_criteria(result)]
    return table_lines(["criterion", "share", "Pf", "95% interval", "beta"], rows)


def output_lines(result: Fields) -> list[Text]:
    rows = [
        [f"{name} [{' '.join(row['unit'].split())}]" if row["unit"] else name, *_output_cells(row)]
        for name, row in ranked_outputs(result)
    ]
    level = "scatter std" if result["physical"] else "noise std"
    return table_lines(["output", level, "fit error", "in 95% band"], rows)


def table_lines(header: list[str], rows: list[list[str]]) -> list[Text]:
    """The first rows under their header. A row of two cells has a remark in place of figures."""
    if not rows:
        return []
    shown = [header, *rows[:MOST_ROWS]]
    widths = [
        max(cell_len(row[column]) for row in shown if column == 0 or len(row) == len(header))
        for column in range(len(header))
    ]
    # The second column lines up with the values above the table.
    widths[0] = max(widths[0], 14)
    lines = []
    for row in shown:
        cells = (
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=False)
        )
        lines.append(Text("  ".join(cells).rstrip(), "dim" if row is header else ""))
    if rest := rows[MOST_ROWS:]:
        lines.append(Text(f"and {len(rest)} more, in result.json", "dim"))
    return lines


def _criterion_cells(row: dict[str, Any]) -> list[str]:
    if row["pf"] is None:
        return ["not computed: far from failing, or too few runs gave its outputs"]
    if row["pf"] == 0:
        high = row["pf_interval"][1]
        bound = f", Pf below {numbers.probability(high)}" if high else ""
        return [
            f"no failure found{bound}" if high < 1 else "unknown: too few runs gave its outputs"
        ]
    return [
        "-" if row["share"] is None else f"{row['share']:.0%}",
        numbers.probability(row["pf"]),
        numbers.interval(*row["pf_interval"]),
        "-" if row["beta"] is None else f"{row['beta']:.2f}",
    ]


def _output_cells(row: dict[str, Any]) -> list[str]:
    if row["surrogate"] is None:
        return ["not fitted: far from any limit, or given by too few runs"]
    if is_verdict(row):
        return ["held or failed"]
    noise, fit = f"{row['noise_std']:.3g}", row["fit"]
    if row["noise_model"]["varies_with"]:
        noise += " ({:.3g} to {:.3g})".format(*row["noise_model"]["std_range"])
    return [noise, f"{fit['rms_error']:.3g}", f"{fit['coverage']:.0%}"]
