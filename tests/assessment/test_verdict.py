import numpy as np
import pytest
from scipy.special import ndtr

from noisyrel.assessment.verdict import needed_distance
from noisyrel.errors import InvalidInputError
from noisyrel.records import Caution
from noisyrel.study.load import load_study
from noisyrel.study.settings import Target
from tests.verdicts import describe_target


def found(beta, std=0.05):
    return {"pf": ndtr(-beta), "pf_interval": ndtr(-beta + np.array([-1.96, 1.96]) * std)}


@pytest.mark.parametrize(
    ("beta", "verdict", "probability"),
    [(3.1, "met", 0.977), (3.05, "open", 0.841), (2.95, "open", 0.159), (2.9, "missed", 0.023)],
)
@pytest.mark.parametrize("target", [Target(beta=3), Target(pf=1.35e-3)])
def test_one_look_is_decided_where_the_interval_excludes_the_target(
    target, beta, verdict, probability
):
    described = describe_target(target, found(beta), {})

    assert described["verdict"] == verdict
    assert described["probability"] == pytest.approx(probability, abs=1e-3)


def test_each_criterion_may_meet_what_the_system_misses():
    criteria = {"a": found(3.12), "b": found(3.2), "remote": {"pf": 0, "pf_interval": [0, 1e-9]}}

    def verdict(of, **more):
        return describe_target(Target(beta=3, of=of), found(2.85), criteria | more)["verdict"]

    assert (verdict("system"), verdict("each")) == ("missed", "met")
    assert (verdict("each", c=found(3.02)), verdict("each", c=found(2.5))) == ("open", "missed")


@pytest.mark.parametrize(
    ("beta", "code", "verdict"),
    [
        (4, "poor_fit", "open"),
        (4, "crash_region", "open"),
        (2, "crash_region", "missed"),
        (4, "wide_interval", "met"),
    ],
)
def test_a_warning_that_casts_doubt_on_the_verdict_withholds_it(beta, code, verdict):
    described = describe_target(Target(beta=3), found(beta), {}, [Caution(code, "")])

    assert described["verdict"] == verdict
    assert described["withheld_by"] == ([code] if verdict == "open" else [])


def test_each_criterion_is_judged_with_its_own_warnings():
    unsure = {"warnings": [Caution("poor_fit", "")]}

    def described(**criteria):
        return describe_target(Target(beta=3, of="each"), found(2.4), criteria)

    met, missed = (
        described(a=found(4), b=found(4) | unsure),
        described(a=found(2.5), b=found(4) | unsure),
    )

    assert (met["verdict"], met["withheld_by"]) == ("open", ["poor_fit"])
    assert [each["verdict"] for each in met["criteria"].values()] == ["met", "open"]
    assert (missed["verdict"], missed["withheld_by"]) == ("missed", [])


@pytest.mark.parametrize("noise", [0.3, 1, 5])
def test_looking_after_every_run_keeps_the_rate_of_wrong_verdicts(noise):
    counts = np.arange(1, 1001)
    scores = np.random.default_rng(0).standard_normal((2000, 1000)).cumsum(axis=1) / counts**0.5

    def wrong(sequential):
        bounds = [needed_distance(noise / n**0.5, 0.025, sequential) for n in counts]
        return (scores > bounds).any(axis=1).mean()

    assert wrong(sequential=True) <= 0.025 < 0.2 < wrong(sequential=False)


def test_a_run_ends_once_it_is_decided_and_goes_on_under_a_closer_target(make_study, drive):
    study = make_study(target={"beta": 2}, stop={"decided": True}, K=10, budget=200)

    learner = drive(study, lambda x: 2.5 - x[0], noise=0.3)

    assert learner.stop_reason == "decided"
    assert len(learner.evaluations) <= 70
    learner.revise(load_study(study.path, {"target.pf": float(ndtr(-2.5))}))
    assert not learner.finished


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"stop": {"decided": True}}, "stop.decided: there is nothing to decide"),
        ({"target": {"of": "each"}}, "give `beta` or `pf`"),
        ({"target": {"beta": 3, "pf": 0.01}}, "not both"),
        ({"target": {"pf": 5}}, "It is a fraction"),
        ({"target": 3.8}, r"Write `\{beta: 3.8\}`"),
    ],
)
def test_a_target_that_says_nothing_clear_is_refused(make_study, keys, complaint):
    with pytest.raises(InvalidInputError, match=complaint):
        make_study(**keys)
