"""A service life and observations, against closed forms and quadrature."""

import csv
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from typer.testing import CliRunner

import noisyrel
from noisyrel.cli.app import app
from noisyrel.curve import Curve
from noisyrel.formats.expressions.expression import parse_expression
from noisyrel.study.dump import dump_study
from noisyrel.study.load import study_from_text
from noisyrel.surrogate.curves.periods import element_name, in_period
from noisyrel.surrogate.points import Points
from noisyrel.system.branches import tolerances
from tests.intervals import nearly_holds

PERIODS = 8
YEARS = np.arange(1, PERIODS + 1)
LIFE = f"""\
time: {{periods: {PERIODS}, unit: year}}
inputs:
  r: {{distribution: normal, mean: 5, std: 0.8}}
  Q: {{distribution: normal, mean: 0, std: 1, renewed: 1}}
limit_state:
  outputs: {{R: r - 0.2*t}}
  criteria: {{bending: R - Q}}
target: {{beta: 3.2, per: period}}
initial: 20
K: 10
budget: 20
"""
PLAIN = """\
inputs:
  a: {distribution: normal, mean: 0, std: 1}
  b: {distribution: normal, mean: 0, std: 1}
limit_state:
  outputs: {load: a + b, gauge: a}
  expression: 4 - load
noise: {sigma: {load: 0.2, gauge: 0.2}}
observed:
  - {formula: gauge, measured: 1, std: 0.5}
initial: 20
K: 20
budget: 60
"""


def survival(interval=1, likelihood=lambda r: 1.0, scatter=0.0):
    """Up to each period from 0 on, by quadrature over r. A load meets its weakest period."""
    r = np.linspace(0, 10, 4001)
    weights = norm.pdf(r, 5, 0.8) * likelihood(r)
    holds = norm.cdf((r[:, None] - 0.2 * YEARS) / math.hypot(1, scatter))
    rows = [
        holds[:, sorted({*range(interval - 1, t, interval), t - 1})].prod(axis=1) for t in YEARS
    ]
    return np.append(1, np.array(rows) @ weights / weights.sum())


def assert_rows(answer, survives, survived=0):
    for row in answer["lifetime"][:survived]:
        assert row["pf_interval"] == row["hazard_interval"] == [0, 0]
    for row in answer["lifetime"][survived:]:
        now, before = survives[row["t"]], survives[row["t"] - 1]
        for key, truth in (("pf", 1 - now / survives[survived]), ("hazard", 1 - now / before)):
            assert row[key] == pytest.approx(truth, rel=0.3)
            assert nearly_holds(row[f"{key}_interval"], truth)
    assert answer["pf"] == answer["lifetime"][-1]["pf"]
    assert answer["pf"] == pytest.approx(1 - survives[-1] / survives[survived], rel=0.1)


def run_text(folder, text, **edits):
    (folder / "study.yaml").write_text(text)
    return noisyrel.run(noisyrel.load_study(folder / "study.yaml", edits), out=folder / "runs")


@pytest.fixture(scope="module")
def life(tmp_path_factory):
    return run_text(tmp_path_factory.mktemp("life"), LIFE)


