"""Fractiles, extremes of several periods, and the generalised extreme value family."""

import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from noisyrel.errors import InvalidInputError
from noisyrel.inputs.characteristic import characteristic_value
from noisyrel.inputs.input_warnings import input_warnings
from noisyrel.inputs.moments import stated_moments, with_mean

SPREAD_FAMILIES = "normal lognormal gumbel gumbel_min weibull frechet gamma logistic uniform"


@pytest.fixture
def marginal(joint_of):
    return lambda text: joint_of(x=text).marginals[0]


@pytest.mark.parametrize("family", [*SPREAD_FAMILIES.split(), "gev, xi: 0.1", "beta, upper: 900"])
@pytest.mark.parametrize(("probability", "key", "spread"), [(0.05, "cov", 0.2), (0.98, "std", 40)])
def test_a_fractile_and_a_spread_fix_the_family(marginal, family, probability, key, spread):
    x = marginal(f"{family}, fractile: [{probability}, 355], {key}: {spread}")
    assert x.from_normal(stats.norm.ppf(probability)) == pytest.approx(355, rel=1e-9)
    assert x.std == pytest.approx(spread * (x.mean if key == "cov" else 1), rel=1e-9)


def test_a_lognormal_fractile_has_its_closed_form(marginal):
    x, sigma = marginal("lognormal, fractile: [0.05, 355], cov: 0.07"), np.sqrt(np.log1p(0.07**2))
    assert x.mean == pytest.approx(355 * np.exp(stats.norm.isf(0.05) * sigma + sigma**2 / 2))
    assert stated_moments(with_mean(x.spec, 500)) == pytest.approx((500, 35))


@pytest.mark.parametrize(
    ("text", "oracle"),
    [
        ("gev, loc: 3, scale: 0.5, xi: 0.15", stats.genextreme(-0.15, 3, 0.5)),
        ("gev, loc: 3, scale: 0.5, xi: -0.2", stats.genextreme(0.2, 3, 0.5)),
        ("gev, loc: 3, scale: 0.5, xi: 0", stats.gumbel_r(3, 0.5)),
        ("gumbel, loc: 3, scale: 2, maximum_of: 50", stats.gumbel_r(3 + 2 * np.log(50), 2)),
        ("weibull, shape: 2, scale: 3, minimum_of: 1e4", stats.weibull_min(2, scale=0.03)),
        ("uniform, lower: 0, upper: 2, truncate: [0, 1], minimum_of: 2.5", stats.beta(1, 2.5)),
    ],
)
def test_closed_forms_hold_out_to_seven_units(marginal, text, oracle):
    x = marginal(text)
    assert (x.mean, x.std) == pytest.approx((oracle.mean(), oracle.std()), rel=1e-7)
    assert x.support == pytest.approx(oracle.support())

    @given(st.floats(-7, 7))
    def check(z):
        value = oracle.isf(stats.norm.sf(z)) if z > 0 else oracle.ppf(stats.norm.cdf(z))
        assert x.from_normal(z) == pytest.approx(value, rel=1e-8)
        assert x.to_normal(value) == pytest.approx(z, abs=1e-6)

    check()


def test_xi_has_the_sign_that_openturns_gives_it(marginal):
    expected = ot.GeneralizedExtremeValue(3, 0.5, 0.15).computeComplementaryCDF(9)
    z = marginal("gev, loc: 3, scale: 0.5, xi: 0.15").to_normal(9)
    assert stats.norm.sf(z) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("normal, fractile: [5, 355], cov: 0.1", r"write \[0.05, 355\]"),
        ("normal, fractile: 355, cov: 0.1", r"expected \[probability, value\]"),
        ("normal, fractile: [0.05, 355], cov: 0.7", "no normal distribution with this spread"),
        ("lognormal, fractile: [0.05, -1], cov: 0.1", "no lognormal distribution"),
        ("normal, fractile: [0.05, 355], mean: 1, std: 1", "either `mean` or `fractile`"),
        ("normal, mean: 1, std: 1, maximum_of: 2, minimum_of: 2", "not both"),
        ("normal, mean: 1, std: 1, maximum_of: 0", "must be greater than 0"),
        ("normal, mean: 1, std: 1, characteristic: {fractile: 98}", "fractile: .*write 0.05 for"),
        ("normal, mean: 1, std: 1, characteristic: {fractile: 0.9, periods: 5}", "`maximum_of`"),
        ("normal, mean: 1, std: 1, characteristic: {fractile: 0.9, period: 1}", "'periods'"),
        ("gev, loc: 3, scale: 1, shape: 0.1", "scipy's c is -xi"),
        ("gev, params: {c: 0.1}", "gev takes loc, scale, xi"),
        ("gev, mean: 3, std: 1, xi: 0.6", "below 0.5"),
        ("constant, value: 2*y", "compute it under the limit state's `let`"),
    ],
)
def test_refusals(marginal, text, message):
    with pytest.raises(InvalidInputError, match=message):
        marginal(text)


def test_a_plain_characteristic_of_an_extreme_is_offered_periods(joint_of):
    def doubts(characteristic):
        load = f"gumbel, mean: 20, cov: 0.3, maximum_of: 50, characteristic: {characteristic}"
        return input_warnings(joint_of(Q=load), [])

    message = doubts(0.98)["characteristic_period"]
    assert all(part in message for part in ("53.8", "35.55", "{fractile: 0.98, periods: 1}"))
    assert doubts("{fractile: 0.98, periods: 50}") == {}


def test_periods_apply_to_a_conditional_input_given_its_parents(joint_of):
    keys = "maximum_of: 50, characteristic: {fractile: 0.98, periods: 1}"
    inputs = joint_of(a="normal, mean: 0, std: 0.6", b=f"normal, mean: a, std: 0.8, {keys}")
    value = characteristic_value(inputs, "b", inputs.marginals[1].spec.characteristic)
    assert value == pytest.approx(stats.norm.ppf(0.98), abs=0.01)
