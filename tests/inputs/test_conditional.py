"""Inputs whose parameters are formulas of others."""

import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from noisyrel.errors import InvalidInputError
from noisyrel.surrogate.points import Points, SampledPoints
from tests.surrogates import domain_of

HS = "weibull, scale: 2.776, shape: 1.471, loc: 0.8888"
TZ = "lognormal, mu_log: 0.1 + 1.489*Hs^0.1901, sigma_log: 0.04 + 0.1748*exp(-0.2243*Hs)"
PARENT = "uniform, lower: 1, upper: 2"


def period_given(hs):
    return ot.LogNormal(0.1 + 1.489 * hs**0.1901, 0.04 + 0.1748 * np.exp(-0.2243 * hs))


def quantile(distribution, z):
    return distribution.computeQuantile(stats.norm.sf(abs(z)), bool(z > 0))[0]


def test_a_sea_state_agrees_with_openturns_though_the_child_comes_first(joint_of):
    inputs, height = joint_of(Tz=TZ, Hs=HS), ot.WeibullMin(2.776, 1.471, 0.8888)

    @given(st.floats(-7, 7), st.floats(-7, 7))
    def check(first, second):
        hs = quantile(height, second)
        x = np.array([[quantile(period_given(hs), first), hs]])
        assert inputs.to_physical(np.array([[first, second]])) == pytest.approx(x, rel=1e-5)
        assert inputs.to_standard(x)[0] == pytest.approx([first, second], abs=1e-4)

    check()
    # Vanem and Bitner-Gregersen's (2012) model: exceeded once in 25 years of 3-hour states.
    once = stats.norm.isf(1 / (25 * 365.25 * 8))
    assert inputs.marginals[1].from_normal(once) == pytest.approx(15.23, abs=0.005)


def test_the_marginal_of_a_child_averages_over_its_parent(joint_of):
    marginal = joint_of(Hs=HS, Tz=TZ).marginals[1]
    height = stats.weibull_min(1.471, 0.8888, 2.776)

    def averaged(function):
        return integrate.quad(lambda hs: function(period_given(hs)) * height.pdf(hs), 0.8888, 40)[0]

    assert marginal.mean == pytest.approx(averaged(lambda tz: tz.getMean()[0]), rel=1e-3)
    for z in (-3, 0, 4):
        x = float(marginal.from_normal(z))
        above = averaged(lambda tz, x=x: tz.computeComplementaryCDF(x))
        assert stats.norm.isf(above) == pytest.approx(z, abs=0.005)


@pytest.mark.parametrize(
    "child",
    [
        "normal, mean: 3*p, cov: p/10",
        "lognormal, mean: p, std: 0.3",
        "lognormal, fractile: [0.05, 355*p], cov: 0.07",
        "weibull, fractile: [0.95, 20], std: p",
        "weibull, mean: 3*p, cov: 0.2*p, loc: p",
        "frechet, mean: 3, cov: 0.2*p",
        "weibull, shape: 2 + p, scale: 3",
        "gumbel, mean: 5, std: 1, maximum_of: 50*p",
        "gev, mean: 5, std: p, xi: (p - 1.5)/2",
        "gamma, mean: 3*p, std: 1",
        "beta, mean: p, std: 0.3, upper: 3",
        "uniform, lower: -p, upper: p^2",
        "triangular, lower: 0, mode: p, upper: 3",
        "exponential, rate: p",
        "student, df: 3*p, mean: 0, std: 1",
        "normal, mean: 0, std: 1, truncate: [-1, 1*p]",
        "genpareto, params: {c: p/10, scale: p}",
        "poisson, params: {mu: 3*p}",
        "poisson, params: {mu: 3*p}, truncate: [2, 9], maximum_of: 2",
        "discrete, values: [5, 1, 2], probabilities: [p/4, 0.5 - p/4, 0.5]",
    ],
)
def test_a_child_is_its_family_with_the_formulas_worked_out(joint_of, child):
    inputs, z = joint_of(c=child, p=PARENT), np.linspace(-7, 7, 29)
    for parent in (-1.5, 0.7):
        x = inputs.to_physical(np.column_stack([z, np.full(len(z), parent)]))
        fixed = joint_of(c=child, p=f"constant, value: {x[0, 1]}")
        assert not fixed.conditionals
        assert x == pytest.approx(fixed.to_physical(z[:, None]), rel=1e-7, abs=1e-12)
        assert inputs.to_standard(x)[4:-4, 0] == pytest.approx(
            fixed.to_standard(x)[4:-4, 0], abs=1e-5
        )
    sample = inputs.to_physical(np.random.default_rng(1).standard_normal((20_000, 2)))[:, 0]
    assert inputs.marginals[0].mean == pytest.approx(sample.mean(), abs=0.03 * sample.std())


