"""What was really tested: told inputs, extra tests, corrections, and a column for each output."""

import logging
import random
from pathlib import Path

import pytest
from scipy.stats import norm

import noisyrel
from tests.intervals import nearly_holds


@pytest.fixture
def rig(project, caplog):
    """A run whose first points wait. `rig(text)` tells a table, and returns the notes."""
    caplog.set_level(logging.INFO, "noisyrel")

    def tell(text, **flags):
        caplog.clear()
        Path("told.csv").write_text(text, encoding="utf-8")
        tell.result, tell.new, tell.waiting = noisyrel.tell(project.study, "told.csv", **flags)
        return caplog.text

    def start(**keys):
        project.write_study(**{"limit_state": {"external": True}} | keys)
        return noisyrel.ask(project.study, fresh=True)

    tell.start, tell.points = start, start()
    return tell


def test_rows_without_a_result_are_counted(rig):
    notes = rig("id,g,note\n1,0.5,\n2,,\n3,#DIV/0!,\n,,spare specimen\n")
    assert "2 rows (lines 3, 4) are left for later" in notes
    assert "1 row (line 5) is left out" in notes


def columns(project, *names):
    return [tuple(row[name] for name in names) for row in project.table()]


def test_a_rig_that_sets_tenths_gives_the_true_pf(project, rig):
    inputs = {
        "d": {"distribution": "normal", "mean": 25, "std": 0.02},
        "F": {"distribution": "normal", "mean": 12, "std": 1.5},
    }
    points, noise = rig.start(inputs=inputs, initial=10, K=18, budget=35), random.Random(1)
    while points:
        rows = ["id,d,F,g"]
        for point in points:
            d, force = round(point.x["d"], 1), round(point.x["F"], 1)
            g = 4 + (d - 25) / 0.02 - (force - 12) / 1.5 + noise.gauss(0, 0.05)
            rows.append(f"{point.id},{d},{force},{g}")
        assert "standard deviations" in rig("\n".join(rows))
        points = noisyrel.ask(project.study)
    assert nearly_holds(rig.result.pf_interval, norm.cdf(-4 / 2**0.5))
    assert rig.result.pf == pytest.approx(norm.cdf(-4 / 2**0.5), rel=0.2)


def test_told_inputs_are_kept_and_their_distance_is_said(project, rig):
    first, second = rig.points[:2]
    notes = rig(f"id,a,b,g\n1,{first.x['a'] + 1.5},,1\n2,{second.x['a']:.10g},-,2\n")
    assert "a: in 1 of 2, by up to 1.5 standard deviations (point 1" in notes
    assert "b:" not in notes
    assert [float(a) for (a,) in columns(project, "a")] == [first.x["a"] + 1.5, second.x["a"]]


def test_as_asked_ignores_the_input_columns(project, rig):
    assert rig("id,a,b,g\n1,0.123,nonsense,1\n", as_asked=True) == ""
    assert columns(project, "a") == [(repr(rig.points[0].x["a"]),)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,a,g\n1,0.5 kN,1\n", "line 2, column a: '0.5 kN' is not a finite.*made as asked"),
        ("id,a,g\n1,#VALUE!,1\n", "column a: '#VALUE!' is not a finite"),
        ("id,a,b,g\n,1,,1\n", "column b: a row without an id is an extra test"),
        ("id,a,b,g\n,1,500,1\n", "column b: 500, but b lies around 0"),
        ("id,a,b,g\nx1,1,1,1\n", "'x1' is not a point's number.*leave the id empty"),
        ("a,g\n1,1\n", "no column named id"),
        ("id,g\n1,1\n1,2\n", "Line 2 has this id too"),
    ],
)
def test_a_bad_cell_gets_its_own_remedy(project, rig, text, message):
    journal = project.journal.read_bytes()
    with pytest.raises(noisyrel.InvalidInputError, match=message):
        rig(text, correct=True)
    assert project.journal.read_bytes() == journal


