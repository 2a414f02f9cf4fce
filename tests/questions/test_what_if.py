import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

import noisyrel
from noisyrel.errors import InvalidInputError
from noisyrel.questions.analysis import Analysis
from noisyrel.storage.revision import edited_study
from noisyrel.storage.run_state import RunState
from tests.intervals import nearly_holds

SIGMA = np.hypot(1, 1.5)


def holds(answer, pf):
    return nearly_holds(answer["pf_interval"], pf)


def ask(learner, changes):
    states = learner.conclude().surrogate.state()["outputs"]
    analysis = Analysis.of(learner.study, learner.evaluations, states)
    study = edited_study(learner.study, RunState(), changes)
    return analysis.edited(study, learner.evaluations).answer()


def test_a_sweep_answers_each_setting_and_leaves_the_folder_as_it_was(folder):
    def files():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    before, means = files(), np.array([4.5, 6.0])

    answers = noisyrel.whatif(folder, {"inputs.R.mean": 10.2}, {"inputs.S.mean": means})

    assert [each["setting"] for each in answers] == [{"inputs.S.mean": m} for m in means]
    assert all(map(holds, answers, ndtr((means - 10.2) / SIGMA)))
    assert [each["target"]["verdict"] for each in answers] == ["met", "missed"]
    assert answers[1]["reliable"]
    assert holds(answers[1]["criteria"]["stiffness"], ndtr(-7 / 3))
    assert files() == before


def test_a_question_far_from_the_runs_is_not_reliable_and_says_what_would_help(folder):
    answer = noisyrel.whatif(folder, {"inputs.R.mean": 20, "inputs.S.mean": 15})

    assert not answer["reliable"]
    assert answer["warnings"][0]["code"] == "beyond_the_runs"
    assert answer["target"]["verdict"] == "open"
    assert "--set inputs.R.mean=20 --set inputs.S.mean=15 --set budget=" in answer["remedy"]


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"inputs.k.value": 3}, "every run was made at 2"),
        ({"limit_state.outputs.sag": "3*S"}, "That takes a new run"),
        ({"budget": 500}, "a question can change only"),
        ({"inputs.r.mean": 3}, "no input 'r'. Did you mean 'R'"),
        ({"limit_state.system": "strenght"}, "Did you mean 'strength'"),
    ],
)
def test_what_the_runs_cannot_answer_is_refused(folder, changes, complaint):
    with pytest.raises(InvalidInputError, match=complaint):
        noisyrel.whatif(folder, changes)


@pytest.mark.parametrize(
    ("limit_state", "changes", "complaint"),
    [
        ({"expression": "3 - x0"}, {"expression": "2 - x0"}, "knows only g"),
        ({"criteria": {"a": "3 - x0"}}, {"criteria.a": "2 - x0"}, "the model itself"),
        (
            {"let": {"c": 2, "e": "2*c"}, "outputs": {"d": "e*x0"}, "expression": "3 - d"},
            {"let.c": 3},
            "the model reads it",
        ),
    ],
)
def test_a_limit_that_is_part_of_the_model_is_refused(make_study, limit_state, changes, complaint):
    changes = {f"limit_state.{key}": value for key, value in changes.items()}
    with pytest.raises(InvalidInputError, match=complaint):
        edited_study(make_study(limit_state=limit_state), RunState(), changes)


def test_a_surrogate_of_logarithms_is_not_asked_about_negative_values(make_study, drive):
    inputs = {name: {"distribution": "lognormal", "mean": 1, "cov": 0.5} for name in "ab"}
    learner = drive(make_study(inputs=inputs, initial=30, budget=0), lambda x: 1 - np.log(x.prod()))
    assert learner.conclude().surrogate.outputs["g"].space.name == "log"

    answer = ask(learner, {"inputs.a.distribution": "normal"})

    z = np.linspace(-6, 6, 601)
    b = np.exp(-0.5 * np.log(1.25) + np.log(1.25) ** 0.5 * z)
    exact = np.trapezoid(np.exp(-(z**2) / 2) / (2 * np.pi) ** 0.5 * ndtr((1 - np.e / b) / 0.5), z)
    assert answer["pf"] == pytest.approx(exact, rel=0.2)


def test_a_g_with_noise_of_its_own_is_learned_anew_for_another_limit(tmp_path):
    path = tmp_path / "study.yaml"
    path.write_text(
        "inputs:\n  x: {distribution: normal, mean: 0, std: 1}\n"
        "  c: {distribution: constant, value: 3}\n"
        "limit_state: {outputs: {d: x}, expression: c - d}\n"
        "noise: {sigma: 0.1}\ninitial: 45\nbudget: 0\n"
    )

    answer = noisyrel.whatif(noisyrel.run(path, out=tmp_path), {"inputs.c.value": 2})

    assert holds(answer, ndtr(-2))
    assert answer["reliable"]


@pytest.mark.parametrize("counts", [True, False])
def test_runs_without_a_result_follow_the_question(make_study, drive, counts):
    limit_state = {"external": True} | ({"no_result": "failure"} if counts else {})
    study = make_study(limit_state=limit_state, initial=80, budget=0)
    learner = drive(study, lambda x: np.nan if x[1] > 1.5 else 2 - x[0])

    near, away = (ask(learner, {"inputs.x1.mean": mean}) for mean in (0.5, -1.5))

    if counts:
        assert holds(near, 1 - ndtr(2) * ndtr(1))
        assert away["pf"] == pytest.approx(ndtr(-2), rel=0.2)
    else:
        doubts = [
            {w["code"] for w in each["warnings"] if w["disqualifying"]} for each in (near, away)
        ]
        assert ["crash_region" in each for each in doubts] == [True, False]


def test_a_run_of_the_first_release_can_be_asked():
    folder = Path(__file__).parents[1] / "released/format_1/data"
    stored = json.loads((folder / "seed-1/result.json").read_text())

    assert holds(stored, noisyrel.whatif(folder)["pf"])
    assert noisyrel.sensitivity(folder).keys() == {row["input"] for row in stored["importance"]}
