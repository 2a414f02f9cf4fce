"""Each way in which a result can be wrong is either repaired or said."""

import math
import re

import numpy as np
import pytest
from scipy.stats import norm

from noisyrel import Learner
from noisyrel.study.data import Data
from tests.intervals import nearly_holds, with_seeds

PF = norm.sf(3)
both_methods = pytest.mark.parametrize("method", ["auto", "paper"])


def plane(x):
    return 3 - x[0]


def codes(result):
    return {warning.code for warning in result.warnings}


@both_methods
def test_impossible_failure_gives_a_bound_and_no_beta(method, make_study, drive):
    result = drive(make_study(method=method, budget=40), lambda x: 5 + x @ x, 0.1).conclude()
    estimate = result.estimate
    assert (estimate.pf, estimate.beta, estimate.pf_low, result.reliable) == (0, None, 0, False)
    assert 1e-12 < estimate.pf_high < 0.01
    assert "no_failure_found" in codes(result)


@both_methods
@pytest.mark.parametrize("value", [-2.0, 0.0, 7e8])
def test_a_constant_g_is_named(method, value, make_study, drive):
    result = drive(make_study(method=method, budget=12, K=3), lambda x: value).conclude()
    assert "constant_g" in codes(result)
    assert result.estimate.pf == (value <= 0)
    assert result.estimate.beta is None


@both_methods
def test_a_likely_failure_is_right_and_gets_a_hint(method, make_study, drive):
    result = drive(make_study(method=method, budget=60), lambda x: x[0] - 1, 0.1).conclude()
    assert result.estimate.pf == pytest.approx(norm.cdf(1), abs=0.015)
    assert (codes(result), result.reliable) == ({"sign_may_be_reversed"}, True)


def test_a_clipped_output_is_searched_until_failure_shows(make_study, drive):
    study = make_study(budget=90)
    result = drive(study, lambda x: min(4 - x[0], 0.5)).conclude()
    assert result.estimate.pf == pytest.approx(norm.sf(4), rel=0.1)


def test_an_extrapolated_pf_is_not_reliable(make_study, drive):
    result = drive(make_study(initial=60, budget=0), lambda x: 5 - x[0], 0.1).conclude()
    assert result.estimate.pf > 0
    assert codes(result) >= {"no_failure_seen"}


def test_few_runs_and_much_noise_are_not_reliable(make_study, drive):
    result = drive(make_study(budget=10), plane, 1.5).conclude()
    assert codes(result) >= {"too_few_runs", "wide_interval"}


def test_a_wrong_known_noise_shows_in_the_residuals(make_study, drive):
    study = make_study(method="paper", budget=60, noise={"sigma": 0.02, "add": False})
    assert not drive(study, plane, 0.5).conclude().reliable


@with_seeds(12)
def test_a_bias_for_want_of_a_trend_is_named_with_a_better_pf(make_study, drive):
    study = make_study(10, method="paper", initial=40, budget=300, K=10)
    result = drive(study, lambda x: 5 - x.sum() / math.sqrt(10), 0.2).conclude()
    assert result.estimate.pf_low > norm.sf(5)
    faults = [warning for warning in result.warnings if warning.disqualifying]
    assert [fault.code for fault in faults] == ["missing_trend"]
    second_pf = float(re.search(r"Pf = (\S+),", faults[0].message)[1])
    assert second_pf == pytest.approx(norm.sf(5), rel=0.25)


@with_seeds(3)
def test_a_trend_that_long_length_scales_imitate_well_is_no_fault(make_study, drive):
    result = drive(make_study(method="paper", budget=100), plane, 0.1).conclude()
    assert nearly_holds((result.estimate.pf_low, result.estimate.pf_high), PF)
    assert result.reliable


def test_a_model_that_changes_in_mid_run_is_not_reliable(make_study, drive):
    calls = iter(range(1000))
    result = drive(make_study(budget=110), lambda x: plane(x) - 0.5 * (next(calls) > 85), 0.2)
    assert "drifting" in codes(result.conclude())


def test_fine_structure_is_not_trusted_as_noise(make_study, drive):
    def rippled(x):
        return 2.5 - x[0] + 0.7 * np.sin(9 * x[1:]).sum()

    result = drive(make_study(6, budget=200, K=5), rippled, 0.02).conclude()
    assert not result.reliable


def test_repeats_in_the_data_expose_a_noise_ratio_that_is_too_high(make_study, drive):
    x = np.tile(2 * np.random.default_rng(0).standard_normal((40, 2)), (2, 1))
    study = make_study(initial=3, budget=0, method="paper", surrogate={"noise_ratio": 0.5})
    result = drive(study, plane, data=(x, 3 - x[:, 0] + np.sin(20 * x[:, 1]))).conclude()
    assert "structure_taken_for_noise" in codes(result)


