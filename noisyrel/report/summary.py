"""The top of the page: whether the result may be quoted, and what it says in plain words."""

from dataclasses import dataclass

from noisyrel.report import result_reading as reading
from noisyrel.report.convergence import spread
from noisyrel.report.numbers import counted, index, listed, percent, probability, quantity
from noisyrel.result_fields import NoiseFields, OutputFields, ResultFields


@dataclass(frozen=True)
class Banner:
    # "good", "plain", "open" or "bad": its colour.
    tone: str
    headline: str
    reason: str


def checks_banner(
    result: ResultFields, noise_is_stated: bool = True, has_noise: bool = True
) -> Banner:
    """Whether to trust the number."""
    if not result["finished"]:
        return Banner(
            "open",
            "Provisional: this run has not finished",
            "The figures are based on the evaluations made so far. Finish the run before signing.",
        )
    if not result["reliable"] and result["target"] and result["target"]["verdict"] != "open":
        return Banner(
            "open",
            "The verdict on the target stands, but do not quote Pf yet",
            "Pf did not pass noisyrel's checks, for reasons that cannot change the verdict.",
        )
    if not result["reliable"]:
        return Banner(
            "bad",
            "Do not rely on this result yet",
            "It did not pass noisyrel's checks. Each warning says what to do.",
        )
    # A result stored by an earlier release has no warning of this.
    low, high = result["pf_interval"]
    matters = not noise_is_stated and not low <= result["pf_noisy"] <= high
    if matters or reading.has_warning(result, "physical_not_stated"):
        return Banner(
            "open",
            "Say which kind of noise this is before you quote Pf",
            "The result passed noisyrel's checks, but the study does not say whether the noise is "
            f"real. If it is, Pf is about {probability(result['pf_noisy'])}, not "
            f"{probability(result['pf'])}.",
        )
    if reading.has_warning(result, "g_taken_as_given"):
        return Banner(
            "open",
            "Check how the data's g was made before you quote Pf",
            "The result passed noisyrel's checks, but the study's formula was not applied to data "
            "that has no outputs.",
        )
    which = "with its scatter" if result["physical"] else "without its noise"
    quoted = f", as the Pf of the model {which}" if has_noise else ""
    # Beside a target that is not met, green would read as "the design passed".
    is_not_met = result["target"] and result["target"]["verdict"] != "met"
    return Banner(
        "plain" if is_not_met else "good",
        f"The {'estimate of Pf' if result['target'] else 'result'} passed noisyrel's checks",
        f"Quote it with its interval{quoted}. The interval covers the uncertainty from "
        f"{'the noise, ' * has_noise}the surrogate and the sampling. It takes the model and the "
        "inputs' distributions as given.",
    )


def target_banner(result: ResultFields) -> Banner | None:
    """Whether the design is safe enough, if the study asks."""
    if not (target := result["target"]):
        return None
    each = reading.target_scope(result)
    wanted = f"β ≥ {index(target['beta'])}{each}"
    reason = f"The target is Pf ≤ {probability(target['pf'])}{each}. "
    if until := reading.met_until(result):
        reason += f"It is {until}. "
    names = listed(reading.first_names(reading.criteria_behind(target)))
    if codes := ", ".join(target["withheld_by"]):
        reason += f"No verdict is given{names and f' for {names}'} because of {codes}; see below."
        return Banner("open", f"No verdict on the target, {wanted}", reason)
    if target["probability"] is not None:
        when = " throughout the life" if result["lifetime"] else ""
        chance = reading.chance(target["probability"])
        reason += f"The probability that it is met{when} is {chance}. "
    reason = f"{reason}It is {target['verdict']} for {names}." if names else reason.rstrip()
    if target["verdict"] == "missed":
        return Banner("bad", f"The design misses its target, {wanted}", reason)
    if target["verdict"] == "open":
        reason += " More evaluations may settle it."
        reason += "" if result["reliable"] else " The warnings below apply to this figure too."
        return Banner("open", f"It is still open whether the design meets {wanted}", reason)
    if provided := reading.provisos(result):
        return Banner("open", f"The design meets {wanted} if {listed(provided)}", reason)
    if not result["finished"]:
        return Banner("open", f"So far, the design meets its target, {wanted}", reason)
    return Banner("good", f"The design meets its target, {wanted}", reason)


def findings(result: ResultFields, has_noise: bool = True) -> list[tuple[str, str]]:
    """A heading and a sentence or two for each thing that a reviewer asks first."""
    found = {
        "Probability": _probability(result, has_noise),
        "Precision": _precision(result),
        "Fitted inputs": _predictive(result),
        "Governing check": _governing(result),
        "Scatter" if result["physical"] else "Noise": _noise(result) if has_noise else "",
        "How it fails": _causes(result),
    }
    return [(heading, text) for heading, text in found.items() if text]


