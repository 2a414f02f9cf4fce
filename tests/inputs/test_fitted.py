"""A family fitted to a column of measurements."""

import numpy as np
import openturns as ot
import pytest
from scipy import stats

from noisyrel.errors import InvalidInputError
from noisyrel.inputs.input_warnings import input_warnings
from noisyrel.inputs.moments import stated_moments, with_mean
from noisyrel.storage.fingerprint import fingerprint
from noisyrel.study.dump import dump_study
from noisyrel.study.load import load_study

FIT = "fit: {file: cubes.csv, column: strength}"
STUDY = f"inputs:\n  fc: {{distribution: lognormal, {FIT}}}\nlimit_state: {{expression: fc - 20}}\n"


def sample_of(distribution, size=200):
    return distribution.rvs(size, random_state=np.random.default_rng(1))


@pytest.mark.parametrize("unit", [1, 1e7])
@pytest.mark.parametrize(
    ("family", "source", "theirs"),
    [
        ("normal", stats.norm(30, 4), ot.Normal(30, 4)),
        ("gumbel", stats.gumbel_r(20, 3), ot.Gumbel(3, 20)),
        ("logistic", stats.logistic(5, 2), ot.Logistic(5, 2)),
        ("gev", stats.genextreme(-0.15, 3, 0.5), ot.GeneralizedExtremeValue(3, 0.5, 0.15)),
        ("lognormal", stats.lognorm(0.2, scale=30), ot.LogNormal(3.4, 0.2, 0)),
        ("weibull", stats.weibull_min(3, scale=9), ot.WeibullMin(9, 3, 0)),
        ("gamma", stats.gamma(4, scale=2), ot.Gamma(4, 0.5, 0)),
    ],
)
def test_the_fit_is_openturns_maximum_likelihood_in_any_unit(
    joint_of, measure, family, source, theirs, unit
):
    values = sample_of(source)
    factory = ot.MaximumLikelihoodFactory(theirs)
    if family in ("lognormal", "weibull", "gamma"):
        factory.setKnownParameter([2], [0.0])
    expected = factory.build(values[:, None])
    measure(values * unit)
    [marginal] = joint_of(x=f"{family}, {FIT}").marginals
    for p in (1e-4, 0.5, 1 - 1e-4):
        quantile = marginal.from_normal(stats.norm.ppf(p)) / unit
        assert quantile == pytest.approx(expected.computeQuantile(p)[0], rel=3e-3)


@pytest.mark.parametrize(
    ("family", "source"),
    [
        ("uniform", stats.uniform(2, 3)),
        ("triangular", stats.triang(0.3, 1, 4)),
        ("beta, lower: 1, upper: 5", stats.beta(2, 3, 1, 4)),
        ("frechet", stats.invweibull(6, scale=2)),
        ("gumbel_min", stats.gumbel_l(9, 1)),
        ("exponential, loc: 1", stats.expon(1, 2)),
        ("rayleigh", stats.rayleigh(0, 2)),
        ("student", stats.t(5, 1, 2)),
        ("lognormal, loc: 10", stats.lognorm(0.5, 10, 2)),
        ("genpareto, params: {loc: 4}", stats.genpareto(0.1, 4, 2)),
    ],
)
def test_other_families_recover_their_source(joint_of, measure, family, source):
    measure(source.ppf((np.arange(500) + 0.5) / 500))
    [marginal] = joint_of(x=f"{family}, {FIT}").marginals
    z = np.array([-2, 0, 2])
    assert marginal.from_normal(z) == pytest.approx(source.ppf(stats.norm.cdf(z)), rel=0.02)
    mean, std = stated_moments(marginal.spec)
    assert stated_moments(with_mean(marginal.spec, mean + 0.1)) == pytest.approx((mean + 0.1, std))


def test_a_stored_study_outlives_its_table_and_an_edit_of_it_is_noticed(load, measure, tmp_path):
    values = measure(sample_of(stats.lognorm(0.1, scale=30), 5000))
    study, stored = load(STUDY), tmp_path / "stored.yaml"
    stored.write_text(dump_study(study))
    values[np.argsort(values)[2500]] += 1e-9
    measure(values)
    assert fingerprint(load(STUDY), None) != fingerprint(study, None)
    assert load_study(stored).inputs == load(STUDY).inputs
    assert load_study(stored, check_files=False).inputs == study.inputs
    other = load_study(stored, {"inputs.fc.distribution": "weibull"}, check_files=False)
    assert "shape" in other.inputs["fc"].parameters
    (tmp_path / "cubes.csv").unlink()
    assert fingerprint(load_study(stored), None) == fingerprint(study, None)


@pytest.mark.parametrize(
    ("source", "size", "design", "codes"),
    [
        (stats.norm(30, 4), 100, 19, []),
        (stats.norm(30, 4), 100, 16, ["beyond_sample"]),
        (stats.norm(30, 4), 100, 44, ["beyond_sample"]),
        (stats.norm(30, 4), 2000, 16, []),
        (stats.norm(30, 4), 12, 30, ["small_sample"]),
        (stats.expon(26, 4), 300, 30, ["sample_misfit"]),
    ],
)
def test_doubts(joint_of, measure, source, size, design, codes):
    measure(source.ppf((np.arange(size) + 0.5) / size))
    assert list(input_warnings(joint_of(x=f"normal, {FIT}"), [{"x": design}])) == codes


@pytest.mark.parametrize(
    ("values", "keys", "message"),
    [
        ([1, 2, 3, "", "n/a"], "normal", "x.fit: cubes.csv has 3 values"),
        (["ca. 38.1", 1, 2, 3, 4, 5], "normal", "line 2, column strength: 'ca. 38.1' is no"),
        ([2] * 9, "normal", "only equal values"),
        ([0, 1, 2, 3, 4], "lognormal", "go down to 0, but this lognormal lies above 0"),
        ([1, 2, 3, 4, 5], "beta", "Give a larger `upper`"),
        ([1, 2, 3, 4, 5, "failed"], "normal", "line 7, column strength: 'failed' is no measurem"),
        ([1, 2, 3, 4, 5, "30-35"], "normal", "line 7, column strength"),
        ([1, 2, 3, 4, 5], "normal, mean: 3", "mean: does not belong here: `fit` estimates it"),
        ([1, 2, 3, 4, 5], "normal, unit: psi", "is in 'MPa' here but in 'psi'"),
        ([1, 2, 3, 4, 5], "poisson", "only a continuous family"),
    ],
)
def test_refusals(joint_of, measure, values, keys, message):
    measure(values, "strength [MPa]")
    with pytest.raises(InvalidInputError, match=message):
        joint_of(x=f"{keys}, {FIT}")


def test_a_lone_column_may_have_decimal_commas(load, tmp_path):
    (tmp_path / "cubes.csv").write_text("strength\n38,1\n35\n41,7\n36,4\n39,25\n")
    assert load(STUDY).inputs["fc"].fit.found.sample == (35, 36.4, 38.1, 39.25, 41.7)


def test_a_missing_table_is_named(refusal):
    assert "line 2: inputs.fc.fit.file: there is no file" in refusal(STUDY)
