"""A boundary from binary runs: sharp or gradual, with spurious failures, outages and many runs."""

import numpy as np
import pytest
from scipy.special import ndtr

from noisyrel.inputs.joint import JointInputs
from noisyrel.surrogate.boundary.model import CRASH_RECIPE, BoundaryModel, fit_boundary
from noisyrel.surrogate.points import Points
from tests.surrogates import domain_of, runs_of


def along(*values):
    return Points({"x0": np.array(values, float), "x1": np.zeros(len(values))})


def fitted(inputs, x, y, can_be_outage=None, **options):
    runs = runs_of(inputs, x, y, can_be_outage)
    return fit_boundary(runs, domain_of(inputs), CRASH_RECIPE, **options)


@pytest.fixture(scope="module")
def inputs(make_study):
    return JointInputs.from_study(make_study())


def runs(count, blur=0.0):
    rng = np.random.default_rng(0)
    x = rng.uniform([-2, -2], [4, 2], (count, 2))
    return x, np.sign(2 - x[:, 0] + blur * rng.standard_normal(count))


def test_a_gradual_boundary_has_the_true_chances(inputs):
    fit = fitted(inputs, *runs(300, blur=1.0))
    assert ndtr(-fit.mean(along(1, 2, 3))) == pytest.approx(ndtr([-1, 0, 1]), abs=0.08)
    assert fit.shows_region
    assert not fit.noise.tails.outliers.any()


def test_spurious_failures_are_set_aside_and_leave_the_boundary_sharp(inputs):
    x, held = runs(150)
    x[:3], held[:3] = [[-1, -1], [0, 1], [1, 0]], -1
    fit = fitted(inputs, x, held, np.zeros(150, bool))
    assert fit.noise.suspects == (0, 1, 2)
    assert ndtr(-fit.mean(along(1.7, 2.3))) == pytest.approx([0, 1], abs=0.05)


def test_three_like_failures_are_not_spurious(inputs):
    x, held = runs(100)
    x[:3], held[:3] = [-1, 0], -1
    assert fitted(inputs, x, held).failures[:3].all()


def test_a_streak_is_an_outage_only_among_runs_made_in_turn(inputs):
    x, held = runs(200, blur=1.0)
    x[100:108, 0], held[100:108] = 0.8, -1
    assert fitted(inputs, x, held).failures[100:108].all()
    assert not fitted(inputs, x, held, np.ones(200, bool)).failures[100:108].any()


def test_failures_at_random_show_no_region(inputs):
    x, _ = runs(150)
    assert not fitted(inputs, x, np.where(np.arange(150) % 7, 1.0, -1.0)).shows_region


def test_of_many_runs_the_nearest_place_the_boundary(inputs):
    fit = fitted(inputs, *runs(1000), most_runs=80)
    assert np.sign(fit.mean(along(1.95, 2.05))).tolist() == [1, -1]


def test_a_stored_boundary_is_the_same(inputs):
    fit = fitted(inputs, *runs(40, blur=0.5))
    again = BoundaryModel.from_state(fit.state(), fit.runs, domain_of(inputs), CRASH_RECIPE)
    assert again.log_chances == pytest.approx(fit.log_chances)
