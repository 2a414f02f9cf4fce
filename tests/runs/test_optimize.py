"""`optimize` goes through the one loop: it resumes, is edited, asked, told and read back."""

import csv
import json
import shutil

import numpy as np
import pytest

import noisyrel
from noisyrel.cli.commands.report import report
from noisyrel.cli.display.result import print_result
from noisyrel.errors import InvalidInputError
from noisyrel.runs.snapshot import snapshot

# R - S is normal with the deviation 1, so that β = a + the mean of R - 5.
STUDY = """
name: member
inputs:
  a: {distribution: constant, value: 1}
  R: {distribution: normal, mean: 4, std: 0.6}
  S: {distribution: normal, mean: 5, std: 0.8}
limit_state: {expression: a + R - S}
target: {beta: 3}
optimize:
  vary: {a: [0, 5], R: [2, 7]}
  minimize: a^2 + 4 * R
budget: 24
K: 12
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("optimize") / "study.yaml"
    path.write_text(STUDY)
    return noisyrel.run(path, out=path.parent / "runs")


@pytest.fixture
def rerun(finished, tmp_path):
    """Go on from a copy of the finished run, under an edited study."""
    shutil.copytree(finished.folder, tmp_path / "seed-1")
    path = finished.folder.parents[1] / "study.yaml"
    return lambda changes: noisyrel.run(noisyrel.load_study(path, changes), out=tmp_path)


def test_the_result_is_that_of_the_optimum(finished, capsys):
    values, point = finished.optimum["values"], finished.failure_regions[0]["point"]

    assert values == pytest.approx({"a": 2, "R": 6}, abs=0.15)
    assert 28 <= finished.optimum["cost"] < 28.14
    assert finished.beta == pytest.approx(values["a"] + values["R"] - 5, abs=0.01)
    assert point["a"] == values["a"] and point["R"] == pytest.approx(values["R"] - 1.08, abs=0.05)
    assert [row["input"] for row in finished.importance] == ["S", "R"]
    assert [step["evaluations"] for step in finished.optimum["path"]] == [10, 22, 34]
    assert finished.target["verdict"] == "met" and finished.target["probability"] >= 0.95
    assert finished.sensitivity["R"]["dbeta_dmean"] == pytest.approx(1, abs=0.05)
    print_result(finished)
    assert f"optimum         a = {values['a']:.5g}, R = " in capsys.readouterr().out


@pytest.mark.parametrize("has_files", [True, False])
def test_a_snapshot_has_the_inputs_of_the_optimum(finished, tmp_path, has_files):
    folder = shutil.copytree(finished.folder, tmp_path / "copy")
    if not has_files:
        (folder / "result.json").unlink()
    run = snapshot(folder)
    values = finished.optimum["values"]

    assert run.result["optimum"] == finished.optimum
    assert run.inputs.central_point() == pytest.approx(values | {"S": 5})
    assert run.study.inputs["R"].mean == values["R"]
    on_limit_state = finished.beta * np.array([[-0.6, 0.8]])
    assert run.surrogate.mean(on_limit_state) == pytest.approx(0, abs=0.02)


def test_ask_and_tell_end_where_run_does(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "study.yaml"
    path.write_text(STUDY.replace("expression: a + R - S", "external: true"))
    with (finished.folder / "design.csv").open() as file:
        rows = {int(row["id"]): row for row in csv.DictReader(file)}
    while points := noisyrel.ask(path):
        assert all(point.x["a"] == float(rows[point.id]["a"]) for point in points)
        lines = [f"{p.id},{rows[p.id]['a']},{rows[p.id]['g']}" for p in points]
        (tmp_path / "told.csv").write_text("\n".join(["id,a,g", *lines]))
        result, *_ = noisyrel.tell(path, tmp_path / "told.csv")
    assert (result.optimum, result.pf) == (finished.optimum, finished.pf)


def test_another_target_needs_no_new_run(finished, rerun):
    result = rerun({"target.beta": 3.5})
    assert result.evaluations == finished.evaluations
    assert 30 <= result.optimum["cost"] < 30.2


def test_a_constant_that_was_varied_cannot_be_fixed_again(rerun):
    with pytest.raises(InvalidInputError, match=r"optimize\.vary\.a"):
        rerun({"optimize.vary.a": None})


def test_the_runs_serve_as_data_which_must_hold_the_varied_constants(finished, tmp_path):
    path = tmp_path / "study.yaml"
    path.write_text(STUDY.replace("budget: 24", "budget: 0\ndata: design.csv"))
    table = (finished.folder / "design.csv").read_text()
    (tmp_path / "design.csv").write_text(table)
    result = noisyrel.run(path, out=tmp_path)
    assert json.loads((result.folder / "result.json").read_text())["optimum"]["feasible"]
    assert 28 <= result.optimum["cost"] < 28.14

    (tmp_path / "design.csv").write_text(table.replace(",a,", ",other,", 1))
    with pytest.raises(InvalidInputError, match="no column named a"):
        noisyrel.load_study(path)


def test_questions_start_from_the_optimum_and_may_move_its_constants(finished):
    values = finished.optimum["values"]
    rounded = noisyrel.whatif(finished, {"inputs.a.value": 2.25, "inputs.S.std": 0.6})
    assert rounded["beta"] == pytest.approx((values["R"] - 2.75) / np.hypot(0.6, 0.6), abs=0.02)
    assert rounded["reliable"] and rounded["target"]["verdict"] == "met"
    assert not noisyrel.whatif(finished, {"inputs.a.value": -9})["reliable"]
    predicted = noisyrel.predict(finished, {"R": 6, "S": 7})["g"]["mean"]
    assert predicted == pytest.approx(values["a"] - 1, abs=0.01)


def test_the_report_shows_the_optimum_and_the_search(finished, tmp_path):
    report(finished.folder, tmp_path, None)
    page = (tmp_path / "report.html").read_text("utf-8")
    section = page.partition('<section id="optimum"')[2].partition("</section>")[0]

    assert "The cheapest design that meets the target" in section and "Mean of R" in section
    assert f"{finished.optimum['values']['a']:.5g}" in section
    assert "Cost" in (tmp_path / "convergence.svg").read_text("utf-8")
    assert (tmp_path / "optimum-path.png").exists()
