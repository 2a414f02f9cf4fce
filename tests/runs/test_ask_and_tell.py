import json
import subprocess
from pathlib import Path

import pytest

import noisyrel
from noisyrel.runs.ask_and_tell import ask, tell

FOUR_BRANCH = (
    "min(3 + 0.1*(a - b)*(a - b) - (a + b)/sqrt(2), 3 + 0.1*(a - b)*(a - b) + (a + b)/sqrt(2),"
    " a - b + 6/sqrt(2), b - a + 6/sqrt(2))"
)
CAMPAIGN = r"""
set -e
while noisyrel ask study.yaml > points.csv && [ "$(wc -l < points.csv)" -gt 1 ]; do
    awk -F, 'function min(p, q) { return p < q ? p : q }
        NR == 1 { print $0 ",g"; next }
        { a = $2; b = $3; c = 3 + 0.1*(a - b)*(a - b); s = (a + b)/sqrt(2); t = 6/sqrt(2)
          printf "%s,%.17g\n", $0, min(min(c - s, c + s), min(a - b + t, b - a + t)) }
    ' points.csv > results.csv
    noisyrel tell study.yaml results.csv
done
"""


@pytest.fixture
def study(project):
    project.write_study(limit_state={"external": True})
    return project.load()


def told(study, text):
    Path("told.csv").write_text(text)
    return tell(study, Path("told.csv"))


def answers(points):
    return "id,g\n" + "".join(f"{point.id},{2 - point.x['a']!r}\n" for point in points)


def test_a_shell_script_of_ask_and_tell_gives_the_pf_of_run(project):
    noise = {"sigma": 0.36, "add": True}
    project.write_study(limit_state={"external": True}, noise=noise, initial=10, K=5, budget=5)
    subprocess.run(["sh", "-c", CAMPAIGN], check=True)
    direct = noisyrel.run(project.load(limit_state={"expression": FOUR_BRANCH}), out="direct")
    assert project.table() == project.table(folder=direct.folder)
    assert json.loads((project.folder / "result.json").read_text())["pf"] == direct.pf


def test_parts_in_any_order_end_as_the_whole_does(project, study):
    while points := ask(study):
        assert ask(study) == points
        before = len(project.table()) if points[0].iteration else 0
        result, new, waiting = told(study, answers(points[:0:-1]))
        assert (new, waiting, ask(study)) == (len(points) - 1, points[:1], points[:1])
        assert (result.evaluations, result.finished) == (before + new, False)
        assert int(project.table("history.csv")[-1]["evaluations"]) == len(project.table())
        result, new, _ = told(study, answers(points))
        assert new == 1
    direct = noisyrel.run(project.load(limit_state={"expression": "2 - a + 0*b"}), out="direct")
    assert (result.finished, result.pf) == (True, direct.pf)
    assert noisyrel.run(study) == result
    assert [point.id for point in ask(project.load(budget=5))] == [13]


def test_recording_alone_leaves_no_stale_result_and_ends_as_telling_does(project, study):
    told(study, answers(ask(study)))
    while points := ask(study):
        Path("told.csv").write_text(answers(points))
        command = "noisyrel tell study.yaml told.csv --record-only --json"
        printed = subprocess.run(command.split(), check=True, capture_output=True).stdout
        assert json.loads(printed) == {"recorded": len(points), "waiting": 0}
        assert not (project.folder / "result.json").exists()
        assert int(project.table()[-1]["id"]) == points[-1].id
    direct = noisyrel.run(project.load(limit_state={"expression": "2 - a + 0*b"}), out="direct")
    assert json.loads((project.folder / "result.json").read_text())["pf"] == direct.pf


def test_telling_twice_changes_nothing(project, study):
    text = answers(ask(study))
    told(study, text)
    before = {file: file.read_bytes() for file in project.folder.iterdir()}
    assert told(study, text)[1] == 0
    assert {file: file.read_bytes() for file in project.folder.iterdir()} == before


def test_an_empty_cell_waits_and_a_marked_one_has_failed(project, study):
    ask(study)
    result, _, waiting = told(study, "id,g,status\n1,0.5,\n2,,\n3,failed,\n4,,rig broke\n5,NaN,\n")
    assert [point.id for point in waiting] == [2, 6, 7, 8]
    assert [row["status"] for row in project.table()] == ["ok", "failed", "rig broke", "failed"]
    assert (result.pf, result.reliable, result.failed_evaluations) == (None, False, 3)


def test_a_formula_without_its_measurement_does_not_use_up_the_point(study):
    ask(study)
    assert told(study, "id,g\n1,#N/A\n2,#DIV/0!\n3,-\n")[1] == 0
    result, new, _ = told(study, "id,g,status\n1,0.5,\n2,0.7,\n3,-,rig broke\n")
    assert (new, result.evaluations, result.failed_evaluations) == (3, 2, 1)


def test_a_status_stays_text_in_a_spreadsheet(project, study):
    ask(study)
    told(study, "id,g,status\n1,,=1+1\n")
    assert project.table()[0]["status"] == "'=1+1"


def test_inputs_may_come_back_rounded(study):
    rows = "".join(f"{p.id};{p.x['a']:.2f};{p.x['b']:.2E};1\n" for p in ask(study)[:2])
    assert told(study, "ID;A;B;G\n" + rows.replace(".", ","))[1] == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,g\n2,1\n1,0.6\n", "line 3.*told as 0.5, and now as 0.6"),
        ("id,g\n2,1\n1,failed\n", "told as 0.5, and now as failed"),
        ("id,g\n2,1\n2,3\n", "line 3.*point 2"),
        ("id,g\n2,1\n99,1\n", "no point 99"),
        ("id,g\n2.5,1\n", "no point 2.5"),
        ("id,a,g\n2,77,1\n", "column a: 77, but point 2 was asked for at"),
        ("id,g\n2,1\n3,1 kN\n", "line 3, column g"),
    ],
)
def test_a_table_with_a_fault_is_refused_whole(project, study, text, message):
    ask(study)
    told(study, "id,g\n1,0.5\n")
    journal = project.journal.read_bytes()
    with pytest.raises(noisyrel.InvalidInputError, match=message):
        told(study, text)
    assert project.journal.read_bytes() == journal


def test_points_that_were_handed_out_still_wait_after_an_edit(project, study):
    first = ask(study)
    edited = project.load(**{"inputs.a.mean": 5})
    assert ask(edited) == first
    assert ask(edited, fresh=True)[0].x["a"] == pytest.approx(first[0].x["a"] + 5)


def test_each_command_points_to_the_right_one(project, study):
    with pytest.raises(noisyrel.InvalidInputError, match="noisyrel ask"):
        noisyrel.run(study)
    with pytest.raises(noisyrel.InvalidInputError, match="noisyrel ask"):
        told(study, "id,g\n1,1\n")
    with pytest.raises(noisyrel.InvalidInputError, match="noisyrel run"):
        ask(project.load(limit_state={"expression": "a"}))
    assert not Path("runs").exists()
