"""A run's result on the terminal. A what-if shares the lines on the target."""

from collections.abc import Iterable

from rich.console import Console
from rich.text import Text

from noisyrel.cli.display import numbers
from noisyrel.cli.display.result_tables import criteria_lines, output_lines
from noisyrel.cli.options import print_note, print_warnings
from noisyrel.report import result_reading as reading
from noisyrel.result_fields import (
    AnswerFields,
    NoEstimateFields,
    OptimumFields,
    ResultFields,
    TargetFields,
)
from noisyrel.storage.result import Result

# A smaller saving of cost is within the sampling error.
NOTICEABLE_SAVING = 0.005
_STOP_REASONS = {
    "budget": "budget spent",
    "tolerance": "tolerance reached",
    "decided": "verdict reached",
    None: "unfinished",
}
_VERDICT_STYLES = {"met": "bold green", "missed": "bold red", "open": "bold yellow"}

Fact = tuple[str, Text | str]


def print_result(stored: Result) -> None:
    result = stored.fields
    title = Text.assemble((result["name"], "bold"), f" (seed {result['seed']}, {result['method']})")
    if result["pf"] is None:
        return print_facts(title, [("Pf", "too few evaluations so far"), _evaluations(result)])
    facts = [
        *_optimum(result["optimum"]),
        *target_facts(result),
        *_answer(result),
        *_noise(result),
        _evaluations(result),
        ("±10% precision", numbers.forecast(result["forecast"]["runs_to_10_percent"])),
        ("reliable", _reliable(result)),
        ("files", str(stored.folder)),
    ]
    noise = [Text(sentence) for sentence in reading.kind_of_noise(result["physical"])]
    print_facts(title, facts, criteria_lines(result), output_lines(result), noise)


def print_result_warnings(stored: Result) -> None:
    result = stored.fields
    print_warnings(stored.warnings)
    if result["pf"] is not None:
        print_withholding([result])


def print_withholding(answers: Iterable[AnswerFields]) -> None:
    """The warnings of single criteria that withhold a verdict on the target, each code once."""
    found = [w for each in answers for w in reading.criterion_warnings(each, withholding=True)]
    for warning in {each.code: each for each in reversed(found)}.values():
        print_note(f"warning ({warning.code}): For {warning.names[0]}: {warning.message}")


def print_facts(title: Text, facts: Iterable[Fact], *paragraphs: list[Text]) -> None:
    # Lines are left whole, so that a path can be copied and a log searched.
    console = Console(soft_wrap=True, highlight=False)
    console.print(title)
    for label, value in facts:
        console.print(Text.assemble((f"  {label:<16}", "dim"), value))
    for lines in filter(None, paragraphs):
        console.print()
        for line in lines:
            console.print(Text.assemble("  ", line))


def target_facts(answer: AnswerFields) -> list[Fact]:
    if not (target := answer["target"]):
        return []
    of = " for each criterion" if target["of"] == "each" else ""
    wanted = f"beta >= {target['beta']:.3g} (Pf <= {numbers.probability(target['pf'])}){of}"
    headline = Text.assemble(verdict_text(target), f": {wanted}")
    if target["verdict"] == "met" and (provided := reading.provisos(answer)):
        headline = Text(f"{headline}, if {' and '.join(provided)}", "bold yellow")
    names = ", ".join(reading.first_names(reading.criteria_behind(target)))
    if codes := ", ".join(target["withheld_by"]):
        why = f"for {names}" if names else "while the result is unreliable"
        return [("target", headline), ("", f"no verdict {why} ({codes})")]
    details = [f"{target['verdict']} for {names}"] if names else []
    if target["probability"] is not None:
        details.insert(0, f"{reading.chance(target['probability'])} likely to be met")
    return [("target", headline), ("", "; ".join(details))]


def verdict_text(target: TargetFields) -> Text:
    return Text(target["verdict"].upper(), _VERDICT_STYLES[target["verdict"]])


def predictive_facts(answer: AnswerFields) -> list[Fact]:
    if (pf := answer["pf_predictive"]) is None:
        return []
    return [("Pf, predictive", f"{numbers.probability(pf)} (with the error of the inputs' fits)")]


def _optimum(optimum: OptimumFields | None) -> list[Fact]:
    if not optimum:
        return []
    values = ", ".join(f"{name} = {value:.5g}" for name, value in optimum["values"].items())
    cost, least = optimum["cost"], optimum["least_cost"]
    if least is None or not optimum["feasible"]:
        none = "none meets the target" if least is None else "none is shown to meet the target yet"
        return [("optimum", Text(none, "bold red")), ("safest design", values)]
    saves = cost - least > NOTICEABLE_SAVING * abs(cost)
    remark = f" (more runs may bring it down to {least:.5g})" if saves else ""
    return [("optimum", Text(values, "bold")), ("cost", f"{cost:.5g}{remark}")]


def _answer(result: ResultFields) -> list[Fact]:
    pf, reference = result["pf"], result["reference_pf"]
    headline = Text.assemble((numbers.probability(pf) if pf else "no failure found", "bold"))
    facts: list[Fact] = [
        ("Pf", headline.append(" (scatter counted)" if result["physical"] else "")),
        ("95% interval", numbers.interval(*result["pf_interval"])),
        ("beta", numbers.formatted(result["beta"], ".3f")),
    ]
    if reference is not None:
        error = pf / reference - 1
        facts.append(("reference", f"{numbers.probability(reference)} (error {error:+.1%})"))
    if leading := reading.leading_shares(reading.ranked_criteria(result)):
        shares = ", ".join(f"{name} in {share:.0%}" for name, share in leading.items())
        facts.append(("fails by", f"{shares} of failures"))
    return facts + predictive_facts(result)


def _noise(result: ResultFields) -> list[Fact]:
    pf, interval = reading.other_pf(result)
    text = numbers.probability(pf) + (f" ({numbers.interval(*interval)})" if interval else "")
    facts: list[Fact] = [("Pf, no scatter" if result["physical"] else "Pf with noise", text)]
    # Outputs have a level each, in their own table.
    if not (reading.ranked_outputs(result) or reading.is_binary(result["surrogate"])):
        added = "" if (std := result["added_noise_std"]) is None else f" (added: {std:.3g})"
        label = "scatter std" if result["physical"] else "noise std"
        facts.append((label, f"{result['noise_std']:.3g}{added}"))
    return facts


def _evaluations(result: ResultFields | NoEstimateFields) -> Fact:
    # Where such runs count as failures, "failed" would be read as the number of all failures.
    lost = "without a result" if "no_result" in result["criteria"] else "failed"
    failed = f", {count} {lost}" if (count := result["failed_evaluations"]) else ""
    ending = _STOP_REASONS.get(result["stop_reason"], result["stop_reason"])
    took = numbers.duration(result["seconds"])
    return "evaluations", f"{result['evaluations']}{failed} ({ending}, {took})"


def _reliable(result: ResultFields) -> Text:
    if not result["reliable"]:
        return Text("NO", "bold red")
    if provided := reading.provisos(result):
        return Text(f"yes, if {' and '.join(provided)}", "yellow")
    return Text("yes", "green")
