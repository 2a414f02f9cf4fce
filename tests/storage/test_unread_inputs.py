"""Inputs that only the criteria use, and units: one policy for an edit and for a question."""

from contextlib import chdir
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import noisyrel
from noisyrel.errors import InvalidInputError
from noisyrel.runs import ask_and_tell
from noisyrel.runs.snapshot import snapshot
from noisyrel.storage.journal_records import read_state
from noisyrel.storage.open_run import open_run
from noisyrel.storage.revision import edited_study, evaluations_under
from tests.fixtures.project import Project


def normal(mean, std=1, **keys):
    return {"distribution": "normal", "mean": mean, "std": std, **keys}


def constant(value):
    return {"distribution": "constant", "value": value}


INPUTS = {"a": normal(0), "k": constant(1), "b": normal(0, unit="m"), "R": normal(4)}
INPUTS |= {"c": constant(1)}
CHECKS = {"outputs": ["s"], "criteria": {"strength": "c*R - s"}}
RIG = {"external": True, "reads": ["a", "k", "b"], **CHECKS}
FACTOR = {"inputs.m": normal(1, 0.1), "limit_state.criteria.strength": "c*R - m*s"}
NO_R = {"inputs.R": None, "limit_state.criteria.strength": "3*c - s"}


def record(project, study, text):
    Path("told.csv").write_text(text)
    return ask_and_tell.record(study, Path("told.csv"), None, as_asked=False, correct=False)[0]


def begin(project, told="s", model=RIG, **keys):
    """Six points of the first design have a result, and two wait. Nothing is fitted."""
    project.write_study(inputs=INPUTS, limit_state=model, **keys)
    rows = [f"{p.id},{p.x['a'] + p.x['b']!r}\n" for p in noisyrel.ask(project.study)[:6]]
    record(project, project.load(), f"id,{told}\n{''.join(rows)}")


def as_edit(project, changes):
    with open_run(project.load(**changes), None):
        return read_state(project.journal)[0].evaluations


def as_question(project, changes):
    state = read_state(project.journal)[0]
    runs = evaluations_under(edited_study(project.load(), state, changes), state)
    assert state == read_state(project.journal)[0]
    return runs


either_way = pytest.mark.parametrize("change", [as_edit, as_question])


@pytest.mark.parametrize(
    ("changes", "g"),
    [
        (FACTOR | {"inputs.m.mean": 1.2}, lambda x, s: x["R"] - 1.2 * s),
        (NO_R, lambda x, s: 3 - s),
        ({"inputs.c.value": 2}, lambda x, s: 2 * x["R"] - s),
        ({"inputs.c": normal(2)}, lambda x, s: x["R"] - s),
        ({"inputs.R": constant(5)}, lambda x, s: 5 - s),
        ({"inputs.R": normal(4000, unit="kg")}, lambda x, s: 4000 - s),
        ({"inputs.a.unit": "t", "inputs.a.step": 0.1}, lambda x, s: x["R"] - s),
        ({"inputs.b": normal(1)}, lambda x, s: x["R"] - s),
        ({"limit_state.reads": ["a", "b"], "inputs.k": None}, None),
    ],
)
def test_a_question_sees_the_evaluations_as_an_edit_leaves_them(project, changes, g):
    begin(project, model=RIG if g else {"external": True, **CHECKS})
    before = read_state(project.journal)[0].evaluations
    asked = as_question(project, changes)
    assert asked == as_edit(project, changes)
    for old, new in zip(before, asked, strict=True):
        assert list(new.point.x) == list(project.load(**changes).inputs)
        assert new.g == pytest.approx(g(old.point.x, old.outputs["s"]) if g else old.g)


