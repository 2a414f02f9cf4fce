"""The answers to questions on the terminal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from noisyrel.cli.display import numbers
from noisyrel.cli.display.target import target_facts, verdict_text
from noisyrel.cli.options import print_note, print_warnings

if TYPE_CHECKING:
    from noisyrel.questions.fragility_curve import Curve

Answer = Mapping[str, Any]
Cells = dict[str, Text | str]


def print_answer(answer: Answer) -> None:
    console = Console(soft_wrap=True)
    console.print(Text(f"What if {_setting(answer) or 'nothing changes'}", "bold"))
    facts = [*target_facts(answer["target"]), *_cells(answer).items()]
    for label, value in facts:
        console.print(Text.assemble((f"  {label:<16}", "dim"), value))
    if len(answer["criteria"]) > 1:
        console.print()
        _print_table(
            [
                {"criterion": name, **_estimate(each), "share": f"{each['share']:.0%}"}
                for name, each in answer["criteria"].items()
            ]
        )


def print_sweep(answers: Sequence[Answer]) -> None:
    _print_table(
        [
            {key: str(value) for key, value in answer["setting"].items()}
            | ({"verdict": verdict_text(answer["target"])} if answer["target"] else {})
            | _cells(answer)
            for answer in answers
        ]
    )


def print_curve(curve: Curve) -> None:
    scatter = "with" if curve[0]["physical"] else "without"
    print(f"Pf given {curve.input}, {scatter} physical scatter")
    heading = f"{curve.input} [{curve.unit}]" if curve.unit else f"{curve.input} "
    _print_table([{heading: f"{row['value']:.6g}", **_cells(row)} for row in curve])
    if curve.median is not None:
        print(f"Lognormal fit: median {curve.median:.4g}, dispersion {curve.dispersion:.3g}")
    elif len(curve) > 1:
        print("No lognormal curve fits these points.")


def print_doubts(answers: Sequence[Answer]) -> None:
    """Each kind of warning once, and the remedy for the first answer that needs one."""
    print_warnings({w["code"]: w for each in answers[::-1] for w in each["warnings"]}.values())
    if remedy := next(filter(None, (answer.get("remedy") for answer in answers)), None):
        print_note(remedy)
    elif not all(answer["reliable"] for answer in answers):
        print_note(
            "A run spends its evaluations where failure is likeliest. For other values, set the "
            "input's distribution to cover them and raise the budget: the evaluations are kept."
        )


def print_sensitivity(slopes: Mapping[str, Answer]) -> None:
    def cells(own: Answer, moment: str) -> Cells:
        value, ends = own[f"dbeta_d{moment}"], own[f"dbeta_d{moment}_interval"]
        interval = "-" if value is None else f"{ends[0]:.3g} to {ends[1]:.3g}"
        return {f"dbeta/d{moment}": _number(value, ".3g"), f"95% interval ({moment})": interval}

    _print_table(
        [{"input": k} | cells(own, "mean") | cells(own, "std") for k, own in slopes.items()]
    )


def print_partial_factors(factors: Mapping[str, Answer]) -> None:
    _print_table(
        [
            {"input": name, "acts as": own["acts_as"]}
            | {key: _number(own[key], ".5g") for key in ("characteristic", "design")}
            | {"factor": _number(own["factor"], ".3f")}
            for name, own in factors.items()
        ]
    )


def _setting(answer: Answer) -> str:
    return ", ".join(f"{key} = {value}" for key, value in answer["setting"].items())


def _estimate(answer: Answer) -> Cells:
    return {
        "Pf": numbers.probability(answer["pf"]),
        "95% interval": numbers.interval(*answer["pf_interval"]),
        "beta": _number(answer["beta"], ".3f"),
    }


def _cells(answer: Answer) -> Cells:
    codes = ", ".join(each["code"] for each in answer["warnings"] if each["disqualifying"])
    trust = Text.assemble(("NO", "bold red"), f" ({codes})") if codes else Text("yes", "green")
    return _estimate(answer) | {"reliable": trust}


def _number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _print_table(rows: Sequence[Mapping[str, Text | str]]) -> None:
    table, headings = (
        Table(box=None, pad_edge=False),
        list(dict.fromkeys(k for r in rows for k in r)),
    )
    for heading in headings:
        words = heading in ("input", "criterion", "acts as", "verdict", "reliable")
        table.add_column(Text(heading), justify="left" if words else "right")
    for row in rows:
        table.add_row(*(Text.assemble(row.get(heading, "-")) for heading in headings))
    Console(width=10_000).print(table)
