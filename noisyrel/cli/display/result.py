"""A run's result on the terminal."""

from rich.console import Console
from rich.text import Text

from noisyrel.cli.display import numbers
from noisyrel.cli.display.target import target_facts
from noisyrel.storage.result import Result

_STOP_REASONS = {
    "budget": "budget spent",
    "tolerance": "tolerance reached",
    "decided": "verdict reached",
    None: "unfinished",
}


def print_result(result: Result) -> None:
    # Lines are left whole, so that a path can be copied and a log searched.
    console = Console(soft_wrap=True)
    console.print(Text.assemble((result.name, "bold"), f" (seed {result.seed}, {result.method})"))
    for label, value in _facts(result):
        console.print(Text.assemble((f"  {label:<16}", "dim"), value))


def _facts(result: Result) -> list[tuple[str, Text | str]]:
    failed = f", {result.failed_evaluations} failed" if result.failed_evaluations else ""
    ending = _STOP_REASONS.get(result.stop_reason, result.stop_reason)
    evaluations = f"{result.evaluations}{failed} ({ending}, {numbers.duration(result.seconds)})"
    if result.pf is None:
        return [("Pf", "too few evaluations so far"), ("evaluations", evaluations)]
    added = "" if result.added_noise_std is None else f" (added: {result.added_noise_std:.3g})"
    facts: list[tuple[str, Text | str]] = [
        *target_facts(result.get("target")),
        ("Pf", Text(numbers.probability(result.pf) if result.pf else "no failure found", "bold")),
        ("95% interval", numbers.interval(*result.pf_interval)),
        ("beta", "-" if result.beta is None else f"{result.beta:.3f}"),
    ]
    if result.reference_pf is not None:
        error = result.pf / result.reference_pf - 1
        facts.append(
            ("reference", f"{numbers.probability(result.reference_pf)} (error {error:+.1%})")
        )
    return [
        *facts,
        ("Pf with noise", numbers.probability(result.pf_noisy)),
        ("noise std", f"{result.noise_std:.3g}{added}"),
        ("evaluations", evaluations),
        ("±10% precision", numbers.forecast(result.forecast["runs_to_10_percent"])),
        ("reliable", Text("yes", "green") if result.reliable else Text("NO", "bold red")),
        ("files", str(result.folder)),
    ]
