"""The answers to questions, and the summary of many runs, on the terminal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from noisyrel.cli.display import numbers, result
from noisyrel.cli.options import print_note, print_warnings
from noisyrel.report.result_reading import derivatives, disqualifying, period_name

if TYPE_CHECKING:
    from noisyrel.questions.fragility_curve import Curve
    from noisyrel.result_fields import (
        PartialFactorFields,
        PfFields,
        SensitivityFields,
        WhatIfFields,
    )

Cells = dict[str, Text | str]
WORDS = ("input", "acts as", "verdict", "reliable")


def print_answer(answer: WhatIfFields) -> None:
    setting = ", ".join(f"{key} = {_as_typed(value)}" for key, value in answer["setting"].items())
    cells = _cells(answer)
    if answer["lifetime"]:
        cells["Pf"] = f"{cells['Pf']} over the whole life"
    result.print_facts(
        Text(f"What if {setting or 'nothing changes'}", "bold"),
        [
            *result.target_facts(answer),
            *cells.items(),
            *result.other_probabilities(answer),
        ],
        result.period_lines(answer),
        result.criteria_lines(answer, most=len(answer["criteria"])),
    )


def _as_typed(value: Any) -> str:
    """Lists and mappings in YAML's flow style, as `--set` takes them."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_as_typed(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_as_typed, value))}]"
    return "null" if value is None else str(value)


def print_sweep(answers: Sequence[WhatIfFields]) -> None:
    rows = []
    for answer in answers:
        row: Cells = {key: str(value) for key, value in answer["setting"].items()}
        if answer["target"]:
            row["verdict"] = result.verdict_text(answer["target"])
            if (until := answer["target"].get("until")) is not None:
                row[f"met up to {period_name(answer)}"] = str(until or "-")
        # The verdict beside them may be on each period.
        scope = dict.fromkeys(("Pf", "beta"), " of the life" * bool(answer["lifetime"]))
        row |= {key + scope.get(key, ""): cell for key, cell in _cells(answer).items()}
        if answer["pf_predictive"] is not None:
            row["predictive Pf"] = numbers.probability(answer["pf_predictive"])
        rows.append(row)
    _print_table(rows)


def print_curve(curve: Curve) -> None:
    from noisyrel.questions.fragility_curve import FIT_TOLERANCE

    scatter = "with" if curve[0]["physical"] else "without"
    print(f"Pf given {curve.input}, {scatter} physical scatter")
    heading = f"{curve.input} [{curve.unit}]" if curve.unit else f"{curve.input} "
    _print_table([{heading: f"{row['value']:.6g}", **_cells(row)} for row in curve])
    if curve.fit_range:
        start, end = curve.fit_range
        print(
            f"Lognormal fit for {curve.input} from {start:.6g} to {end:.6g}: "
            f"median {curve.median:.4g}, dispersion {curve.dispersion:.3g}\n"
            f"It gives Pf within {FIT_TOLERANCE:.0%} there. Do not use it outside this range."
        )
    elif len(curve) > 1:
        print("No lognormal curve fits reliable points of this curve.")


def print_answer_warnings(answers: Sequence[WhatIfFields]) -> None:
    """With the remedy for the first answer that needs one."""
    _print_each_warning_once(answers)
    result.print_withholding(answers)
    if remedy := next(filter(None, (answer["remedy"] for answer in answers)), None):
        print_note(remedy)


def print_curve_warnings(curve: Curve) -> None:
    _print_each_warning_once(curve)
    if not all(row["reliable"] for row in curve):
        print_note(
            "A run spends its evaluations where failure is likeliest. For other values, set the "
            "input's distribution to cover them and raise the budget: the evaluations are kept."
        )


def print_sensitivity(inputs: Mapping[str, SensitivityFields]) -> None:
    rows = []
    for name, own in inputs.items():
        row, known = {"input": name}, derivatives(own)
        for moment in ("mean", "std"):
            found = known.get(moment)
            row[f"dbeta/d{moment}"] = f"{found[0]:.3g}" if found else "-"
            row[f"95% interval ({moment})"] = f"{found[1]:.3g} to {found[2]:.3g}" if found else "-"
        rows.append(row)
    _print_table(rows)


def print_partial_factors(factors: Mapping[str, PartialFactorFields]) -> None:
    _print_table(
        [
            {
                "input": name,
                "acts as": own["acts_as"],
                "characteristic": f"{own['characteristic']:.5g}",
                "design": numbers.formatted(own["design"], ".5g"),
                "factor": numbers.formatted(own["factor"], ".3f"),
            }
            for name, own in factors.items()
        ]
    )


def print_summary(rows: list[dict[str, Any]]) -> None:
    cells = [_summary_cells(row) for row in rows]
    known = [key for key in cells[0] if any(row[key] != "-" for row in cells)]
    _print_table([{key: row[key] for key in known} for row in cells], ["setting"], narrow=True)
    print_unfinished(rows)


def print_unfinished(rows: list[dict[str, Any]]) -> None:
    for row in rows:
        for run in row["unfinished"]:
            print_note(f"unfinished, not counted: {run}")


def _summary_cells(row: dict[str, Any]) -> dict[str, str]:
    return {
        "setting": row["setting"],
        "runs": str(row["runs"]),
        "evals": numbers.formatted(row["evaluations"], "d"),
        "median\nPf": numbers.probability(row["pf_median"]),
        "lower\nquartile": numbers.probability(row["pf_q1"]),
        "upper\nquartile": numbers.probability(row["pf_q3"]),
        "median\nerror": numbers.formatted(row["median_error"], "+.1%"),
        "RMS\nerror": numbers.formatted(row["rms_error"], ".1%"),
        "coverage": numbers.formatted(row["coverage"], ".0%"),
        "reliable": numbers.formatted(row["reliable"], ".0%"),
    }


def _print_each_warning_once(answers: Sequence[PfFields]) -> None:
    print_warnings({w["code"]: w for each in answers[::-1] for w in each["warnings"]}.values())


def _cells(answer: PfFields) -> Cells:
    codes = ", ".join(disqualifying(answer["warnings"]))
    trust = Text.assemble(("NO", "bold red"), f" ({codes})") if codes else Text("yes", "green")
    return {
        "Pf": numbers.probability(answer["pf"]),
        "95% interval": numbers.interval(*answer["pf_interval"]),
        "beta": numbers.formatted(answer["beta"], ".3f"),
        "reliable": trust,
    }


def _print_table(
    rows: Sequence[Mapping[str, Text | str]], words: Sequence[str] = WORDS, narrow: bool = False
) -> None:
    """The columns of `words` are aligned left. A line may wrap, but no figure is cut short."""
    table = Table(box=None, pad_edge=False, collapse_padding=narrow)
    headings = list(dict.fromkeys(key for row in rows for key in row))
    for heading in headings:
        table.add_column(Text(heading), justify="left" if heading in words else "right")
    for row in rows:
        table.add_row(*(Text.assemble(row.get(heading, "-")) for heading in headings))
    Console(width=10_000).print(table)
