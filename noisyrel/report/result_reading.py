"""What the page and the terminal both read off a result. Importing this module is cheap."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from noisyrel.result_fields import (
    AnswerFields,
    CriterionFields,
    OutputFields,
    PeriodFields,
    PfFields,
    ResultFields,
    SensitivityFields,
    SurrogateFields,
    TargetFields,
    WarningFields,
)

if TYPE_CHECKING:
    from noisyrel.study.settings import Noise

Row = TypeVar("Row", CriterionFields, OutputFields)

# A criterion or an output with a smaller share is listed, but neither named nor drawn.
NOTABLE_SHARE = 0.05
PROVISOS = {
    "physical_not_stated": "the noise is not real scatter",
    "g_taken_as_given": "the data's g was made under this formula",
}
# Noise that changes Pf by a smaller share need not be mentioned beside it.
NOTABLE_NOISE = 0.01
# Besides the first.
SHOWN_PERIODS = 5


class CriterionWarning(NamedTuple):
    """The message is that of the first of the criteria, and so are any figures in it."""

    code: str
    message: str
    names: list[str]


def has_warning(result: PfFields, code: str) -> bool:
    return any(warning["code"] == code for warning in result["warnings"])


def disqualifying(warnings: Iterable[WarningFields]) -> list[str]:
    return [each["code"] for each in warnings if each["disqualifying"]]


def provisos(result: PfFields) -> list[str]:
    """What must hold for Pf to be the one to quote, though no check can tell whether it does."""
    return [text for code, text in PROVISOS.items() if has_warning(result, code)]


def ranked_criteria(result: AnswerFields) -> list[tuple[str, CriterionFields]]:
    """The one that governs comes first, and those not computed last. Empty unless several."""
    ranked = sorted(
        result["criteria"].items(),
        key=lambda row: (row[1]["pf"] is None, -(row[1]["share"] or 0), -(row[1]["pf"] or 0)),
    )
    return ranked if len(ranked) > 1 else []


def ranked_outputs(result: ResultFields) -> list[tuple[str, OutputFields]]:
    """The one that matters most comes first, and those not fitted last. Empty for g alone."""
    rows = result["outputs"].items()
    ranked = sorted(rows, key=lambda row: (row[1]["surrogate"] is None, -(row[1]["share"] or 0)))
    return [] if list(result["outputs"]) == ["g"] else ranked


def notable(rows: list[tuple[str, Row]], most: int) -> list[tuple[str, Row]]:
    """Of ranked rows, the first and those with a notable share."""
    return [row for row in rows[:most] if row is rows[0] or (row[1]["share"] or 0) >= NOTABLE_SHARE]


def leading_shares(rows: list[tuple[str, Row]]) -> dict[str, float]:
    return {name: share for name, row in notable(rows, 3) if (share := row["share"])}


def why_not_computed(criterion: str) -> str:
    if criterion == "no_result":
        return "not computed: no run has collapsed"
    return "not computed: far from failing, or too few runs gave its outputs"


def criterion_warnings(result: AnswerFields, *, withholding: bool) -> list[CriterionWarning]:
    """The disqualifying warnings that criteria have and the system has not, each code once.

    They are either those that withhold the verdict on the target, or all the others.
    """
    target, found = result["target"], dict[str, CriterionWarning]()
    parts = target.get("criteria", {}) if target and target["withheld_by"] else {}
    for name, row in ranked_criteria(result):
        withheld_by = parts[name]["withheld_by"] if name in parts else []
        messages = {w["code"]: w["message"] for w in row["warnings"] if w["disqualifying"]}
        if row["pf"] is None:
            messages = dict.fromkeys(withheld_by, f"Its Pf was {why_not_computed(name)}.")
        for code, message in messages.items():
            if (
                code not in disqualifying(result["warnings"])
                and (code in withheld_by) == withholding
            ):
                found.setdefault(code, CriterionWarning(code, message, [])).names.append(name)
    return list(found.values())


def criteria_behind(target: TargetFields) -> list[str]:
    """The criteria for which the verdict is withheld, or else for which it is open or missed."""
    parts = target.get("criteria", {}).items()
    if target["withheld_by"]:
        return [name for name, part in parts if part["withheld_by"]]
    return [name for name, part in parts if part["verdict"] == target["verdict"] != "met"]


def chance(value: float) -> str:
    """The probability that a target is met. The posterior is too rough for more than 99.9%."""
    return "over 99.9%" if value > 0.999 else "under 0.1%" if value < 0.001 else f"{value:.1%}"


def first_names(names: list[str], most: int = 5) -> list[str]:
    return names[:most] + [f"{len(names) - most} more"] * (len(names) > most)


def derivatives(row: SensitivityFields) -> dict[str, tuple[float, float, float]]:
    """By "mean" and "std": the derivative of β and the ends of its interval, where computed."""
    both = {
        "mean": (row["dbeta_dmean"], row["dbeta_dmean_interval"]),
        "std": (row["dbeta_dstd"], row["dbeta_dstd_interval"]),
    }
    return {
        moment: (value, ends[0], ends[1])
        for moment, (value, ends) in both.items()
        if value is not None and ends
    }


def is_binary(surrogate: SurrogateFields | None) -> bool:
    """Whether it is of an output that says only held or failed."""
    return surrogate is not None and surrogate["output_transform"] == "probit"


def other_pf(result: AnswerFields) -> tuple[float, list[float] | None]:
    """The probability under the other reading of the noise, and its interval if it has one."""
    if result["physical"]:
        return result["pf_noise_free"], result["pf_noise_free_interval"]
    return result["pf_noisy"], result["pf_noisy_interval"]


def noise_changes_pf(result: AnswerFields) -> bool:
    return abs(other_pf(result)[0] - result["pf"]) > NOTABLE_NOISE * result["pf"]


def noise_is_stated(noise: Noise | None) -> bool:
    """Whether the study says if its noise is real scatter. Noise that it adds itself is known."""
    return noise is not None and (noise.physical is not None or noise.is_added)


def kind_of_noise(physical: bool, is_stated: bool) -> list[str]:
    """The sentences that go beside a Pf that the noise would change."""
    # Each fits a terminal of 80 columns.
    if physical:
        return ["Pf counts the scatter of the runs as real, like that of waves or specimens."]
    left_out = "Pf leaves the noise out, which is right for the error of a mesh or a sensor."
    advice = "Real scatter (earthquakes, waves, specimens) needs noise: {physical: true}."
    return [left_out] if is_stated else [left_out, advice]


def period_name(answer: AnswerFields) -> str:
    return " ".join((answer["period_unit"] or "").split()) or "period"


def target_for_pf(answer: AnswerFields) -> float:
    """The largest acceptable value of the system's Pf, or 0 if the target is for something else."""
    target = answer["target"]
    is_for_pf = target and target["of"] == "system" and target.get("per") != "period"
    return target["pf"] if target and is_for_pf else 0.0


