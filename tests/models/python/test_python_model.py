import pickle
import sys

import numpy as np
import pytest

from noisyrel.errors import InvalidInputError, ModelFailureError
from noisyrel.models.build import build_model
from noisyrel.study.load import load_study

X = {"a": 5.0, "lambda": 2.0}
MANY = np.array([[5.0, 2.0], [1.0, 2.0]])


@pytest.fixture
def build(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def build(source, **keys):
        (tmp_path / "model.py").write_text(source)
        (tmp_path / "study.yaml").write_text(
            "inputs:\n"
            "  a: {distribution: normal, mean: 5, std: 1}\n"
            "  lambda: {distribution: constant, value: 2}\n"
            "limit_state: {python: model.py:g}\n"
        )
        overrides = {f"limit_state.{key}": value for key, value in keys.items()}
        return build_model(load_study(tmp_path / "study.yaml", overrides))

    return build


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "source",
    ["def g(lambda_, a, other=1): return a - lambda_", "def g(**x): return x['a'] - x['lambda']"],
)
def test_inputs_arrive_by_name(build, tmp_path, source, vectorized):
    model = pickle.loads(pickle.dumps(build(source, vectorized=vectorized)))
    assert model.evaluate(X, 1, tmp_path).g == 3
    assert model.evaluate_many(MANY).tolist() == [3, -1]


def test_a_module_beside_the_study_and_its_neighbour_can_be_imported(build, tmp_path):
    (tmp_path / "neighbour_of_model.py").write_text("def g(a, lambda_): return a * lambda_")
    assert build("from neighbour_of_model import g").evaluate(X, 1, tmp_path).g == 10
    assert build("", python="neighbour_of_model:g").evaluate(X, 1, tmp_path).g == 10


def test_an_edited_file_is_read_again(build, tmp_path):
    values = [build(f"def g(**x): return {n}").evaluate(X, 1, tmp_path).g for n in (1, 2)]
    assert values == [1, 2]


def test_the_seed_is_passed_and_a_retry_gets_another(build, tmp_path):
    source = "def g(seed, **x): return 1 / (seed - 7)"
    assert build(source).evaluate(X, 9, tmp_path).g == 0.5
    assert build(source).evaluate(X, 7, tmp_path).status == "crashed"
    assert build(source, retries=1).evaluate(X, 7, tmp_path).status == "ok"
    assert len(set(build(source).evaluate_many(MANY))) == 2


@pytest.mark.parametrize(
    ("body", "status", "detail"),
    [
        ("return 1 / 0", "crashed", "model.py, line 2: ZeroDivisionError"),
        ("raise SystemExit(1)", "crashed", "SystemExit"),
        ("return float('nan')", "nan", "gave nan"),
        ("return -float('inf')", "nan", "gave -inf"),
        ("pass", "no_output", "returned 'None'"),
        ("return x['a'] > 0", "no_output", "the margin g"),
        ("return (-1) ** 0.5", "no_output", "one real number"),
        ("return 1, 2", "no_output", "one real number"),
        ("return '1'", "no_output", "one real number"),
    ],
)
def test_the_models_faults_are_outcomes(build, tmp_path, body, status, detail):
    model = build(f"def g(**x):\n    {body}")
    outcome = model.evaluate(X, 1, tmp_path)
    assert (outcome.g, outcome.status) == (None, status)
    assert detail in outcome.detail
    assert np.isnan(model.evaluate_many(MANY)).all()


@pytest.mark.parametrize("body", ["return float(max(a))", "return 1 if a > 0 else 2"])
def test_a_function_that_is_not_really_vectorized_is_told_so(build, body):
    with pytest.raises(ModelFailureError, match="`vectorized: true`"):
        build(f"def g(a, lambda_): {body}", vectorized=True).evaluate_many(MANY)


