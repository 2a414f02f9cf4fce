"""Which inputs a model reads, and so which ones a surrogate learns."""

import pytest

from noisyrel.errors import InvalidInputError
from noisyrel.inputs.joint import JointInputs
from noisyrel.models.build import build_model
from noisyrel.models.likely_slips import find_slips, suggest_reads
from noisyrel.study.dump import dump_study
from noisyrel.study.load import study_from_text

INPUTS = """\
inputs:
  P: {distribution: normal, mean: 1, std: 1}
  fw: {distribution: normal, mean: 5, std: 1}
  b: {distribution: constant, value: 2}
  h: {distribution: normal, mean: 3, std: 1}
"""
EVERY = ["P", "fw", "b", "h"]
CHECKED = "outputs: [s], criteria: {strength: fw - s}"
FUNCTION = f"{INPUTS}limit_state: {{python: model.py:f, {CHECKED}}}"
FORMULA = INPUTS + (
    "limit_state: {let: {A: b*h}, outputs: {s: P/A}, criteria: {strength: fw - s, other: 9 - s}}\n"
)


@pytest.mark.parametrize(
    ("model", "read"),
    [
        ("let: {A: b*h, idle: fw}, expression: A - P", ["P", "b", "h"]),
        ("outputs: {r: h, s: P/r}, expression: fw - s", ["P", "h"]),
        ("criteria: {one: fw - P, two: h - P}", ["P", "fw", "h"]),
        (f"external: true, {CHECKED}", EVERY),
        (f"external: true, reads: [h, P], {CHECKED}", ["P", "h"]),
        (f"external: true, reads: [], {CHECKED}", []),
        ("command: 'echo {{P}}'", EVERY),
        ("command: 'echo {{P}} {{seed}}', reads: P", ["P"]),
    ],
)
def test_what_a_model_reads_survives_storing(load, model, read):
    study = load(f"{INPUTS}limit_state: {{{model}}}")
    stored = study_from_text(dump_study(study), study.path, check_files=False)
    assert study.read_names == stored.read_names == read


@pytest.mark.parametrize(
    ("source", "read"),
    [
        ("def f(h, P, *, b, seed): pass", ["P", "b", "h"]),
        ("def f(P, h, b, fw): pass", EVERY),
        ("def f(P, **others): pass", EVERY),
        ("@cache\ndef f(P, b, h): pass", EVERY),
        ("def f(P, b, h): pass\nf = wrapped(f)", EVERY),
        ("from solver import f", EVERY),
        ("def f(P, b, h) pass", EVERY),
    ],
)
def test_a_functions_parameters_are_known_without_its_file(load, tmp_path, source, read):
    (tmp_path / "model.py").write_text(f"{source}\nraise SystemExit")
    study = load(FUNCTION)
    (tmp_path / "model.py").write_text("def f(fw): pass")
    stored = study_from_text(dump_study(study), study.path, check_files=False)
    assert study.read_names == stored.read_names == read


@pytest.mark.parametrize(
    ("source", "keys"),
    [
        ("def f(P, b, h): return {'s': P / b / h}", {}),
        ("import functools\n@functools.cache\ndef f(P, b, h): return {'s': P / b / h}", {}),
        ("def f(**x): return {'s': len(x) / 6}", {"limit_state.reads": ["P", "b", "h"]}),
    ],
)
def test_a_function_gets_only_what_it_reads(load, tmp_path, source, keys):
    (tmp_path / "model.py").write_text(source)
    model = build_model(load(FUNCTION, keys))
    assert model.evaluate({"P": 3, "fw": 5, "b": 2, "h": 3}, 1, tmp_path).g == 4.5


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        ("def f(P, b, h, fw=1): pass", {"limit_state.reads": "P, b, h"}, "reads: lacks fw"),
        ("f = lambda P, b, h, fw=1: 0", {"limit_state.reads": "P, b, h"}, "takes fw, which"),
        ("def f(P, b, H=3): pass", {}, "has no parameter h"),
    ],
)
def test_a_default_never_stands_in_for_an_input(load, tmp_path, source, keys, message):
    (tmp_path / "model.py").write_text(source)
    with pytest.raises(InvalidInputError, match=message):
        build_model(load(FUNCTION, keys))


def test_a_solver_finds_only_what_it_reads_in_its_file(load, tmp_path):
    study = load(f"{INPUTS}limit_state: {{command: 'grep -c : inputs.json', reads: [P, h]}}")
    assert build_model(study).evaluate(dict.fromkeys(EVERY, 1), 1, tmp_path / "run").g == 2


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("external: true, reads: [p]", "reads: 'p' is not an input. Did you mean 'P'?"),
        ("let: {A: b*h}, expression: A - P, reads: [P]", "reads: lacks b, h,"),
        ("command: 'echo {{h}}', reads: [P]", "'{{h}}' is an input that `reads` does not list"),
        ("command: cat, templates: deck, reads: [P]", "in deck, line 2: '{{h:.3f}}' is an input"),
    ],
)
def test_a_wrong_list_is_refused(refusal, tmp_path, model, message):
    (tmp_path / "deck").write_text("{{P}}\n{{h:.3f}}\n")
    assert message in refusal(f"{INPUTS}limit_state: {{{model}}}")


@pytest.mark.parametrize(
    ("keys", "learns_outputs"),
    [
        ({}, True),
        ({"noise.sigma.s": 0.1}, True),
        ({"noise.sigma": 0.1}, False),
        ({"limit_state.binary": True}, False),
        ({"method": "paper"}, False),
        ({"method": "paper", "target": {"beta": 3, "of": "each"}}, True),
    ],
)
def test_whether_outputs_are_learned(load, keys, learns_outputs):
    assert load(FORMULA, keys).learns_outputs == learns_outputs


def test_g_as_one_number_also_depends_on_the_inputs_of_the_system(load):
    assert load(FORMULA).learned_names(folded=False) == ["P", "h"]
    assert load(FORMULA).learned_names(folded=True) == ["P", "fw", "h"]
    assert load(FORMULA, {"limit_state.system": "other"}).learned_names(folded=True) == ["P", "h"]
    only_constants = load(FORMULA, {"limit_state.outputs.s": "b"})
    assert only_constants.learned_names(folded=False) == ["P", "fw", "h"]


def test_reads_is_suggested_for_a_command_without_some_placeholders(load):
    model = "command: 'solve {{P}} {{b}}', outputs: {s: {pattern: (.+)}}, expression: fw - s"
    study = load(f"{INPUTS}limit_state: {{{model}}}")
    assert "holds fw, h. Unless" in suggest_reads(study)["reads"]
    assert "`reads: [P, b]`" in suggest_reads(study)["reads"]
    listed = load(f"{INPUTS}limit_state: {{{model}, reads: [P, b]}}")
    assert not suggest_reads(listed)
    for each in (study, listed):
        assert " h" in (slip := find_slips(each, JointInputs(each))["unused_input"])
        assert "fw" not in slip
