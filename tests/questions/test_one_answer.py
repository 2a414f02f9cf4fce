"""One question has one answer, whether it is put by a run, an edit or a what-if."""

import pytest
import yaml
from scipy import integrate, stats
from scipy.stats import norm

import noisyrel
from tests.intervals import nearly_holds

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
# That x exceeds 3, or y exceeds 1.8.
EITHER = 1 - norm.cdf(3) * norm.cdf(1.8)


@pytest.fixture
def run(tmp_path):
    """Run a study of standard normal x and y. A second call with `edits` goes on from the first."""

    def run(limit_state, edits=None, inputs=None, **keys):
        study = {
            "inputs": {"x": dict(NORMAL), "y": dict(NORMAL)} if inputs is None else inputs,
            "limit_state": limit_state,
            "noise": {"sigma": 0.1},
            "K": 10,
            "budget": 40,
        } | keys
        path = tmp_path / "study.yaml"
        stated = {key: value for key, value in study.items() if value is not None}
        path.write_text(yaml.safe_dump(stated, sort_keys=False))
        return noisyrel.run(noisyrel.load_study(path, edits), out=tmp_path / "runs")

    return run


def codes(answer):
    return {warning["code"] for warning in answer["warnings"]}


def is_near(answer, truth):
    """The faults here are factors of 2 and more."""
    return answer["pf"] == pytest.approx(truth, rel=0.3) or (
        answer["pf"] > 0 and nearly_holds(answer["pf_interval"], truth)
    )


def is_near_or_warns(answer, truth, code):
    return is_near(answer, truth) or (code in codes(answer) and not answer["reliable"])


def test_an_edit_that_widens_an_input_past_the_runs_is_right_or_warns(run):
    model = {"expression": "3.5 - 0.3*x - y - 3*max(0, x - 1)"}
    inputs = {"x": {"distribution": "uniform", "lower": 0, "upper": 1}, "y": NORMAL}
    run(model, inputs=inputs)
    edited = run(model, {"inputs.x.upper": 1.6}, inputs)
    truth = integrate.quad(lambda x: norm.sf(3.5 - 0.3 * x - 3 * max(0, x - 1)) / 1.6, 0, 1.6)[0]
    assert is_near_or_warns(edited, truth, "beyond_the_runs"), edited.pf


def test_a_failure_beyond_the_testable_range_is_right_or_warns(run):
    model = {"expression": "3.4 - 0.7*x - 0.7*y - 2*max(0, x - 2)"}
    result = run(model, inputs={"x": NORMAL | {"testable": [-2, 2]}, "y": NORMAL})
    assert is_near_or_warns(result, 4.05e-3, "beyond_the_runs"), result.pf


@pytest.mark.parametrize(
    ("before", "edits", "truth"),
    [
        ({}, {"limit_state.criteria.second": "3.5 - b"}, EITHER),
        ({"second": "3.5 - b"}, {"limit_state.criteria.second": None}, norm.sf(3)),
        ({}, {"limit_state.criteria.second": "4 - a + 0*sqrt(1.8 - y)"}, EITHER),
    ],
    ids=["added", "dropped", "undefined"],
)
def test_a_what_if_counts_the_collapses_of_its_own_criteria(before, edits, truth, run):
    model = {
        "outputs": {"a": "x", "b": "y + 0*sqrt(1.8 - y)"},
        "criteria": {"first": "3 - a"} | before,
        "no_result": "failure",
    }
    answer = noisyrel.whatif(run(model, noise={"sigma": {"a": 0.1, "b": 0.1}}, budget=60), edits)
    assert is_near(answer, truth), (answer["pf"], codes(answer))


def test_a_what_if_that_folds_noisy_outputs_is_right_or_warns(run):
    model = {"outputs": dict.fromkeys("abcd", "x + 0.3*y"), "expression": "3 - a"}
    result = run(model, noise={"sigma": dict.fromkeys("abcd", 0.3)}, method="paper", budget=90)
    answer = noisyrel.whatif(result, {"limit_state.expression": "3 - max(a, b, c, d)"})
    assert is_near_or_warns(answer, norm.sf(3 / 1.09**0.5), "folded_g"), answer["pf"]


