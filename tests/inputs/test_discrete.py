"""Discrete inputs take the values that exist, as often as they should."""

import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from noisyrel.errors import InvalidInputError

LISTED = "discrete, values: [3, 1, 2.5, 9], probabilities: [0.05, 0.7, 0.25, 0]"


@pytest.mark.parametrize(
    ("text", "oracle"),
    [
        (LISTED, ot.UserDefined([[1], [2.5], [3]], [0.7, 0.25, 0.05])),
        ("discrete, values: [0, 1]", ot.Bernoulli(0.5)),
        ("poisson, params: {mu: 2}", ot.Poisson(2)),
        ("poisson, params: {mu: 5000}", ot.Poisson(5000)),
        ("binom, params: {n: 20, p: 0.1}", ot.Binomial(20, 0.1)),
        ("geom, params: {p: 0.2}", ot.Geometric(0.2)),
        ("bernoulli, params: {p: 0.01}, maximum_of: 50", ot.Bernoulli(1 - 0.99**50)),
        (
            "poisson, params: {mu: 2}, truncate: [1, 3.5]",
            ot.UserDefined([[1], [2], [3]], [3, 3, 2]),
        ),
    ],
)
def test_each_value_owns_its_probability_out_to_seven_units(joint_of, text, oracle):
    inputs = joint_of(n=text)
    [marginal] = inputs.marginals
    assert marginal.mean == pytest.approx(oracle.getMean()[0])
    assert marginal.std == pytest.approx(oracle.getStandardDeviation()[0])

    @given(st.floats(-7, 7))
    def check(z):
        x = inputs.to_physical(np.array([[z]]))
        n, tail = x.item(), stats.norm.sf(abs(z))
        beyond = oracle.computeComplementaryCDF(n) if z > 0 else oracle.computeCDF(n - 0.25)
        assert beyond <= tail * 1.001 and tail <= (beyond + oracle.computePDF(n)) * 1.001
        assert inputs.to_physical(inputs.to_standard(x)) == x == inputs.settable(x)

    check()


def test_only_values_that_exist_can_be_set(joint_of):
    inputs = joint_of(n=LISTED, m="poisson, params: {mu: 2}, testable: [0.5, 4.9]")
    x = np.array([[-4, 0], [1.7, 2.4], [1.8, 2.6], [8.9, 4.8], [3, 70]])
    assert inputs.restricted
    assert inputs.settable(x).tolist() == [[1, 1], [1, 2], [2.5, 3], [3, 4], [3, 4]]
    assert inputs.central_point() == {"n": 1, "m": 2}
    assert inputs.to_physical(np.array([[40.0, -40]])).tolist() == [[3, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("discrete, values: [1, 2], probabilities: [0.5, 0.4]", "add up to 1, not 0.9"),
        ("discrete, values: [1, 2], probabilities: [70, 30]", "write 0.25 for 25%"),
        ("discrete, values: [1, 2], probabilities: [0,5, 0,5]", "4 for 2 values.*decimal point"),
        ("discrete, values: [1, 1]", "1 is listed twice"),
        ("discrete, values: [1]", "is a `constant`"),
        ("discrete, values: [1, 2], probabilities: [1, 0]", "distribution: constant"),
        ("discrete, values: [thin, thick]", r"values\[0\]: 'thin' is not a number"),
        ("discrete, values: [1, 2], step: 1", "only asked at its own values"),
        ("discrete, values: [1, 2, 3], testable: [1.5, 2.5]", "fewer than two"),
        ("discrete, values: [1, 2], truncate: [1.2, 1.8]", "no probability lies between"),
        ("poisson, params: {mu: 2, scale: 2}", "takes mu, loc"),
        ("poisson, params: {mu: -2}", "outside the range"),
        ("poisson, mean: 2", "under `params`"),
        ("zipf, params: {a: 1.5}", "Cut it with `truncate`"),
    ],
)
def test_refusals(joint_of, text, message):
    with pytest.raises(InvalidInputError, match=message):
        joint_of(n=text)
