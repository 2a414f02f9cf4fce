"""The table of what-if cases, beside the study as it was run."""

from collections.abc import Mapping
from dataclasses import dataclass

from noisyrel.report import result_reading as reading
from noisyrel.report.numbers import index, listed
from noisyrel.result_fields import AnswerFields, WarningFields

AS_RUN = "The study as it was run"


@dataclass(frozen=True)
class Case:
    name: str
    answer: AnswerFields
    # Empty without a target. The remarks name the target, which a case may have changed.
    verdict: str
    remarks: list[str]


def case_rows(result: AnswerFields, answers: Mapping[str, AnswerFields]) -> list[Case]:
    """`answers` are by their KEY=VALUE."""
    named = {text.replace("=", " = ", 1): answer for text, answer in answers.items()}
    return [_case(*row) for row in ({AS_RUN: result} | named).items()] if answers else []


def case_warnings(cases: list[Case]) -> list[tuple[str, WarningFields]]:
    """Each kind that a what-if has, once, with the first case that has it."""
    found: dict[tuple[str, bool], tuple[str, WarningFields]] = {}
    for case in cases[1:]:
        for warning in case.answer["warnings"]:
            if warning not in cases[0].answer["warnings"]:
                found.setdefault((warning["code"], warning["disqualifying"]), (case.name, warning))
    return list(found.values())


def _case(name: str, answer: AnswerFields) -> Case:
    if not (target := answer["target"]):
        return Case(name, answer, "", [])
    verdict, provided = target["verdict"], reading.provisos(answer)
    remarks = [f"β ≥ {index(target['beta'])}{reading.target_scope(answer)}"]
    if codes := target["withheld_by"]:
        # The column beside it has the warnings on Pf itself.
        others = [code for code in codes if code not in reading.disqualifying(answer["warnings"])]
        return Case(name, answer, "no verdict", remarks + others)
    if verdict == "met" and provided:
        verdict = f"met if {listed(provided)}"
    if names := reading.criteria_behind(target):
        remarks.append(f"{verdict} for {listed(reading.first_names(names))}")
    return Case(name, answer, verdict, [*remarks, *filter(None, [reading.met_until(answer)])])
