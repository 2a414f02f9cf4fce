"""A study's defaults, its overrides, and its way back to YAML."""

import pickle
from pathlib import Path

import pytest
from pydantic import ValidationError

from noisyrel.errors import InvalidInputError
from noisyrel.study.dump import dump_study
from noisyrel.study.examples import example_studies
from noisyrel.study.load import load_study
from noisyrel.study.overrides import parse_override

INPUTS = """\
inputs:
  R: {distribution: normal, mean: 5, std: 0.8}
  S: {distribution: normal, mean: 2, std: 0.6}
"""
STUDY = INPUTS + "limit_state: {expression: R - S}\n"
PROBLEMS = sorted((Path(__file__).parents[2] / "benchmarks" / "problems").glob("*.yaml"))


def test_defaults(load):
    study = load(STUDY)
    assert (study.name, study.initial, study.K, study.budget) == ("study", 10, 1, 200)
    assert (study.method, study.seed, study.surrogate.noise_ratio) == ("auto", 1, "estimate")
    assert study.noise is study.stop is study.learning_function is study.data is None


def test_the_first_design_grows_with_the_random_inputs_only(load):
    more = "".join(f"  x{i}: {{distribution: exponential, mean: 1}}\n" for i in range(6))
    constant = "  c: {distribution: constant, value: 1}\n"
    assert load(INPUTS + more + constant + "limit_state: {external: true}").initial == 16


def test_data_alone_needs_no_model(load, tmp_path):
    (tmp_path / "runs.csv").write_text("R,S,g\n5,2,3\n4,2,2\n4,3,1\n")
    study = load(INPUTS + "data: runs.csv")
    assert (study.limit_state.kind, study.initial, study.budget) == ("external", 0, 0)
    assert study.data == tmp_path / "runs.csv"


def test_a_study_is_frozen_and_survives_pickling(load):
    study = load(STUDY)
    with pytest.raises(ValidationError):
        study.budget = 1
    copy = pickle.loads(pickle.dumps(study))
    assert copy == study
    assert "study.yaml, line 3: inputs.S: why" in str(copy.invalid("inputs.S", "why"))


@pytest.mark.parametrize(("written", "meant"), [("U_N", "un"), ("U", "u"), ("EFF", "eff")])
def test_learning_functions_by_their_usual_names(load, written, meant):
    assert load(f"{STUDY}learning_function: {written}").learning_function == meant


def test_sigma_is_added_to_an_expression_unless_told_otherwise(load):
    assert load(STUDY + "noise: {sigma: 1}").noise.add is True
    assert load(STUDY + "noise: {sigma: 1, add: no}").noise.add is False


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a.b=1", 1),
        ("a.b = 1e-3", 0.001),
        ("a.b=paper", "paper"),
        ("a.b=null", None),
        ("a.b=[0, null]", ["0", None]),
        ("a.b=where(x == 1, 2, 3)", "where(x == 1, 2, 3)"),
    ],
)
def test_parse_override(text, value):
    assert parse_override(text) == ("a.b", value)


@pytest.mark.parametrize("text", ["budget", "budget=", "=1", "a..b=1", "a=[1"])
def test_a_malformed_override_is_refused(text):
    with pytest.raises(InvalidInputError):
        parse_override(text)


def test_overrides_add_replace_and_remove_keys(load):
    overrides = {"stop.tolerance": 0.2, "inputs.R.cov": 0.1, "noise.alpha": 0.01, "K": None}
    study = load(STUDY + "noise: {sigma: 1}\nK: 3", overrides)
    assert (study.stop.tolerance, study.K) == (0.2, 1)
    assert (study.noise.alpha, study.noise.sigma) == (0.01, None)
    assert study.inputs["R"].parameters == {"mean": 5, "std": 0.5}


def test_an_override_does_not_reach_through_an_alias(load):
    text = "inputs:\n  a: &a {distribution: exponential, mean: 1}\n  b: *a\n"
    study = load(text + "limit_state: {expression: a - b}", {"inputs.a.mean": 2})
    assert (study.inputs["a"].mean, study.inputs["b"].mean) == (2, 1)


def test_a_wrong_override_is_not_blamed_on_a_line_of_the_file(refusal):
    assert "command line: budget: must be at least 0" in refusal(STUDY, {"budget": -1})
    assert "Did you mean 'noise'?" in refusal(STUDY, {"nois.alpha": 0.1})
    assert "Did you mean 'budget'?" in refusal(STUDY, {"budgt": None})
    assert "K has no keys" in refusal(STUDY + "K: 1", {"K.x": 1})


@pytest.mark.parametrize("path", [*example_studies().values(), *PROBLEMS], ids=lambda p: p.stem)
def test_a_dumped_study_loads_the_same_from_another_folder(path, tmp_path):
    study = load_study(path)
    (tmp_path / "copy.yaml").write_text(dump_study(study), "utf-8")
    copy = load_study(tmp_path / "copy.yaml")
    assert copy.model_dump(exclude={"folder"}) == study.model_dump(exclude={"folder"})
    assert list(copy.inputs) == list(study.inputs)


def test_a_dumped_study_loads_without_its_files_only_if_asked_to(load, tmp_path):
    (tmp_path / "model.py").touch()
    (tmp_path / "copy.yaml").write_text(
        dump_study(load(INPUTS + "limit_state: {python: model.py:g}"))
    )
    (tmp_path / "model.py").unlink()
    assert load_study(tmp_path / "copy.yaml", check_files=False).limit_state.kind == "python"
    with pytest.raises(InvalidInputError, match="there is no file"):
        load_study(tmp_path / "copy.yaml")


def test_every_key_of_a_command(load, tmp_path):
    (tmp_path / "beam.inp").write_bytes(b"** 20 \xb0C {{1, 2}, {3, 4}}\n{{ R:.6e }} {{seed}}\n")
    (tmp_path / "mesh").mkdir()
    model = load(
        INPUTS
        + r"""
limit_state:
  command: [solver, -n, 010, "{{S}}", "{{study_dir}}/x"]
  templates: beam.inp
  files: [mesh]
  outputs:
    u: {file: beam.dat, pattern: 'tip\s+(\S+)'}
  let: {limit: 0.05}
  expression: limit - abs(u)
  timeout: 1e2
  retries: 1
"""
    ).limit_state
    assert model.command == ("solver", "-n", "010", "{{S}}", "{{study_dir}}/x")
    assert (model.kind, model.templates, model.files) == ("command", ("beam.inp",), ("mesh",))
    assert (model.timeout, model.retries, model.outputs["u"].pattern) == (100, 1, r"tip\s+(\S+)")


def test_a_missing_study_is_named_with_its_likely_spelling(tmp_path):
    (tmp_path / "beam.yaml").touch()
    with pytest.raises(InvalidInputError, match=r"no such study file. Did you mean 'beam.yaml'"):
        load_study(tmp_path / "beam.yml")
    with pytest.raises(InvalidInputError, match="is a folder"):
        load_study(tmp_path)
