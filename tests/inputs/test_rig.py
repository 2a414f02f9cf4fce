"""`step` and `testable` move the points that are asked, and leave the distribution alone."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from noisyrel.errors import InvalidInputError


@pytest.mark.parametrize(
    ("text", "asked", "set_to"),
    [
        ("normal, mean: 25, std: 1, step: 0.1", [25.13, 24.96, -0.01], [25.1, 25, 0]),
        ("normal, mean: 25, std: 9, testable: [0, 40]", [-3, 7.77, 41], [0, 7.77, 40]),
        ("normal, mean: 1, std: 9, step: 0.1, testable: [0.3, 0.77]", [0, 5], [0.3, 0.7]),
        ("lognormal, mean: 1, std: 1, step: 0.5, testable: [0, null]", [0.01, 99.3], [0.5, 99.5]),
        ("uniform, lower: 0, upper: 10, step: 4", [0.1, 9.99, 10], [0, 8, 8]),
        ("normal, mean: 0, std: 1, truncate: [-1, 1.3], step: 0.5", [-0.9, 1.29], [-1, 1]),
    ],
)
def test_points_move_to_the_nearest_value_that_can_be_set(joint_of, text, asked, set_to):
    inputs = joint_of(L="constant, value: 3.33", a=text, b="normal, mean: 0, std: 1")
    assert inputs.restricted
    moved = inputs.settable(np.array([[3.33, value, 0.123] for value in asked]))
    assert moved.tolist() == [[3.33, value, 0.123] for value in set_to]


@pytest.mark.parametrize("step", ["0.1", "0.025", "3e-7", "250"])
def test_set_values_are_clean_decimals(joint_of, step):
    inputs = joint_of(a=f"normal, mean: 0, std: 1, step: {step}")

    @given(st.integers(-(10**6), 10**6), st.floats(-0.49, 0.49))
    def check(count, offset):
        [[value]] = inputs.settable(np.array([[(count + offset) * float(step)]])).tolist()
        assert Decimal(repr(value)) == count * Decimal(step)

    check()


def test_the_distribution_stays(joint_of):
    plain = joint_of(a="gumbel, mean: 5, std: 2")
    rigged = joint_of(a="gumbel, mean: 5, std: 2, step: 1, testable: [2, 8], characteristic: 0.98")
    u = np.linspace(-6, 6, 25)[:, None]
    assert np.array_equal(plain.to_physical(u), rigged.to_physical(u))
    assert not plain.restricted


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("normal, mean: 0, std: 1, step: 0", "step: must be greater than 0"),
        ("uniform, lower: 1, upper: 2, step: 5", "step: fewer than two of its multiples"),
        ("lognormal, mean: 1, std: 1, testable: [-5, 0]", "testable: the input only takes"),
        ("normal, mean: 0, std: 1, testable: [4, 1]", "testable: the low end"),
        ("normal, mean: 0, std: 1, characteristic: 5", "write 0.05 for 5%"),
        ("constant, value: 1, step: 1", "step: does not belong here"),
    ],
)
def test_refusals(joint_of, text, message):
    with pytest.raises(InvalidInputError, match=message):
        joint_of(a=text, b="normal, mean: 0, std: 1")
