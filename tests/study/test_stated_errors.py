"""Formulas under `noise.sigma`, and constants with `precision: true`."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import noisyrel
from noisyrel.errors import InvalidInputError
from noisyrel.models.added_noise import AddedNoise
from noisyrel.models.outcome import Outcome
from noisyrel.reliability.direct import simulate_study
from noisyrel.runs.ask_and_tell import record
from noisyrel.storage.journal_records import read_state
from noisyrel.storage.open_run import open_run
from noisyrel.study.dump import dump_study

STUDY = """\
inputs:
  a: {distribution: normal, mean: 0, std: 1}
  n: {distribution: constant, value: 100, precision: true}
limit_state:
  external: true
  outputs: [k, k_se, other]
  let: {root: sqrt(n)}
  criteria: {critical: 2 - k}
noise: {sigma: {k: k_se + 1 / root, other: 0.5}, add: false}
initial: 4
"""
BENCHMARK = {
    "limit_state": {"outputs": {"k": "a"}, "expression": "2 - k"},
    "noise": {"sigma": {"k": "10 / sqrt(n)"}},
    "budget": 2,
}
TABLE = "a,n,k,k_se,other\n0,10,0.1,0.3,1\n1,1000,1.1,,1\n2,,1.9,0.1,1\n2,50,1.9,0.1,1\n"


def test_formulas_are_kept_apart_from_numbers(load):
    study = load(STUDY)
    assert (study.noise.numbers, study.precision_names) == ({"other": 0.5}, ["n"])
    assert {k: f({"k_se": 1, "n": 4}) for k, f in study.stated_errors().items()} == {"k": 1.5}
    assert load(dump_study(study)).noise == study.noise
    assert load(STUDY, {"noise.add": True}).stated_errors() == {}
    of_g = load(STUDY, {"limit_state": {"external": True}, "noise.sigma": "abs(g) / n"})
    assert of_g.stated_errors()["g"]({"g": -3, "n": 2}) == 1.5


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"noise.sigma.k": "k_sd"}, "noise.sigma.k.*k_se"),
        ({"noise.sigma.k": "5%"}, "noise.sigma.k"),
        ({"noise.sigma.k": -1}, "at least 0"),
        ({"noise.sigma.k": "abs(a)", "limit_state.reads": ["n"]}, "does not read"),
        ({"inputs.a.precision": True}, "only with a constant"),
        ({"inputs.a.std": "n / 100"}, "the distribution of a uses n"),
        ({"limit_state.criteria.critical": "root - k"}, "a criterion uses n"),
        ({"optimize": {"vary": {"n": [1, 9]}, "minimize": "n"}}, "`optimize.vary` uses n"),
    ],
)
def test_refusals(load, overrides, words):
    with pytest.raises(InvalidInputError, match=words):
        load(STUDY, overrides)


def test_each_row_keeps_its_precision_through_edits(project, load):
    Path("old.csv").write_text(TABLE)
    keys = {"data": "old.csv", "initial": 2}
    first, second = noisyrel.ask(study := load(STUDY, keys))
    Path("told.csv").write_text(f"id,n,k,k_se,other\n{first.id},7,1,,1\n{second.id},,1,0.2,1\n")
    assert record(study, Path("told.csv"), None, as_asked=False, correct=False) == (2, [])
    with open_run(load(STUDY, keys | {"inputs.n.value": 5000}), None):
        runs = read_state(project.journal)[0].evaluations
    assert [(run.point.x["n"], run.status) for run in runs] == [
        (n, "ok") for n in (10, 1000, 100, 50, 7, 100)
    ]
    assert [float(row["n"]) for row in project.table()] == [10, 1000, 100, 50, 7, 100]
    with pytest.raises(InvalidInputError, match="other values would pass"):
        noisyrel.ask(load(STUDY, keys | {"inputs.n.precision": False, "data": None, "initial": 3}))


def test_new_runs_are_made_at_the_edited_precision(project, load):
    noisyrel.run(load(STUDY, BENCHMARK))
    noisyrel.run(load(STUDY, BENCHMARK | {"inputs.n.value": 1e12, "budget": 4}))
    rows = project.table()
    assert [float(row["n"]) for row in rows] == [100] * 6 + [1e12] * 2
    errors = [abs(float(row["k"]) - float(row["a"])) for row in rows]
    assert max(errors[6:]) < 1e-4 < min(errors[:6])


def test_added_noise_has_the_level_of_its_formula(load):
    keys = {"limit_state": {"expression": "2 - a"}, "noise": {"sigma": "abs(g) / sqrt(n)"}}
    add = AddedNoise(load(STUDY, keys), None)
    g = [add(Outcome(6.0, "ok"), {"a": -4.0, "n": 4.0}, id).g for id in range(1000)]
    assert np.std(g) == pytest.approx(3, rel=0.1)
    study = load(STUDY, BENCHMARK)
    found = simulate_study(study, study.noise.sigma, 0.01, 100_000)
    assert found.noisy.pf == pytest.approx(norm.sf(2 / np.sqrt(2)), rel=0.05)
