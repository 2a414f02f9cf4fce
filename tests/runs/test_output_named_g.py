"""An output may be called g, as the margin is, and is then treated like any other."""

from pathlib import Path

import pytest
from scipy.stats import norm

import noisyrel

EXTERNAL = {"external": True}


def margins(project, folder=None):
    return [float(row["g"]) for row in project.table(folder=folder)]


@pytest.mark.parametrize(
    ("model", "noise", "told", "g"),
    [
        (EXTERNAL, None, {"g": 1.5}, 1.5),
        (EXTERNAL | {"outputs": ["g"]}, None, {"g": 1.5}, 1.5),
        (EXTERNAL | {"outputs": ["g"], "expression": "2 - g"}, None, {"g": 1.5}, 0.5),
        ({"outputs": {"g": "a"}, "expression": "2 - g"}, {"sigma": 0.1}, {"g": 1.5}, 0.5),
        (EXTERNAL | {"outputs": ["g"]}, None, {"g": float("nan")}, None),
    ],
)
def test_the_learner_takes_it_in_a_mapping(model, noise, told, g, project):
    project.write_study(limit_state=model, noise=noise, initial=4, budget=0)
    learner = noisyrel.Learner(project.load())
    first, second, *_ = learner.ask()
    learner.tell(noisyrel.Evaluation(first, told))
    learner.tell(noisyrel.Evaluation(second, outputs=told))
    assert [each.g for each in learner.evaluations] == [g, g]


def test_edits_keep_added_noise_as_it_was_and_apply_new_criteria(project):
    model = {"outputs": {"g": "2 - a"}, "expression": "g + 1"}
    project.write_study(limit_state=model, noise={"sigma": 0.1}, budget=0)
    noisyrel.run(project.study)
    expected = [g - 1 for g in margins(project)]
    for edits in ({}, {"inputs.a.mean": 0.1}):
        noisyrel.run(project.load(**edits, **{"limit_state.expression": "g"}))
        assert margins(project) == pytest.approx(expected)


def test_a_run_and_its_what_if_do_not_depend_on_the_name(project):
    found = []
    for name in ("g", "h"):
        project.write_study(name=name, limit_state={"outputs": {name: "2 - a"}}, budget=0)
        result = noisyrel.run(project.study)
        answer = noisyrel.whatif(result, {"limit_state.expression": f"{name} - 0.5"})
        found.append([result.pf, *result.pf_interval, answer["pf"], *answer["pf_interval"]])
    assert found[0] == pytest.approx(found[1])
    assert found[0][3] == pytest.approx(norm.sf(1.5), rel=0.1)


def test_a_column_g_is_the_output_in_tell_and_in_data_but_the_margin_in_a_design(project):
    project.write_study(limit_state=EXTERNAL | {"outputs": ["g"], "expression": "2 - g"}, budget=0)
    points = noisyrel.ask(project.study)
    rows = [f"{p.id},{p.x['a']},{p.x['b']},{p.x['a']}" for p in points]
    Path("told.csv").write_text("\n".join(["id,a,b,g", *rows]))
    noisyrel.tell(project.study, "told.csv")
    expected = [2 - p.x["a"] for p in points]
    assert margins(project) == pytest.approx(expected)
    old = [f"0,{p.x['a']},{p.x['b']},{g}" for p, g in zip(points, expected, strict=True)]
    Path("format_1.csv").write_text("\n".join(["iteration,a,b,g", *old]))
    for table in ("told.csv", "format_1.csv", str(project.folder / "design.csv")):
        assert noisyrel.read_data(project.load(data=table))[1] == pytest.approx(expected), table
