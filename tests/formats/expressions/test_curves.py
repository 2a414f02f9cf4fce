"""Formulas of arrays, against numpy on one run at a time."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from noisyrel import Curve
from noisyrel.formats.expressions.expression import parse_expression

FORMULAS = {
    "f - max(a)": lambda a, s, f: f - a.max(),
    "min(f * a) + mean(a**2) - sum(abs(a))": lambda a, s, f: (
        (f * a).min() + (a**2).mean() - abs(a).sum()
    ),
    "max(a, f, 0)": lambda a, s, f: np.maximum(a, max(f, 0)),
    "a - mean(a) + max(f) + mean(f, 3)": lambda a, s, f: a - a.mean() + f + (f + 3) / 2,
    "at(a * f, 0.3)": lambda a, s, f: np.interp(0.3, s, a * f),
    "at(a, f)": lambda a, s, f: np.interp(f, s, a, np.nan, np.nan),
    "at(a, abs(a) / 100)": lambda a, s, f: np.interp(abs(a) / 100, s, a),
    "where(a > f, a, f)": lambda a, s, f: np.where(a > f, a, f),
}


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(2, 4))
def test_a_batch_gives_what_numpy_gives_for_each_run(seed, runs, size):
    rng = np.random.default_rng(seed)
    a, f = rng.normal(size=(runs, size)), rng.uniform(-0.3, 1.3, runs)
    steps = np.r_[0, np.sort(rng.random(size - 2)), 1]
    for text, truth in FORMULAS.items():
        formula = parse_expression(text, ["a", "f"])
        expected = np.array([truth(a[row], steps, f[row]) for row in range(runs)])
        batch = formula({"a": Curve(a, steps), "f": f})
        single = formula({"a": Curve(a[0], steps), "f": float(f[0])})
        if expected.ndim == 2:
            assert batch.coordinate.tolist() == steps.tolist()
            batch, single = batch.values, single.values
        np.testing.assert_allclose(batch, expected, atol=1e-12, strict=True)
        np.testing.assert_allclose(single, expected[0], atol=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("at(a, 3.5)", "asks for 3.5, outside the array's 3 values at 1 to 3"),
        ("at(f, 1)", "take: all"),
        ("max(a + b)", "different coordinates"),
    ],
)
def test_a_misuse_has_no_value_and_says_why(text, words):
    values = {"a": Curve([1, 2, 4]), "b": Curve([1, 2, 4], [0, 1, 2]), "f": 1.0}
    formula = parse_expression(text, values)
    assert np.isnan(formula(values))
    assert words in str(formula.fault(values))


def test_the_rounded_end_of_a_coordinate_is_inside():
    formula = parse_expression("at(T, 30) + erfinv(erf(0.5)) + erfcinv(erfc(0.25))", ["T"])
    assert formula({"T": Curve([0, 7], [0, 29.999999])}) == pytest.approx(7.75)
