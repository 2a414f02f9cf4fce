"""The top of the page: whether the result may be quoted."""

from dataclasses import dataclass

from noisyrel.report.numbers import index, listed, probability
from noisyrel.report.result_reading import (
    chance,
    criteria_behind,
    first_names,
    has_warning,
    provisos,
)
from noisyrel.result_fields import ResultFields


@dataclass(frozen=True)
class Verdict:
    # "good", "plain", "open" or "bad": the banner's colour.
    tone: str
    headline: str
    reason: str


def verdict(result: ResultFields, noise_is_stated: bool = True) -> Verdict:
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
    is_not_met = result["target"] and result["target"]["verdict"] != "met"
    return Verdict(
        "plain" if is_not_met else "good",
        f"The {'estimate of Pf' if result['target'] else 'result'} passed noisyrel's checks",
        f"Quote it with its interval, as the Pf of the model {which}. The interval covers the "
        "noise, the surrogate and the sampling; it takes the model and the inputs' distributions "
        "as given.",
    )


def target_verdict(result: ResultFields) -> Verdict | None:
    """Whether the design is safe enough, if the study asks."""
    if not (target := result["target"]):
        return None
    each = " for each criterion" if target["of"] == "each" else ""
    wanted = f"β ≥ {index(target['beta'])}{each}"
    reason = f"The target is Pf ≤ {probability(target['pf'])}{each}. "
    names = listed(first_names(criteria_behind(target)))
    if codes := ", ".join(target["withheld_by"]):
        reason += f"No verdict is given{names and f' for {names}'} because of {codes}; see below."
        return Verdict("open", f"No verdict on the target, {wanted}", reason)
    if target["probability"] is not None:
        reason += f"The probability that it is met is {chance(target['probability'])}. "
    reason = f"{reason}It is {target['verdict']} for {names}." if names else reason.rstrip()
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
