"""`no_result` and `binary` through a run's folder: models, tables, outages and edits."""

import json

import numpy as np
import pytest
from scipy.stats import norm

import noisyrel
from noisyrel.errors import InvalidInputError, ModelFailureError, RunInterruptedError
from noisyrel.models.build import build_model
from noisyrel.reliability.direct import simulate_study
from noisyrel.runs.snapshot import snapshot
from tests.intervals import nearly_holds

COLLAPSES = {"python": "model.py:g", "no_result": "failure"}
BINARY = {"external": True, "binary": True}


def with_data(project, text, limit_state):
    (project.root / "data.csv").write_text(text)
    project.write_study(limit_state=limit_state, data="data.csv", initial=0, budget=0, K=1)
    return project.load()


def test_adding_no_result_keeps_the_runs_and_stores_the_boundary(project):
    project.write_model("assert b < 1.5")
    project.write_study(initial=40, budget=8, K=8)
    before, calls = noisyrel.run(project.study), project.calls
    project.write_study(limit_state=COLLAPSES, initial=40, budget=8, K=8)
    after = noisyrel.run(project.study)
    assert project.calls == calls
    assert after.pf_interval[0] > before.pf
    assert nearly_holds(after.criteria["no_result"]["pf_interval"], norm.sf(1.5))
    assert "no_result" in json.loads((project.folder / "surrogate.json").read_text())["outputs"]
    margins = snapshot(project.folder).surrogate.mean(np.array([[0, 2.3], [0, 0]]))
    assert margins[0] < 0 < margins[1]


def test_collapses_from_the_first_call_on_do_not_stop_the_run(project):
    project.write_model("assert str(seed) not in (HERE / 'calls.log').read_text().split()[:5]")
    project.write_study(limit_state=COLLAPSES, initial=14, budget=0)
    result = noisyrel.run(project.study)
    assert (result.evaluations, result.failed_evaluations) == (9, 5)


def test_a_model_that_never_works_is_still_stopped(project):
    project.write_model("raise RuntimeError('no licence')")
    project.write_study(limit_state=COLLAPSES)
    with pytest.raises(ModelFailureError, match="first 5 calls"):
        noisyrel.run(project.study)
    assert len(project.calls) == 6


@pytest.mark.parametrize("end", [23, 24], ids=["over at the control", "still on"])
def test_a_long_outage_leaves_no_collapse(project, end):
    project.write_model(f"assert not 12 < call < {end}")
    project.write_study(limit_state=COLLAPSES, initial=30, budget=0)
    with pytest.raises(ModelFailureError, match="10 times in a row"):
        noisyrel.run(project.study)
    assert noisyrel.run(project.study).failed_evaluations == 0


def test_a_model_can_report_an_outage(project):
    project.write_study(limit_state={"command": "sh -c 'exit 75'", "no_result": "failure"})
    with pytest.raises(RunInterruptedError, match="outage"):
        noisyrel.run(project.study)
    project.write_model("import noisyrel; raise noisyrel.RunInterruptedError('no licence')")
    project.write_study(limit_state=COLLAPSES)
    with pytest.raises(RunInterruptedError, match="no licence"):
        noisyrel.run(project.study)
    assert '"evaluation"' not in project.journal.read_text()


def test_a_collapse_is_retried_under_the_same_ground_motion(project):
    project.write_model("assert False")
    project.write_study(limit_state=COLLAPSES | {"retries": 2})
    build_model(project.load()).evaluate({"a": 0, "b": 0}, 7, project.root)
    assert project.calls == ["7"] * 3


def test_a_binary_function_may_return_true_and_false(project):
    project.write_model("return a < 1")
    project.write_study(limit_state={"python": "model.py:g", "binary": True})
    model = build_model(project.load())
    assert [model.evaluate({"a": a, "b": 0}, 1, project.root).g for a in (0, 2)] == [1, 0]


