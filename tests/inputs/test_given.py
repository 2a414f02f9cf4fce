"""Conditional distributions against a thin slice of a large plain sample."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtri

from noisyrel.errors import InvalidInputError
from noisyrel.inputs.given import GivenInputs
from noisyrel.inputs.joint import JointInputs

POINTS = ndtri(stats.qmc.Sobol(3, rng=0).random_base2(16))
WAVE = {"distribution": "gumbel", "mean": 5, "std": 1}
COUNT = {"distribution": "discrete", "values": [4, 6, 7], "probabilities": [0.5, 0.4, 0.1]}
CHILD = {"distribution": "normal", "mean": "A", "std": "0.2*A"}
GRANDCHILD = {"distribution": "normal", "mean": "A - B", "std": 1}


def joint(make_study, copula=None, **inputs):
    inputs = {"A": WAVE, "B": dict(WAVE), "C": dict(WAVE)} | inputs
    return JointInputs(make_study(inputs=inputs, **({"copula": copula} if copula else {})))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"copula": {"correlation": [["A", "B", 0.6], ["B", "C", -0.5]]}},
        {"copula": {"correlation": [["A", "B", 0.8]]}, "B": COUNT},
        {"copula": {"type": "gumbel", "inputs": ["A", "B"], "kendall": 0.5}},
        {"copula": {"type": "student", "df": 3, "correlation": [["B", "C", 0.5]]}},
        {"B": CHILD, "C": GRANDCHILD},
        {"C": {"distribution": "normal", "mean": "2*B", "std": 1}},
    ],
)
def test_the_others_follow_the_given_input(make_study, keys):
    inputs = joint(make_study, **keys)
    plain = inputs.to_physical(POINTS)
    near = plain[np.abs(plain[:, 1] - 6) < 0.1]

    given = GivenInputs(inputs, "B", 6.0).to_physical(POINTS[:4096])

    assert (given[:, 1] == 6).all()
    for column in (0, 2):
        assert stats.ks_2samp(given[:, column], near[:, column]).statistic < 0.03


def test_what_cannot_be_conditioned_on_is_refused(make_study):
    with pytest.raises(InvalidInputError, match="given C cannot be computed"):
        GivenInputs(joint(make_study, B=CHILD, C=GRANDCHILD), "C", 0.0)
    with pytest.raises(InvalidInputError, match="B cannot be 5"):
        GivenInputs(joint(make_study, {"correlation": [["A", "B", 0.8]]}, B=COUNT), "B", 5.0)
