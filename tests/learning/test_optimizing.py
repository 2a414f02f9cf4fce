"""The cheapest design, against closed forms."""

import math

import numpy as np
import pytest

from noisyrel.learning.learner import Learner
from noisyrel.records import Evaluation

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
CONSTANT = {"distribution": "constant", "value": 1}


@pytest.fixture(scope="module")
def member(make_study):
    """The inputs are a size a, and a standard normal load."""

    def make(limits=(0, 6), confidence=0.95, **keys):
        optimize = {"vary": {"a": list(limits)}, "minimize": "a", "confidence": confidence}
        keys = {"target": {"beta": 3}, "optimize": optimize, "budget": 24, "K": 8} | keys
        return make_study(inputs={"a": CONSTANT, "load": NORMAL}, **keys)

    return make


@pytest.fixture(scope="module")
def from_data(member):
    """The conclusion of these runs alone."""

    def conclude(x, g, **keys):
        study = member(**keys).model_copy(update={"initial": 0, "budget": 0})
        return Learner(study, (x, g)).conclude()

    return conclude


def plain(x):
    return x[0] - x[1]


def codes(conclusion):
    return [warning.code for warning in conclusion.warnings]


def test_the_cheapest_mix_of_two_sizes_is_found_and_every_run_is_allowed(make_study, drive):
    # a·b >= 3 and a + 4b least: a = 4b, unless that is ruled out.
    study = make_study(
        inputs={"a": CONSTANT, "b": CONSTANT, "load": NORMAL},
        target={"beta": 3},
        optimize={
            "vary": {"a": [0.5, 6], "b": [0.3, 3]},
            "minimize": "a + 4 * b",
            "require": ["a <= 5"],
        },
        budget=32,
        K=8,
    )
    learner = drive(study, lambda x: x[0] * x[1] - x[2])
    conclusion = learner.conclude()
    a, b = conclusion.optimum["values"].values()

    assert 1 <= conclusion.optimum["cost"] / (4 * math.sqrt(3)) < 1.01
    assert conclusion.optimum["cost"] == a + 4 * b
    assert conclusion.estimate.beta == pytest.approx(a * b, abs=0.02) and a * b >= 3
    assert conclusion.optimum["feasible"] and conclusion.reliable
    assert all(0.5 <= run.point.x["a"] <= 5 for run in learner.evaluations)


def test_confidence_is_bought_with_cost(from_data):
    rng = np.random.default_rng(0)
    x = rng.uniform([0, -3], [6, 4], (50, 2))
    g = plain(x.T) + 0.4 * rng.standard_normal(50)
    sure, best = from_data(x, g), from_data(x, g, confidence=0.5)

    deviation = (math.log(sure.estimate.pf_high / sure.estimate.pf) / 1.96) / 3.3
    assert best.estimate.beta == pytest.approx(3.03, abs=0.04)
    assert sure.optimum["cost"] - best.optimum["cost"] == pytest.approx(1.645 * deviation, rel=0.5)
    assert sure.optimum["least_cost"] < best.optimum["cost"] < sure.optimum["cost"]


@pytest.mark.parametrize(("of", "beta"), [("each", 3), ("system", 3.205)])
def test_each_criterion_or_the_system_meets_the_target(make_study, of, beta):
    study = make_study(
        limit_state={"external": True, "outputs": ["r", "s"], "criteria": {"p": "r", "q": "s"}},
        target={"beta": 3, "of": of},
        optimize={"vary": {"x0": [0, 8], "x1": [0, 8]}, "minimize": "x0 + x1"},
        budget=24,
        K=12,
    )
    learner = Learner(study)
    while not learner.finished:
        for point in learner.ask():
            learner.tell(Evaluation(point, {"r": point.x["x0"], "s": 100 * point.x["x1"]}))
    conclusion = learner.conclude()

    assert 1 <= conclusion.optimum["cost"] / (2 * beta) < 1.015
    found = [each["beta"] for each in conclusion.criteria.values()]
    assert found == pytest.approx(list(conclusion.optimum["values"].values()), abs=0.02)


def test_a_range_without_a_safe_design_is_called_so(member, drive):
    conclusion = drive(member(limits=(0, 2)), plain).conclude()

    assert "no_feasible_design" in codes(conclusion) and not conclusion.reliable
    assert conclusion.optimum["values"] == {"a": 2}
    assert (conclusion.optimum["feasible"], conclusion.optimum["least_cost"]) == (False, None)
    assert conclusion.estimate.beta == pytest.approx(2, abs=0.02)


def test_a_design_that_more_runs_might_confirm_is_not_ruled_out(member, drive):
    study = member(limits=(0, 3), confidence=0.999, initial=30, budget=0)
    conclusion = drive(study, plain, 0.4).conclude()
    assert codes(conclusion)[0] == "target_not_confirmed" and not conclusion.optimum["feasible"]


def test_real_scatter_needs_a_larger_design(member, drive):
    study = member(limits=(0, 8), noise={"physical": True}, initial=100, budget=100, K=100)
    learner = drive(study, plain, 1.0)
    assert 3 * math.sqrt(2) <= learner.conclude().optimum["cost"] < 5.5

    first, later = np.split(np.array([[*run.point.x.values()] for run in learner.evaluations]), 2)
    is_repeat = np.isin(later[:, 0], first[:, 0])
    sizes, counts = np.unique(later[~is_repeat, 0], return_counts=True)
    # Repeats keep their own design; of the other runs, one in four steps aside.
    assert is_repeat.sum() >= 5 and 15 < len(sizes) < 30 and counts.max() > 60


def test_designs_at_which_the_model_crashes_do_not_swallow_the_budget(member, drive):
    study = member(limits=(0, 10), initial=20, budget=40, K=5)
    learner = drive(study, lambda x: plain(x) if x[0] > 4 else math.nan)
    conclusion = learner.conclude()

    assert sum(run.g is None for run in learner.evaluations[20:]) < 20
    assert 3.9 < conclusion.optimum["cost"] < 5
    assert "optimum_at_crashes" in codes(conclusion)


def test_an_optimum_beyond_all_the_runs_is_not_trusted(from_data):
    x = np.random.default_rng(0).uniform([0, -2], [1.5, 2], (40, 2))
    conclusion = from_data(x, plain(x.T))
    assert "beyond_the_runs" in codes(conclusion) and not conclusion.reliable


def test_runs_without_a_result_can_be_the_failures(member, drive):
    study = member(limit_state={"external": True, "no_result": "failure"}, initial=20, budget=40)
    # It collapses at a load of a − 1, before g reaches zero.
    optimum = drive(study, lambda x: plain(x) if plain(x) > 1 else math.nan).conclude().optimum
    # Without the collapses the cost would be 3. So few verdicts leave a wide margin above 4.
    assert optimum["feasible"] and 3.9 <= optimum["cost"] < 6