@either_way
@pytest.mark.parametrize(
    ("keys", "changes", "reason"),
    [
        ({}, {"inputs.k.value": 2}, "every run was made at 1"),
        ({}, {"limit_state.reads": ["a", "k", "b", "R"]}, "made without R"),
        ({}, {"inputs.m": normal(0), "limit_state.reads": "a, k, b, m"}, "made without it"),
        ({}, {"inputs.b": None, "limit_state.reads": "a, k"}, "the model read it"),
        ({}, {"inputs.a": normal(0, 0.1, unit="t")}, "unit has changed too.*step of its own"),
        ({}, {"inputs.b.unit": "mm", "inputs.b.std": 1000}, "unit has changed too"),
        ({}, {"inputs.b.unit": None, "inputs.b.std": 1000}, "unit has changed too"),
        ({"method": "paper"}, FACTOR, "inputs.m: this run learns g as one number"),
        ({"noise": {"sigma": 0.1, "add": True}}, {"inputs.c": normal(1)}, "g as one number"),
        ({"told": "g", "method": "paper"}, {"inputs.c.value": 2}, "g without the outputs"),
    ],
)
def test_what_the_runs_cannot_answer_is_refused_either_way(project, change, keys, changes, reason):
    begin(project, **keys)
    journal = project.journal.read_bytes()
    with pytest.raises(InvalidInputError, match=reason):
        change(project, changes)
    assert project.journal.read_bytes() == journal


@either_way
def test_reads_cannot_leave_out_what_a_template_holds(project, change):
    Path("deck").write_text("{{a}} {{k}}")
    project.write_study(inputs=INPUTS, limit_state={"command": "cat deck", "templates": "deck"})
    as_edit(project, {})
    with pytest.raises(InvalidInputError, match="`reads` does not list"):
        change(project, {"limit_state.reads": "a", "inputs.k.value": 2})


def test_only_a_question_may_hold_an_input_that_the_model_reads(project):
    begin(project)
    before = read_state(project.journal)[0].evaluations
    assert as_question(project, {"inputs.a": constant(1)}) == before
    with pytest.raises(InvalidInputError, match="would pass for runs at this one"):
        as_edit(project, {"inputs.a": constant(1)})


def test_a_constant_that_no_run_has_varied_yet_cannot_become_random(project):
    begin(project)
    as_edit(project, {"target.beta": 2, "optimize": {"vary": {"k": [1, 2]}, "minimize": "k"}})
    with pytest.raises(InvalidInputError, match="every run was made at 1"):
        as_edit(project, {"inputs.k": normal(1)})


@settings(max_examples=10)
@given(st.lists(st.dictionaries(st.sampled_from("pqr"), st.integers(0, 3)), max_size=4))
def test_after_any_series_of_edits_g_is_that_of_the_last_study(tmp_path_factory, edits):
    with chdir(root := tmp_path_factory.mktemp("edits")):
        begin(project := Project(root))
        for loads in edits:
            changes = {f"inputs.{k}": constant(v) if v else normal(7) for k, v in loads.items()}
            changes["limit_state.criteria.strength"] = " - ".join(["R", "s", *loads])
            for run in as_edit(project, changes):
                x = run.point.x
                assert list(x) == [*INPUTS, *loads]
                assert all(x[name] == value for name, value in loads.items() if value)
                assert run.g == pytest.approx(x["R"] - run.outputs["s"] - sum(map(x.get, loads)))


def test_a_unit_in_one_edit_and_numbers_in_the_next_are_the_users_word(project):
    begin(project)
    labelled = as_edit(project, {"inputs.a.unit": "t"})
    assert as_edit(project, {"inputs.a.unit": "t", "inputs.a.std": 2}) == labelled


def test_an_output_in_a_new_unit_is_refused_with_a_new_limit_or_model(project):
    outputs = {"s": {"pattern": r"(\S+)"}}
    model = {"command": "echo {{a}}", "outputs": outputs, "expression": "2 - s"}
    project.write_study(limit_state=model, initial=3, budget=0)
    noisyrel.run(project.study)
    unit = {"limit_state.outputs.s.unit": "mm"}
    for more in ({"limit_state.expression": "2000 - s"}, {"limit_state.command": "echo {{a}}e3"}):
        with pytest.raises(InvalidInputError, match=r"outputs\.s\.unit.*unit has changed too"):
            noisyrel.run(project.load(**unit, **more), same_model=True)
    assert len(as_edit(project, unit)) == 3


