"""Questions that are put to a stored run, and their true answers.

These need a run's folder, so `noisyrel.run` drives the model and adds the noise.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

import noisyrel
from benchmarks.subjects import Subject
from benchmarks.trial import Clock, scored
from noisyrel.inputs.joint import JointInputs
from noisyrel.inputs.moments import stated_moments, with_mean, with_std
from noisyrel.models.build import build_model
from noisyrel.reliability.mixture import Mixture
from noisyrel.reliability.probability import failure_probability

Results = Iterator[dict[str, Any]]
# Each g is taken apart into this limit less a response, which has the noise.
LIMITS = {"four_branch": 3, "hat": 12, "short_column": 1, "oscillator": 1.5, "flood": 3}
SLOPE_SAMPLES, SLOPE_STEP = 1_000_000, 0.05
# An input matters if its slope, per standard deviation, is this share of the largest.
MATTERS = 0.25
# By problem: the true values in some periods, and Pf given some observations. By simulation.
LIVES = {
    "corroding_beam": (
        [("pf", 30, 3.63e-4), ("hazard", 1, 6.46e-6), ("hazard", 30, 4.13e-5)],
        {
            "survived 30 years": ([{"survived": 30}], 8.07e-3),
            "and a proof load": ([{"survived": 30}, "at(R, 30) - G > 350"], 8.44e-4),
        },
    ),
    "crack": (
        [],
        {
            "crack measured": ([{"formula": "at(a, 15)", "measured": 2.5, "std": 0.4}], 1.54e-3),
            "no crack found": (["at(a, 15) < detectable"], 5.80e-5),
        },
    ),
}


def what_ifs_and_slopes(subject: Subject, clock: Clock) -> Results:
    """What-ifs after the case's `midway` runs, and the slopes of β at its end."""
    case, limit = subject.case, LIMITS[subject.case.problem]
    keys = case.keys | {"seed": subject.study.seed, "noise": {"sigma": {"response": subject.sigma}}}
    keys["limit_state"] = {
        "let": {"limit": limit},
        "outputs": {"response": f"{limit} - ({subject.study.limit_state.expression})"},
        "expression": "limit - response",
    }
    (runs,) = case.midway
    with TemporaryDirectory() as out:
        early = noisyrel.load_study(case.path, keys | {"budget": runs - subject.study.initial})
        result, floor = noisyrel.run(early, out=out), subject.floor(runs)
        for kind, edits in _edits(early, limit, subject.stream(0).spawn(1)[0]):
            with clock.paused():
                truth = _sampled(noisyrel.load_study(case.path, keys | edits), 0.006).pf
            started, answer = clock.seconds, noisyrel.whatif(result, edits)
            facts = {"reliable": answer["reliable"], "seconds": clock.seconds - started}
            yield scored(kind, answer, truth, floor=floor, **facts)
        slopes = noisyrel.sensitivity(noisyrel.run(noisyrel.load_study(case.path, keys), out=out))
    with clock.paused():
        truths = _true_slopes(case.path)
    for (name, field), truth in truths.items():
        low, high = slopes[name][f"{field}_interval"]
        error = slopes[name][field] / truth - 1
        yield {"kind": "slope", "error": error, "covered": bool(low <= truth <= high)}


def life_and_updates(subject: Subject, clock: Clock) -> Results:
    """Some periods of a run, and then what-ifs with observations."""
    case, (periods, updates) = subject.case, LIVES.get(subject.case.name, ((), {}))
    with TemporaryDirectory() as out:
        result = noisyrel.run(subject.study, out=out)
        until = (result["target"] or {}).get("until")
        facts = {"reliable": result["reliable"], "seconds": clock.seconds, "until": until}
        yield scored("pf", result, subject.truth, asked="Pf", **facts)
        for key, t, truth in periods if case.keys.get("time", True) else ():
            row = result["lifetime"][t - 1]
            answer = {"pf": row[key], "pf_interval": row[f"{key}_interval"]}
            asked = f"Pf by year {t}" if key == "pf" else f"hazard in year {t}"
            yield scored("period", answer, truth, asked=asked, reliable=row["reliable"])
        for asked, (observed, truth) in updates.items() if case.keys.get("time", True) else ():
            answer = noisyrel.whatif(result, {"observed": observed})
            yield scored("update", answer, truth, asked=asked, reliable=answer["reliable"])


