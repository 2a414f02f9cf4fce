"""A boundary from verdicts: sharp or gradual, with strays, outages and very many runs."""

import numpy as np
import pytest
from scipy.special import ndtr

from noisyrel.inputs.joint import JointInputs
from noisyrel.surrogate.boundary.fitting import BoundaryFit, fit_boundary
from noisyrel.surrogate.surrogate import Surrogate

PROBES = np.array([[1.0, 0], [2, 0], [3, 0]])


@pytest.fixture(scope="module")
def inputs(make_study):
    return JointInputs.from_study(make_study())


def runs(count, blur=0.0):
    rng = np.random.default_rng(0)
    x = rng.uniform([-2, -2], [4, 2], (count, 2))
    return x, np.sign(2 - x[:, 0] + blur * rng.standard_normal(count))


def test_a_gradual_boundary_has_the_true_chances(inputs):
    fit = fit_boundary(inputs, *runs(300, blur=1.0))
    assert ndtr(-fit.surrogate.mean(PROBES)) == pytest.approx(ndtr([-1, 0, 1]), abs=0.08)
    assert fit.shows_region
    assert not fit.noise.tails.outliers.any()


def test_strays_are_set_aside_and_leave_the_boundary_sharp(inputs):
    x, verdicts = runs(150)
    x[:3], verdicts[:3] = [[-1, -1], [0, 1], [1, 0]], -1
    fit = fit_boundary(inputs, x, verdicts, expects_strays=True)
    assert fit.noise.suspects == (0, 1, 2)
    assert ndtr(-fit.surrogate.mean(np.array([[1.7, 0], [2.3, 0]]))) == pytest.approx(
        [0, 1], abs=0.05
    )


def test_three_like_failures_are_no_strays(inputs):
    x, verdicts = runs(100)
    x[:3], verdicts[:3] = [-1, 0], -1
    assert fit_boundary(inputs, x, verdicts).failures[:3].all()


def test_a_streak_is_an_outage_only_among_runs_made_in_turn(inputs):
    x, verdicts = runs(200, blur=1.0)
    x[100:108, 0], verdicts[100:108] = 0.8, -1
    assert fit_boundary(inputs, x, verdicts).failures[100:108].all()
    assert not fit_boundary(inputs, x, verdicts, None, np.ones(200, bool)).failures[100:108].any()


def test_failures_at_random_show_no_region(inputs):
    x, _ = runs(150)
    assert not fit_boundary(inputs, x, np.where(np.arange(150) % 7, 1.0, -1.0)).shows_region


def test_of_many_runs_the_nearest_place_the_boundary(inputs):
    fit = fit_boundary(inputs, *runs(1000), most_runs=80)
    assert np.sign(fit.surrogate.mean(np.array([[1.95, 0], [2.05, 0]]))).tolist() == [1, -1]


def test_a_stored_boundary_is_the_same(inputs):
    fit = fit_boundary(inputs, *runs(40, blur=0.5))
    again = BoundaryFit.of(Surrogate.from_state(inputs, fit.surrogate.state()), fit.u)
    assert again.surrogate.is_boundary
    assert again.log_chances == pytest.approx(fit.log_chances)
