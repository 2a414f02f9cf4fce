"""What the page and the terminal both read off a result. Importing this module is cheap."""

from collections.abc import Mapping
from typing import Any

Fields = Mapping[str, Any]
Rows = list[tuple[str, dict[str, Any]]]

# A criterion or an output with a smaller share is listed, but neither named nor drawn.
NOTABLE_SHARE = 0.05
PROVISOS = {
    "physical_not_stated": "the noise is not real scatter",
    "g_taken_as_given": "the data's g was made under this formula",
}


def completed(result: Fields) -> dict[str, Any]:
    """With the fields that a result stored by an earlier release lacks."""
    defaults = {
        "physical": False,
        "pf_noisy_interval": None,
        "pf_noise_free": result["pf"],
        "pf_noise_free_interval": result["pf_interval"],
        "criteria": {},
        "outputs": {},
        "target": None,
        "sensitivity": {},
        "partial_factors": {},
    }
    return defaults | dict(result)


def has_warning(result: Fields, code: str) -> bool:
    return any(warning["code"] == code for warning in result["warnings"])


def provisos(result: Fields) -> list[str]:
    """What must hold for Pf to be the one to quote, though no check can tell whether it does."""
    return [text for code, text in PROVISOS.items() if has_warning(result, code)]


def ranked_criteria(result: Fields) -> Rows:
    """The one that governs comes first. Empty unless there are several."""
    rows = result["criteria"].items()
    ranked = sorted(rows, key=lambda row: (-(row[1]["share"] or 0), -(row[1]["pf"] or 0)))
    return ranked if len(ranked) > 1 else []


def ranked_outputs(result: Fields) -> Rows:
    """The one that matters most comes first, and those not fitted last. Empty for g alone."""
    rows = [(name, {"share": 0.0, "unit": None} | row) for name, row in result["outputs"].items()]
    ranked = sorted(rows, key=lambda row: (row[1]["surrogate"] is None, -(row[1]["share"] or 0)))
    return [] if list(result["outputs"]) == ["g"] else ranked


def is_verdict(output: Fields) -> bool:
    """Whether this output, or the result's leading one, says only held or failed."""
    return (output.get("surrogate") or {}).get("output_transform") == "probit"


def notable(rows: Rows, most: int) -> Rows:
    """Of ranked rows, the first and those whose share is worth a word."""
    return [row for row in rows[:most] if row is rows[0] or (row[1]["share"] or 0) >= NOTABLE_SHARE]


def other_pf(result: Fields) -> tuple[float, list[float] | None]:
    """The probability under the other reading of the noise, and its interval if it has one."""
    key = "pf_noise_free" if result["physical"] else "pf_noisy"
    return result[key], result[f"{key}_interval"]


def kind_of_noise(physical: bool) -> tuple[str, str]:
    """Two sentences that go wherever a Pf is stated."""
    # Each fits a terminal of 80 columns.
    if physical:
        return (
            "Pf counts the scatter of the runs as real, like that of waves or specimens.",
            "If it is the error of a mesh or a sensor, set noise: {physical: false}.",
        )
    return (
        "Pf leaves the noise out, which is right for the error of a mesh or a sensor.",
        "Real scatter (earthquakes, waves, specimens) needs noise: {physical: true}.",
    )
