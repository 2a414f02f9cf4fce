"""Scatter that counts, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from noisyrel.assessment.failure_modes import describe_failure
from noisyrel.learning.learner import Learner
from noisyrel.random_streams import stream
from noisyrel.records import Evaluation
from noisyrel.surrogate.noise.scatter import NODES, SKEWS, shape_table
from tests.intervals import nearly_holds, with_seeds

PHYSICAL = {"noise": {"physical": True}, "K": 10}


@pytest.mark.parametrize(
    ("skew", "fatness", "distribution"),
    [(0, 0, stats.norm()), (0.4, 0, stats.lognorm(0.4)), (0, -1, stats.uniform())],
)
def test_the_shape_holds_normal_lognormal_and_uniform_noise(skew, fatness, distribution):
    quantiles = (distribution.ppf(stats.norm.cdf(NODES)) - distribution.mean()) / distribution.std()
    row = np.abs(SKEWS - skew).argmin()
    assert shape_table(fatness)[row] == pytest.approx(quantiles, rel=0.005, abs=0.005)


@with_seeds(3)
def test_lognormal_scatter_that_grows_with_the_load_is_counted(make_study, drive):
    def noise(x, rng):
        return math.exp(0.4 * x[0]) * (math.exp(0.045) - rng.lognormal(0, 0.3))

    def margin(x):
        return math.exp(1.3) - math.exp(0.4 * x[0] + 0.045)

    learner = drive(make_study(1, budget=290, **PHYSICAL), margin, noise)
    result, truth = learner.conclude(), stats.norm.sf(1.3 / 0.5)
    low, high = result.estimate.pf_low, result.estimate.pf_high
    assert nearly_holds((low, high), truth) and high < 3 * low
    assert result.pf_noisy == result.estimate.pf
    assert result.pf_noise_free == pytest.approx(stats.norm.sf(1.255 / 0.4), rel=0.5)
    assert result.reliable
    failure = describe_failure(learner.inputs, result.assessment.found.regions, result.estimate.pf)
    shares = {row["input"]: row["share"] for row in failure["importance"]}
    assert shares == pytest.approx({"x0": 0.64, "scatter": 0.36}, abs=0.12)


@pytest.mark.parametrize("correlation", [0.0, 0.9])
def test_the_scatter_of_two_outputs_is_joint(correlation, make_study):
    criteria = {"A": "2 - a", "B": "2 - b"}
    limit_state = {"external": True, "outputs": ["a", "b"], "criteria": criteria}
    study = make_study(1, limit_state=limit_state | {"system": "parallel"}, budget=190, **PHYSICAL)
    learner, noise = Learner(study), 0.49 * np.array([[1, correlation], [correlation, 1]])
    while not learner.finished:
        for point in learner.ask():
            a, b = stream(1, "noise", point.id).multivariate_normal(
                [0.7 * point.x["x0"]] * 2, noise
            )
            learner.tell(Evaluation(point, {"a": a, "b": b}))
    estimate = learner.conclude().estimate
    truth = stats.multivariate_normal(cov=0.49 + noise).cdf([-2, -2])
    assert nearly_holds((estimate.pf_low, estimate.pf_high), truth)
    assert estimate.pf_high < 2.5 * estimate.pf_low


def test_a_study_that_does_not_say_is_asked_which_noise_it_has(make_study, drive):
    def result(**keys):
        return drive(make_study(budget=140, K=10, **keys), lambda x: 3 - x[0], 0.6).conclude()

    unsaid, said = result(), result(noise={"physical": False})
    assert [warning.code for warning in unsaid.warnings] == ["physical_not_stated"]
    assert unsaid.reliable
    assert not said.warnings
    assert said.estimate == unsaid.estimate
    low, high = unsaid.pf_noisy_interval
    assert unsaid.estimate.pf_high < low
    assert nearly_holds((low, high), stats.norm.sf(3 / math.hypot(1, 0.6)))


@pytest.mark.parametrize("physical", [False, True])
def test_a_scatter_factor_is_not_taken_for_structure(physical, make_study):
    limit_state = {"external": True, "outputs": ["sag"], "expression": "exp(1.6 + 0.15*x1) - sag"}
    study = make_study(limit_state=limit_state, noise={"physical": physical}, budget=90, K=15)
    learner, rng = Learner(study), np.random.default_rng(1)
    while not learner.finished:
        for point in learner.ask():
            sag = rng.lognormal(0.5 * point.x["x0"], 0.3)
            learner.tell(Evaluation(point, {"sag": sag}))
    output = learner.conclude().outputs["sag"]
    assert output["noise_model"]["varies_with"] is not None
    assert output["noise_std"] > 0.5 * output["fit"]["rms_error"]
