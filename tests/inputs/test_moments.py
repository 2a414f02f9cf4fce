"""Copies of an input with other moments, measured by quadrature."""

import numpy as np
import pytest
import yaml

from noisyrel.inputs.marginal import Marginal
from noisyrel.inputs.moments import stated_moments, with_mean, with_std
from noisyrel.study.inputs.input_spec import InputSpec


def spec_of(text):
    return InputSpec.model_validate(yaml.safe_load(f"{{distribution: {text}}}"))


def integrated(spec):
    z, weights = np.polynomial.hermite_e.hermegauss(150)
    x = Marginal(spec).from_normal(z)
    mean = np.average(x, weights=weights)
    return mean, np.sqrt(np.average((x - mean) ** 2, weights=weights))


@pytest.mark.parametrize(
    "text",
    [
        "normal, loc: 3, scale: 1",
        "lognormal, mu_log: 1, sigma_log: 0.3, loc: 1",
        "uniform, lower: 1, upper: 4",
        "weibull, shape: 2, scale: 3",
        "beta, shape_a: 2, shape_b: 3, upper: 10",
        "exponential, rate: 2",
        "student, df: 9",
        "triangular, lower: 0, mode: 1, upper: 4",
        "fisk, params: {c: 9, scale: 2}",
    ],
)
def test_one_moment_changes_and_the_other_stays(text):
    spec = spec_of(text)
    mean, std = stated_moments(spec)
    assert (mean, std) == pytest.approx(integrated(spec), rel=1e-3, abs=1e-9)
    assert integrated(with_mean(spec, mean + 0.5)) == pytest.approx((mean + 0.5, std), rel=1e-3)
    assert integrated(with_std(spec, 1.2 * std)) == pytest.approx((mean, 1.2 * std), 1e-3, 1e-9)


def test_a_stated_cov_stays_and_so_do_the_other_keys():
    spec = spec_of("lognormal, mean: 10, cov: 0.1, unit: kN, truncate: [5, null]")
    moved = with_mean(spec, 20)
    assert (stated_moments(moved), moved.unit, moved.truncate) == ((20, 2), "kN", (5, None))
    assert stated_moments(with_mean(with_std(spec, 1), 20)) == (20, 1)
    assert with_mean(spec_of("constant, value: 1"), 2).value == 2


def test_moments_that_do_not_exist_or_cannot_be_had():
    assert stated_moments(spec_of("cauchy, params: {}")) is None
    with pytest.raises(ValueError, match="must be greater than 0"):
        with_mean(spec_of("lognormal, mean: 10, cov: 0.1"), -1)
