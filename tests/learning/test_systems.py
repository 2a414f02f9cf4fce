"""The learner on several outputs, against closed forms."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from noisyrel.learning.learner import Learner
from noisyrel.random_streams import stream
from noisyrel.records import Evaluation
from tests.intervals import with_seeds


def outputs_of(names, criteria, **keys):
    return {"external": True, "outputs": list(names), "criteria": criteria} | keys


def run(study, model, noise=0.0, shared=False, learner=None):
    learner = learner or Learner(study)
    while not learner.finished:
        for point in learner.ask():
            values = model(*point.x.values())
            errors = noise * stream(study.seed, "noise", point.id).standard_normal(len(values))
            errors = errors[[0] * len(values)] if shared else errors
            told = {n: v + e for (n, v), e in zip(values.items(), errors, strict=True)}
            learner.tell(Evaluation(point, told))
    return learner


def codes(conclusion):
    return {warning.code for warning in conclusion.warnings}


def three(x0, x1, x2):
    return {"a": x0, "b": x1, "c": x2}


def test_four_branch_as_four_outputs_without_noise_takes_40_runs(make_study):
    def branches(x0, x1):
        bowl, along, across = 0.1 * (x0 - x1) ** 2, (x0 + x1) / 2**0.5, x0 - x1
        return {"a": along - bowl, "b": -along - bowl, "c": across, "d": -across}

    criteria = {"A": "3 - a", "B": "3 - b", "C": "6/sqrt(2) - c", "D": "6/sqrt(2) - d"}
    result = run(
        make_study(limit_state=outputs_of("abcd", criteria), budget=30), branches
    ).conclude()
    assert result.estimate.pf == pytest.approx(4.457e-3, rel=0.01)
    assert result.criteria["C"]["pf"] == pytest.approx(norm.sf(3), rel=0.04)
    assert result.reliable


@pytest.mark.parametrize(
    ("system", "truth"),
    [
        ("series", lambda p: 1 - (1 - p) ** 3),
        ("parallel", lambda p: p**3),
        ("at_least(2, A, B, C)", lambda p: 3 * p**2 - 2 * p**3),
        ("A or (B and C)", lambda p: 1 - (1 - p) * (1 - p**2)),
    ],
)
def test_each_kind_of_system_has_its_closed_form(system, truth, make_study):
    criteria = {"A": "1.5 - a", "B": "1e6*(1.5 - b)", "C": "exp(1.5) - exp(c)"}
    limit_state, p = outputs_of("abc", criteria, system=system), norm.sf(1.5)
    result = run(make_study(3, limit_state=limit_state, budget=6, K=6), three).conclude()
    assert result.estimate.pf == pytest.approx(truth(p), rel=0.04)
    assert result.criteria["B"]["pf"] == pytest.approx(p, rel=0.06)
    share_of_a = {"parallel": 1, "at_least(2, A, B, C)": p * (2 * p - p**2) / truth(p)}
    assert result.criteria["A"]["share"] == pytest.approx(
        share_of_a.get(system, p / truth(p)), abs=0.04
    )


def test_noise_inside_a_maximum_biases_only_a_learner_of_g(make_study):
    def alike(x0):
        return dict.fromkeys("abcde", x0)

    limit_state = outputs_of("abcde", {"drift": "2.5 - max(a, b, c, d, e)"})
    keys = {"dimension": 1, "limit_state": limit_state, "budget": 90, "K": 5}
    auto = run(make_study(**keys), alike, 0.3).conclude()
    paper = run(make_study(**keys, method="paper"), alike, 0.3).conclude()
    assert auto.estimate.pf == pytest.approx(norm.sf(2.5), rel=0.3)
    assert auto.outputs["c"]["noise_std"] == pytest.approx(0.3, rel=0.25)
    assert paper.estimate.pf_low > 1.8 * norm.sf(2.5)
    assert "folded_g" in codes(paper) - codes(auto)
    assert not paper.reliable


def test_the_way_a_criterion_is_written_changes_nothing(make_study):
    def demand(x0, x1):
        return {"u": 20 * math.exp(0.25 * x0)}

    found = [
        run(make_study(limit_state=outputs_of("u", {"c": c}), budget=40, K=4), demand, 7).conclude()
        for c in ("40 + 3*x1 - u", "(40 + 3*x1)/u - 1", "1000*(40 + 3*x1 - u)")
    ]
    assert [each.estimate.pf for each in found] == pytest.approx([found[0].estimate.pf] * 3, 0.02)
    assert found[2].estimate.noise_std == pytest.approx(1000 * found[0].estimate.noise_std, 0.01)


def test_shared_noise_widens_the_interval_as_the_closed_form_says(make_study):
    def alike(x0):
        return dict.fromkeys("abcd", x0)

    limit_state = outputs_of("abcd", {"sum": "10 - a - b - c - d"})
    study = make_study(1, limit_state=limit_state, budget=110, K=10)
    for shared, noise_of_mean in ((False, 0.15), (True, 0.3)):
        estimate = run(study, alike, 0.3, shared).conclude().estimate
        floor = noise_of_mean * norm.pdf(2.5) / norm.sf(2.5) / math.sqrt(120)
        assert 0.8 < math.log(estimate.pf_high / estimate.pf_low) / (2 * 1.96 * floor) < 1.5


def test_remote_outputs_get_no_surrogate_until_a_new_limit_needs_one(make_study, monkeypatch):
    monkeypatch.setattr("noisyrel.system.fitting.ALWAYS_REPORTED", 2)
    names = [f"o{index}" for index in range(30)]

    def model(x0, x1):
        return {n: x0 * math.cos(i) + x1 * math.sin(i) for i, n in enumerate(names)}

    criteria = {f"c{i}": f"{3 if i == 7 else 12 + i} - {n}" for i, n in enumerate(names)}
    study = make_study(limit_state=outputs_of(names, criteria), budget=0, initial=20)
    learner = run(study, model)
    result = learner.conclude()
    assert result.estimate.pf == pytest.approx(norm.sf(3), rel=0.04)
    assert result.outputs["o29"]["surrogate"] is None
    assert [result.criteria["c29"][key] for key in ("pf", "pf_interval", "share")] == [None] * 3
    edited = outputs_of(names, criteria | {"c7": "19 - o7", "c29": "2 - o29"})
    learner.revise(make_study(limit_state=edited, budget=0, initial=20))
    assert learner.finished
    assert learner.conclude().estimate.pf == pytest.approx(norm.sf(2), rel=0.04)
    assert [row.question for row in learner.history] == [1, 2]


def test_a_run_that_lacks_one_output_still_teaches_the_others(make_study):
    def patchy(x0, x1):
        return {"a": x0, "b": math.nan if round(1e6 * x0) % 3 == 0 else x1}

    limit_state = outputs_of("ab", {"A": "2 - a", "B": "2 - b"})
    learner = run(make_study(limit_state=limit_state, budget=20, K=5), patchy)
    result = learner.conclude()
    assert result.outputs["a"]["fit"]["runs"] == 30 > result.outputs["b"]["fit"]["runs"]
    assert result.estimate.pf == pytest.approx(1 - norm.cdf(2) ** 2, rel=0.04)


def test_a_criterion_of_the_inputs_alone_counts(make_study):
    limit_state = outputs_of("a", {"A": "2.5 - a", "fit": "x1 + 2"})
    result = run(
        make_study(limit_state=limit_state, budget=10), lambda x0, x1: {"a": x0}
    ).conclude()
    assert result.estimate.pf == pytest.approx(1 - norm.cdf(2) * norm.cdf(2.5), rel=0.04)
    assert result.criteria["fit"]["pf"] == pytest.approx(norm.sf(2), rel=0.04)


def test_a_noisy_g_that_fails_in_two_directions_may_be_folded(make_study, drive):
    def result(model):
        return drive(make_study(budget=60, K=5), model, 0.3).conclude()

    assert "may_be_folded" in codes(result(lambda x: 2.5 - max(x)))
    assert "may_be_folded" not in codes(result(lambda x: 2.5 - x[0]))


@with_seeds(3)
def test_the_same_runs_as_data_give_the_same_interval(make_study, drive):
    learner = drive(make_study(budget=90, K=5), lambda x: 3 - x[0] - x[1] ** 2 / 9, 0.3)
    x = np.array([list(run.point.x.values()) for run in learner.evaluations])
    data = x, np.array([run.g for run in learner.evaluations])
    again = Learner(learner.study.model_copy(update={"budget": 0, "initial": 0}), data)
    own, other = (
        math.log(e.pf_high / e.pf_low) for e in (learner.conclude().estimate, again.estimate)
    )
    assert other == pytest.approx(own, rel=0.1)
