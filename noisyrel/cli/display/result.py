"""A run's result on the terminal. A what-if shares the target's lines and the criteria's table."""

from collections import defaultdict
from collections.abc import Iterable

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from noisyrel.cli.display import numbers
from noisyrel.cli.options import print_note, print_warnings
from noisyrel.report import result_reading as reading
from noisyrel.result_fields import (
    AnswerFields,
    CriterionFields,
    NoEstimateFields,
    OptimumFields,
    OutputFields,
    ResultFields,
    TargetFields,
)
from noisyrel.storage.result import Result

MOST_ROWS, MOST_CURVES = 8, 3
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


def print_result(stored: Result, noise_is_stated: bool = False) -> None:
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
        ("±10% precision", _precision(result)),
        ("reliable", _reliable(result)),
        ("files", str(stored.folder)),
    ]
    sentences = reading.kind_of_noise(result["physical"], noise_is_stated)
    noise = [Text(sentence) for sentence in sentences if reading.noise_changes_pf(result)]
    print_facts(
        title, facts, period_lines(result), criteria_lines(result), _output_lines(result), noise
    )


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
    of, until = reading.target_scope(answer), reading.met_until(answer)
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
        chance = reading.chance(target["probability"])
        in_life = f"the chance that it is met in the whole life is {chance}"
        details.insert(0, in_life if answer["lifetime"] else f"{chance} likely to be met")
    return [("target", headline), ("", "; ".join(filter(None, [until, *details])))]


def verdict_text(target: TargetFields) -> Text:
    return Text(target["verdict"].upper(), _VERDICT_STYLES[target["verdict"]])


def other_probabilities(answer: AnswerFields) -> list[Fact]:
    interval = answer["pf_prior_interval"]
    prior = f"{numbers.interval(*interval)}, without the observations" if interval else ""
    others = [
        ("Pf, prior", answer["pf_prior"], prior),
        ("Pf, predictive", answer["pf_predictive"], "with the error of the inputs' fits"),
    ]
    return [
        (name, f"{numbers.probability(pf)} ({why})") for name, pf, why in others if pf is not None
    ]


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
    headline.append(" over the whole life" if result["lifetime"] else "")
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
    return facts + _places(result) + other_probabilities(result)


def _places(result: ResultFields) -> list[Fact]:
    curves = sorted(result["curves"], key=lambda curve: -max(curve["pf"]))[:MOST_CURVES]
    return [
        (
            "" if place else "fails where",
            f"{curve['of']}, most likely at {curve['most_likely_at']:.5g} "
            f"(Pf there {numbers.probability(max(curve['pf']))})",
        )
        for place, curve in enumerate(curves)
    ]


def _noise(result: ResultFields) -> list[Fact]:
    pf, interval = reading.other_pf(result)
    text = numbers.probability(pf) + (f" ({numbers.interval(*interval)})" if interval else "")
    other = "Pf, no scatter" if result["physical"] else "Pf with noise"
    facts: list[Fact] = [(other, text)] if reading.noise_changes_pf(result) else []
    # Outputs have a level each, in their own table.
    if not (reading.ranked_outputs(result) or reading.is_binary(result["surrogate"])):
        added = "" if (std := result["added_noise_std"]) is None else f" (added: {std:.3g})"
        label = "scatter std" if result["physical"] else "noise std"
        facts.append((label, f"{result['noise_std']:.3g}{added}"))
    return facts


def _precision(result: ResultFields) -> str:
    more = result["forecast"]["runs_to_10_percent"]
    if more == 0 and not result["reliable"]:
        return "not confirmed, since the result is not reliable"
    return numbers.forecast(more)


def _evaluations(result: ResultFields | NoEstimateFields) -> Fact:
    # Where such runs count as failures, "failed" would be read as the number of all failures.
    lost = "without a result" if "no_result" in result["criteria"] else "failed"
    failed = f", {count} {lost}" if (count := result["failed_evaluations"]) else ""
    ending = _STOP_REASONS.get(result["stop_reason"], result["stop_reason"])
    took = numbers.duration(result["seconds"])
    return "evaluations", f"{result['evaluations']}{failed} ({ending}, {took})"


def _reliable(result: ResultFields) -> Text:
    if not result["reliable"]:
        codes = ", ".join(reading.disqualifying(result["warnings"]))
        return Text.assemble(("NO", "bold red"), f" ({codes})")
    if provided := reading.provisos(result):
        return Text(f"yes, if {' and '.join(provided)}", "yellow")
    return Text("yes", "green")


def criteria_lines(result: AnswerFields, most: int = MOST_ROWS) -> list[Text]:
    """A star marks each Pf that is not reliable, and the lines below the table say why."""
    ranked = reading.ranked_criteria(result)
    rows = [[name, *_criterion_cells(name, row)] for name, row in ranked]
    lines = _table_lines(["criterion", "share", "Pf", "95% interval", "beta"], rows, most)
    by_codes = defaultdict(list)
    for name, row in ranked[:most]:
        if row["pf"] is not None and not row["reliable"]:
            by_codes[", ".join(reading.disqualifying(row["warnings"]))].append(name)
    for codes, names in by_codes.items():
        style = "yellow" if names[0] in dict(reading.notable(ranked, most)) else "dim"
        lines.append(Text(f"* not reliable: {', '.join(names)} ({codes})", style))
    return lines


def period_lines(answer: AnswerFields) -> list[Text]:
    periods, target = reading.some_periods(answer), answer["target"]
    # The β that the target is for.
    is_of_pf = not target or target.get("per") != "period"
    rows = [
        [
            f"{row['t']}{'' if row['reliable'] else '*'}",
            *(numbers.probability(row["pf"]), numbers.interval(*row["pf_interval"])),
            *(numbers.probability(row["hazard"]), numbers.interval(*row["hazard_interval"])),
            numbers.formatted(row["beta" if is_of_pf else "hazard_beta"], ".2f"),
        ]
        for row in periods
    ]
    header = [reading.period_name(answer), "Pf by then", "95% interval", "hazard", "95% interval"]
    lines = _table_lines([*header, "beta of Pf" if is_of_pf else "beta of hazard"], rows, len(rows))
    return lines + [Text("* not reliable", "dim")] * any(not row["reliable"] for row in periods)


def _output_lines(result: ResultFields) -> list[Text]:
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