def target_scope(answer: AnswerFields) -> str:
    """The words that follow the target's figure."""
    target, unit = answer["target"], period_name(answer)
    assert target is not None
    per = {"period": f" in each {unit}", "life": " over the whole life"}.get(
        target.get("per", ""), ""
    )
    return (" for each criterion" if target["of"] == "each" else "") + per


def met_until(answer: AnswerFields) -> str | None:
    """Unless the target is met to the end, or there is no service life."""
    until, unit = answer["target"] and answer["target"].get("until"), period_name(answer)
    if until is None or until == len(answer["lifetime"]):
        return None
    if until and answer["lifetime"][until - 1]["pf_interval"] == [0, 0]:
        return f"not shown to hold after {unit} {until}, the last that was survived"
    return f"shown to hold up to {unit} {until}" if until else f"not shown to hold in {unit} 1"


def some_periods(answer: AnswerFields) -> list[PeriodFields]:
    """A few even steps, and those on either side of the target's end."""
    rows = [row for row in answer["lifetime"] if row["pf_interval"][1] > 0]
    if not rows:
        return []
    last, until = rows[-1]["t"], answer["target"] and answer["target"].get("until")
    chosen = {
        rows[0]["t"],
        *(round(last * step / SHOWN_PERIODS) for step in range(1, SHOWN_PERIODS + 1)),
    }
    return [row for row in rows if row["t"] in chosen or row["t"] - (until or -2) in (0, 1)]
