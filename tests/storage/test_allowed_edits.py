import shutil
from pathlib import Path

import pytest

import noisyrel
from noisyrel.runs.snapshot import snapshot
from noisyrel.storage.open_run import open_run

SOLVER = {"command": "sh solve.sh {{study_dir}}/log", "templates": ["deck"]}


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("limit_state.expression", "3 - a"),
        ("noise.sigma", 0.2),
        ("initial", 9),
        ("method", "paper"),
        ("K", 4),
    ],
)
def test_an_edit_that_does_not_fit_is_refused_by_its_key(project, key, value):
    copula = {"type": "gaussian", "correlation": [["a", "b", 0.1]]}
    project.write_study(limit_state={"expression": "2 - a"}, noise={"sigma": 0.1}, copula=copula)
    noisyrel.run(project.study)
    before = {file: file.read_bytes() for file in project.folder.iterdir()}
    with pytest.raises(noisyrel.InvalidInputError, match=rf"{key}.*has changed.*--fresh"):
        noisyrel.run(project.load(**{key: value}), same_model=True)
    assert {file: file.read_bytes() for file in project.folder.iterdir()} == before


def test_harmless_edits_update_the_result_without_the_model(project):
    first = noisyrel.run(project.study)
    model = project.root / "model.py"
    model.write_text("# Checked.\n" + model.read_text())
    edits = {"reference.pf": 0.02, "inputs.a.unit": "m", "limit_state.retries": 2, "budget": 2}
    second = noisyrel.run(project.load(**edits, description="For the port.\nSecond issue."))
    assert snapshot(second.folder).study.description == "For the port.\nSecond issue."
    assert (second.pf, second.evaluations, second.reference_pf) == (first.pf, 12, 0.02)
    assert len(project.calls) == 12


def test_the_batch_size_may_change_for_the_batches_to_come(project):
    noisyrel.run(project.study)
    noisyrel.run(project.load(K=3, budget=7))
    assert [row["iteration"] for row in project.table()[8:]] == list("1122333")


def test_an_edited_model_needs_the_users_word(project):
    noisyrel.run(project.study)
    project.write_model("unused = 1")
    with pytest.raises(noisyrel.InvalidInputError, match=r"model\.py has changed.*--same-model"):
        noisyrel.run(project.load(budget=6))
    assert noisyrel.run(project.load(budget=6), same_model=True).evaluations == 14
    assert noisyrel.run(project.load(budget=6)).evaluations == 14
    assert len(project.calls) == 14


@pytest.mark.parametrize("name", ["deck", "solve.sh"])
def test_a_solvers_files_are_watched_but_not_its_log(project, name):
    project.write_study(limit_state=SOLVER, budget=0)
    Path("deck").write_text("{{a}}\n")
    Path("solve.sh").write_text('echo ran >> "$1"; cat deck\n')
    noisyrel.run(project.study)
    assert noisyrel.run(project.study).evaluations == 8
    Path(name).write_text("{{b}}\n")
    with pytest.raises(noisyrel.InvalidInputError, match=f"{name} has changed"):
        noisyrel.run(project.study)


def test_data_counts_by_its_values(project):
    rows = "a,b,g\n0,0,2\n1,1,1.2\n2,0,0\n3,1,-0.8\n"
    Path("data.csv").write_text(rows)
    project.write_study(data="data.csv", initial=0, budget=2)
    noisyrel.run(project.study)
    Path("data.csv").write_text(rows.replace(",", ";"), encoding="utf-16")
    assert noisyrel.run(project.study).evaluations == 6
    Path("data.csv").write_text(rows + "0,1,2.2\n")
    with pytest.raises(noisyrel.InvalidInputError, match=r"data.*rows have changed.*--fresh"):
        noisyrel.run(project.study)


def test_data_alone_is_analysed_again_when_it_grows(project):
    project.write_study(data="data.csv", initial=0, budget=0)
    for count in (5, 6):
        Path("data.csv").write_text(
            "a,b,g\n" + "".join(f"{a},{a % 2},{2 - a}\n" for a in range(count))
        )
        assert noisyrel.run(project.study).evaluations == count


def test_a_project_may_move(project, tmp_path_factory):
    noisyrel.run(project.study)
    moved = shutil.copytree(project.root, tmp_path_factory.mktemp("moved") / "project")
    with open_run(noisyrel.load_study(moved / "study.yaml"), moved / "runs" / "study") as run:
        assert run.state.finished


def test_an_edited_helper_of_the_model_is_noticed(project):
    project.write_study(budget=0)
    project.write_model("import helper_of_a")
    Path("helper_of_a.py").write_text("LIMIT = 2\n")
    noisyrel.run(project.study)
    Path("helper_of_a.py").write_text("LIMIT = 1002\n")
    with pytest.raises(noisyrel.InvalidInputError, match=r"helper_of_a\.py has changed"):
        noisyrel.run(project.study)