def test_a_long_chain_keeps_its_moments(joint_of):
    links = {f"x{i}": f"normal, mean: 0.8*x{i - 1}, std: 0.6" for i in range(1, 20)}
    last = joint_of(x0="normal, mean: 0, std: 1", **links).marginals[-1]
    assert (last.mean, last.std) == pytest.approx((0, 1), abs=0.02)


def test_a_name_that_looks_like_an_exponent_is_a_formula(joint_of):
    inputs = joint_of(d1="constant, value: 3", E2=PARENT, c="normal, mean: -d1, std: E2")
    assert inputs.to_physical(np.array([[0.0, 2]])).tolist() == [[3, 1.5, 0]]


@pytest.mark.parametrize("child", ["binom, params: {n: N, p: 0.25}", "poisson, params: {mu: N/4}"])
def test_a_count_of_a_count_may_have_nothing_to_count(joint_of, child):
    inputs = joint_of(N="poisson, params: {mu: 2}", c=child)
    x = inputs.to_physical(np.random.default_rng(1).standard_normal((20_000, 2)))
    assert not x[x[:, 0] == 0, 1].any()
    assert x[:, 1].mean() == pytest.approx(0.5, abs=0.02)
    assert inputs.marginals[1].mean == pytest.approx(0.5, abs=0.002)
    assert np.array_equal(inputs.to_physical(inputs.to_standard(x)), x)
    assert np.array_equal(inputs.settable(x), x)


@pytest.mark.parametrize("space", ["physical", "log", "normal"])
def test_the_surrogate_sees_the_same_place_from_u_and_from_x(joint_of, space):
    inputs = joint_of(
        n="discrete, values: [0, 1, 2], probabilities: [0.5, 1e-4, 0.4999]",
        apart="lognormal, mean: 1 + 50*n, cov: 0.02",
        wild="student, df: 1, loc: n, scale: 1",
    )
    u = np.vstack([np.random.default_rng(1).uniform(-4, 4, (200, 3)), [1e-4, 0, 0]])
    x, seen = inputs.to_physical(u), domain_of(inputs).spaces[space]
    features = seen.features(points := Points.of(inputs.names, x))
    assert seen.holds(points) and seen.features(SampledPoints(inputs, u)) == pytest.approx(features)
    for values, places in zip(x.T, features.T, strict=True):
        assert len(np.unique(places)) == len(np.unique(values))
        assert 0.3 < np.ptp(np.quantile(places, [0.1, 0.9])) < 1e3


def test_invalid_parameters_beyond_reach_do_no_harm(joint_of):
    inputs = joint_of(p="normal, mean: 10, std: 1", c="normal, mean: 0, std: p")
    assert inputs.to_physical(np.array([[-3.0, 1], [-12, 1]])).tolist() == [[7, 7], [-2, 10]]


def test_a_child_stays_within_the_bounds_of_its_rounded_parent(joint_of):
    inputs = joint_of(c="uniform, lower: 0, upper: p", p=f"{PARENT}, step: 0.5")
    assert inputs.settable(np.array([[1.6, 1.7], [0.3, 1.8]])).tolist() == [[1.5, 1.5], [0.3, 2]]


def test_a_copula_may_tie_a_child_to_a_stranger_but_not_to_its_parent(joint_of):
    inputs = {"Hs": HS, "Tz": TZ, "w": PARENT}
    assert joint_of("{correlation: [[w, Hs, 0.5]]}", **inputs).correlation[0, 2] == 0.5
    assert joint_of("{correlation: [[w, Tz, 0.5]]}", **inputs).correlation[1, 2] == 0.5
    with pytest.raises(InvalidInputError, match="Tz already depends on Hs"):
        joint_of("{type: frank, inputs: [Hs, Tz], kendall: 0.5}", **inputs)


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        ("mean: b, std: 1", "mean: 1, std: a^2", "a depends on b, which depends on a"),
        ("mean: 0, std: 1", "mean: b/2, std: 1", "inputs.b.mean: b depends on itself"),
        ("mean: 5, std: 1", "mean: 0, std: 0.1*a", r"b.std: at a = -0.0\d+, 5.0 standard normal"),
        ("mean: 5, std: 1", "mean: sqrt(a), std: 1", "b.mean: at a = -.*no finite value"),
        ("mean: 5, std: 1", "mean: 0, std: 1, truncate: [a, 9]", "at a = 9.*must lie below"),
        ("mean: 5, std: 1", "mean: 2*A, std: 1", "b.mean: expected a number, or a formula.*'a'"),
        ("mean: 5, std: 1", "mean: max(a, 1), std: 1", "Put a formula with a comma in quotes"),
        ("mean: 5, std: 1", "mean: 0, std: 1 - 2", "b.std: must be greater than 0"),
    ],
)
def test_refusals_name_the_inputs(joint_of, a, b, message):
    with pytest.raises(InvalidInputError, match=message):
        joint_of(a=f"normal, {a}", b=f"normal, {b}")
