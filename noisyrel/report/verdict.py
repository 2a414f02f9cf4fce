"""The top of the page: whether the result may be quoted."""

from dataclasses import dataclass

from noisyrel.report.numbers import index, listed, percent, probability
from noisyrel.report.result_reading import Fields, has_warning, provisos


@dataclass(frozen=True)
class Verdict:
    # "good", "plain", "open" or "bad": the banner's colour.
    tone: str
    headline: str
    reason: str


def verdict(result: Fields, noise_is_stated: bool = True) -> Verdict:
    """Whether to trust the number."""
    if not result["finished"]:
        return Verdict(
            "open",
            "Provisional: this run has not finished",
            "The figures rest on the evaluations made so far. Finish the run before signing.",
        )
    if not result["reliable"] and result["target"] and result["target"]["verdict"] != "open":
        return Verdict(
            "open",
            "The verdict on the target stands, but do not quote Pf yet",
            "Pf did not pass noisyrel's checks, for reasons that cannot change the verdict.",
        )
    if not result["reliable"]:
        return Verdict(
            "bad",
            "Do not rely on this result yet",
            "It did not pass noisyrel's checks. Each warning says what to do.",
        )
    # A result stored by an earlier release has no warning of this.
    low, high = result["pf_interval"]
    matters = not noise_is_stated and not low <= result["pf_noisy"] <= high
    if matters or has_warning(result, "physical_not_stated"):
        return Verdict(
            "open",
            "Say which kind of noise this is before you quote Pf",
            "The result passed noisyrel's checks, but the study does not say whether the noise is "
            f"real. If it is, Pf is about {probability(result['pf_noisy'])}, not "
            f"{probability(result['pf'])}.",
        )
    if has_warning(result, "g_taken_as_given"):
        return Verdict(
            "open",
            "Check how the data's g was made before you quote Pf",
            "The result passed noisyrel's checks, but the study's formula was not applied to data "
            "that has no outputs.",
        )
    which = "with its scatter" if result["physical"] else "without its noise"
    # Beside a target that is not met, green would read as "the design passed".
    in_doubt = result["target"] and result["target"]["verdict"] != "met"
    return Verdict(
        "plain" if in_doubt else "good",
        f"The {'estimate of Pf' if result['target'] else 'result'} passed noisyrel's checks",
        f"Quote it with its interval, as the Pf of the model {which}. The interval covers the "
        "noise, the surrogate and the sampling; it takes the model and the inputs' distributions "
        "as given.",
    )


def target_verdict(result: Fields) -> Verdict | None:
    """Whether the design is safe enough, if the study asks."""
    if not (target := result["target"]):
        return None
    each = " for each criterion" if target["of"] == "each" else ""
    wanted = f"β ≥ {index(target['beta'])}{each}"
    reason = f"The target is Pf ≤ {probability(target['pf'])}{each}. "
    if target["withheld_by"]:
        reason += "No verdict is given while the warnings below stand."
        return Verdict("open", f"No verdict on the target, {wanted}", reason)
    reason += f"The probability that it is met is {_chance(target['probability'])}."
    parts = target.get("criteria", {}).items()
    if names := [name for name, part in parts if part["verdict"] == target["verdict"] != "met"]:
        others = [f"{len(names) - 5} more"] if names[5:] else []
        reason += f" It is {target['verdict']} for {listed(names[:5] + others)}."
    if target["verdict"] == "missed":
        return Verdict("bad", f"The design misses its target, {wanted}", reason)
    if target["verdict"] == "open":
        reason += " More evaluations may settle it."
        reason += "" if result["reliable"] else " The warnings below bear on this figure too."
        return Verdict("open", f"It is still open whether the design meets {wanted}", reason)
    if provided := provisos(result):
        return Verdict("open", f"The design meets {wanted} if {listed(provided)}", reason)
    if not result["finished"]:
        return Verdict("open", f"So far, the design meets its target, {wanted}", reason)
    return Verdict("good", f"The design meets its target, {wanted}", reason)


def _chance(value: float) -> str:
    """An approximate posterior cannot vouch for more nines."""
    return "over 99.9%" if value > 0.999 else "under 0.1%" if value < 0.001 else percent(value)