def _edits(
    study: noisyrel.Study, limit: float, rng: np.random.Generator
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Every mean moved by up to a standard deviation; the limit by 10%; and both far off."""

    def moved(reach: float) -> dict[str, Any]:
        edits = {}
        for name, spec in study.inputs.items():
            mean, std = stated_moments(spec)
            other = with_mean(with_std(spec, std), mean + rng.uniform(-reach, reach) * std)
            edits[f"inputs.{name}"] = other.model_dump(mode="json", exclude_none=True)
        return edits

    yield from (("near", moved(1)) for _ in range(2))
    yield from (("near", {"limit_state.let.limit": limit * each}) for each in (0.9, 1.1))
    yield "far", moved(2.5)
    yield "far", {"limit_state.let.limit": limit * float(rng.choice([0.5, 1.5]))}


def _true_g(study: noisyrel.Study) -> Callable[[np.ndarray], np.ndarray]:
    inputs, model = JointInputs(study), build_model(study)
    return lambda u: model.evaluate_many(inputs.to_physical(u))


def _sampled(study: noisyrel.Study, cov: float) -> Any:
    rng = np.random.default_rng(0)
    return failure_probability(_true_g(study), len(study.random_names), rng, cov, 300_000)


@cache
def _true_slopes(path: Path) -> dict[tuple[str, str], float]:
    """Central differences of β on one large importance sample, for the slopes that matter."""
    study, rng = noisyrel.load_study(path), np.random.default_rng(1)
    u, weights = Mixture.around(_sampled(study, 0.01), rng).draw(SLOPE_SAMPLES, rng)
    # Only points near the limit state can change sides.
    g = _true_g(study)(u)
    near = np.abs(g) < np.quantile(np.abs(g), 0.4)
    sure, u, weights = weights @ (~near & (g <= 0)), u[near], weights[near]

    def beta(key: str, spec: Any) -> float:
        other = study.model_copy(update={"inputs": study.inputs | {key: spec}})
        return -ndtri((sure + weights @ (_true_g(other)(u) <= 0)) / SLOPE_SAMPLES)

    slopes, sizes = {}, {}
    for key, spec in study.inputs.items():
        mean, std = stated_moments(spec)
        steps = (-SLOPE_STEP * std, SLOPE_STEP * std)
        for field, specs in {
            "dbeta_dmean": [with_mean(with_std(spec, std), mean + step) for step in steps],
            "dbeta_dstd": [with_std(spec, std + step) for step in steps],
        }.items():
            slopes[key, field] = (beta(key, specs[1]) - beta(key, specs[0])) / (2 * steps[1])
            sizes[key, field] = abs(slopes[key, field]) * std
    return {key: slopes[key] for key in slopes if sizes[key] >= MATTERS * max(sizes.values())}


def verdict(subject: Subject, clock: Clock) -> Results:
    with TemporaryDirectory() as out:
        result = noisyrel.run(subject.study, out=out)
    found = result.target and result.target["verdict"]
    yield {"kind": "verdict", "verdict": found, "runs": result.evaluations}


def fragility(subject: Subject, clock: Clock) -> Results:
    """For `earthquake`: given pga, demand over capacity is lognormal, and so is the curve."""
    k, capacity, record = np.log1p(np.array([0.15, 0.2, 0.36]) ** 2)
    median = math.exp((math.log(0.03 / 0.024) - (1.1 * k + capacity - record) / 2) / 1.1)
    dispersion = math.sqrt(1.1**2 * k + capacity + record) / 1.1
    with TemporaryDirectory() as out:
        curve = noisyrel.fragility(noisyrel.run(subject.study, out=out), "pga")
    for row in curve:
        truth = float(ndtr(math.log(row["value"] / median) / dispersion))
        yield scored("point", row, truth, reliable=row["reliable"])
    if curve.median:
        errors = {"median": curve.median / median, "dispersion": curve.dispersion / dispersion}
        yield {"kind": "fit"} | {key: ratio - 1 for key, ratio in errors.items()}


QUESTIONS = {
    "life": life_and_updates,
    "what if": what_ifs_and_slopes,
    "verdict": verdict,
    "fragility": fragility,
}
