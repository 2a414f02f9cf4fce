"""A run's result on the terminal."""

from typing import Any

from rich.console import Console
from rich.text import Text

from noisyrel.cli.display import numbers
from noisyrel.cli.display.optimum import optimum_facts
from noisyrel.cli.display.result_tables import criteria_lines, output_lines
from noisyrel.cli.display.target import target_facts
from noisyrel.report.result_reading import (
    Fields,
    completed,
    is_verdict,
    kind_of_noise,
    notable,
    other_pf,
    provisos,
    ranked_criteria,
    ranked_outputs,
)
from noisyrel.storage.result import Result

_STOP_REASONS = {
    "budget": "budget spent",
    "tolerance": "tolerance reached",
    "decided": "verdict reached",
    None: "unfinished",
}

Fact = tuple[str, Text | str]


def print_result(result: Result) -> None:
    # Lines are left whole, so that a path can be copied and a log searched.
    console = Console(soft_wrap=True, highlight=False)
    fields = completed(result)
    console.print(Text.assemble((result.name, "bold"), f" (seed {result.seed}, {result.method})"))
    for label, value in _facts(fields, str(result.folder)):
        console.print(Text.assemble((f"  {label:<16}", "dim"), value))
    if result.pf is None:
        return
    noise = [Text(sentence) for sentence in kind_of_noise(fields["physical"])]
    for lines in filter(None, (criteria_lines(fields), output_lines(fields), noise)):
        console.print()
        for line in lines:
            console.print(Text.assemble("  ", line))


def _facts(result: dict[str, Any], folder: str) -> list[Fact]:
    # Where such runs count as failures, "failed" would pass for the count of all of those.
    lost = "without a result" if "no_result" in result["criteria"] else "failed"
    failed = f", {count} {lost}" if (count := result["failed_evaluations"]) else ""
    ending = _STOP_REASONS.get(result["stop_reason"], result["stop_reason"])
    took = numbers.duration(result["seconds"])
    evaluations = ("evaluations", f"{result['evaluations']}{failed} ({ending}, {took})")
    if result["pf"] is None:
        return [("Pf", "too few evaluations so far"), evaluations]
    return [
        *optimum_facts(result.get("optimum")),
        *_target(result),
        *_answer(result),
        *_noise(result),
        evaluations,
        ("±10% precision", numbers.forecast(result["forecast"]["runs_to_10_percent"])),
        ("reliable", _reliable(result)),
        ("files", folder),
    ]


def _target(result: Fields) -> list[Fact]:
    facts = target_facts(result["target"])
    if facts and result["target"]["verdict"] == "met" and (provided := provisos(result)):
        label, text = facts[0]
        facts[0] = label, Text(f"{text}, if {' and '.join(provided)}", "bold yellow")
    return facts


def _answer(result: Fields) -> list[Fact]:
    pf, beta, reference = result["pf"], result["beta"], result["reference_pf"]
    headline = Text.assemble((numbers.probability(pf) if pf else "no failure found", "bold"))
    facts: list[Fact] = [
        ("Pf", headline.append(" (scatter counted)" if result["physical"] else "")),
        ("95% interval", numbers.interval(*result["pf_interval"])),
        ("beta", "-" if beta is None else f"{beta:.3f}"),
    ]
    if reference is not None:
        error = pf / reference - 1
        facts.append(("reference", f"{numbers.probability(reference)} (error {error:+.1%})"))
    if pf and (governing := notable(ranked_criteria(result), 3)):
        shares = ", ".join(f"{name} in {row['share']:.0%}" for name, row in governing)
        facts.append(("fails by", f"{shares} of failures"))
    return facts


def _noise(result: Fields) -> list[Fact]:
    pf, interval = other_pf(result)
    text = numbers.probability(pf) + (f" ({numbers.interval(*interval)})" if interval else "")
    facts: list[Fact] = [("Pf, no scatter" if result["physical"] else "Pf with noise", text)]
    # Outputs have a level each, in their own table.
    if not (ranked_outputs(result) or is_verdict(result)):
        added = "" if (std := result["added_noise_std"]) is None else f" (added: {std:.3g})"
        label = "scatter std" if result["physical"] else "noise std"
        facts.append((label, f"{result['noise_std']:.3g}{added}"))
    return facts


def _reliable(result: Fields) -> Text:
    if not result["reliable"]:
        return Text("NO", "bold red")
    if provided := provisos(result):
        return Text(f"yes, if {' and '.join(provided)}", "yellow")
    return Text("yes", "green")
