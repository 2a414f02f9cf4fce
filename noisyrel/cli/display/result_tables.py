"""A result's criteria and outputs, as tables whose lines are never wrapped."""

from collections import defaultdict

from rich.cells import cell_len
from rich.text import Text

from noisyrel.cli.display import numbers
from noisyrel.report import result_reading as reading
from noisyrel.result_fields import AnswerFields, CriterionFields, OutputFields, ResultFields

MOST_ROWS = 8


def criteria_lines(result: AnswerFields, most: int = MOST_ROWS) -> list[Text]:
    """A star marks each Pf that is not reliable, and the lines below the table say why."""
    ranked = reading.ranked_criteria(result)
    rows = [[name, *_criterion_cells(name, row)] for name, row in ranked]
    lines = _table_lines(["criterion", "share", "Pf", "95% interval", "beta"], rows, most)
    by_codes = defaultdict(list)
    for name, row in ranked[:most]:
        if row["pf"] is not None and not row["reliable"]:
            by_codes[", ".join(reading.disqualifying(row["warnings"]))].append(name)
    return lines + [
        Text(f"* not reliable: {', '.join(names)} ({codes})", "yellow")
        for codes, names in by_codes.items()
    ]


def output_lines(result: ResultFields) -> list[Text]:
    rows = [
        [f"{name} [{' '.join(row['unit'].split())}]" if row["unit"] else name, *_output_cells(row)]
        for name, row in reading.ranked_outputs(result)
    ]
    level = "scatter std" if result["physical"] else "noise std"
    return _table_lines(["output", level, "fit error", "in 95% band"], rows, MOST_ROWS)


def _table_lines(header: list[str], rows: list[list[str]], most: int) -> list[Text]:
    """The first rows under their header. A row of two cells has a remark in place of figures."""
    if not rows:
        return []
    shown = [header, *rows[:most]]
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
    if rest := rows[most:]:
        lines.append(Text(f"and {len(rest)} more, in result.json", "dim"))
    return lines


def _criterion_cells(name: str, row: CriterionFields) -> list[str]:
    if row["pf"] is None:
        return [reading.why_not_computed(name)]
    star, (low, high) = "" if row["reliable"] else "*", row["pf_interval"]
    if row["pf"] == 0:
        bound = f", Pf below {numbers.probability(high)}" if high else ""
        return [f"no failure found{bound}{star}"]
    return [
        numbers.formatted(row["share"], ".0%"),
        numbers.probability(row["pf"]) + star,
        numbers.interval(low, high),
        numbers.formatted(row["beta"], ".2f"),
    ]


def _output_cells(row: OutputFields) -> list[str]:
    if reading.is_binary(row["surrogate"]):
        return ["held or failed"]
    noise, model, fit = numbers.formatted(row["noise_std"], ".3g"), row["noise_model"], row["fit"]
    if model is None or fit is None:
        return ["not fitted: far from any limit, or given by too few runs"]
    if model["varies_with"]:
        noise += " ({:.3g} to {:.3g})".format(*model["std_range"])
    return [noise, f"{fit['rms_error']:.3g}", f"{fit['coverage']:.0%}"]