def test_a_target_for_each_criterion_is_not_applied_to_a_parallel_system(run):
    model = {"criteria": {"a": "2.3 - x", "b": "2.3 - (0.8*x + 0.6*y)"}, "system": "parallel"}
    result = run(model, noise=None, method="paper", target={"beta": 2.5, "of": "each"})
    assert result.target["verdict"] == "missed"


def test_a_remote_criterion_among_many_has_its_own_pf_and_verdict(run):
    inputs = {
        "R": {"distribution": "normal", "mean": 580, "std": 35},
        "Q": {"distribution": "gumbel", "mean": 290, "std": 30},
        "v": {"distribution": "normal", "mean": 4, "std": 1},
    }
    years = [1, *range(40, 65)]
    model = {
        "outputs": {f"R{t}": f"R - {max(t - 15, 0)}*v" for t in years},
        "criteria": {f"year{t}": f"R{t} - Q" for t in years},
    }
    target = {"beta": 4.7, "of": "each"}
    result = run(model, inputs=inputs, noise=None, target=target, initial=20, budget=20)
    scale = 30 / stats.gumbel_r.std()
    load = stats.gumbel_r(290 - stats.gumbel_r.mean() * scale, scale)
    truth = integrate.quad(lambda r: load.sf(r) * norm.pdf(r, 580, 35), 300, 800)[0]
    first, verdict = result.criteria["year1"], result.target["criteria"]["year1"]["verdict"]
    assert first["pf"] and is_near(first, truth) and verdict == "missed", (first, verdict)
    for each in result.criteria.values():
        assert each["share"] * result.pf <= 1.5 * each["pf"]


def test_one_more_run_does_not_hide_an_unexplored_direction(run):
    model = {"expression": "min(4 - (x + y)/sqrt(2), 30*(4 + x))"}
    result = run(model, noise=None, initial=60, budget=1)
    assert is_near_or_warns(result, 2 * norm.sf(4), "unexplored_direction"), result.pf


def test_an_optimum_is_not_confirmed_from_runs_at_one_design(run):
    model = {"outputs": {"s": "(x + 0.5*y + 4) * (4/d)^3"}, "expression": "7.6 - s"}
    inputs = {"x": dict(NORMAL), "y": dict(NORMAL), "d": {"distribution": "constant", "value": 4}}
    target = {"beta": 2.5}
    run(model, inputs=inputs, target=target)
    result = run(
        model, {"optimize": {"vary": {"d": [1, 10]}, "minimize": "d"}}, inputs, target=target
    )
    least = 4 * ((4 + 2.5 * 1.25**0.5) / 7.6) ** (1 / 3)
    assert result.optimum["values"]["d"] >= least or result.target["verdict"] == "open"


@pytest.mark.parametrize(
    ("margin", "noise", "budget"), [(2.5, 0.6, 90), (7, 1, 15)], ids=["noisy", "remote"]
)
def test_an_unchanged_what_if_is_the_runs_own_answer(margin, noise, budget, run, tmp_path):
    (tmp_path / "model.py").write_text(
        "import random\n\n"
        "def g(x, y, seed):\n"
        f"    return {margin} - x - 0.3*y + random.Random(seed).gauss(0, {noise})\n"
    )
    result = run({"python": "model.py:g"}, noise=None, budget=budget)
    answer = noisyrel.whatif(result)
    assert answer["pf"] == pytest.approx(result.pf, rel=0.15, abs=0)
    assert codes(answer) == codes(result)


def test_the_papers_method_counts_physical_scatter(run):
    noise = {"sigma": 0.4, "physical": True}
    result = run({"expression": "2.8 - x - 0.3*y"}, noise=noise, method="paper", budget=60)
    assert is_near(result, norm.sf(2.8 / 1.25**0.5)), result.pf


def test_a_journal_older_than_its_surrogate_is_answered_from_the_journal(run):
    model = {"expression": "2.5 - x - 0.3*y"}
    earlier = run(model, budget=10)
    journal = earlier.folder / "journal.jsonl"
    backup = journal.read_bytes()
    run(model, budget=20)
    journal.write_bytes(backup)
    answer = noisyrel.whatif(earlier.folder)
    assert answer["pf"] == pytest.approx(earlier.pf, rel=0.1)
