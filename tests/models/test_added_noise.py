import numpy as np
import pytest
import scipy.stats
from scipy.optimize import brentq

from noisyrel.errors import InvalidInputError
from noisyrel.models.added_noise import AddedNoise, added_noise_std, calibrate
from noisyrel.models.outcome import Outcome
from noisyrel.study.examples import examples_folder
from noisyrel.study.load import load_study


def r_minus_s(**overrides):
    return load_study(examples_folder() / "r_minus_s.yaml", overrides)


@pytest.mark.parametrize("alpha", [0.01, 0.3])
def test_the_calibration_matches_the_closed_form(alpha):
    g = scipy.stats.norm(3, 1)
    q = brentq(lambda q: g.cdf(q) - g.cdf(-q) - alpha, 0, 10)
    calibration = calibrate(r_minus_s(), alpha)
    assert calibration.q_alpha == pytest.approx(q, rel=0.005)
    assert calibration.sigma == pytest.approx(scipy.stats.truncnorm(-q - 3, q - 3).std(), rel=0.005)


def test_the_level_follows_the_units_of_g_and_not_the_seed():
    noise = {"alpha": 0.3}
    scaled = r_minus_s(noise=noise, seed=2, limit_state={"expression": "1e9*(R - S)"})
    assert added_noise_std(scaled) == pytest.approx(1e9 * added_noise_std(r_minus_s(noise=noise)))


def test_noise_is_added_only_when_the_study_asks():
    assert added_noise_std(r_minus_s()) == 0.5
    assert added_noise_std(r_minus_s(noise=None)) is None
    assert added_noise_std(r_minus_s(noise={"sigma": 1, "add": False})) is None


def test_added_noise_is_normal_and_depends_on_the_seed_and_the_id_alone():
    def added_noise(std, seed, number):
        return AddedNoise(r_minus_s(seed=seed), std)(Outcome(0.0, "ok"), {}, number).g

    add = AddedNoise(r_minus_s(seed=1), 2.0)
    draws = np.array([add(Outcome(0.0, "ok"), {}, number).g for number in range(2000)])
    assert scipy.stats.kstest(draws, "norm", (0, 2)).pvalue > 0.001
    assert scipy.stats.kstest(draws, "norm", (0, 1)).pvalue < 0.001
    assert added_noise(2.0, 1, 7) == draws[7] != added_noise(2.0, 2, 7)


@pytest.mark.parametrize(
    ("expression", "alpha", "cause"),
    [("1", 0.5, "g is constant"), ("sqrt(-R)", 0.5, "no value at 100%"), ("R", 1e-9, "too small")],
)
def test_a_calibration_without_an_answer_is_refused(expression, alpha, cause):
    with pytest.raises(InvalidInputError, match=cause):
        calibrate(r_minus_s(limit_state={"expression": expression}), alpha)


def test_each_output_gets_noise_of_its_own_level_and_g_follows():
    model = {"outputs": {"u": "R", "v": "S", "w": "S"}, "expression": "u - v"}
    study = r_minus_s(limit_state=model, noise={"sigma": {"u": 2, "v": 0.5}})
    clean = Outcome(3.0, "ok", outputs={"u": 5.0, "v": 2.0, "w": 2.0})
    add = AddedNoise(study, added_noise_std(study))
    noisy = [add(clean, {"R": 5.0, "S": 2.0}, number) for number in range(2000)]
    u, v, w = np.array([list(outcome.outputs.values()) for outcome in noisy]).T
    assert [u.std(), v.std(), w.std()] == pytest.approx([2, 0.5, 0], rel=0.05)
    assert abs(np.corrcoef(u, v)[0, 1]) < 0.07
    assert [outcome.g for outcome in noisy] == (u - v).tolist()
