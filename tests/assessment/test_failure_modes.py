import json

import numpy as np
import openturns as ot
import pytest
from scipy import optimize, stats

from noisyrel.assessment.failure_modes import describe_failure
from noisyrel.assessment.partial_factors import describe_partial_factors
from noisyrel.inputs.joint import JointInputs
from noisyrel.models.build import build_model
from noisyrel.random_streams import stream
from noisyrel.reliability.discrete_regions import regions_of
from noisyrel.reliability.probability import failure_probability
from noisyrel.study.load import load_study

STANDARD = "{distribution: normal, mean: 0, std: 1}"


@pytest.fixture
def describe(tmp_path):
    """Describe a study's exact limit state, as if the surrogate had learned it perfectly."""

    def describe(inputs, expression, more=""):
        lines = "".join(f"  {name}: {spec}\n" for name, spec in inputs.items())
        path = tmp_path / "study.yaml"
        path.write_text(f"inputs:\n{lines}limit_state:\n  expression: {expression}\n{more}")
        study = load_study(path)
        joint, model = JointInputs.from_study(study), build_model(study)

        def g(u):
            return model.evaluate_many(joint.to_physical(u))

        found = failure_probability(g, joint.dimension, np.random.default_rng(0), 0.02, 40_000)
        regions = regions_of(joint, g, found.points, found.weights, stream(0, "failure regions"))
        failure = describe_failure(joint, regions, found.pf)
        if factors := describe_partial_factors(joint, failure):
            failure["partial_factors"] = factors
        return json.loads(json.dumps(failure, allow_nan=False))

    return describe


def normal(mean, std):
    return f"{{distribution: normal, mean: {mean}, std: {std}}}"


def shares(description):
    return {row["input"]: row["share"] for row in description["importance"]}


def test_resistance_less_load_matches_the_closed_form_in_physical_units(describe):
    inputs = {
        "c": "{distribution: constant, value: 2}",
        "R": normal(3e8, 3e7),
        "S": normal(5e7, 2e7),
    }

    description = describe(inputs | {"idle": normal(1e-6, 1e-7)}, "R - c * S")

    # g has mean 2e8 and standard deviation 5e7, so β = 4 and α = (−0.6, 0.8, 0).
    (region,) = description["failure_regions"]
    assert region["beta"] == pytest.approx(4, abs=1e-3)
    assert region["pf"] == pytest.approx(3.167e-5, rel=0.08)
    assert region["point"] == pytest.approx({"c": 2, "R": 2.28e8, "S": 1.14e8, "idle": 1e-6}, 1e-3)
    assert shares(description) == pytest.approx({"S": 0.64, "R": 0.36, "idle": 0}, abs=1e-3)
    assert region["importance"] == pytest.approx(shares(description))
    ranked = [(row["input"], row["fails_when"]) for row in description["importance"]]
    assert ranked[:2] == [("S", "high"), ("R", "low")]


@pytest.mark.parametrize("order", ["abc", "cba", "bca"])
def test_with_correlation_an_input_counts_for_its_own_effect_in_any_order(describe, order):
    stds = {"a": 1, "b": 2, "c": 5}
    copula = "copula: {correlation: [[a, b, 0.5], [a, c, 0.8]]}"

    description = describe({name: normal(0, stds[name]) for name in order}, "7 - a - b", copula)

    # c has no effect of its own, but is dragged along: x* = Σ∇g · 7 / Var g, with Var g = 7.
    assert shares(description) == pytest.approx({"b": 0.8, "a": 0.2, "c": 0}, abs=2e-3)
    (region,) = description["failure_regions"]
    assert region["point"] == pytest.approx({"a": 2, "b": 5, "c": 4}, abs=0.02)


def test_regions_count_by_their_shares_and_can_pull_both_ways(describe):
    description = describe({"a": STANDARD, "b": STANDARD}, "min(3 - abs(a), 3 - b)")

    assert [region["share"] for region in description["failure_regions"]] == pytest.approx(
        [1 / 3] * 3, abs=0.03
    )
    assert shares(description) == pytest.approx({"a": 2 / 3, "b": 1 / 3}, abs=0.03)
    assert [row["fails_when"] for row in description["importance"]] == ["either", "high"]


