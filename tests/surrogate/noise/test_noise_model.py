import numpy as np
import pytest

from noisyrel.surrogate.noise.repeats import count_repeats, repeat_pairs
from noisyrel.surrogate.noise.shape import fit_shape
from noisyrel.surrogate.noise.tails import fit_tails

COUNT = 600
LATENT, NOBODY = np.full(COUNT, 0.02), np.zeros(COUNT, bool)


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def test_plain_noise_is_left_alone(rng):
    residuals, u = rng.normal(size=COUNT), rng.normal(size=(COUNT, 2))
    tails = fit_tails(residuals, LATENT, NOBODY)
    assert (tails.kind, tails.outliers.sum(), tails.factors.max()) == ("gaussian", 0, 1)
    assert fit_shape(u, rng.normal(size=COUNT), residuals**2, LATENT).form == "constant"


def test_a_varying_level_is_recovered(rng):
    u = 1.5 * rng.normal(size=(COUNT, 2))
    residuals = np.exp(0.3 * u[:, 0]) * rng.normal(size=COUNT)
    shape = fit_shape(u, np.zeros(COUNT), residuals**2, LATENT)
    low, high = shape.factors(np.array([[-2.0, 0], [2.0, 0]]), np.zeros(2))
    assert np.log(high / low) == pytest.approx(2.4, abs=0.5)


def test_heavy_tails_are_named_but_not_taken_for_a_varying_level(rng):
    residuals, u = rng.standard_t(3, COUNT), rng.normal(size=(COUNT, 2))
    assert fit_tails(residuals, LATENT, NOBODY).kind == "heavy"
    assert fit_shape(u, np.zeros(COUNT), residuals**2, LATENT).form == "constant"


def test_outliers_lose_their_weight_unless_repeats_confirm_them(rng):
    residuals, confirmed = rng.normal(size=COUNT), NOBODY.copy()
    residuals[:4], confirmed[3] = [15, -80, 1e6, 40], True
    tails = fit_tails(residuals, LATENT, confirmed)
    assert np.flatnonzero(tails.outliers).tolist() == [0, 1, 2]
    assert np.abs(residuals / tails.factors)[:3].max() < 1


def test_skewed_noise_keeps_its_mean(rng):
    residuals = rng.exponential(size=COUNT) - 1
    tails = fit_tails(residuals, LATENT, NOBODY)
    assert tails.kind == "skewed"
    assert np.average(residuals, weights=1 / tails.factors) == pytest.approx(residuals.mean())


def test_repeats_are_found_whether_exact_or_near():
    u = np.array([[0, 0], [1, 1], [0, 0], [1, 1.003], [1.003, 1], [2, 2]])
    assert sorted(repeat_pairs(u)[:, 0]) == [0, 1]
    repeats, alike = count_repeats(u, np.array([9, 5, 0.1, 5.5, 4.5, 5]))
    assert repeats.tolist() == [1, 2, 1, 2, 2, 0]
    assert alike.tolist() == [0, 2, 0, 2, 2, 0]
