import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from noisyrel.inputs.joint import JointInputs
from noisyrel.surrogate.dataset import Range
from noisyrel.system.branches import split_criteria
from noisyrel.system.projection import nearest_root

OUTPUTS = ["a", "b", "c"]
POSITIVE = dict.fromkeys(OUTPUTS, Range(1.0, 2.0, 3.0))


@pytest.fixture(scope="module")
def split(make_study):
    def make(formula, ranges=POSITIVE, **keys):
        limit_state = {"external": True, "outputs": OUTPUTS, "expression": formula} | keys
        study = make_study(limit_state=limit_state)
        criteria = study.parse_criteria()
        return criteria, split_criteria(criteria, JointInputs.from_study(study), ranges)

    return make


@pytest.mark.parametrize(
    ("formula", "count"),
    [
        ("4 - max(a, b, c)", 3),
        ("4/max(a, b) - 1", 2),
        ("min(a, b) - 0.5", 2),
        ("max(a, b) - 0.5", 2),
        ("min(4 - a, max(3 - b, 3 - c))", 3),
        ("9 - max(a, b) - max(b, c)", 4),
        ("max(x0, x1) + 3 - a", 1),
        ("(max(a, b) - 2)**2 - 0.1", 1),  # rises and falls with the maximum
        ("3 - x0*max(a, b)", 1),
    ],
)
def test_branches_joined_by_their_gate_are_the_formula(formula, count, split):
    criteria, branches = split(formula)
    rng = np.random.default_rng(1)
    values = {name: rng.lognormal(0.5, 1, 999) for name in OUTPUTS}
    values |= {name: rng.standard_normal(999) for name in ("x0", "x1")}
    joined = branches.system.margin([branch.formula(values) for branch in branches.all])
    assert len(branches.all) == count
    assert joined == pytest.approx(criteria.g(values))


def test_a_maximum_is_found_through_let(split):
    _, branches = split("4 - worst", let={"worst": "max(a, 2*b)"})
    assert [branch.outputs for branch in branches.all] == [("a",), ("b",)]
    assert all(branch.is_linear for branch in branches.all)


def test_a_maximum_that_is_used_twice_is_split_once(split):
    _, branches = split("40 - worst - worst^3", let={"worst": "max(a, b, c)"})
    assert [branch.outputs for branch in branches.all] == [("a",), ("b",), ("c",)]


@pytest.mark.parametrize("entry", ["min({0} + {1}*b, {0} - {1}*c)", "{0} + min({1}*b, c)"])
@pytest.mark.parametrize("entries", [4, 8, 12, 40])
def test_the_branches_of_nested_let_grow_in_step_with_the_formula(entry, entries, split):
    let = {"v0": "a"} | {f"v{n}": entry.format(f"v{n - 1}", n) for n in range(1, entries + 1)}
    criteria, branches = split(f"v{entries} - 1", let=let)

    def length(formula):
        return len(formula.steps) + sum(map(len, formula.definitions.values()))

    assert len(branches.all) <= 4 * entries
    assert max(length(each.formula) for each in branches.all) <= length(criteria.formulas["g"])
    values = dict(zip(OUTPUTS, np.random.default_rng(1).normal(size=(3, 99)), strict=True))
    joined = branches.system.margin([branch.formula(values) for branch in branches.all])
    assert joined == pytest.approx(criteria.g(values))


def test_a_long_let_that_is_linear_is_known_to_be(split):
    let = {"v0": "a"} | {f"v{n}": f"(v{n - 1} + v{n - 1}) / 2" for n in range(1, 30)}
    assert split("3 - v29", let=let)[1].all[0].is_linear


@pytest.mark.parametrize("formula", ["a*b - 1", "3/a - 1", "3 - abs(a)", "3 - a**2", "exp(a) - 9"])
def test_a_curved_formula_is_not_taken_for_linear(formula, split):
    assert not split(formula)[1].all[0].is_linear


@pytest.mark.parametrize(
    "formula",
    [
        "5 + x0 - a",
        "1000*(5 + x0 - a)",
        "(5 + x0)/a - 1",
        "1 - (a/(5 + x0))**3",
        "log(5 + x0) - log(a)",
        "where(a > 5 + x0, -1, 1)",
    ],
)
@settings(max_examples=15, deadline=None, derandomize=True)
# Within the tolerance of a pole, which has no probability, the formula's own sign stands.
@given(value=st.floats(-3, -1e-3) | st.floats(1e-3, 15), x0=st.floats(-2, 2))
def test_the_root_and_the_side_depend_on_the_event_alone(formula, split, value, x0):
    branch = split(formula)[1].all[0]
    root = nearest_root(branch, np.array([[value]]), {"x0": np.array([x0])}, [POSITIVE["a"]])
    assert root.values[0, 0] == pytest.approx(5 + x0, abs=1e-6)
    assert root.normal[0, 0] < 0
    assert root.failed[0] == (value >= 5 + x0) or value == pytest.approx(5 + x0)


def test_the_nearer_of_two_roots_is_taken(split):
    branch = split("4 - abs(a)")[1].all[0]
    root = nearest_root(branch, np.array([[-3.0, 1.0, -5.0]]), {}, [POSITIVE["a"]])
    assert root.values[0] == pytest.approx([-4, 4, -4])
    assert root.failed.tolist() == [False, False, True]


@pytest.mark.parametrize("formula", ["a/b - 1", "a - b", "log(a/b)"])
def test_a_root_of_two_outputs_is_the_nearest_point(formula, split):
    branch = split(formula)[1].all[0]
    root = nearest_root(branch, np.array([[3.0], [1.0]]), {}, [POSITIVE["a"]] * 2)
    assert root.values[:, 0] == pytest.approx([2, 2], abs=1e-4)


def test_a_formula_that_never_fails_has_no_root(split):
    branch = split("1 + a**2")[1].all[0]
    root = nearest_root(branch, np.array([[0.0, 2.0]]), {}, [POSITIVE["a"]])
    assert not root.found.any()
    assert not root.failed.any()
