import numpy as np
import pytest
from scipy.stats import norm

from noisyrel.errors import InvalidInputError, ModelFailureError
from noisyrel.learning.learner import Learner
from noisyrel.records import Evaluation
from tests.intervals import with_seeds

METHODS = ["auto", "paper"]
PF = norm.sf(3)


def plane(x):
    return 3 - x.sum() / np.sqrt(len(x))


def holds(estimate, truth):
    return estimate.pf_low <= truth <= estimate.pf_high


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("batch", [1, 7])
def test_the_noise_free_pf_is_found_and_the_noisy_one_ruled_out(method, batch, make_study, drive):
    learner = drive(make_study(method=method, K=batch, budget=200), plane, 0.5)
    result, noisy = learner.conclude(), norm.sf(3 / np.hypot(1, 0.5))
    floor = 0.5 * 3.28 / np.sqrt(210)
    assert result.estimate.pf == pytest.approx(PF, rel=4 * floor)
    assert not holds(result.estimate, noisy)
    assert result.pf_noisy == pytest.approx(noisy, rel=0.4)
    assert result.estimate.noise_std == pytest.approx(0.5, rel=0.2)
    assert (result.reliable, learner.stop_reason, len(learner.evaluations)) == (True, "budget", 210)
    assert [row.iteration for row in learner.history] == list(range(1 + -(-200 // batch)))
    assert len({row.pf for row in learner.history}) > 0.7 * len(learner.history)


def test_the_interval_is_calibrated(make_study, drive):
    studies = [make_study(3, seed=seed, K=10, initial=20, budget=60) for seed in range(1, 21)]
    found = [drive(study, plane, 0.3).conclude().estimate for study in studies]
    assert sum(holds(each, PF) for each in found) >= 15
    errors = np.log([each.pf / PF for each in found])
    widths = np.log([each.pf_high / each.pf_low for each in found]) / 3.92
    assert 0.5 < errors.std() / widths.mean() < 1.55


@pytest.mark.parametrize("name", ["un", "u", "eff", "variance"])
@pytest.mark.parametrize("method", METHODS)
@with_seeds(3)
def test_every_learning_function_solves_a_noise_free_problem(name, method, make_study, drive):
    study = make_study(method=method, learning_function=name, budget=40, K=2)
    # 3 − x0 + x1²/10 has this Pf by quadrature.
    truth = np.trapezoid(norm.sf(3 + (t := np.linspace(-8, 8, 999)) ** 2 / 10) * norm.pdf(t), t)
    result = drive(study, lambda x: 3 - x[0] + x[1] ** 2 / 10).conclude()
    assert result.estimate.pf == pytest.approx(truth, rel=0.08)
    assert result.pf_noisy == result.estimate.pf
    assert result.reliable


def test_four_rare_regions_are_all_found(make_study, drive):
    result = drive(make_study(budget=150, K=10), lambda x: 5 - np.abs(x).max(), 0.05).conclude()
    assert result.estimate.pf == pytest.approx(4 * norm.sf(5), rel=0.15)


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_branch_that_the_first_design_cannot_see_is_found(seed, make_study, drive):
    study = make_study(budget=120, seed=seed)
    result = drive(study, lambda x: min(3 - x[0], 20 * (3 + x[0])), 0.1).conclude()
    assert result.estimate.pf_low > PF
    assert result.estimate.pf == pytest.approx(2 * PF, rel=0.1 if result.reliable else 0.3)


def test_a_hundred_inputs(make_study, drive):
    result = drive(make_study(100, K=50, budget=150), plane, 0.05).conclude()
    assert result.estimate.pf == pytest.approx(PF, rel=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_one_seed_gives_one_result_in_any_order_of_telling(method, make_study, drive):
    study = make_study(method=method, K=4, budget=24)
    first, second = drive(study, plane, 0.3), Learner(study)
    values = {run.point.id: run.g for run in first.evaluations}
    while not second.finished:
        assert second.ask() == second.ask()
        for point in reversed(second.ask()):
            second.tell(Evaluation(point, values[point.id]))
        second.conclude()  # must change nothing
    assert second.evaluations == first.evaluations
    assert second.conclude().estimate == first.conclude().estimate
    other = drive(make_study(method=method, K=4, budget=24, seed=2), plane, 0.3)
    assert other.conclude().estimate.pf != first.conclude().estimate.pf


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-12, 1e11])
def test_units_do_not_matter(method, unit, make_study, drive):
    sizes = np.array([1e11, 1e-6])
    inputs = {
        name: {"distribution": "normal", "mean": 5 * size, "std": size}
        for name, size in zip("ab", sizes.tolist(), strict=True)
    }
    plain = drive(make_study(method=method, budget=40), plane, 0.2).conclude().estimate
    study = make_study(inputs=inputs, method=method, budget=40)
    scaled = drive(study, lambda x: unit * plane(x / sizes - 5), 0.2 * unit).conclude().estimate
    assert scaled.pf == pytest.approx(plain.pf, rel=0.05)
    assert scaled.noise_std == pytest.approx(unit * plain.noise_std, rel=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_what_the_study_fixes_stays_fixed(method, make_study, drive):
    known = make_study(method=method, budget=20, noise={"sigma": 0.3, "add": False})
    assert drive(known, plane, 0.3).conclude().estimate.noise_std == pytest.approx(0.3)
    tied = make_study(method=method, budget=20, surrogate={"noise_ratio": 0.01})
    summary = drive(tied, plane, 0.3).conclude().surrogate_summary
    assert summary["noise_ratio"] == pytest.approx(0.01)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "keys", [{"noise": {"sigma": 0, "add": False}}, {"surrogate": {"noise_ratio": 0}}]
)
def test_the_noise_may_be_fixed_at_zero(method, keys, make_study, drive):
    result = drive(make_study(method=method, budget=30, **keys), plane).conclude()
    assert result.estimate.pf == pytest.approx(PF, rel=0.08)


def test_a_tolerance_ends_the_run_about_when_the_forecast_said(make_study, drive):
    early = drive(make_study(budget=40), plane, 0.3).conclude().estimate
    learner = drive(make_study(budget=2000, stop={"tolerance": 0.1}), plane, 0.3)
    last = learner.conclude().estimate
    assert learner.stop_reason == "tolerance"
    assert 0.9 * last.pf <= last.pf_low < last.pf_high <= 1.1 * last.pf
    assert 0.5 < early.runs_to_10_percent / (last.evaluations - early.evaluations) < 2


def test_a_batch_larger_than_the_candidates_is_filled(make_study):
    learner = Learner(make_study(1, K=1500, budget=1500))
    for point in learner.ask():
        learner.tell(Evaluation(point, 3 - point.x["x0"]))
    assert len({point.x["x0"] for point in learner.ask()}) == 1500


def test_misuse_is_named(make_study):
    learner = Learner(make_study())
    point = learner.ask()[0]
    learner.tell(Evaluation(point, float("inf")))
    assert learner.evaluations[0].status == "nan"
    with pytest.raises(InvalidInputError, match="not pending"):
        learner.tell(Evaluation(point, 1.0))
    with pytest.raises(ModelFailureError, match="Only 0 runs"):
        learner.conclude()


def test_a_design_too_large_for_the_memory_is_refused_at_once(make_study, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "2000")
    with pytest.raises(InvalidInputError, match=r"15,010 points needs about .* 2\.1 GB"):
        Learner(make_study(budget=15_000))
