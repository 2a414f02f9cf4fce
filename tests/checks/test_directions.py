"""Runs that leave a direction out are not trusted to have found every failure region."""

import re

import numpy as np
import pytest
from scipy.stats import norm

from noisyrel.learning.learner import Learner
from noisyrel.study.settings import Target
from tests.verdicts import describe_target

BETA = 2.5


def both_ends(x):
    """Its two regions are equally likely, and the one at low x0 gives no early sign."""
    return np.minimum(BETA - x[..., 0], 2 * (BETA + x[..., 0]))


def plane(x):
    return BETA - x[..., 0]


def bowl(x):
    return BETA - x[..., 0] - 0.3 * x[..., 1] ** 2


def rows(lowest, count=60, dimension=2):
    """Spread over the tails, but for x0 below `lowest`."""
    x = np.random.default_rng(0).uniform(-3.5, 3.5, (count, dimension))
    x[:, 0] = np.linspace(lowest, 3.5, count)
    return x


def warning_of(conclusion):
    return next((each for each in conclusion.warnings if each.code == "unexplored_direction"), None)


@pytest.fixture
def study_of_data(make_study):
    def make(dimension=2, budget=0):
        return make_study(dimension).model_copy(update={"initial": 0, "budget": budget})

    return make


@pytest.fixture
def analyse(study_of_data):
    return lambda x, g: Learner(study_of_data(x.shape[1]), (x, g(x))).conclude()


@pytest.mark.parametrize("dimension", [1, 2, 12])
def test_data_on_one_side_is_not_trusted_and_the_run_that_it_asks_for_fails(analyse, dimension):
    result = analyse(rows(0.0, 90, dimension), both_ends)
    assert result.estimate.pf_high < 2 * norm.sf(BETA)
    warning = warning_of(result)
    assert warning.disqualifying
    assert "towards low x0" in warning.message
    assert float(re.search(r"x0 = (-?\d+\.?\d*)", warning.message)[1]) < -BETA


def test_data_all_round_has_no_warning(analyse):
    result = analyse(rows(-3.5), both_ends)
    assert result.estimate.pf == pytest.approx(2 * norm.sf(BETA), rel=0.2)
    assert warning_of(result) is None


@pytest.mark.parametrize(("g", "disqualifying"), [(plane, False), (bowl, True)])
def test_a_short_reach_needs_only_a_look_where_g_has_one_trend(analyse, g, disqualifying):
    assert warning_of(analyse(rows(-1.0), g)).disqualifying == disqualifying


def test_scouts_that_go_on_from_the_data_find_the_region_and_clear_it(study_of_data, drive):
    x = rows(0.0, 40)
    result = drive(study_of_data(budget=30), both_ends, data=(x, both_ends(x))).conclude()
    assert result.estimate.pf == pytest.approx(2 * norm.sf(BETA), rel=0.2)
    assert warning_of(result) is None


def test_classic_u_is_not_trusted_where_it_stays_on_one_branch(make_study, drive):
    """Whether it finds both depends on the seed; a miss must never pass in silence."""
    missed = 0
    for seed in range(1, 21):
        study = make_study(method="paper", learning_function="u", budget=25, seed=seed)
        result = drive(study, lambda x: BETA - abs(x[0]), 0.05).conclude()
        if result.estimate.pf < 1.3 * norm.sf(BETA):
            missed += 1
            assert warning_of(result).disqualifying
        if missed and seed >= 4:
            break
    assert missed


@pytest.mark.parametrize(("beta", "verdict"), [(1.5, "open"), (3.5, "missed")])
def test_it_withholds_only_a_verdict_that_a_higher_pf_could_overturn(analyse, beta, verdict):
    warning = warning_of(analyse(rows(0.0, 30), both_ends))
    system = {"pf": 6e-3, "pf_interval": (5e-3, 7e-3)}
    assert describe_target(Target(beta=beta), system, {}, [warning])["verdict"] == verdict