def _probability(result: ResultFields, has_noise: bool) -> str:
    pf, (low, high) = result["pf"], result["pf_interval"]
    if pf == 0:
        return (
            f"No failure was found. That does not show that there is none: as far as the "
            f"surrogate can tell, Pf is below {probability(high)}."
        )
    if pf == 1:
        return "The design fails for every input that was tried. A value ≤ 0 means failure."
    odds = f"about 1 case in {quantity(1 / pf, 2)}" if pf < 0.1 else f"{percent(pf)} of cases"
    which = "With its scatter" if result["physical"] else "Without its noise"
    subject = f"{which}, the model" if has_noise else "The model"
    when = " at some time in its life" if result["lifetime"] else ""
    return (
        f"{subject} fails{when} in {odds}. With 95% probability, Pf lies between "
        f"{probability(low)} and {probability(high)}."
    )


def _precision(result: ResultFields) -> str:
    pf, (low, high) = result["pf"], result["pf_interval"]
    if not 0 < pf < 1:
        return ""
    text = f"The interval runs {spread(pf, low, high)} the estimate."
    if more := result["forecast"]["runs_to_10_percent"]:
        rounded = int(float(f"{more:.2g}"))
        text += f" About {counted(rounded, 'more evaluation')} would narrow it to ±10%."
    if reference := result["reference_pf"]:
        where = "inside" if low <= reference <= high else "outside"
        text += f" The study's reference, {probability(reference)}, lies {where} the interval."
    return text


def _governing(result: ResultFields) -> str:
    if not result["pf"]:
        return ""
    if criteria := reading.leading_shares(reading.ranked_criteria(result)):
        shares = listed([f"{name} in {percent(share)}" for name, share in criteria.items()])
        return f"Where the design fails, these have failed: {shares} of cases."
    outputs = reading.leading_shares(reading.ranked_outputs(result))
    # The outputs of a ratio or a sum all decide everywhere, and none governs.
    if len(result["outputs"]) < 2 or not 0 < sum(outputs.values()) <= 1.01:
        return ""
    shares = listed([f"{name} ({percent(share)})" for name, share in outputs.items()])
    return f"The limit is reached most often through {shares}."


def _predictive(result: ResultFields) -> str:
    if (pf := result["pf_predictive"]) is None:
        return ""
    return (
        "Pf and its interval take the distributions that were fitted to measurements as exact. "
        f"With the error of those fits counted, the predictive Pf is {probability(pf)}."
    )


def _noise(result: ResultFields) -> str:
    pf, (other, _) = result["pf"], reading.other_pf(result)
    word = "scatter" if result["physical"] else "noise"
    level = f"The runs say only held or failed; the {word} is the random part of that outcome."
    for name, row in reading.ranked_outputs(result) or result["outputs"].items():
        if row["noise_model"] and not reading.is_binary(row["surrogate"]):
            level = _noise_level(f"The {word} in {name}", row, row["noise_model"])
            break
    start = f"{level} Counting it as real scatter"
    if result["physical"]:
        start = f"{level} Leaving it out"
    # Each of the two has a sampling error of a percent or so.
    if other == pf or (pf > 0 and abs(other / pf - 1) < 0.04):
        return f"{start} would have given much the same Pf."
    if other == 0:
        return f"{start} would have shown no failure."
    text = f"{start} would have given Pf = {probability(other)}"
    if pf == 0:
        return f"{text}."
    if not 1 / 3 < other / pf < 3:
        return f"{text}, which is {quantity(other / pf, 2)} times the estimate."
    return f"{text}, which is {percent(abs(other / pf - 1))} {'higher' if other > pf else 'lower'}."


def _noise_level(subject: str, row: OutputFields, model: NoiseFields) -> str:
    unit = f"\u00a0{row['unit']}" if row["unit"] else ""
    text = f"{subject} has a standard deviation of {quantity(row['noise_std'], 3)}{unit}"
    if model["varies_with"]:
        low, high = (quantity(end, 2) for end in model["std_range"])
        text += f", varying from {low} to {high} with the {model['varies_with']}"
    if model["tails"] != "gaussian":
        text += f", and {model['tails']} tails"
    return f"{text}."


def _causes(result: ResultFields) -> str:
    regions, ranking = result["failure_regions"], result["importance"]
    if not ranking:
        return ""
    text = "There is one failure region."
    if len(regions) > 1:
        largest = percent(regions[0]["share"])
        text = f"There are {len(regions)} failure regions; the largest holds {largest} of Pf."
    if len(ranking) == 1:
        return text
    leading = [row for row in ranking[:3] if row["share"] >= reading.NOTABLE_SHARE] or ranking[:1]
    sides = {"high": "high ", "low": "low ", "either": ""}
    names = [
        f"{sides[row['fails_when']]}{row['input']} ({percent(row['share'])})" for row in leading
    ]
    listing = listed(names)
    if ranking[0]["share"] < 0.1:
        return f"{text} No input dominates; the first in rank: {listing}."
    return f"{text} Failure is driven most by {listing}."
