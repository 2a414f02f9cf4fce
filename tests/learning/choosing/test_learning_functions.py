import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from noisyrel.learning.choosing.learning_functions import POINTWISE, expected_feasibility, log_u_n


def score(criterion, *values):
    return criterion(*(np.array([value], float) for value in values))[0]


@pytest.mark.parametrize(("mean", "std", "noise"), [(0.3, 1, 0.5), (-2, 1.5, 1.4), (1, 0.4, 0.1)])
def test_u_n_is_the_drop_in_the_chance_of_a_wrong_sign(mean, std, noise):
    def prior(g):
        return norm.pdf(g, abs(mean), std)

    def after_a_run_at_the_mean(g):
        return prior(g) * norm.pdf(abs(mean), g, noise)

    def wrong_share(density):
        wrong = quad(density, -20, 0, epsabs=1e-14)[0]
        return wrong / (wrong + quad(density, 0, 20, points=[abs(mean)], epsabs=1e-14)[0])

    expected = wrong_share(prior) - wrong_share(after_a_run_at_the_mean)
    assert np.exp(score(log_u_n, mean, std, noise)) == pytest.approx(expected, rel=1e-6)


def test_u_n_peaks_where_the_papers_appendix_says():
    means, noise = np.linspace(0, 3, 30_001), np.full(30_001, 0.7)
    best = means[log_u_n(means, noise, noise).argmax()]
    assert best == pytest.approx(0.7 * np.sqrt(np.log(2)), abs=1e-3)


@pytest.mark.parametrize("noise", [0.0, 1e-200, 1e-8, 1.0])
def test_u_n_stays_finite_and_ranked_far_in_the_tails(noise):
    scores = log_u_n(np.array([0, 2, 40, 41, 1e6]), np.ones(5), np.full(5, noise))
    assert np.isfinite(scores).all()
    assert (np.diff(scores[1:]) < 0).all()


@pytest.mark.parametrize(("mean", "std"), [(0, 1), (0.7, 0.3), (-3, 2)])
def test_expected_feasibility_is_its_integral(mean, std):
    def integrand(g):
        return (2 * std - abs(g)) * norm.pdf(g, mean, std)

    expected = quad(integrand, -2 * std, 2 * std, points=[0])[0]
    assert score(expected_feasibility, mean, std, 0) == pytest.approx(expected)


@given(st.sampled_from(list(POINTWISE)), st.integers(-30, 30), st.sampled_from([-1, 1]))
def test_the_winner_depends_on_neither_units_nor_sign(name, power, sign):
    mean, std = np.random.default_rng(0).uniform(0.5, 2, (2, 30))
    noise, factor = np.full(30, 0.4), 10.0**power
    scaled = POINTWISE[name](sign * factor * mean, factor * std, factor * noise)
    assert scaled.argmax() == POINTWISE[name](mean, std, noise).argmax()