def test_a_negligible_region_is_not_listed(describe):
    description = describe({"a": STANDARD}, "min(2 - a, 3.8 + a)")

    (region,) = description["failure_regions"]
    assert region["point"] == pytest.approx({"a": 2}, abs=1e-3)


def test_very_many_regions_are_listed_until_they_cover_nearly_all(describe):
    description = describe({"a": STANDARD, "b": STANDARD}, "1.2 - cos(9*(a - 0.2)) - cos(9*b)")

    listed = [region["share"] for region in description["failure_regions"]]
    assert min(listed) < 0.01
    assert sum(listed) >= 0.95


def test_nothing_is_described_where_nothing_fails(describe):
    assert describe({"a": STANDARD}, "1 + a**2") == {"failure_regions": [], "importance": []}


def test_no_input_matters_where_everything_fails(describe):
    description = describe({"a": normal(5, 1)}, "-1 - a**2")

    (region,) = description["failure_regions"]
    assert (region["point"], region["beta"], description["importance"]) == ({"a": 5}, None, [])


DEPENDENT = {
    "Hs": "{distribution: weibull, scale: 2.776, shape: 1.471, loc: 0.8888}",
    "Tz": "{distribution: lognormal, mu_log: 0.1 + 1.489*Hs^0.19, sigma_log: 0.1}",
    "Q": "{distribution: gumbel, mean: 5, std: 1}",
    "W": "{distribution: gev, loc: 3, scale: 0.5, xi: 0.1}",
    "n": "{distribution: poisson, params: {mu: 2}}",
    "R": normal(30, 1),
}


@pytest.mark.parametrize("family", ["gumbel", "student, df: 3"])
def test_the_order_of_dependent_inputs_changes_neither_pf_nor_the_ranking(describe, family):
    g, copula = "R - 0.2*Hs - Tz - Q - 0.5*W - 0.5*n", f"copula: {{type: {family}, kendall: 0.5, "
    first = describe(DEPENDENT, g, copula + "inputs: [Q, W]}")
    second = describe(dict(reversed(DEPENDENT.items())), g, copula + "inputs: [W, Q]}")
    assert list(shares(first))[:3] == list(shares(second))[:3]
    assert shares(first) == pytest.approx(shares(second), abs=0.01)
    pfs = [sum(region["pf"] for region in each["failure_regions"]) for each in (first, second)]
    assert pfs[0] == pytest.approx(pfs[1], rel=0.1)


def test_a_conditional_normal_ranks_as_the_same_correlated_normal_does(describe):
    child = describe({"a": STANDARD, "b": normal("0.6*a", 0.8)}, "7 - a - 2*b")
    assert shares(child) == pytest.approx({"a": 0.2, "b": 0.8}, abs=0.005)


def test_a_design_point_lies_at_values_that_exist(describe):
    count = "{distribution: discrete, values: [1, 2, 3], probabilities: [0.7, 0.25, 0.05]}"
    found = describe({"n": count, "idle": count, "s": STANDARD}, "8.5 - 2*n - s")
    [region] = found["failure_regions"]
    assert region["point"] == pytest.approx({"n": 3, "idle": 1, "s": 2.5}, abs=0.01)
    # n = 3 begins at its 95% fractile.
    assert region["beta"] == pytest.approx(np.hypot(1.645, 2.5), abs=0.01)
    assert shares(found)["n"] > 0.25 and shares(found)["idle"] < 0.01


def test_a_rare_event_is_a_way_to_fail_of_its_own(describe):
    hit = "{distribution: bernoulli, params: {p: 0.002}}"
    rare, usual = describe({"hit": hit, "s": STANDARD}, "3.1 - s - 9*hit")["failure_regions"]
    assert rare["point"] == pytest.approx({"hit": 1, "s": 0}, abs=0.01)
    assert usual["point"] == pytest.approx({"hit": 0, "s": 3.1}, abs=0.01)
    assert rare["share"] == pytest.approx(0.002 / (0.002 + 0.000966), abs=0.04)


def test_all_inputs_may_be_discrete(describe):
    die = "{distribution: discrete, values: [1, 2, 3, 4, 5, 6]}"
    [region] = describe({"a": die, "b": die}, "11.5 - a - b")["failure_regions"]
    assert region["point"] == {"a": 6, "b": 6}
    assert region["importance"] == pytest.approx({"a": 0.5, "b": 0.5}, abs=0.05)


