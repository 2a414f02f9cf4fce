"""An asynchronous learner, on a simulated clock."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import norm

from benchmarks.trial import simulate
from noisyrel.learning.learner import Learner
from noisyrel.random_streams import stream
from noisyrel.records import Evaluation
from tests.intervals import nearly_holds


def plane(point, noise=0.1):
    return Evaluation(point, 2 - point.x["x0"] + noise * stream(1, "noise", point.id).normal())


def coordinates(points):
    return np.array([list(point.x.values()) for point in points])


def test_one_point_at_a_time_is_the_ordinary_run(make_study):
    learners = [Learner(make_study(budget=6, asynchronous=flag)) for flag in (False, True)]
    for learner in learners:
        simulate(learner, lambda point: (plane(point), 1.0), workers=1)
    assert learners[0].evaluations == learners[1].evaluations
    assert learners[0].history == learners[1].history


def test_workers_stay_busy_and_slow_failures_are_all_counted(make_study):
    learner = Learner(make_study(K=4, budget=40, asynchronous=True))
    most, ask = [], learner.ask
    learner.ask = lambda workers: most.append(len(points := ask(workers))) or points

    def evaluate(point):
        run = plane(point)
        return run, 10.0 if run.g <= 0 else 1.0

    assert simulate(learner, evaluate, workers=4) > 0.85
    ids = [run.point.id for run in learner.evaluations]
    assert ids != sorted(ids) == list(range(1, 51))
    assert max(most[10:]) == 4
    conclusion = learner.conclude()
    assert conclusion.estimate.pf == pytest.approx(norm.cdf(-2), rel=0.15) and conclusion.reliable


def test_picks_one_by_one_are_those_of_a_batch(make_study):
    learners = [Learner(make_study(K=8, budget=40, asynchronous=True)) for _ in range(2)]
    for learner in learners:
        for count in (10, 2):  # Past the turn of the first scout, which would go last in a batch.
            for point in learner.ask(count):
                learner.tell(plane(point))
    together = learners[0].ask(4)
    for workers in range(1, 5):
        singly = learners[1].ask(workers)
    assert singly == together and pdist(coordinates(singly)).min() > 0


def test_the_papers_method_leaves_each_point_under_way_its_cluster(make_study):
    learner = Learner(make_study(K=4, budget=8, method="paper", asynchronous=True))
    for point in learner.ask():
        learner.tell(plane(point))
    for workers in range(1, 5):
        points = learner.ask(workers)
    assert len(points) == 4 and pdist(coordinates(points)).min() > 0.2


def test_a_crash_is_tried_again_once_and_not_by_every_free_worker(make_study):
    learner = Learner(make_study(K=4, budget=8, asynchronous=True))
    crashed, *others = learner.ask()
    for run in [Evaluation(crashed, None, "crashed"), *map(plane, others)]:
        learner.tell(run)
    for workers in range(1, 5):
        points = learner.ask(workers)
    distances = np.linalg.norm(coordinates(points) - coordinates([crashed]), axis=1)
    assert (distances < 0.1).sum() == 1


@pytest.mark.parametrize("is_contradicted", [False, True])
def test_a_stop_waits_for_the_slow_runs_and_is_judged_again(make_study, is_contradicted):
    study = make_study(K=4, initial=47, budget=30, asynchronous=True, stop={"tolerance": 0.2})
    learner = Learner(study)
    slow = learner.ask()[:3]
    while fast := learner.ask()[3:]:
        learner.tell(plane(fast[0], 0.03))

    assert learner.ask() == slow and not learner.finished and len(learner.evaluations) < 60
    warnings = learner.conclude().warnings
    assert [each.code for each in warnings if each.disqualifying] == ["runs_under_way"]
    for point in slow:
        assert not learner.finished
        learner.tell(Evaluation(point, -3.0) if is_contradicted else plane(point, 0.03))
    assert learner.stop_reason == (None if is_contradicted else "tolerance")
    assert len(learner.ask()) == 4 * is_contradicted
    assert "runs_under_way" not in [each.code for each in learner.conclude().warnings]


def test_verdicts_and_collapses_allow_for_points_under_way(make_study):
    limit_state = {"external": True, "outputs": ["r"], "expression": "r", "no_result": "failure"}
    learner = Learner(make_study(K=3, budget=12, asynchronous=True, limit_state=limit_state))

    def evaluate(point):
        if point.x["x1"] > 1.5:
            return Evaluation(point, None, "crashed"), 5.0
        return Evaluation(point, outputs={"r": plane(point).g}), 1.0

    simulate(learner, evaluate, workers=3)
    truth = 1 - norm.cdf(2) * norm.cdf(1.5)
    estimate = learner.conclude().estimate
    assert nearly_holds((estimate.pf_low, estimate.pf_high), truth)
    assert pdist(coordinates(run.point for run in learner.evaluations)).min() > 0
