import ast
import math
import operator
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from noisyrel.errors import InvalidInputError
from noisyrel.formats.expressions.expression import parse_expression


def value(text, let=None, **values):
    values = values or {"x": 2.0, "y": -3.0}
    return parse_expression(text, values, let)(values)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + x*y - 8/x/2", -7),
        ("-x**2", -4),
        ("-x^2 + 2*x^3", 12),
        ("x^3^2", 512),
        ("x**-1 * 4", 2),
        ("x - -y", -1),
        ("y**4 + y**3", 54),
        ("1e1 + .5 + 5. + 1.5D2 + 1_000 + 010", 1175.5),
        ("x² − y × 2 ÷ 3 + x⁻¹ – 1", 5.5),
        ("2*pi - π", math.pi),
        ("log(exp(x)) + ln(1) + log10(1000) + sqrt(abs(y)*3)", 8),
        ("atan2(1, 1) + asin(1) + cos(pi)", 0.75 * math.pi - 1),
        ("gamma(5) + erf(0)", 24),
        ("min(x, y, 0, 7) + max(x)", -1),
        ("max(0,5*x) + where(x<y,1,0)", 10),
        ("where(y < 0 and x >= 2, 1, 5) + where(x == 1 or y ≠ -3, 10, 20)", 21),
        ("(x > 1)*4", 4),
        ("where(y > 0, sqrt(y), 1)", 1),
        ("where(y > 0 and log(y) > 1, 5, 1)", 1),
        ("+".join(["x"] * 20_000), 40_000),
    ],
    ids=lambda item: str(item)[:30],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("text", ["y**0.5", "min(1, sqrt(y))", "where(log(y) > 0, 1, 2)", "0/0"])
def test_an_undefined_value_stays_undefined(text):
    assert np.isnan(value(text))


def test_a_tower_of_powers_overflows_instead_of_hanging():
    assert value("9**9**9**9") == math.inf


def test_arrays_let_and_pickling():
    expression = parse_expression("b + 1", ["x", "y"], {"a": "2*x", "b": "a*a", "c": "y"})
    expression = pickle.loads(pickle.dumps(expression))
    assert expression({"x": np.arange(3), "y": 0}).tolist() == [1, 5, 17]
    assert expression.names == {"x", "a", "b"}
    assert value("7", x=np.zeros(3)).tolist() == [7, 7, 7]


def test_an_input_may_share_its_name_with_a_function_or_a_keyword():
    assert value("gamma(gamma) + lambda*E", gamma=4, E=2, **{"lambda": 3}) == 12
    assert value("\N{MICRO SIGN}", **{"\N{GREEK SMALL LETTER MU}": 3}) == 3


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("", "ends too early"),
        ("x +", "ends too early"),
        ("(x", "never closed"),
        ("x)", "never opened"),
        ("2x", "write '*'"),
        ("x(1 + y)", "write x*("),
        ("X", "Did you mean 'x'?"),
        ("e**x", "exp(1)"),
        ("sqr(x)", "Did you mean 'sqrt'?"),
        ("log(x, 10)", "takes 1 argument, not 2"),
        ("np.sqrt(x)", "plain names"),
        ("g = x", "right-hand side"),
        ("x <= y", "write R - S"),
        ("where(0 < x < 1, 1, 2)", "a < b and b < c"),
        ("x if y else 1", "where(condition"),
        ("1,5*x", "decimal point"),
        ("min(x - 0,5*y, y)", "decimal comma"),
        ("1e999", "too large"),
        ("__import__('os')", "quotation marks"),
        ("(" * 5000 + "x" + ")" * 5000, "limit of 100 levels"),
        ("-" * 5000 + "x", "limit of 100 levels"),
        ("x**" * 5000 + "x", "limit of 100 levels"),
        ("x+" * 60_000 + "x", "limit of 100,000 characters"),
    ],
    ids=lambda item: item[:25],
)
def test_faults_name_their_remedy(text, remedy):
    with pytest.raises(InvalidInputError) as error:
        value(text)
    assert remedy in str(error.value)
    assert len(str(error.value)) < 400


def test_a_caret_points_at_the_fault():
    with pytest.raises(InvalidInputError) as error:
        value("x + " * 30 + "oops + 1")
    excerpt, caret = str(error.value).splitlines()[1:]
    assert excerpt[caret.index("^") :].startswith("oops")


OPERATIONS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


def as_python_groups_it(node):
    match node:
        case ast.BinOp(left, op, right):
            return OPERATIONS[type(op)](as_python_groups_it(left), as_python_groups_it(right))
        case ast.UnaryOp(_, operand):
            return -as_python_groups_it(operand)
        case ast.Name(name):
            return np.float64({"x": 2, "y": -3}[name])
    return np.float64(node.value)


FORMULAS = st.recursive(
    st.sampled_from(["x", "y", "0.5", "1.25"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner).map("".join),
        inner.map("({})".format),
        inner.map("-{}".format),
    ),
    max_leaves=8,
)


@given(FORMULAS)
def test_precedence_is_that_of_python(text):
    with np.errstate(all="ignore"):
        expected = as_python_groups_it(ast.parse(text, mode="eval").body)
    assert value(text) == pytest.approx(expected, rel=1e-9, nan_ok=True)


PIECES = [*"xy()+-*/^,.<=>!&|01e² ", "min(", "where(", "sqrt(", " and ", "pi", "1e308", "⁻"]


@given(st.lists(st.sampled_from(PIECES) | st.characters(), max_size=12).map("".join))
def test_any_text_gives_a_number_or_a_message(text):
    try:
        assert value(text).shape == ()
    except InvalidInputError as error:
        assert str(error).isprintable() or "^" in str(error)