LOAD = "{distribution: gumbel, mean: 100, cov: 0.25, characteristic: 0.98}"


@pytest.mark.parametrize("copula", ["clayton, kendall: 0.5", "vine, file: vine.json"])
def test_two_equal_loads_get_equal_factors_and_importance(describe, tmp_path, copula):
    import pyvinecopulib as pv

    pair = pv.Bicop(family=pv.BicopFamily.clayton, parameters=np.array([[2.0]]))
    vine = pv.Vinecop.from_structure(structure=pv.DVineStructure([1, 2]), pair_copulas=[[pair]])
    vine.to_file(str(tmp_path / "vine.json"))

    found = describe(
        {"Q": LOAD, "W": LOAD}, "400 - Q - W", f"copula: {{type: {copula}, inputs: [Q, W]}}"
    )

    factors = [row["factor"] for row in found["partial_factors"].values()]
    assert factors == pytest.approx([200 / 164.81] * 2, abs=0.003)
    assert shares(found) == pytest.approx({"Q": 0.5, "W": 0.5}, abs=0.005)
    [region] = found["failure_regions"]
    assert region["beta"] == pytest.approx(stats.norm.isf(region["pf"]))


@pytest.mark.parametrize("names", ["abc", "cba"])
@pytest.mark.parametrize(
    ("family", "oracle"),
    [("clayton", ot.ClaytonCopula), ("gumbel", ot.GumbelCopula), ("frank", ot.FrankCopula)],
)
def test_the_design_point_has_the_highest_density_whatever_the_names(
    describe, family, oracle, names
):
    first, second, third = names
    copula = f"copula: {{type: {family}, theta: 3, inputs: [{first}, {second}]}}"
    found = describe(dict.fromkeys("abc", STANDARD), f"9 - {first} - 2*{second} - {third}", copula)

    def height(z):
        log_copula = oracle(3.0).computeLogPDF(stats.norm.cdf(z))
        return z @ z + (9 - z[0] - 2 * z[1]) ** 2 - 2 * log_copula

    best = optimize.minimize(height, [2, 2], method="Nelder-Mead").x
    [region] = found["failure_regions"]
    assert [region["point"][first], region["point"][second]] == pytest.approx(best, abs=0.01)
    assert shares(found) == pytest.approx({first: 1 / 6, second: 4 / 6, third: 1 / 6}, abs=0.005)


@pytest.mark.parametrize("order", ["nst", "tsn"])
def test_a_correlated_discrete_input_gives_one_design_point_in_any_order(describe, order):
    count = "{distribution: discrete, values: [1, 2, 3], probabilities: [0.7, 0.25, 0.05]}"
    inputs = {name: count if name == "n" else STANDARD for name in order}
    found = describe(inputs, "10 - 2*n - s - t", "copula: {correlation: [[n, s, 0.6]]}")
    # Given that n = 3 begins at z = 1.645, s has the mean 0.987 and the variance 0.64.
    t = (4 - 0.987) / 1.64
    assert found["failure_regions"][0]["point"] == pytest.approx(
        {"n": 3, "s": 4 - t, "t": t}, abs=0.01
    )


@pytest.mark.parametrize(
    ("characteristic", "value"),
    [("0.98", 53.85), ("{fractile: 0.98, periods: 1}", 35.55), ("0.3642", 35.55)],
)
def test_a_characteristic_value_refers_to_its_periods(describe, characteristic, value):
    keys = f"mean: 20, cov: 0.3, maximum_of: 50, characteristic: {characteristic}"
    load = f"{{distribution: gumbel, {keys}}}"
    found = describe({"Q": load}, "81 - Q")["partial_factors"]["Q"]
    assert (found["characteristic"], found["factor"]) == pytest.approx(
        (value, 81 / value), rel=1e-3
    )
    assert found["acts_as"] == "load"


def test_a_resistance_that_follows_the_load_upwards_is_still_a_resistance(describe):
    inputs = {
        "R": "{distribution: normal, mean: 20, std: 1, characteristic: 0.5}",
        "S": normal(10, 4),
    }
    found = describe(inputs, "R - S", "copula: {correlation: [[R, S, 0.8]]}")["partial_factors"]
    assert found["R"]["design"] > 21 and found["R"]["acts_as"] == "resistance"
