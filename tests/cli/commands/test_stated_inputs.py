"""Conditional, discrete, fitted and dependent inputs through the commands."""

import csv
import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from scipy import stats

STUDY = """\
inputs:
  load: {distribution: normal, mean: 3*n, std: 1}
  n: {distribution: discrete, values: [0, 1, 2], probabilities: [0.7, 0.25, 0.05]}
  fc: {distribution: normal, fit: {file: cubes.csv, column: strength}}
  wind: {distribution: gev, loc: 3, scale: 0.5, xi: 0.15, maximum_of: 5}
copula:
  - {type: clayton, inputs: [n, wind], kendall: 0.3}
limit_state: {expression: fc - 2*n - load}
noise: {sigma: 0.1}
initial: 20
K: 10
budget: 30
"""
CUBES = 18 + 2 * stats.norm.ppf((np.arange(20) + 0.5) / 20)
MEANS = 5 * np.arange(3) - CUBES.mean()
EXACT = stats.norm.cdf(MEANS / np.hypot(1, CUBES.std())) @ [0.7, 0.25, 0.05]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.yaml").write_text(STUDY)
    Path("cubes.csv").write_text("strength\n" + "\n".join(map(str, CUBES)))


def codes(document):
    return [warning["code"] for warning in document["warnings"]]


def test_check_tries_values_that_exist_and_draws_the_inputs(noisyrel):
    document = noisyrel("check", "study.yaml", "--json", "--plot", "inputs.svg").json
    assert document["run"]["x"]["n"] == document["run"]["x"]["load"] == 0
    assert document["inputs"]["load"]["mean"] == pytest.approx(3 * 0.35, abs=0.01)
    assert codes(document) == ["unused_input", "small_sample", "beyond_sample"]
    picture = Path("inputs.svg").read_text()
    for title in ("The fit of fc", "n and load", "n and wind", "Most likely failure point"):
        assert title in picture
    assert noisyrel("check", "study.yaml", "--plot", "inputs.doc").status == 2


def test_check_says_which_tail_is_bounded(noisyrel):
    scipy_sign = "inputs.wind={distribution: genextreme, params: {c: 0.15, loc: 3, scale: 0.5}}"
    said = noisyrel("check", "study.yaml", "--no-run", "--set", scipy_sign)
    assert "c = 0.15 is ξ = -0.15, and the upper tail is bounded at 6.3333" in said.out
    assert "bounded_tail" in said.err and "`xi: 0.15`" in said.err
    said = noisyrel("check", "study.yaml", "--no-run", "--set", "copula.0.rotation=180")
    assert "upper tail is heavy, and the lower tail is bounded at -0.33333" in said.out
    assert "high extremes come together" in said.out
    assert "bounded_tail" not in said.err


def test_the_schema_takes_the_study(noisyrel):
    jsonschema.validate(yaml.safe_load(STUDY), json.loads(noisyrel("schema").out))


def test_a_run_is_right_and_reports_once_its_table_has_gone(noisyrel):
    result = noisyrel("run", "study.yaml", "--json").json
    assert result["pf"] == pytest.approx(EXACT, rel=0.15)
    # Twenty cubes leave Pf far less certain than its interval, and nothing else is at fault.
    assert [w["code"] for w in result["warnings"] if w["disqualifying"]] == ["sample_error"]
    assert result["pf_predictive"] > 2 * result["pf"]
    assert {"small_sample", "beyond_sample"} <= set(codes(result))
    assert result["failure_regions"][0]["point"]["n"] == 2
    folder = Path("runs/study/seed-1")
    with (folder / "design.csv").open() as table:
        assert {float(row["n"]) for row in csv.DictReader(table)} == {0, 1, 2}
    Path("cubes.csv").unlink()
    stated = "inputs.fc={distribution: normal, mean: 18.5, std: 2}"
    likelier = "inputs.n.probabilities=[0.5, 0.3, 0.2]"
    asked = noisyrel("whatif", folder, "--set", stated, "--set", likelier, "--json").json
    exact = stats.norm.cdf((5 * np.arange(3) - 18.5) / 5**0.5) @ [0.5, 0.3, 0.2]
    assert asked["pf"] == pytest.approx(exact, rel=0.15)
    assert "small_sample" not in codes(asked)
    assert "beyond_sample" in codes(noisyrel("whatif", folder, "--set", likelier, "--json").json)
    assert noisyrel("report", str(folder)).status == 0
    page = (folder / "report.html").read_text()
    for words in ("The fit of fc", "depends on n", "Clayton on n, wind", "20 values of strength"):
        assert words in page
    assert "The inputs are independent" not in page
