"""Marginals against OpenTURNS, which shares no code with ours, and against closed forms."""

import math

import numpy as np
import openturns as ot
import pytest
import scipy.stats
from scipy.special import ndtr

from noisyrel.formats.yaml.source import KeyFault
from noisyrel.inputs.marginal import Marginal
from noisyrel.study.inputs.input_spec import InputSpec

Z = np.array([-5.0, -3, -1, 0, 0.5, 2, 5])


def marginal(distribution, **parameters):
    return Marginal(InputSpec(distribution=distribution, **parameters))


CASES = [
    ("normal", {"mean": -4, "cov": 0.5}, ot.Normal(-4, 2)),
    ("lognormal", {"mean": 2e11, "std": 3e10}, ot.LogNormalMuSigma(2e11, 3e10).getDistribution()),
    ("lognormal", {"mu_log": 1, "sigma_log": 0.4, "loc": 2}, ot.LogNormal(1, 0.4, 2)),
    ("uniform", {"lower": -1, "upper": 3}, ot.Uniform(-1, 3)),
    ("gumbel", {"mean": 50, "std": 7.5}, ot.GumbelMuSigma(50, 7.5).getDistribution()),
    ("gumbel", {"loc": 3, "scale": 2}, ot.Gumbel(2, 3)),
    ("gumbel_min", {"loc": 3, "scale": 2}, ot.Gumbel(2, -3) * -1.0),
    ("weibull", {"mean": 3, "std": 1}, ot.WeibullMinMuSigma(3, 1, 0).getDistribution()),
    ("weibull", {"shape": 0.8, "scale": 2, "loc": 1}, ot.WeibullMin(2, 0.8, 1)),
    ("frechet", {"shape": 5, "scale": 2}, ot.Frechet(2, 5, 0)),
    ("gamma", {"mean": 3, "std": 1}, ot.GammaMuSigma(3, 1, 0).getDistribution()),
    ("gamma", {"shape": 2.5, "scale": 4}, ot.Gamma(2.5, 0.25)),
    (
        "beta",
        {"mean": 3, "std": 1, "lower": 1, "upper": 8},
        ot.BetaMuSigma(3, 1, 1, 8).getDistribution(),
    ),
    ("beta", {"shape_a": 2, "shape_b": 5}, ot.Beta(2, 5, 0, 1)),
    ("exponential", {"mean": 4}, ot.Exponential(0.25)),
    ("exponential", {"rate": 4, "loc": 1}, ot.Exponential(4, 1)),
    ("rayleigh", {"scale": 3}, ot.Rayleigh(3)),
    ("triangular", {"lower": 1, "mode": 2, "upper": 6}, ot.Triangular(1, 2, 6)),
    ("triangular", {"lower": 1, "mode": 1, "upper": 6}, ot.Triangular(1, 1, 6)),
    ("triangular", {"lower": 1, "mode": 6, "upper": 6}, ot.Triangular(1, 6, 6)),
    ("logistic", {"loc": 1, "scale": 2}, ot.Logistic(1, 2)),
    ("student", {"df": 5, "loc": 1, "scale": 2}, ot.Student(5, 1, 2)),
    ("laplace", {"params": {"loc": 1, "scale": 2}}, ot.Laplace(1, 0.5)),
    ("gamma", {"params": {"a": 2.5, "scale": 4}}, ot.Gamma(2.5, 0.25)),
]
each_case = pytest.mark.parametrize(
    ("name", "parameters", "truth"), CASES, ids=[c[0] for c in CASES]
)


def assert_same(ours, truth, tolerance):
    x = ours.from_normal(Z)
    tails = [
        truth.computeCDF(value) if z < 0 else truth.computeComplementaryCDF(value)
        for z, value in zip(Z, x, strict=True)
    ]
    np.testing.assert_allclose(tails, ndtr(-np.abs(Z)), rtol=1e-5)
    np.testing.assert_allclose(ours.to_normal(x), Z, atol=1e-6)
    assert ours.mean == pytest.approx(truth.getMean()[0], rel=tolerance)
    assert ours.std == pytest.approx(truth.getStandardDeviation()[0], rel=tolerance)


@each_case
def test_against_openturns(name, parameters, truth):
    assert_same(marginal(name, **parameters), truth, 1e-6)


