"""The uncertainty of fitted parameters: counted by `predictive`, or else stated in a warning."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy import integrate, special, stats

import noisyrel
from noisyrel.errors import InvalidInputError
from noisyrel.inputs.design_range import DesignRange
from noisyrel.inputs.given import GivenInputs
from noisyrel.inputs.input_warnings import input_warnings, predictive_inputs, sample_error
from noisyrel.inputs.joint import JointInputs
from noisyrel.study.dump import dump_study
from noisyrel.study.load import load_study

FIT = "fit: {file: cubes.csv, column: strength}"
PREDICTIVE = "fit: {file: cubes.csv, column: strength, predictive: true}"


def drawn(source, size, seed=1):
    return source.rvs(size, random_state=np.random.default_rng(seed))


def student_of(values):
    size = len(values)
    return stats.t(size - 1, values.mean(), values.std(ddof=1) * np.sqrt(1 + 1 / size))


def below(inputs, x):
    return stats.norm.cdf(inputs.marginals[0].to_normal(x))


def above(inputs, x):
    return stats.norm.sf(inputs.marginals[0].to_normal(x))


@pytest.mark.parametrize(("size", "pf"), [(10, 9.38e-3), (30, 3.10e-3)])
def test_three_sample_deviations_below_the_mean(joint_of, measure, size, pf):
    values = measure(drawn(stats.norm(30, 4), size))
    limit = values.mean() - 3 * values.std(ddof=1)
    assert below(joint_of(x=f"normal, {PREDICTIVE}"), limit) == pytest.approx(pf, rel=3e-3)


@pytest.mark.parametrize("size", [5, 15, 3000])
@pytest.mark.parametrize(("family", "scale"), [("normal", np.array), ("lognormal", np.exp)])
def test_normal_and_lognormal_give_students_t(joint_of, measure, family, scale, size):
    values = drawn(stats.norm(3, 0.1), size)
    measure(scale(values))
    inputs, tails = joint_of(x=f"{family}, {PREDICTIVE}"), np.array([0.4, 1e-2, 1e-4, 1e-7])
    assert below(inputs, scale(student_of(values).ppf(tails))) == pytest.approx(tails, rel=0.015)
    assert above(inputs, scale(student_of(values).isf(tails))) == pytest.approx(tails, rel=0.015)


def test_a_censored_exponential_gives_lomaxs_distribution(joint_of, measure):
    lives = drawn(stats.expon(0, 10), 20)
    measure([">12" if life > 12 else life for life in lives])
    lomax, x = stats.lomax((lives <= 12).sum(), scale=lives.clip(0, 12).sum()), [1, 30, 300]
    assert above(joint_of(x=f"exponential, {PREDICTIVE}"), x) == pytest.approx(
        lomax.sf(x), rel=3e-3
    )


def test_a_uniform_reaches_beyond_its_sample(joint_of, measure):
    values = measure(drawn(stats.uniform(2, 3), 12))
    gaps = np.array([0, 0.2, 1])
    found = above(joint_of(x=f"uniform, {PREDICTIVE}"), values.max() + gaps * np.ptp(values))
    assert found == pytest.approx((1 + gaps) ** -11.0 / 13, rel=0.03)


@pytest.mark.parametrize(
    ("family", "source", "shapes"),
    [
        ("gev", stats.genextreme(0, 20, 3), np.linspace(-1, 1, 41)[1:] - 0.025),
        ("student", stats.t(6, 20, 3), 1 / (np.linspace(0, 1, 41)[1:] - 0.0125)),
    ],
)
def test_a_free_shape_agrees_with_a_dense_grid(joint_of, measure, family, source, shapes):
    values = measure(drawn(source, 25))
    grid = np.meshgrid(shapes, np.linspace(15, 25, 36), np.geomspace(0.8, 9, 36))
    parameters = [axis.reshape(-1, 1) for axis in grid]
    weights = special.softmax(source.dist.logpdf(values, *parameters).sum(axis=1))
    expected = weights @ source.dist.sf([30, 45, 100], *parameters)
    found = above(joint_of(x=f"{family}, {PREDICTIVE}"), [30, 45, 100])
    assert found == pytest.approx(expected, rel=0.03)


def test_a_family_that_scipy_integrates_point_by_point(joint_of, measure):
    values = measure(drawn(stats.norm(30, 4), 12))
    inputs, tails = joint_of(x=f"skewnorm, params: {{a: 0}}, {PREDICTIVE}"), np.array([0.1, 1e-4])
    assert below(inputs, student_of(values).ppf(tails)) == pytest.approx(tails, rel=0.02)


@pytest.mark.parametrize(
    ("family", "source"),
    [
        ("gumbel", stats.gumbel_r(20, 3)),
        ("gumbel_min", stats.gumbel_l(20, 3)),
        ("weibull", stats.weibull_min(8, scale=100)),
        ("frechet", stats.invweibull(6, scale=2)),
        ("gamma", stats.gamma(400, scale=2)),
        ("beta, lower: 1, upper: 5", stats.beta(2, 3, 1, 4)),
        ("rayleigh, loc: 1", stats.rayleigh(1, 2)),
        ("triangular", stats.triang(0.3, 1, 4)),
        ("logistic", stats.logistic(5e8, 2e7)),
        ("genpareto, params: {loc: 4}", stats.genpareto(0.1, 4, 2)),
    ],
)
def test_every_family_keeps_its_middle_and_widens_its_tail(joint_of, measure, family, source):
    values = source.ppf((np.arange(15) + 0.5) / 15)
    measure([*values[:-2], *[f">{values[-2]}"] * 2])
    fitted = joint_of(x=f"{family}, {FIT}")
    middle, far = fitted.marginals[0].from_normal([0, 3])
    assert above(predictive_inputs(fitted), middle) == pytest.approx(0.5, abs=0.07)
    assert 2 < above(predictive_inputs(fitted), far) / stats.norm.sf(3) < 60


def test_a_cut_applies_to_the_predictive_distribution(joint_of, measure):
    student = student_of(measure(drawn(stats.norm(30, 4), 10)))
    expected = (student.cdf(22) - student.cdf(20)) / student.sf(20)
    for extreme in ("", ", maximum_of: 1", ", minimum_of: 1"):
        inputs = joint_of(x=f"normal, {PREDICTIVE}, truncate: [20, null]{extreme}")
        assert below(inputs, [20, 22]) == pytest.approx([0, expected], rel=3e-3)


@pytest.mark.parametrize("key", ["maximum_of", "minimum_of"])
def test_all_periods_share_the_same_unknown_parameters(joint_of, measure, key):
    lives = measure(drawn(stats.expon(0, 10), 10))
    rate, x = stats.gamma(10, scale=1 / lives.sum()), 100 if key == "maximum_of" else 1

    def exceeded(r):
        return 1 - (-np.expm1(-r * x)) ** 50 if key == "maximum_of" else np.exp(-50 * r * x)

    expected = integrate.quad(lambda r: exceeded(r) * rate.pdf(r), 0, 1, points=[0.02, 0.1])[0]
    found = above(joint_of(x=f"exponential, {PREDICTIVE}, {key}: 50"), x)
    assert found == pytest.approx(expected, rel=3e-3)


def test_it_works_with_a_pearson_correlation_and_a_random_cut(joint_of, measure):
    student = student_of(np.log(measure(drawn(stats.lognorm(0.5), 6))))
    copula, y = "{correlation: [[x, y, 0.5]], measure: pearson}", "uniform, lower: 0, upper: 0.1"
    fitted = joint_of(copula, x=f"lognormal, {FIT}", y=y)
    assert predictive_inputs(fitted).correlation == pytest.approx(fitted.correlation)
    cut = joint_of(x=f"lognormal, {PREDICTIVE}, truncate: [y, null]", y=y)
    median = np.exp(student.isf(student.sf(np.log(0.05)) / 2))
    assert cut.to_physical(np.zeros((1, 2)))[0] == pytest.approx([median, 0.05], rel=1e-3)
    with pytest.raises(InvalidInputError, match=r"x\.maximum_of: with `predictive`, neither"):
        joint_of(x=f"lognormal, {PREDICTIVE}, maximum_of: 1 + y", y=y)


def test_a_stored_study_can_be_made_predictive_without_its_table(load, measure, tmp_path):
    measure([">110" if x > 110 else x for x in drawn(stats.weibull_min(8, scale=100), 1000)])
    text = f"inputs:\n  x: {{distribution: weibull, {FIT}}}\nlimit_state: {{external: true}}\n"
    (tmp_path / "stored.yaml").write_text(dump_study(load(text)))
    expected = below(JointInputs(load(text.replace(FIT, PREDICTIVE))), 40)
    (tmp_path / "cubes.csv").unlink()
    stored = load_study(tmp_path / "stored.yaml", {"inputs.x.fit.predictive": True})
    assert below(JointInputs(stored), 40) == expected
    assert 1 < expected / below(JointInputs(load_study(tmp_path / "stored.yaml")), 40) < 1.1


def test_only_fits_that_are_taken_as_exact_are_made_predictive(joint_of, measure):
    student = student_of(measure(drawn(stats.norm(30, 4), 10)))
    y = "normal, mean: 0, std: 1"
    assert predictive_inputs(joint_of(y=y)) is None
    assert predictive_inputs(joint_of(x=f"normal, {PREDICTIVE}")) is None
    assert input_warnings(joint_of(x=f"normal, {PREDICTIVE}"), []) == {}
    given = predictive_inputs(GivenInputs(joint_of(x=f"normal, {FIT}", y=y), "y", 7))
    expected = [student.ppf(stats.norm.cdf(-3)), 7]
    assert given.to_physical(np.array([[-3.0, 0]]))[0] == pytest.approx(expected, rel=1e-3)


def test_optimize_cannot_vary_it(load, measure):
    measure(drawn(stats.norm(30, 4), 10))
    study = load(
        f"inputs:\n  x: {{distribution: normal, {PREDICTIVE}}}\nlimit_state: {{expression: x}}\n"
        "target: {beta: 3}\noptimize: {vary: {x: [20, 40]}, minimize: x}\n"
    )
    with pytest.raises(InvalidInputError, match=r"optimize\.vary\.x: x is `predictive`"):
        DesignRange(study)


def test_the_warning_grows_with_the_change_in_pf(joint_of, measure):
    measure(drawn(stats.norm(30, 4), 10))
    inputs, interval = joint_of(x=f"normal, {FIT}"), (0.9e-3, 1.2e-3)
    assert sample_error(1e-3, interval, 1.25e-3, inputs) is None
    assert not sample_error(1e-3, interval, 2e-3, inputs).disqualifying
    code, message, disqualifying = astuple(sample_error(1e-3, interval, 7e-3, inputs))
    assert (code, disqualifying) == ("sample_error", True)
    assert all(part in message for part in ("x (10 ", "7.00e-03, 7 times", "`predictive: true`"))
    assert sample_error(0, (0, 1e-9), 1e-3, inputs).disqualifying


def test_a_bounded_gev_from_thirty_maxima_is_not_reliable_in_silence(load, measure, tmp_path):
    source = stats.gumbel_r(20, 3)
    # Of twenty samples, the one whose largest value is least.
    measure(min(drawn(source, (20, 30)), key=max))
    limit = source.isf(1e-3)
    study = load(
        f"inputs:\n  Q: {{distribution: gev, {FIT}}}\n"
        f"  R: {{distribution: normal, mean: {limit}, std: 3}}\n"
        "limit_state: {expression: R - Q}\nK: 10\nbudget: 30\n"
    )
    result = noisyrel.run(study, out=tmp_path / "runs")
    z = np.linspace(-6, 6, 241)
    exceeded = above(predictive_inputs(JointInputs(study)), limit + 3 * z)
    assert result["pf_predictive"] == pytest.approx(
        exceeded @ special.softmax(-(z**2) / 2), rel=0.2
    )
    assert "sample_error" in [warning["code"] for warning in result["warnings"]]
    assert not result["reliable"]