def test_extra_tests_count_once_and_cost_no_budget(project, rig):
    rig.start(K=4)
    rows = "id,a,b,g\n,2,0,0\n,2,0,0\n,2,1,0.1\n,1,1,\n"
    assert "1 copy was left out" in rig(rows)
    assert (rig.new, rig.waiting) == (2, rig.points)
    while points := noisyrel.ask(project.study):
        rows += "".join(f"{p.id},,,{2 - p.x['a'] + 0.1 * p.x['b']}\n" for p in points)
        rig(rows)
        assert rig.new == len(points)
    assert columns(project, "id") == [(str(id),) for id in range(1, 15)]
    assert columns(project, "a", "b", "g")[8:10] == [("2.0", "0.0", "0.0"), ("2.0", "1.0", "0.1")]
    rig("a,b,g\n0,0,2\n")
    assert (rig.result.finished, rig.result.evaluations) == (True, 15)
    assert project.table("history.csv")[-1]["evaluations"] == "15"


def test_equal_verdicts_are_specimens_of_their_own(project, rig):
    rig.start(limit_state={"external": True, "binary": True})
    rig("a,b,g\n2,0,1\n2,0,1\n")
    assert "told before: 2" in rig("a,b,g\n2,0,1\n2,0,1\n2,0,1\n2,0,0\n")
    assert [float(g) for (g,) in columns(project, "g")] == [1, 1, 1, 0]


def test_a_corrected_run_ends_as_if_it_had_been_told_rightly(project, rig):
    rig.start(budget=0)
    rows = [f"{p.id},{p.x['a']},{2 - p.x['a']}" for p in rig.points]
    rig("\n".join(["id,a,g", *rows]))
    right = rig.result.pf
    rig.start(budget=0)
    rig("\n".join(["id,a,g", "1,3.25,-77.5", "2,,failed", *rows[2:]]))
    with pytest.raises(noisyrel.InvalidInputError, match=r"told as 3\.25.*--correct"):
        rig("\n".join(["id,a,g", *rows]))
    assert "Point 1: a was 3.25" in rig("\n".join(["id,a,g", *rows]), correct=True)
    assert (rig.result.pf, rig.result.failed_evaluations, rig.new) == (right, 0, 0)
    assert b"-77.5" in project.journal.read_bytes()


def test_an_extra_test_is_corrected_by_its_inputs_or_its_id(project, rig):
    rig("a,b,g\n1,1,10\n")
    rig("a,b,g\n1,1,1\n", correct=True)
    with pytest.raises(noisyrel.InvalidInputError, match="enter its id"):
        rig("a,b,g\n1,2,1\n", correct=True)
    rig("id,b,g\n9,2,1\n", correct=True)
    assert columns(project, "id", "a", "b", "g") == [("9", "1.0", "2.0", "1.0")]
    assert "a repeat of 9" in rig("a,b,g\n1,2,1.1\n")


def test_g_comes_from_the_outputs_and_the_told_inputs(project, rig):
    model = {"external": True, "outputs": ["u", "v"], "criteria": {"x": "a - u", "y": "9 - v"}}
    rig.start(limit_state=model)
    rig("id,a,u,v,g\n1,3,1,0,55\n2,3,2,,55\n3,,,,55\n4,,,,failed\n")
    assert columns(project, "id", "u", "v", "g", "status") == [
        ("1", "1.0", "0.0", "2.0", "ok"),
        ("2", "2.0", "", "", "failed"),
        ("4", "", "", "", "failed"),
    ]
    rig("id,u,v\n2,2,0\n")
    assert columns(project, "g", "status")[1] == ("1.0", "ok")
    with pytest.raises(noisyrel.InvalidInputError, match=r"column v: point 2 was told as 0\.0"):
        rig("id,u,v\n2,2,1\n")
    with pytest.raises(noisyrel.InvalidInputError, match="no column named v"):
        rig("id,u,g\n5,1,1\n")