@each_case
def test_truncated_against_openturns(name, parameters, truth):
    low, high = (truth.computeQuantile(p)[0] for p in (0.2, 0.97))
    cut = marginal(name, **parameters, truncate=[low, high])
    assert_same(cut, ot.TruncatedDistribution(truth, ot.Interval(low, high)), 1e-4)
    assert cut.support == pytest.approx((low, high))


@pytest.mark.parametrize(
    ("name", "more"),
    [
        *((name, {}) for name in ("normal", "lognormal", "uniform", "gumbel", "gumbel_min")),
        *((name, {}) for name in ("weibull", "frechet", "gamma", "exponential", "rayleigh")),
        ("logistic", {}),
        ("weibull", {"loc": 4}),
        ("student", {"df": 6}),
        ("beta", {"lower": 2, "upper": 30}),
    ],
)
def test_mean_and_std_are_those_of_the_variable_itself(name, more):
    z = np.linspace(-12, 12, 2001)
    x = marginal(name, mean=10, cov=0.2, **more).from_normal(z)
    weights = np.exp(-(z**2) / 2)
    assert np.average(x, weights=weights) == pytest.approx(10, rel=1e-6)
    assert np.average((x - 10) ** 2, weights=weights) == pytest.approx(4, rel=1e-6)


@pytest.mark.parametrize("name", ["normal", "lognormal", "gumbel", "weibull", "gamma", "logistic"])
def test_both_tails_are_exact_where_one_less_p_would_round_to_one(name):
    z = np.array([-20.0, -9, 9, 20])
    ours = marginal(name, mean=10, std=2)
    np.testing.assert_allclose(ours.to_normal(ours.from_normal(z)), z, rtol=1e-9)


@pytest.mark.parametrize("bounds", [(10, np.inf), (-np.inf, -50), (40, 41), (-1e-3, 1e-3)])
def test_truncation_far_in_a_tail(bounds):
    ours, truth = marginal("normal", mean=0, std=1, truncate=bounds), scipy.stats.truncnorm(*bounds)
    np.testing.assert_allclose(ours.from_normal(Z), truth.ppf(ndtr(Z)), rtol=1e-9, atol=1e-15)
    assert (ours.mean, ours.std) == pytest.approx((truth.mean(), truth.std()), rel=1e-5, abs=1e-12)


def test_an_exponential_cut_far_out_has_no_memory():
    ours = marginal("exponential", mean=2, truncate=[2000, None])
    assert (ours.mean, ours.std) == pytest.approx((2002, 2))


def test_a_cut_that_leaves_nothing_is_refused():
    with pytest.raises(KeyFault, match="no probability"):
        marginal("uniform", lower=0, upper=1, truncate=[2, 3])


@pytest.mark.parametrize(("shape", "scale"), [(0.0156, 1), (3, 1e-240)])
def test_a_spread_beyond_the_reach_of_floats_is_refused(shape, scale):
    with pytest.raises(KeyFault, match="too narrow or too wide"):
        marginal("frechet", shape=shape, scale=scale)


def test_quantiles_stand_in_for_moments_that_do_not_exist():
    cauchy = marginal("cauchy", params={"loc": 3})
    assert not math.isfinite(cauchy.std)
    assert (cauchy.centre, cauchy.spread) == pytest.approx((3, math.tan(math.pi * (ndtr(1) - 0.5))))
    assert not math.isfinite(marginal("cauchy", truncate=[0, None]).mean)
    assert marginal("cauchy", truncate=[-1, 1]).std == pytest.approx(math.sqrt(4 / math.pi - 1))


@pytest.mark.parametrize(("name", "params"), [("alpha", {"a": 3.57}), ("invgauss", {"mu": 0.145})])
def test_a_family_that_scipy_gets_wrong_far_out_still_increases(name, params):
    x = marginal(name, params=params).from_normal(np.arange(-37, 38))
    assert (np.diff(x) >= 0).all()
    assert 0 < x[0] < x[-1] < 1e20


def test_a_family_without_a_quantile_formula_is_tabulated_accurately():
    x = marginal("exponnorm", params={"K": 1.5}).from_normal(Z + 0.01)
    np.testing.assert_allclose(scipy.stats.exponnorm(1.5).cdf(x), ndtr(Z + 0.01), rtol=1e-5)
