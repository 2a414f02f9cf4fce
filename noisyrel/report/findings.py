"""A run's result in plain words."""

from noisyrel.report.evidence import spread
from noisyrel.report.numbers import counted, listed, percent, probability, quantity
from noisyrel.report.result_reading import (
    NOTABLE_SHARE,
    is_binary,
    leading_shares,
    other_pf,
    ranked_criteria,
    ranked_outputs,
)
from noisyrel.result_fields import NoiseFields, OutputFields, ResultFields


def findings(result: ResultFields) -> list[tuple[str, str]]:
    """A heading and a sentence or two for each thing that a reviewer asks first."""
    found = {
        "Probability": _probability(result),
        "Precision": _precision(result),
        "Fitted inputs": _predictive(result),
        "Governing check": _governing(result),
        "Scatter" if result["physical"] else "Noise": _noise(result),
        "How it fails": _causes(result),
    }
    return [(heading, text) for heading, text in found.items() if text]


def _probability(result: ResultFields) -> str:
    pf, (low, high) = result["pf"], result["pf_interval"]
    if pf == 0:
        return (
            f"No failure was found. That does not show that there is none: as far as the "
            f"surrogate can tell, Pf is below {probability(high)}."
        )
    if pf == 1:
        return "The design fails for every input that was tried. Failure is defined as g ≤ 0."
    odds = f"about 1 case in {quantity(1 / pf, 2)}" if pf < 0.1 else f"{percent(pf)} of cases"
    which = "With its scatter" if result["physical"] else "Without its noise"
    return (
        f"{which}, the model fails in {odds}. With 95% probability, Pf lies between "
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
    if criteria := leading_shares(ranked_criteria(result)):
        shares = listed([f"{name} in {percent(share)}" for name, share in criteria.items()])
        return f"Where the design fails, these have failed: {shares} of cases."
    outputs = leading_shares(ranked_outputs(result))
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
    pf, (other, _) = result["pf"], other_pf(result)
    word = "scatter" if result["physical"] else "noise"
    level = f"The runs say only held or failed; the {word} is how far that is left to chance."
    for name, row in ranked_outputs(result) or result["outputs"].items():
        if row["noise_model"] and not is_binary(row["surrogate"]):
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
    leading = [row for row in ranking[:3] if row["share"] >= NOTABLE_SHARE] or ranking[:1]
    sides = {"high": "high ", "low": "low ", "either": ""}
    names = [
        f"{sides[row['fails_when']]}{row['input']} ({percent(row['share'])})" for row in leading
    ]
    listing = listed(names)
    if ranking[0]["share"] < 0.1:
        return f"{text} No input dominates; the first in rank: {listing}."
    return f"{text} Failure is driven most by {listing}."
