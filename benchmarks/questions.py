"""The answers to questions, against the true models: python -m benchmarks.questions

Each finished trial is kept, so the command resumes; remove the results after changing the
method. Develop with --first-seed 1001: the figures in the docs come from seeds 1 and up.
"""

import time
from typing import Any

import numpy as np
from scipy.special import ndtr

from benchmarks.markdown import table
from benchmarks.question_problems import (
    LIMITS,
    driven,
    earthquake,
    earthquake_fragility,
    questions_for,
    response_study,
    true_pf,
    true_slopes,
)
from benchmarks.seeded import Records, confidently_wrong, covered, run_seeded
from noisyrel.reliability.sampled_pf import reliability_index

ASKED_AT, SLOPES_AT = 150, 300
# An input matters if its slope, per standard deviation, is this share of the largest.
MATTERS = 0.25
# The target's distance above the true β, by case. The near miss runs five trials a seed.
TARGETS = {"above": -0.3, "below": 0.3, "just_under": 0.01}
DECIDED_ON, NEAR_MISSES = "short_column", 5


def trial(name: str, seed: int) -> dict[str, Any]:
    if name in LIMITS:
        return _questions(name, seed)
    if name == "earthquake":
        return _fragility(seed)
    seeds = (
        NEAR_MISSES * (seed - 1) + 1 + np.arange(NEAR_MISSES) if name == "just_under" else [seed]
    )
    return {"runs": [_decision(name, int(each)) for each in seeds]}


def _analysis(learner: Any) -> Any:
    from noisyrel.questions.analysis import Analysis

    conclusion = learner.conclude()
    return Analysis.of(
        learner.study, learner.evaluations, conclusion.surrogate, conclusion.warnings
    )


def _scored(answer: dict[str, Any], truth: float) -> dict[str, Any]:
    low, high = answer["pf_interval"]
    codes = [each["code"] for each in answer["warnings"] if each["disqualifying"]]
    scores = {"pf_low": low, "pf_high": high, "truth": truth, "warnings": codes}
    return scores | {"pf": answer["pf"], "reliable": answer["reliable"]}


def _questions(name: str, seed: int) -> dict[str, Any]:
    from noisyrel.questions.edits import edited_study
    from noisyrel.questions.sensitivity import describe_sensitivity
    from noisyrel.questions.what_if import what_if

    study = response_study(name, seed=seed, K=10, initial=20, budget=SLOPES_AT - 20)
    learner, answers = driven(study, until=ASKED_AT), []
    analysis = _analysis(learner)
    for kind, changes in questions_for(study):
        started = time.process_time()
        answer = what_if(analysis, edited := edited_study(study, changes))
        seconds = time.process_time() - started
        answers.append(_scored(answer, true_pf(edited)) | {"kind": kind, "seconds": seconds})
    conclusion, started = driven(study, learner).conclude(), time.process_time()
    slopes = describe_sensitivity(learner.inputs, conclusion.estimate.pf, conclusion.paths)
    return {"answers": answers, "slopes": slopes, "seconds": time.process_time() - started}


def _decision(case: str, seed: int) -> dict[str, Any]:
    from noisyrel.learning.stopping import verdict_of

    beta = reliability_index(response_study(DECIDED_ON).reference.pf) + TARGETS.get(case, 0)
    stop = {"decided": True} if case in TARGETS else {"tolerance": 0.1}
    budget = 150 if case == "just_under" else 1500
    study = response_study(
        DECIDED_ON, seed=seed, K=5, budget=budget, stop=stop, target={"beta": beta}
    )
    found = driven(study).conclude()
    target = verdict_of(study, found.estimate, found.criteria, found.warnings)
    return {"evaluations": found.estimate.evaluations, "verdict": target["verdict"]}


def _fragility(seed: int) -> dict[str, Any]:
    from noisyrel.questions.fragility_curve import fit_lognormal, fragility_curve

    learner = earthquake(seed)
    curve = fragility_curve(_analysis(learner), learner.study, "pga")
    values = np.array([row["value"] for row in curve])
    truths = ndtr(earthquake_fragility(values))
    return {
        "points": [_scored(row, truth) for row, truth in zip(curve, truths.tolist(), strict=True)],
        "fit": [curve.median, curve.dispersion],
        "true_fit": fit_lognormal(values, truths)[:2],
    }


def _question_row(name: str, records: Records) -> list[str]:
    answers = [answer for record in records for answer in record["answers"]]
    near, far = ([a for a in answers if (a["kind"] == "far") == side] for side in (False, True))
    errors, holds = [], []
    for record in records:
        for (input, field), truth in true_slopes(name, MATTERS).items():
            low, high = record["slopes"][input][f"{field}_interval"]
            errors.append(abs(record["slopes"][input][field] / truth - 1))
            holds.append(low <= truth <= high)
    shares = [covered(near), *([a["reliable"] for a in each] for each in (near, far))]
    return [
        name,
        *(f"{np.mean(each):.0%}" for each in shares),
        f"{confidently_wrong(answers)} of {len(answers)}",
        f"{10 * np.mean([answer['seconds'] for answer in near]):.1f}",
        f"{np.median(errors):.1%}",
        f"{np.mean(holds):.0%}",
    ]


def _decision_row(case: str, records: Records) -> list[str]:
    runs = [run for record in records for run in record["runs"]]
    verdicts = [run["verdict"] for run in runs]
    counts = (str(verdicts.count(each)) for each in ("met", "missed", "open"))
    return [case, f"{np.median([run['evaluations'] for run in runs]):.0f}", *counts]


def _fragility_text(records: Records) -> str:
    points = [point for record in records for point in record["points"]]
    fits = np.array([[r["fit"], r["true_fit"]] for r in records], float)
    median, dispersion = np.nanmedian(np.abs(fits[:, 0] / fits[:, 1] - 1), axis=0)
    return (
        f"Fragility: the band holds {np.mean(covered(points)):.1%} of {len(points)} points, "
        f"{np.mean([p['reliable'] for p in points]):.0%} are reliable and "
        f"{confidently_wrong(points)} confidently wrong. The median is typically off by "
        f"{median:.1%}, the dispersion by {dispersion:.1%}."
    )


if __name__ == "__main__":
    cases = [*TARGETS, "tolerance"]
    results = run_seeded(trial, [*LIMITS, *cases, "earthquake"], "questions", __doc__, seeds=20)
    header = ["Problem", "Coverage", "Reliable", "Reliable, far off", "Confidently wrong"]
    header += ["Seconds for 10", "Slopes' median error", "Slopes' coverage"]
    print(table(header, [_question_row(k, each) for k, each in results.items() if k in LIMITS]))
    rows = [_decision_row(case, each) for case, each in results.items() if case in cases]
    print("", table(["Case", "Median runs", "Met", "Missed", "Open"], rows), sep="\n")
    if "earthquake" in results:
        print("", _fragility_text(results["earthquake"]), sep="\n")