@with_seeds(3)
def test_numerical_noise_counts_as_noise(make_study, drive):
    result = drive(make_study(budget=150), lambda x: plane(x) + 0.3 * np.sin(1e6 * x.sum()))
    assert result.conclude().reliable
    assert result.conclude().estimate.pf == pytest.approx(PF, rel=0.2)


def test_varying_noise_is_named(make_study, drive):
    def noise(x, rng):
        return 0.2 * math.exp(0.6 * x[1]) * rng.standard_normal()

    result = drive(make_study(budget=200, K=5), plane, noise).conclude()
    assert result.noise_model["varies_with"] == "inputs"
    assert result.estimate.pf == pytest.approx(PF, rel=0.2)


@pytest.mark.parametrize("nonsense", [-999.0, 1e30, -1e300])
@pytest.mark.parametrize("keys", [{"budget": 140}, {"initial": 150, "budget": 0}])
def test_nonsense_is_set_aside_and_listed(nonsense, keys, make_study, drive):
    ids, bad = iter(range(1, 1000)), [4, 31, 77, 120]
    study = make_study(**keys)
    result = drive(study, lambda x: nonsense if next(ids) in bad else 2 - x[0], 0.2).conclude()
    assert result.noise_model["outliers"] == bad
    assert result.estimate.noise_std == pytest.approx(0.2, rel=0.35)
    assert result.estimate.pf == pytest.approx(norm.sf(2), rel=0.2)
    assert "outliers" in codes(result)
    # Failures that nobody has repeated may be real.
    assert result.reliable == (nonsense > 0 or study.budget > 0), codes(result)


@pytest.mark.parametrize(("weight", "is_reliable"), [(0.0001, True), (1, False)])
def test_an_outlier_is_doubted_only_if_it_turns_a_safe_run_into_a_failure(
    weight, is_reliable, make_study
):
    rng = np.random.default_rng(0)
    x = 2 * rng.standard_normal((120, 2))
    outputs = {
        name: own + 0.1 * rng.standard_normal(120) for name, own in zip("ab", x.T, strict=True)
    }
    outputs["b"][np.linalg.norm(x, axis=1).argmin()] += 2000
    model = {"external": True, "outputs": ["a", "b"], "expression": f"2.5 - a - {weight}*b"}
    study = make_study(limit_state=model, budget=0, noise={"physical": False})
    result = Learner(study, Data(x, np.full(120, np.nan), outputs)).conclude()
    assert "outliers" in codes(result)
    assert result.reliable == is_reliable, codes(result)


@with_seeds(3)
def test_random_crashes_cost_only_their_runs(make_study, drive):
    def noise(x, rng):
        return math.nan if rng.random() < 0.2 else 0.2 * rng.standard_normal()

    learner = drive(make_study(budget=150), plane, noise)
    result = learner.conclude()
    assert 110 < result.estimate.evaluations < 145
    assert result.estimate.pf == pytest.approx(PF, rel=0.2)
    assert result.reliable


@both_methods
@pytest.mark.parametrize(
    "crashes", [lambda x: x[0] > 3, lambda x: x[0] > 2 and x[1] > 0, lambda x: x[1] < -1.5]
)
def test_a_crash_region_is_avoided_and_said(method, crashes, make_study, drive):
    study = make_study(method=method, budget=120)
    learner = drive(study, lambda x: math.nan if crashes(x) else plane(x), 0.1)
    assert "crash_region" in codes(learner.conclude())
    assert not learner.conclude().reliable
    assert sum(run.g is None for run in learner.evaluations[-50:]) < 15


@pytest.mark.parametrize("seed", range(1, 5))
def test_failures_behind_a_cliff_are_never_written_off_in_silence(seed, make_study, drive):
    study = make_study(budget=60, seed=seed)
    result = drive(study, lambda x: -3 if x[1] > 2.6 else plane(x), 0.1).conclude()
    truth = PF + norm.sf(2.6)
    assert not result.reliable or result.estimate.pf == pytest.approx(truth, rel=0.3)


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_crash_region_that_few_runs_reach_is_said(seed, make_study, drive):
    study = make_study(budget=60, seed=seed)
    learner = drive(study, lambda x: math.nan if x[1] > 2.5 else plane(x), 0.1)
    assert "crash_region" in codes(learner.conclude())


def test_noise_that_the_fit_interpolates_is_not_trusted(make_study, drive):
    study = make_study(method="paper", initial=60, budget=0, surrogate={"noise_ratio": 1e-6})
    assert "noise_not_measured" in codes(drive(study, lambda x: 1 - x[0], 0.3).conclude())