def test_reads_may_be_taken_back_until_a_run_is_made_under_it(project):
    begin(project, model={"external": True, **CHECKS})
    before, listed = as_edit(project, {}), {"limit_state.reads": ["a", "k"]}
    assert as_edit(project, listed) == as_edit(project, {}) == before
    record(project, project.load(**listed), "id,s\n7,1\n")
    with pytest.raises(InvalidInputError, match="made without b, R, c"):
        as_edit(project, {})


def test_noise_that_was_added_to_g_stays_when_a_constant_changes(project):
    begin(project, noise={"sigma": 0.1, "add": True})
    before = as_edit(project, {})
    after = as_question(project, {"inputs.c.value": 2})
    assert [run.g for run in after] == pytest.approx([r.g + r.point.x["R"] for r in before])


def test_points_that_wait_get_a_new_input_and_a_removed_one_keeps_its_column(project):
    begin(project)
    old = [row["R"] for row in project.table()]
    study = project.load(**NO_R | FACTOR | {"limit_state.criteria.strength": "3*c - m*s"})
    waiting = noisyrel.ask(study)
    assert [(list(p.x), p.x["m"]) for p in waiting] == 2 * [(["a", "k", "b", "c", "m"], 1)]
    record(project, study, "id,a,b,s\n7,,,1\n,0.5,0.5,1\n")
    rows = project.table()
    assert [row["R"] for row in rows[:6]] == old
    assert [(row["m"], row["g"], bool(row["R"])) for row in rows[6:]] == [
        ("1.0", "2.0", True),
        ("1.0", "2.0", False),
    ]
    Path("copy.csv").write_bytes((project.folder / "design.csv").read_bytes())
    g = noisyrel.read_data(study.model_copy(update={"data": Path("copy.csv")}))[1]
    assert g.tolist() == [float(row["g"]) for row in rows]


def test_a_sheet_is_known_again_after_its_unread_inputs_have_changed(project):
    begin(project)
    sheet = "a,b,c,s\n0.5,0.5,1,1\n"
    assert record(project, project.load(), sheet) == 1
    assert record(project, project.load(**{"inputs.R.mean": 5, "inputs.c.value": 2}), sheet) == 0
    with pytest.raises(InvalidInputError, match="needs a value of R"):
        record(project, project.load(), "id,a,b,g\n,1,1,2\n")


def test_g_alone_is_refused_where_an_input_of_the_criteria_never_varied(project):
    begin(project)
    with pytest.raises(InvalidInputError, match="g alone cannot tell how it varies with"):
        record(project, project.load(**FACTOR), "id,g\n7,1\n")


def test_data_needs_no_column_for_an_unread_input_and_outlasts_its_edits(project):
    rows = "0,0,0\n1,0,1\n0,2,2\n"
    Path("data.csv").write_text(f"a,b,s\n{rows}")
    project.write_study(inputs=INPUTS, limit_state=RIG, data="data.csv", initial=4)
    assert noisyrel.read_data(project.load())[1].tolist() == [4, 3, 2]
    noisyrel.ask(project.study)
    changes = FACTOR | {"inputs.R.mean": 9, "inputs.c.value": 2}
    assert [run.g for run in as_edit(project, changes)] == [8, 7, 6]
    with pytest.raises(InvalidInputError, match=r"column.* R"):
        project.load(method="paper")
    Path("data.csv").write_text(f"a,b,s\n{rows.replace('2,2', '2,3')}")
    with pytest.raises(InvalidInputError, match="rows have changed"):
        as_edit(project, changes)
    Path("data.csv").write_text(f"a,b,g\n{rows}")
    with pytest.raises(InvalidInputError, match="needs a column R"):
        project.load()


