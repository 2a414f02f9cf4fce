"""The top of the page: whether the result may be quoted."""

from dataclasses import dataclass

from noisyrel.report.numbers import probability
from noisyrel.report.result_reading import Fields, has_warning


@dataclass(frozen=True)
class Verdict:
    # "good", "open" or "bad": the banner's colour.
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
    return Verdict(
        "good",
        "The result passed noisyrel's checks",
        f"Quote it with its interval, as the Pf of the model {which}. The interval covers the "
        "noise, the surrogate and the sampling; it takes the model and the inputs' distributions "
        "as given.",
    )
