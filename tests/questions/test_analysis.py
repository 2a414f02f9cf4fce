import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from noisyrel.assessment.assess import SIDE, assess
from noisyrel.inputs.joint import JointInputs
from noisyrel.questions.analysis import Analysis
from noisyrel.study.load import load_study
from tests.intervals import nearly_holds


def edited(analysis, changes):
    study = load_study(analysis.study.path, changes, check_files=False)
    return analysis.edited(study, analysis.data.evaluations)


def states_of(conclusion):
    return json.loads(json.dumps(conclusion.surrogate.state(), allow_nan=False))["outputs"]


@pytest.mark.parametrize("physical", [False, True])
def test_stored_models_give_the_learners_own_answer(physical, make_study, drive):
    def noise(x, rng):
        return 0.2 * rng.standard_t(3)

    study = make_study(initial=50, budget=0, noise={"physical": physical})
    learner = drive(study, lambda x: 2.5 - x[0], noise)
    made = learner.conclude()

    analysis = Analysis.of(study, learner.evaluations[::-1], states_of(made))

    answer, own = analysis.answer(), made.fields()
    assert len(analysis.fitted) == 1
    assert answer["warnings"] == own["warnings"]
    for key in ("pf", "pf_interval", "pf_noisy_interval", "pf_noise_free_interval"):
        assert answer[key] == pytest.approx(own[key], rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "beta"),
    [
        ({"inputs.S.mean": 5.5, "inputs.R.std": 0.8}, 4.5 / np.hypot(0.8, 1.5)),
        ({"inputs.S": {"distribution": "constant", "value": 8}}, 2.0),
        ({"copula": {"correlation": [["R", "S", -0.3]]}}, 5 / np.sqrt(3.25 + 0.9)),
        ({"limit_state.system": "stiffness", "limit_state.let.limit": 18}, 8 / 3),
    ],
)
def test_the_runs_own_models_answer_another_problem(analysis, changes, beta):
    asked = edited(analysis, changes)
    models = asked.models_for(asked.problem)

    found = assess(models, asked.data, asked.problem, SIDE, 0).estimate

    assert models == analysis.fitted[0]
    assert nearly_holds((found.pf_low, found.pf_high), ndtr(-beta))
    assert found.pf_high < 3 * found.pf_low


def test_scatter_that_varies_with_the_inputs_stays_where_it_was_measured(make_study, drive):
    def noise(x, rng):
        return 0.2 * np.exp(0.6 * x[1]) * rng.standard_normal()

    study = make_study(initial=120, budget=0, noise={"physical": True})
    learner = drive(study, lambda x: 2.5 - x[0], noise)
    analysis = Analysis.of(study, learner.evaluations, states_of(learner.conclude()))
    inputs = JointInputs.from_study(load_study(study.path, {"inputs.x1.mean": 1.5}))
    own, moved = map(analysis.margin, (analysis.problem, replace(analysis.problem, inputs=inputs)))
    points = np.random.default_rng(0).standard_normal((20, 3))

    assert moved.mean(points) == pytest.approx(own.mean(points + np.array([0, 1.5, 0])), abs=1e-3)
    assert own.outputs["g"].noise.shape.form in ("linear", "quadratic")


def test_an_output_without_a_model_is_fitted_when_it_is_wanted(analysis):
    lacking = replace(analysis, fitted=[{"reserve": analysis.fitted[0]["reserve"]}])

    answer = edited(lacking, {"limit_state.system": "series", "limit_state.let.limit": 16}).answer()

    low, high = answer["criteria"]["stiffness"]["pf_interval"]
    assert nearly_holds((low, high), ndtr(-2)) and high < 1.5 * low