def test_a_model_cannot_change_the_points_or_print_on_stdout(build, capfd):
    points = MANY.copy()
    build("def g(a, lambda_):\n a *= 2\n print('hi')\n return a", vectorized=True).evaluate_many(
        points
    )
    assert (points == MANY).all()
    assert capfd.readouterr() == ("", "hi\n")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("def gg(a): pass", "no function g. Did you mean 'gg'?"),
        ("def g(:", "SyntaxError"),
        ("import not_installed_anywhere", "Install it"),
        ("def g(A, lambda_): pass", "parameter A is not an input. Did you mean 'a'?"),
        ("def g(x): pass", "def f(a, lambda_)"),
        ("def g(a): pass", "has no parameter lambda"),
    ],
)
def test_a_wrong_function_is_refused_before_any_run(build, source, cause):
    with pytest.raises(InvalidInputError, match=r"line 4: limit_state\.python: ") as error:
        build(source)
    assert cause in str(error.value)


CHECKS = {"outputs": ["u", "M", "spare"], "criteria": {"sag": "4 - u", "bend": "a - M"}}


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "mapping", ["dict", "namedtuple('R', 'u M spare note')", "make_dataclass('R', NAMES)"]
)
def test_outputs_come_as_a_mapping(build, tmp_path, mapping, vectorized):
    source = (
        "from collections import namedtuple\nfrom dataclasses import make_dataclass\n"
        f"NAMES = ['u', 'M', 'spare', 'note']\nR = {mapping}\n"
        "def g(a, lambda_): return R(u=a, M=lambda_, spare=2 * a, note='text')"
    )
    model = pickle.loads(pickle.dumps(build(source, vectorized=vectorized, **CHECKS)))
    outcome = model.evaluate(X, 1, tmp_path)
    assert (outcome.g, outcome.outputs) == (-1, {"u": 5, "M": 2, "spare": 10})
    many = {name: values.tolist() for name, values in model.outputs_many(MANY, 1).items()}
    assert many == {"u": [5, 1], "M": [2, 2], "spare": [10, 2]}
    assert model.evaluate_many(MANY).tolist() == [-1, -1]


@pytest.mark.parametrize(
    ("others", "status", "detail"),
    [
        ("M=1", "ok", ""),
        ("M=1, spare='text'", "ok", ""),
        ("m=1", "no_output", "no output M. Did you mean 'm'?"),
        ("M=None", "no_output", "gave 'None' for M"),
        ("M=[[1, 2], [3, 4]]", "no_output", "one real number"),
        ("M=float('inf')", "nan", "M is inf"),
    ],
)
def test_a_faulty_output_leaves_the_others(build, tmp_path, others, status, detail):
    model = build(f"def g(a, lambda_): return dict(u=a, {others})", **CHECKS)
    outcome = model.evaluate(X, 1, tmp_path)
    assert (outcome.status, outcome.outputs["u"]) == (status, 5)
    assert detail in outcome.detail
    many = model.outputs_many(MANY)
    assert many["u"].tolist() == [5, 1]
    assert np.isnan(many["spare"]).all()
    assert np.isnan(model.evaluate_many(MANY)).all() == (status != "ok")


def test_one_bad_point_among_arrays_leaves_the_rest(build):
    source = "def g(a, lambda_): return {'u': a, 'M': [float('inf'), 0]}"
    model = build(source, vectorized=True, **CHECKS)
    np.testing.assert_equal(model.outputs_many(MANY)["M"], [np.nan, 0])
    np.testing.assert_equal(model.evaluate_many(MANY), [np.nan, 1])


@pytest.mark.parametrize(
    ("value", "keys", "remedy"),
    [("{'u': a, 'M': a}", {}, "Add `outputs: [u, M]`"), ("a", CHECKS, "Return a mapping")],
)
def test_the_function_and_the_study_must_agree_on_outputs(build, tmp_path, value, keys, remedy):
    model = build(f"def g(a, lambda_): return {value}", vectorized=True, **keys)
    assert remedy in model.evaluate(X, 1, tmp_path).detail
    with pytest.raises(ModelFailureError) as error:
        model.evaluate_many(MANY)
    assert remedy in str(error.value)
