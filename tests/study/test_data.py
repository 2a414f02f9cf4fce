"""Tables of earlier runs: a column for each output, stale values of g, and copied rows."""

import pickle
import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import noisyrel
from noisyrel.storage.journal_records import read_state
from tests.intervals import nearly_holds

INPUTS = """\
inputs:
  R: {distribution: normal, mean: 10, std: 1}
  S: {distribution: normal, mean: 6, std: 1}
"""
DRIFTS = "outputs: [d1, d2], expression: '3 - max(d1, d2)'"
SOLVER = "command: x, outputs: {d1: {pattern: (.)}, d2: {pattern: (.), unit: mm}}, expression: d1"


def study(folder, table, model=None, more=""):
    (folder / "runs.csv").write_text(table)
    limit_state = f"limit_state: {{{model}}}\n" if model else ""
    (folder / "study.yaml").write_text(f"{INPUTS}{limit_state}data: runs.csv\n{more}")
    return noisyrel.load_study(folder / "study.yaml")


def grid(*formulas):
    noise = random.Random(1)
    points = [(r, s) for r in (7, 8, 9, 10) for s in (6, 7, 8, 9)]
    rows = [(r, s, *(f(r, s) + noise.gauss(0, 0.3) for f in formulas)) for r, s in points]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def test_g_is_computed_from_the_outputs_and_never_taken_from_a_stale_column(tmp_path):
    table = "R,S,d2,g,d1\n9,6,1,99,2\n8,6,4,99,2\n7,6,,99,2\n9,7,0,,0\n6,6,,99,\n"
    data = noisyrel.read_data(study(tmp_path, table, DRIFTS))
    for each in (data, pickle.loads(pickle.dumps(data))):
        _, g = each
        np.testing.assert_array_equal(g, [1, -1, np.nan, 3, np.nan])
        np.testing.assert_array_equal(each.outputs["d1"], [2, 2, 2, 0, np.nan])


@pytest.mark.parametrize(
    ("header", "model", "message"),
    [
        ("R,S,d1,g", DRIFTS, "no column named d2"),
        ("R,S,d1,drift", DRIFTS, "no column named d2"),
        ("R,S,d1,d2 [m]", SOLVER, "d2 is in 'm' here but in 'mm'"),
        ("R,S,d1,d2", "expression: 3 - d1", "(?s)unknown name 'd1'.*listed under `outputs`"),
    ],
)
def test_a_table_that_does_not_fit_the_outputs_is_refused(tmp_path, header, model, message):
    with pytest.raises(noisyrel.InvalidInputError, match=message):
        study(tmp_path, f"{header}\n" + grid(min, max), model)


def test_a_solvers_table_of_g_and_some_outputs_is_still_read(tmp_path):
    data = noisyrel.read_data(study(tmp_path, "R,S,d1,g\n1,1,0,5\n2,1,0,6\n3,1,0,7\n", SOLVER))
    assert (data[1].tolist(), data.outputs) == ([5, 6, 7], {})


def test_the_result_follows_the_formula_or_says_that_it_cannot(project):
    rows = grid(lambda r, s: s - r + 3, lambda r, s: -5.0, lambda r, s: 50.0)
    result = noisyrel.run(study(project.root, "R,S,d1,d2,g\n" + rows, DRIFTS))
    assert nearly_holds(result.pf_interval, norm.cdf(-4 / 2**0.5)) and result.pf_interval[1] < 0.05
    result = noisyrel.run(study(project.root, "R,S,g\n" + grid(lambda r, s: r - s), DRIFTS))
    assert "g_taken_as_given" in [warning["code"] for warning in result.warnings]


def test_a_table_pasted_twice_gives_the_result_of_one_and_a_note(project):
    rows = grid(lambda r, s: r - s)
    once = noisyrel.run(study(project.root, "R,S,g\n" + rows), out="once")
    twice = noisyrel.run(study(project.root, "R,S,g\n" + 2 * rows), out="twice")
    assert (twice.pf_interval, twice.noise_std) == (once.pf_interval, once.noise_std)
    assert twice.warnings[1:] == once.warnings
    assert "16 copies were left out" in twice.warnings[0]["message"]


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 1), st.sampled_from(["", 0, 1]))))
def test_each_distinct_row_is_kept_once_and_in_order(tmp_path_factory, rows):
    table = "R,S,g\n" + "".join(f"{r + 0.5},{s},{g}\n" for r, s, g in rows)
    loaded = study(tmp_path_factory.getbasetemp(), table, "expression: R - S", "initial: 3")
    x, g = noisyrel.read_data(loaded)
    kept = [
        (r - 0.5, s, "" if np.isnan(value) else value) for (r, s), value in zip(x, g, strict=True)
    ]
    assert kept == list(dict.fromkeys(rows))


def test_a_header_alone_is_named_as_the_cause_or_starts_from_nothing(project):
    with pytest.raises(noisyrel.InvalidInputError, match=r"no rows\. Add rows with results\.$"):
        study(project.root, "R,S,g\n")
    loaded = study(project.root, "R,S,g\n", "expression: R - S", "initial: 6\nbudget: 0")
    assert noisyrel.run(loaded).evaluations == 6


@pytest.mark.parametrize(
    "model",
    [
        "outputs: {g: R - S}",
        "outputs: {g: R, G: 'sqrt(S - 5.5)'}, expression: g - G",
        "criteria: {g: R - S, other: 9 - S}",
    ],
)
def test_a_design_reads_back_as_the_same_evidence(project, model):
    Path("first.yaml").write_text(f"{INPUTS}limit_state: {{{model}}}\nbudget: 0")
    folder = noisyrel.run("first.yaml").folder
    made = read_state(folder / "journal.jsonl")[0].evaluations
    data = noisyrel.read_data(study(project.root, (folder / "design.csv").read_text(), model))
    np.testing.assert_array_equal(data[1], np.array([run.g for run in made], float))
    assert set(data.outputs) == {name for run in made for name in run.outputs}
    for name, column in data.outputs.items():
        told = np.array([run.outputs.get(name) for run in made], float)
        np.testing.assert_array_equal(column, told)