def test_each_period_has_its_pf_and_hazard_and_the_target_its_last_period(life):
    assert_rows(life, survival())
    # The yearly β is 3.29 in year 4 and 3.14 in year 5.
    assert (life["target"]["verdict"], life["target"]["until"]) == ("missed", 4)
    assert life.reliable and life["pf_prior"] is None
    assert "t" not in {*life["sensitivity"], *(row["input"] for row in life["importance"])}
    with (life.folder / "lifetime.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["hazard"]) for row in rows] == [row["hazard"] for row in life["lifetime"]]


def test_the_report_opens_with_beta_against_time(life):
    assert CliRunner().invoke(app, ["report", str(life.folder)]).exit_code == 0
    page = next(life.folder.rglob("report.html")).read_text()
    assert page.index('data-noisyrel="lifetime-hazard"') < page.index('<dl class="key">')
    assert "shown to hold up to year 4" in page


def test_a_load_that_lasts_three_periods_and_a_target_for_the_life(life):
    answer = noisyrel.whatif(life, {"inputs.Q.renewed": 3, "target": {"pf": 1e-3}})
    assert_rows(answer, survival(interval=3))
    assert answer["target"]["until"] == (1 - survival(interval=3)[1:] < 1e-3).sum() == 4


def test_survival_and_a_measurement_in_one_period_update_the_later_ones(life):
    observed = [{"survived": 3}, {"formula": "at(R, 3)", "measured": 3.4, "std": 0.5}]
    answer = noisyrel.whatif(life, {"observed": observed})
    assert_rows(answer, survival(likelihood=lambda r: norm.pdf(r - 0.6, 3.4, 0.5)), survived=3)
    assert answer["pf_prior"] == pytest.approx(1 - survival()[-1], rel=0.1)


def test_an_error_in_the_last_survived_period_counts_against_one_in_the_last_period(tmp_path):
    text = LIFE.replace("r - 0.2*t", "r - 3 - 0.04*t").replace("R - Q", "R")
    study = study_from_text(text + "observed: [{survived: 6}]\n", tmp_path / "study.yaml")
    learner, rng = noisyrel.Learner(study), np.random.default_rng(0)
    while points := learner.ask():
        for point in points:
            resistance = point.x["r"] - 3 - 0.04 * point.x["t"] + 0.3 * rng.standard_normal()
            learner.tell(noisyrel.Evaluation(point, outputs={"R": resistance}))
    posterior = learner.conclude().assessment.found.posterior
    margin, weights = posterior.margin, posterior.surface_weights()[0]
    # Pf is the probability between the surrogate's roots in periods 6 and 8, over that of survival.
    r, model = np.linspace(2, 5, 3001), margin.outputs["R"]
    for t, sign in ((6, -1), (8, 1)):
        means = model.mean(Points.of(["r", "t"], np.column_stack([r, np.full(len(r), t)])))
        root = np.abs(means).argmin()
        slope = norm.pdf(r[root], 5, 0.8) / np.gradient(means, r)[root] / posterior.failure.chance
        assert weights[sign * weights > 0].sum() == pytest.approx(sign * slope, rel=0.35)


def test_physical_scatter_is_drawn_afresh_in_each_period(tmp_path):
    noise = {"sigma": {"R": 1.0}, "physical": True}
    result = run_text(tmp_path, LIFE, noise=noise, initial=200, budget=0, **{"inputs.Q.std": 0.1})
    r = np.linspace(0, 10, 4001)
    holds = norm.cdf((r[:, None] - 0.2 * YEARS) / math.hypot(1, 0.1))
    afresh, lasting = (
        np.average(1 - h, weights=norm.pdf(r, 5, 0.8)) for h in (holds.prod(1), holds[:, -1])
    )
    assert nearly_holds(result["pf_interval"], afresh) and afresh > 2 * lasting
    # Scatter that lasted would make the life as safe as its last period.
    assert result["pf"] > 1.5 * result["lifetime"][-1]["hazard"]


def array_study(folder, count):
    model = f"def solve(r):\n    return {{'R': [r - 0.2 * t for t in range(1, {count} + 1)]}}\n"
    (folder / "model.py").write_text(model)
    return LIFE.replace("outputs: {R: r - 0.2*t}", "python: model.py:solve\n  outputs: [R]")


def test_an_array_over_the_periods_gives_the_same_life(tmp_path):
    result = run_text(tmp_path, array_study(tmp_path, 20))
    assert_rows(result, survival())
    with pytest.raises(noisyrel.InvalidInputError, match=r"observed.*`at` asks for 30"):
        noisyrel.whatif(result, {"observed": ["at(R, 30) > 1"]})
    with pytest.raises(
        noisyrel.InvalidInputError, match="periods 1 to 20, but the life has 1 to 25"
    ):
        noisyrel.whatif(result, {"time.periods": 25})


def test_a_curve_that_is_shorter_than_the_life_is_refused(tmp_path):
    with pytest.raises(noisyrel.InvalidInputError, match="periods 1 to 5, but the life has 1 to 8"):
        run_text(tmp_path, array_study(tmp_path, 5))


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    return run_text(tmp_path_factory.mktemp("measured"), PLAIN)


def test_a_measurement_gives_the_pf_of_the_normal_posterior(measured):
    # a has the posterior mean 0.8 and variance 0.2.
    assert nearly_holds(measured["pf_interval"], norm.sf(3.2 / 1.2**0.5))
    assert measured["pf_interval"][1] < 2.5 * measured["pf_interval"][0] and measured.reliable
    assert nearly_holds(measured["pf_prior_interval"], norm.sf(4 / 2**0.5))
    assert measured["lifetime"] == [] and not (measured.folder / "lifetime.csv").exists()


def test_the_failure_point_and_the_importances_are_those_given_the_measurement(measured):
    # Given the reading, a + b is normal about 0.8 with the variance 1.2, of which a has a sixth.
    beta = 3.2 / 1.2**0.5
    excess = 1.2**0.5 * norm.pdf(beta) / norm.sf(beta)
    (region,) = measured["failure_regions"]
    expected = {"a": 0.8 + excess / 6, "b": excess * 5 / 6}
    assert region["point"] == pytest.approx(expected, abs=0.2)
    assert region["importance"] == pytest.approx({"a": 1 / 6, "b": 5 / 6}, abs=0.06)


def test_check_refuses_a_measurement_of_a_whole_array(tmp_path):
    text = array_study(tmp_path, PERIODS) + "observed: [{formula: R, measured: 4, std: 1}]\n"
    (tmp_path / "study.yaml").write_text(text)
    done = CliRunner().invoke(app, ["check", str(tmp_path / "study.yaml")])
    assert done.exit_code and "Say where it was measured" in f"{done.output}{done.exception}"


def test_the_interval_counts_the_surrogates_error_in_the_observation(measured):
    def width(formula):
        observed = [{"formula": formula, "measured": 1, "std": 0.2}]
        edits = {"observed": observed, "limit_state.expression": "4 - 3*a - b + 0*load"}
        low, high = noisyrel.whatif(measured, edits)["pf_interval"]
        return math.log(high / low)

    # The gauge is a, known to about 0.2/√80. Pf changes by 5 times that, in its logarithm.
    assert width("gauge") > max(2 * width("a"), 0.3)


def test_an_inequality_of_an_input(measured):
    a = np.linspace(-6, 0.5, 2001)
    answer = noisyrel.whatif(measured, {"observed": "a <= 0.5"})
    assert nearly_holds(answer["pf_interval"], np.average(norm.sf(4 - a), weights=norm.pdf(a)))
    assert answer["pf"] < answer["pf_prior"] / 10


def test_an_unlikely_reading_is_flagged_and_a_contradiction_is_refused(measured):
    answer = noisyrel.whatif(
        measured, {"observed": [{"formula": "a", "measured": 4.5, "std": 0.3}]}
    )
    assert "unlikely_observation" in {each["code"] for each in answer["warnings"]}
    assert not answer["reliable"]
    with pytest.raises(noisyrel.InvalidInputError, match=r"observed.*exclude each other"):
        noisyrel.whatif(measured, {"observed": ["gauge > 1", "gauge < 0"]})


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"inputs.t": {"distribution": "constant", "value": 1}}, r"inputs\.t: with `time`"),
        ({"time": None, "limit_state.outputs.R": "r"}, r"Q\.renewed: needs a service life"),
        ({"time.periods": 501}, "limit of 500"),
        ({"copula": {"correlation": [["r", "Q", 0.5]]}}, "not drawn at the same times"),
        ({"observed": [{"survived": 8}]}, "leaves none of the 8 periods"),
        ({"observed": ["R > 3"]}, r"observed\[0\]: uses R, which differs"),
        ({"observed": ["Q > 3"]}, "a load that was carried as a number"),
        ({"observed": ["at(R, 9) > 3"]}, "9 is none of the periods"),
        ({"observed": ["r - 3"]}, "is not one inequality"),
        ({"observed": ["s > 3"]}, "unknown name"),
        ({"observed": [{"formula": "r", "measured": 3}]}, "add `std`"),
        ({"observed": ["at(R, 2) > 3"], "noise.physical": True}, "physical scatter is new"),
        ({"optimize": {"vary": {"r": [4, 6]}, "minimize": "r"}}, "cannot be used with `time`"),
    ],
)
def test_a_study_that_has_no_meaning_is_refused(tmp_path, edits, message):
    with pytest.raises(noisyrel.InvalidInputError, match=message):
        study_from_text(LIFE, tmp_path / "study.yaml", edits)


def test_a_stored_study_reads_back_as_it_was(tmp_path):
    path, observed = tmp_path / "study.yaml", [{"survived": 2}, "at(R, 2) > 3"]
    study = study_from_text(LIFE, path, {"observed": observed})
    assert study_from_text(dump_study(study), path) == study


@given(st.floats(-4, 4))
def test_a_tolerance_holds_with_the_likelihood_of_the_reading(missed):
    z = norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    assert np.mean(abs(missed) <= tolerances(z)) == pytest.approx(
        math.exp(-(missed**2) / 2), abs=1e-4
    )


@given(st.lists(st.floats(1, 9), min_size=4, max_size=4), st.integers(1, 4))
def test_a_formula_in_one_period_is_that_element_of_the_whole(values, t):
    let = {"twice": "2*R + t", "mean_size": "mean(twice)"}
    formula = parse_expression("twice/max(R) - mean_size + at(R, 2)*R", ["R", "t"], let)
    known = {"R": Curve(np.array(values)), "t": t}
    own = in_period(formula, ["R"])(known | {element_name("R"): values[t - 1]})
    assert own == pytest.approx(formula(known).values[t - 1])