def test_like_verdicts_at_the_same_inputs_all_count_unless_the_table_was_pasted_twice(project):
    rows = "".join(f"{a},0,{g}\n" for a in range(5) for g in [0] * a + [1] * (5 - a))
    for copies in (1, 2):
        assert (
            len(noisyrel.read_data(with_data(project, "a,b,g\n" + rows * copies, BINARY))[1]) == 25
        )


def test_failed_is_ambiguous_in_a_binary_column(project):
    with pytest.raises(InvalidInputError, match=r"line 3.*Write 0 if the part failed"):
        noisyrel.read_data(with_data(project, "a,b,g\n0,0,1\n1,0,failed\n", BINARY))


def test_a_status_in_the_data_decides_what_counts(project):
    x = np.random.default_rng(0).uniform(-3, 3, (60, 2))
    ends = np.where(x[:, 1] > 2, ",diverged", np.where(x[:, 1] < -2, ",licence lost", "{},ok"))
    rows = "".join(f"{a},{b},{end.format(5 - a)}\n" for (a, b), end in zip(x, ends, strict=True))
    limit_state = {"external": True, "no_result": "failure"}
    result = noisyrel.run(with_data(project, "a,b,g,status\n" + rows, limit_state))
    assert result.failure_regions[0]["point"]["b"] == pytest.approx(2, abs=0.3)
    assert all(region["point"]["b"] > -1 for region in result.failure_regions)
    assert "at low b" in {w["code"]: w["message"] for w in result.warnings}["crash_region"]


def test_ask_and_tell_count_a_test_without_a_result(project):
    project.write_study(
        limit_state={"external": True, "no_result": ["crashed"]}, initial=40, budget=0
    )
    rows = (
        f"{p.id},{'crashed' if p.x['b'] > 1 else 4 - p.x['a']}\n"
        for p in noisyrel.ask(project.study)
    )
    (project.root / "told.csv").write_text("id,g\n" + "".join(rows))
    low, high = noisyrel.tell(project.study, project.root / "told.csv")[0].pf_interval
    assert low > 0.05 and nearly_holds((low, high), norm.sf(1))


@pytest.mark.parametrize(
    ("keys", "truth"),
    [
        ({"expression": "3 - a + 0*sqrt(3 - b)", "no_result": "failure"}, 1 - norm.cdf(3) ** 2),
        ({"expression": "3 - a + 0*sqrt(3 - b)", "no_result": ["timeout"]}, norm.sf(3)),
        ({"expression": "where(a < 3.5, 1, 0)", "binary": True}, norm.sf(3.5)),
        ({"python": "kinds.py:g", "no_result": ["nan"]}, norm.sf(1)),
    ],
)
def test_simulate_honours_both_keys(project, keys, truth):
    code = "def g(a, b):\n    assert b > -1\n    return float('nan') if b > 1 else 9 - a\n"
    (project.root / "kinds.py").write_text(code)
    project.write_study(limit_state=keys)
    samples = 500 if "python" in keys else 200_000
    found = simulate_study(project.load(), None, 0.02, samples)
    assert found.clean.pf == pytest.approx(truth, rel=0.2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"no_result": "collapse"}, "expected `failure`"),
        ({"no_result": True}, "expected `failure`"),
        ({"no_result": ["crahsed"]}, "Did you mean 'crashed'"),
        ({"binary": "held"}, "expected true"),
        ({"binary": ["held"]}, "is not an output"),
        ({"binary": ["d"], "outputs": ["d"], "expression": "d - 0.5"}, "a criterion by itself"),
        ({"no_result": "failure", "outputs": ["no_result"]}, "Rename"),
    ],
)
def test_a_wrong_key_is_refused_with_its_remedy(project, keys, message):
    project.write_study(limit_state={"python": "model.py:g"} | keys)
    with pytest.raises(InvalidInputError, match=rf"limit_state\.{next(iter(keys))}.*{message}"):
        project.load()