def test_the_first_design_counts_what_is_learned_and_a_run_keeps_its_size(project):
    inputs = INPUTS | {f"q{n}": normal(0) for n in range(5)}
    criteria = {"strength": "R - s - q0 - q1 - q2 - q3 - q4"}
    model = {"external": True, "outputs": ["s"], "criteria": criteria}
    project.write_study(inputs=inputs, limit_state=model)
    listed = {"initial": None, "limit_state.reads": "a, b"}
    assert project.load(**listed).initial == 10
    assert project.load(**listed, method="paper").initial == 16
    assert len(noisyrel.ask(project.load(initial=None))) == 16
    with open_run(project.load(**listed), None) as run:
        assert (run.study.initial, len(run.state.pending)) == (16, 16)


def test_a_function_takes_and_drops_inputs_of_the_criteria_without_a_call(project):
    Path("solver.py").write_text(
        "def solve(a, b):\n    print(1, file=open('calls.log', 'a'))\n    return {'s': a + b}"
    )
    inputs = {"a": normal(0), "b": normal(0), "R": normal(4)}
    model = {"python": "solver.py:solve", "outputs": ["s"], "expression": "R - s"}
    project.write_study(inputs=inputs, limit_state=model, initial=20, budget=0)
    assert noisyrel.run(project.study).pf == pytest.approx(norm.cdf(-4 / 3**0.5), rel=0.1)
    changes = {"inputs.R": None, "limit_state.expression": "3 - s"}
    assert noisyrel.run(project.load(**changes)).pf == pytest.approx(norm.sf(3 / 2**0.5), rel=0.1)
    assert len(project.calls) == 20
    history = [float(row["pf"]) for row in project.table("history.csv")]
    assert history == pytest.approx([norm.sf(4 / 3**0.5), norm.sf(3 / 2**0.5)], rel=0.15)
    result = noisyrel.run(project.load(**changes, budget=2))
    (project.folder / "surrogate.json").unlink()
    assert snapshot(project.folder).result["pf"] == result.pf
    assert [row["R"] for row in project.table()[20:]] == ["", ""]


def test_an_added_load_gives_its_closed_form_in_a_question_and_in_an_edit(project):
    model = {"outputs": {"s": "a + b"}, "expression": "4 - s"}
    project.write_study(limit_state=model, initial=20, budget=0)
    first = noisyrel.run(project.study)
    changes = {"inputs.Q": normal(0, 2**0.5), "limit_state.expression": "4 - s - Q"}
    assert noisyrel.whatif(first, changes)["pf"] == pytest.approx(norm.cdf(-2), rel=0.1)
    result = noisyrel.run(project.load(**changes))
    assert (result.pf, result.evaluations) == (pytest.approx(norm.cdf(-2), rel=0.1), 20)
    assert [row["question"] for row in project.table("history.csv")] == ["1", "2"]


@pytest.mark.parametrize("asynchronous", [False, True])
def test_data_and_waiting_points_go_on_after_inputs_were_added_and_removed(project, asynchronous):
    rows = "".join(f"{a},{a % 3},{4 + a % 2},{a + a % 3}\n" for a in range(-3, 5))
    Path("data.csv").write_text(f"a,b,R,s\n{rows}")
    keys = {"data": "data.csv", "budget": 6, "asynchronous": asynchronous}
    project.write_study(inputs=INPUTS, limit_state={"external": True, **CHECKS}, **keys)

    def tell(study, points):
        rows = "".join(f"{p.id},{p.x['a'] + p.x['b']!r}\n" for p in points)
        record(project, study, f"id,s\n{rows}")

    tell(project.study, noisyrel.ask(project.study))
    tell(project.study, noisyrel.ask(project.study)[:1])
    changes = {"inputs.R": None, "inputs.Q": normal(0, 2**0.5), "limit_state.reads": "a, k, b"}
    study = project.load(**changes, **{"limit_state.criteria.strength": "4 - s - Q"})
    while points := noisyrel.ask(study):
        assert all(list(point.x) == list(study.inputs) for point in points)
        tell(study, points)
    result = noisyrel.run(study)
    assert (result.pf, result.evaluations) == (pytest.approx(norm.cdf(-2), rel=0.1), 22)
    assert {row["question"] for row in project.table("history.csv")} == {"1", "2"}
