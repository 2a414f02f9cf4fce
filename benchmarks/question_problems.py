"""The problems of benchmarks.questions, and their answers by sampling the true models."""

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from scipy.special import ndtri

from benchmarks.cases import ROOT, Case
from noisyrel.arrays import Array, LimitFunction
from noisyrel.inputs.joint import JointInputs
from noisyrel.inputs.moments import stated_moments, with_mean, with_std
from noisyrel.models.added_noise import added_noise_std
from noisyrel.models.build import build_model
from noisyrel.random_streams import stream
from noisyrel.records import Evaluation
from noisyrel.reliability.mixture import Mixture
from noisyrel.reliability.probability import failure_probability
from noisyrel.study.load import load_study, study_from_text
from noisyrel.study.schema import Study

# Each g is taken apart into this limit less a response, which has the noise of α = 0.05.
LIMITS = {"four_branch": 3, "hat": 12, "short_column": 1, "oscillator": 1.5, "flood": 3}
SLOPE_SAMPLES, SLOPE_STEP = 1_000_000, 0.05


def response_study(name: str, **keys: Any) -> Study:
    path = Case("", name, 0).path
    document = yaml.safe_load(path.read_text())
    response = f"{LIMITS[name]} - ({document['limit_state']['expression']})"
    document["limit_state"] = {
        "let": {"limit": LIMITS[name]},
        "outputs": {"response": response},
        "expression": "limit - response",
    }
    document["noise"] = {"sigma": {"response": _noise_level(path)}}
    return study_from_text(yaml.safe_dump(document | keys, sort_keys=False), path)


@cache
def _noise_level(path: Path) -> float:
    return float(added_noise_std(load_study(path)))


def driven(study: Study, learner: Any = None, until: float = math.inf) -> Any:
    from noisyrel.learning.learner import Learner

    learner, model = learner or Learner(study), build_model(study)
    while not learner.finished and len(learner.evaluations) < until:
        for point in learner.ask():
            exact = model.evaluate(point.x, point.id, Path()).outputs["response"]
            # By the problem's name, or a seed's luck would count once for each problem.
            z = stream(study.seed, f"noise of {study.name}", point.id).normal()
            noise = study.noise.sigma["response"] * z
            learner.tell(Evaluation(point, outputs={"response": exact + noise}))
    return learner


def questions_for(study: Study) -> Iterator[tuple[str, dict[str, Any]]]:
    """Every mean moved by up to a standard deviation; the limit by 10%; and both far off."""
    rng, limit = stream(study.seed, "questions"), float(study.limit_state.let["limit"])

    def moved(reach: float) -> dict[str, Any]:
        changes = {}
        for name, spec in study.inputs.items():
            mean, std = stated_moments(spec)
            other = with_mean(with_std(spec, std), mean + rng.uniform(-reach, reach) * std)
            changes[f"inputs.{name}"] = other.model_dump(mode="json", exclude_none=True)
        return changes

    yield from (("means", moved(1)) for _ in range(2))
    yield from (("limit", {"limit_state.let.limit": limit * each}) for each in (0.9, 1.1))
    yield "far", moved(2.5)
    yield "far", {"limit_state.let.limit": limit * float(rng.choice([0.5, 1.5]))}


def _true_g(study: Study) -> LimitFunction:
    inputs, model = JointInputs.from_study(study), build_model(study)
    return lambda u: model.evaluate_many(inputs.to_physical(u))


def true_pf(study: Study) -> float:
    dimension = len(study.random_names)
    return failure_probability(_true_g(study), dimension, stream(0, "truth"), 0.006, 300_000).pf


@cache
def true_slopes(name: str, matters: float) -> dict[tuple[str, str], float]:
    """Central differences of β on one large importance sample, for the slopes that matter."""
    study, rng = response_study(name), stream(0, "true slopes")
    failure = failure_probability(_true_g(study), len(study.inputs), rng, 0.01)
    u, weights = Mixture.around(failure, rng).draw(SLOPE_SAMPLES, rng)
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
    return {key: slopes[key] for key in slopes if sizes[key] >= matters * max(sizes.values())}


def earthquake(seed: int) -> Any:
    """A learner that has not seen the record's factor Z."""
    from noisyrel.learning.learner import Learner

    path = ROOT / "benchmarks/problems/scatter/earthquake.yaml"
    whole = load_study(path)
    changes = {"inputs.Z": None, "limit_state": {"external": True}, "noise.physical": True}
    learner = Learner(load_study(path, changes | {"seed": seed, "K": 5}))
    model, hidden = build_model(whole), JointInputs.from_study(whole).marginals[-1]
    while not learner.finished:
        for point in learner.ask():
            z = hidden.from_normal(stream(seed, "noise", point.id).standard_normal(1))[0]
            learner.tell(Evaluation(point, model.evaluate({"Z": z, **point.x}, point.id, Path()).g))
    return learner


def earthquake_fragility(pga: Array) -> Array:
    """The normal score of Pf given pga: demand over capacity is then lognormal."""
    k, capacity, record = np.log1p(np.array([0.15, 0.2, 0.36]) ** 2)
    centre = np.log(0.024 * pga**1.1 / 0.03) + (1.1 * k + capacity - record) / 2
    return centre / math.sqrt(1.1**2 * k + capacity + record)
