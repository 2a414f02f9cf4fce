"""The loop on pass or fail, collapse and jumps, against closed forms."""

import pytest
from scipy.stats import norm

from noisyrel.assessment.assess import SIDE, assess
from noisyrel.learning.learner import Learner
from noisyrel.random_streams import stream
from noisyrel.records import Evaluation
from tests.intervals import nearly_holds, with_seeds

BINARY, COLLAPSES = {"external": True, "binary": True}, {"external": True, "no_result": "failure"}
# Either x0 > 2.5 or x1 > 2.5.
EITHER = 1 - norm.cdf(2.5) ** 2


def analyse(study, model):
    """`model(x, rng, id)` gives g, outputs, or the status of a run without a result."""
    learner = Learner(study)
    while not learner.finished:
        for point in learner.ask():
            got = model(list(point.x.values()), stream(study.seed, "noise", point.id), point.id)
            learner.tell(Evaluation(point, *((None, got) if isinstance(got, str) else (got,))))
    return learner.conclude()


def holds(result, truth, within):
    estimate = result.estimate
    return (
        nearly_holds((estimate.pf_low, estimate.pf_high), truth)
        and abs(estimate.pf / truth - 1) < within
    )


def warnings(result):
    return {warning.code: warning for warning in result.warnings}


@with_seeds(3)
def test_pass_or_fail_stops_at_its_tolerance(make_study):
    study = make_study(limit_state=BINARY, budget=200, stop={"tolerance": 0.15})
    result = analyse(study, lambda x, *_: float(x[0] + x[1] < 3.5))
    assert holds(result, norm.sf(3.5 / 2**0.5), 0.15)
    assert result.reliable
    assert result.estimate.evaluations < 150


def test_a_sharp_boundary_has_a_narrow_interval_whatever_hyperparameters_are_drawn(make_study):
    study = make_study(limit_state=BINARY, initial=20, budget=60, K=20)
    found = analyse(study, lambda x, *_: float(x[0] + x[1] < 3.5)).assessment
    margin = found.margin
    for seed in range(8):
        own = assess(margin.outputs, margin.data, margin.problem, SIDE, seed).estimate
        assert nearly_holds((own.pf_low, own.pf_high), norm.sf(3.5 / 2**0.5))
        assert own.pf_high < 4 * own.pf_low


def test_a_chance_of_failing_counts_only_where_it_is_physical(make_study):
    def model(x, rng, _):
        return float(x[0] + 0.75 * rng.standard_normal() < 2.5)

    study = make_study(1, limit_state=BINARY, noise={"physical": True}, budget=250, K=10)
    result = analyse(study, model)
    assert holds(result, norm.sf(2), 0.6)
    assert nearly_holds(result.pf_noise_free_interval, norm.sf(2.5))
    assert result.pf_noise_free < 0.6 * result.estimate.pf


@with_seeds(3)
def test_collapse_counts_beside_g_but_other_kinds_and_strays_do_not(make_study):
    def model(x, rng, id):
        if id == 30:
            return "timeout"
        return "crashed" if x[1] > 2.5 or id == 41 else 2.5 - x[0] + 0.1 * rng.standard_normal()

    study = make_study(limit_state=COLLAPSES | {"no_result": ["crashed"]}, budget=100, K=2)
    result = analyse(study, model)
    assert holds(result, EITHER, 0.15)
    assert result.reliable
    assert result.criteria["no_result"]["pf"] == pytest.approx(norm.sf(2.5), rel=0.2)
    assert result.criteria["no_result"]["share"] == pytest.approx(0.5, abs=0.1)


def test_a_binary_output_stands_beside_a_continuous_one(make_study):
    keys = {"outputs": ["d", "sealed"], "criteria": {"drift": "2.5 - d", "seal": "sealed"}}
    study = make_study(limit_state=BINARY | keys, budget=80, K=4)
    result = analyse(study, lambda x, *_: {"d": x[0], "sealed": float(x[1] < 2.5)})
    assert holds(result, EITHER, 0.15)
    assert result.outputs["sealed"]["surrogate"]["output_transform"] == "probit"
    assert result.outputs["d"]["surrogate"]["output_transform"] != "probit"


def test_a_lone_crash_is_no_collapse_and_is_said(make_study):
    study = make_study(limit_state=COLLAPSES, budget=50, K=2)
    result = analyse(study, lambda x, _, id: "crashed" if id == 3 else 2.5 - x[0])
    assert holds(result, norm.sf(2.5), 0.05)
    assert result.criteria["no_result"]["pf"] is None
    assert warnings(result)["stray_failures"].message.startswith("Run 3 ")
    assert result.reliable


def test_crashes_anywhere_are_not_trusted_as_physical(make_study):
    study = make_study(limit_state=COLLAPSES, noise={"physical": True}, budget=80, K=8)
    result = analyse(study, lambda x, rng, id: "crashed" if id % 7 == 0 else 2.5 - x[0])
    assert warnings(result).keys() & {"failures_anywhere", "stray_failures"}
    assert not result.reliable


def test_a_crash_region_is_named_with_its_remedy(make_study):
    study = make_study(3, budget=60, K=2)
    result = analyse(study, lambda x, *_: "crashed" if x[1] > 1.82 else 3 - x[1] - 0.3 * x[0])
    message = warnings(result)["crash_region"].message
    assert "at high x1" in message
    assert "x2" not in message
    assert "no_result: failure" in message
    size = float(message.partition("probability about ")[2].split()[0])
    assert size == pytest.approx(norm.sf(1.82), rel=0.7)
    assert not result.reliable


@pytest.mark.parametrize(
    ("g", "sign"),
    [
        (lambda x: float(x[0] < 2), "only the values 0 and 1"),
        (lambda x: -1.0 if x[1] > 1.5 else 2 - x[0], "exactly -1"),
        (lambda x: 4 - x[0] - 4 * (x[0] > 2), "jumps by about 4"),
    ],
)
def test_a_jump_is_not_trusted_and_the_keys_are_named(g, sign, make_study):
    result = analyse(make_study(initial=50, budget=10, K=10), lambda x, *_: g(x))
    message = warnings(result)["jumps"].message
    assert all(words in message for words in (sign, "binary: true", "no_result: failure"))
    assert not result.reliable


def test_a_rounded_g_is_no_jump(make_study):
    result = analyse(make_study(initial=50, budget=10, K=10), lambda x, *_: round(2 - x[0], 1))
    assert "jumps" not in warnings(result)
