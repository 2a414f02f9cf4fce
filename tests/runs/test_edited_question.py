"""A new limit, system or distribution goes on from the evaluations that were made."""

from pathlib import Path

import pytest
from scipy.stats import norm

import noisyrel
from noisyrel.runs.snapshot import snapshot

SOLVER = """\
import random
from pathlib import Path

def solve(a, b, seed):
    with open(Path(__file__).with_name("calls.log"), "a") as log:
        log.write(f"{seed}\\n")
    noise = random.Random(seed)
    return {"u": a + noise.gauss(0, 0.01), "v": b + noise.gauss(0, 0.01), "w": 0.0}
"""
MODEL = {
    "python": "solver.py:solve",
    "outputs": ["u", "v"],
    "let": {"limit": 2},
    "criteria": {"first": "limit - u", "second": "2.5 - v"},
}
FORMULAS = {"let": {"k": 1, "limit": 2}, "outputs": {"u": "k*a + b"}, "expression": "limit - u"}


def series(*betas):
    return 1 - norm.cdf(betas).prod()


@pytest.fixture
def solved(project):
    Path("solver.py").write_text(SOLVER)
    project.write_study(limit_state=MODEL, initial=24, budget=2)
    return noisyrel.run(project.study)


def test_each_edit_gives_its_closed_form_and_calls_no_model(project, solved):
    assert solved.pf == pytest.approx(series(2, 2.5), rel=0.05)
    edits = {}
    for key, value, pf in [
        ("limit_state.let.limit", 1.5, series(1.5, 2.5)),
        ("inputs.a.mean", -0.5, series(2, 2.5)),
        # Most of the runs then lie outside the range of b.
        ("inputs.b", {"distribution": "uniform", "lower": 0, "upper": 2.6}, series(2, 1.7688)),
        ("limit_state.system", "parallel", norm.cdf(-2) / 26),
    ]:
        edits[key] = value
        result = noisyrel.run(project.load(**edits))
        assert result.pf == pytest.approx(pf, rel=0.1), key
    assert len(project.calls) == result.evaluations == 26
    assert [row["question"] for row in project.table("history.csv")] == list("112")
    for row in project.table():
        assert float(row["g"]) == max(1.5 - float(row["u"]), 2.5 - float(row["v"]))
    assert noisyrel.load_study(project.folder / "study.yaml").limit_state.system == "parallel"
    (project.folder / "surrogate.json").unlink()
    replayed = snapshot(project.folder)
    assert (replayed.result["pf"], replayed.study.inputs["a"].mean) == (result.pf, -0.5)


def test_further_points_are_chosen_for_the_new_question(project, solved):
    model = MODEL | {"outputs": ["u"], "criteria": {"low": "u + limit"}}
    result = noisyrel.run(project.load(limit_state=model, budget=8))
    assert result.pf == pytest.approx(norm.cdf(-2), rel=0.05)
    assert len(project.calls) == 32
    added = [float(row["a"]) for row in project.table()[26:]]
    assert sum(a < -1.5 for a in added) > 2 * sum(a > 1.5 for a in added)


def test_edits_that_the_outputs_cannot_answer_are_refused_and_lose_nothing(project):
    Path("solver.py").write_text(SOLVER)
    model = {"python": "solver.py:solve", "outputs": ["u"], "expression": "2 - u"}
    project.write_study(limit_state=model, budget=0)
    first = noisyrel.run(project.study)
    for edits, message in [
        ({"outputs": ["u", "w"], "expression": "2 - u - w"}, "lack the output w.*aside.$"),
        ({"expression": "sqrt(u - 9)"}, "no value for 8 of the run's 8"),
    ]:
        with pytest.raises(noisyrel.InvalidInputError, match=message):
            noisyrel.run(project.load(limit_state=model | edits), same_model=True)
    assert noisyrel.run(project.study) == first

    renamed = project.load(limit_state=model | {"outputs": ["x"], "expression": "2 - x"}, budget=2)
    Path("solver.py").write_text(SOLVER.replace('"u"', '"x"'))
    result = noisyrel.run(renamed, same_model=True)
    assert (result.evaluations, result.pf) == (10, pytest.approx(norm.cdf(-2), rel=0.1))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("limit_state.let.k", 2),
        ("limit_state.outputs.u", "a - b"),
        ("inputs.c.value", 2),
        ("inputs.c", {"distribution": "normal", "mean": 1, "std": 1}),
        ("inputs.b", {"distribution": "constant", "value": 0}),
    ],
)
def test_an_edit_that_changes_the_outputs_is_refused(project, key, value):
    normal = {"distribution": "normal", "mean": 0, "std": 1}
    inputs = {"a": normal, "b": dict(normal), "c": {"distribution": "constant", "value": 1}}
    model = FORMULAS | {"outputs": {"u": "k*a + c*b"}}
    project.write_study(inputs=inputs, limit_state=model, budget=0)
    noisyrel.run(project.study)
    with pytest.raises(noisyrel.InvalidInputError, match=rf"{key}.*has changed.*--fresh"):
        noisyrel.run(project.load(**{key: value}))


