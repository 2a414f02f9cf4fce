"""R − S of normals has β = (μR − μS)/σ, with σ² = σR² + σS²."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtri

from noisyrel.assessment.partial_factors import describe_partial_factors
from noisyrel.assessment.sensitivity import describe_sensitivity
from noisyrel.inputs.joint import JointInputs
from tests.intervals import nearly_holds

SIGMA = np.hypot(1, 1.5)
BETA = 5 / SIGMA


@pytest.fixture
def result(folder):
    return json.loads((folder / "result.json").read_text())


@pytest.mark.parametrize(
    ("name", "field", "exact"),
    [
        ("R", "dbeta_dmean", 1 / SIGMA),
        ("S", "dbeta_dmean", -1 / SIGMA),
        ("R", "dbeta_dstd", -BETA / SIGMA**2),
        ("S", "dbeta_dstd", -BETA * 1.5 / SIGMA**2),
    ],
)
def test_every_result_has_the_slopes_of_beta(result, name, field, exact):
    low, high = result["sensitivity"][name][f"{field}_interval"]

    assert nearly_holds((low, high), exact, log=False) and high < low + 0.25 * abs(exact)
    assert result["sensitivity"][name][field] == pytest.approx(exact, rel=0.05)


def test_a_discrete_input_has_a_mean_to_vary_and_leaves_the_others_their_slopes(make_study, drive):
    inputs = {
        "n": {"distribution": "discrete", "values": [0, 1], "probabilities": [0.5, 0.5]},
        "x": {"distribution": "normal", "mean": 0, "std": 2},
    }
    learner = drive(make_study(inputs=inputs, initial=30, budget=0), lambda x: 5 - x[0] - x[1])
    conclusion = learner.conclude()

    found = describe_sensitivity(learner.inputs, conclusion.estimate.pf, conclusion.paths)

    # Pf = (1 - p) Φ(-2.5) + p Φ(-2), where p is the mean of n.
    density = stats.norm.pdf(stats.norm.isf(stats.norm.sf([2.5, 2]).mean()))
    by_p, by_x = np.ptp(stats.norm.sf([2.5, 2])), stats.norm.pdf([2.5, 2]).mean() / 2
    assert found["n"]["dbeta_dmean"] == pytest.approx(-by_p / density, rel=0.05)
    assert found["n"]["dbeta_dstd"] is None
    assert found["x"]["dbeta_dmean"] == pytest.approx(-by_x / density, rel=0.02)


def test_partial_factors_divide_a_resistance_and_multiply_a_load(result):
    design = 10 - BETA / SIGMA
    resistance, load = 10 + ndtri(0.05), 5 + 1.5 * ndtri(0.98)
    found = result["partial_factors"]

    assert [found[name]["characteristic"] for name in "RS"] == pytest.approx([resistance, load])
    assert [found[name]["design"] for name in "RS"] == pytest.approx([design] * 2, rel=0.01)
    assert found["R"]["factor"] == pytest.approx(resistance / design, rel=0.01)
    assert found["S"]["factor"] == pytest.approx(design / load, rel=0.01)


def test_a_negative_load_is_still_a_load_and_no_failure_gives_no_factor(make_study):
    load = {"distribution": "normal", "mean": -100, "std": 10, "characteristic": 0.5}
    inputs = JointInputs.from_study(make_study(inputs={"N": load}))

    failure = {
        "failure_regions": [{"beta": 3.0, "point": {"N": -130}}],
        "importance": [{"input": "N", "share": 1.0, "fails_when": "low"}],
    }

    found = describe_partial_factors(inputs, failure)["N"]

    assert (found["factor"], found["acts_as"]) == (pytest.approx(1.3), "load")
    assert describe_partial_factors(inputs, {key: [] for key in failure})["N"]["factor"] is None