def test_noise_added_to_g_stays_with_its_evaluation(project):
    project.write_study(limit_state=FORMULAS, noise={"sigma": 0.1}, budget=0)
    noisyrel.run(project.study)
    before = [float(row["g"]) for row in project.table()]
    noisyrel.run(project.load(**{"limit_state.let.limit": 3}))
    assert [float(row["g"]) - 1 for row in project.table()] == pytest.approx(before)
    assert before != pytest.approx([2 - float(row["u"]) for row in project.table()], abs=1e-3)


def test_a_model_of_g_alone_takes_a_new_copula(project):
    project.write_study(limit_state={"expression": "3 - a - b"}, initial=12)
    noisyrel.run(project.study)
    result = noisyrel.run(project.load(copula={"correlation": [["a", "b", 0.5]]}))
    assert (result.pf, result.evaluations) == (pytest.approx(norm.cdf(-(3**0.5)), rel=0.03), 16)


def test_an_edit_in_mid_batch_keeps_both_its_parts(project):
    model = {"external": True, "outputs": ["u", "v"], "criteria": {"only": "2 - u"}}
    project.write_study(limit_state=model, budget=2)

    def tell(study, points):
        rows = [f"{p.id},{p.x['a']},{p.x['b'] if p.id != 9 else 'failed'}" for p in points]
        Path("told.csv").write_text("\n".join(["id,u,v", *rows]))
        return noisyrel.tell(study, "told.csv")[0]

    study, edited = project.load(), project.load(**{"limit_state.criteria.only": "1 - v"})
    tell(study, noisyrel.ask(study))
    first, second = noisyrel.ask(study)
    assert tell(study, [first]).failed_evaluations == 0
    assert noisyrel.ask(edited) == [second]
    result = tell(edited, [second])
    assert (result.finished, result.failed_evaluations) == (True, 1)
    assert result.pf == pytest.approx(norm.cdf(-1), rel=0.05)
    assert project.table()[8]["status"] == "no_output"


def test_results_told_as_g_alone_cannot_follow_a_new_limit(project):
    project.write_study(limit_state={"external": True, "outputs": ["u"], "expression": "2 - u"})
    noisyrel.ask(project.study)
    Path("told.csv").write_text("id,g\n1,0.5\n")
    noisyrel.tell(project.study, "told.csv")
    with pytest.raises(noisyrel.InvalidInputError, match="g without the outputs"):
        noisyrel.ask(project.load(**{"limit_state.expression": "3 - u"}))


def test_what_the_noise_is_may_be_stated_afterwards(project):
    project.write_study(initial=12, budget=0)
    noisyrel.run(project.study)
    known = noisyrel.run(project.load(noise={"sigma": 0.1, "add": False, "physical": False}))
    assert (known.noise_std, len(project.calls)) == (pytest.approx(0.1), 12)


def test_a_distribution_in_a_new_unit_is_refused(project):
    project.write_study(limit_state={"external": True})
    noisyrel.ask(project.load(**{"inputs.a.unit": "kN"}))
    with pytest.raises(noisyrel.InvalidInputError, match="unit has changed too"):
        noisyrel.ask(project.load(**{"inputs.a.unit": "N", "inputs.a.std": 1000}))
