import numpy as np
import pytest
from scipy.special import ndtr

from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.estimating.pf_estimate import side_estimate
from noisyrel.questions.analysis import Analysis, design_of
from noisyrel.questions.what_if import what_if
from noisyrel.study.load import load_study
from noisyrel.system.system_surrogate import SystemSurrogate
from noisyrel.system.view import seen_under
from tests.intervals import nearly_holds


def edited(analysis, changes):
    return load_study(analysis.study.path, changes, check_files=False)


def test_a_restored_fit_is_the_one_that_the_learner_made(make_study, drive):
    def noise(x, rng):
        return 0.1 * rng.standard_t(2)

    learner = drive(make_study(initial=50, budget=0), lambda x: 2.5 - x[0], noise)
    made = learner._knowledge.fit(final=True)

    restored = Analysis.of(learner.study, learner.evaluations[::-1], made.surrogate).fit

    assert restored.runs["g"].ids.tolist() == made.runs["g"].ids.tolist()
    assert restored.fits["g"].noise.factors == pytest.approx(made.fits["g"].noise.factors)
    assert restored.fits["g"].scores == pytest.approx(made.fits["g"].scores)


@pytest.mark.parametrize(
    ("changes", "beta"),
    [
        ({"inputs.S.mean": 5.5, "inputs.R.std": 0.8}, 4.5 / np.hypot(0.8, 1.5)),
        ({"inputs.S": {"distribution": "constant", "value": 8}}, 2.0),
        ({"copula": {"correlation": [["R", "S", -0.3]]}}, 5 / np.sqrt(3.25 + 0.9)),
        ({"limit_state.system": "stiffness", "limit_state.let.limit": 18}, 8 / 3),
    ],
)
def test_a_view_gives_the_pf_of_the_other_question(analysis, changes, beta):
    study = edited(analysis, changes)
    inputs, criteria = JointInputs.from_study(study), study.parse_criteria()
    design = design_of(inputs, criteria, analysis.design.evaluations)

    fit = seen_under(analysis.fit, inputs, criteria)
    found = side_estimate(fit, analysis.preset, design, 1.0, np.random.default_rng(0))

    assert nearly_holds((found.pf_low, found.pf_high), ndtr(-beta))
    assert found.pf_high < 2 * found.pf_low


def test_scatter_that_varies_with_the_inputs_stays_where_it_was_measured(make_study, drive):
    def noise(x, rng):
        return 0.2 * np.exp(0.6 * x[1]) * rng.standard_normal()

    study = make_study(initial=120, budget=0, noise={"physical": True})
    learner = drive(study, lambda x: 2.5 - x[0], noise)
    fit = Analysis.of(study, learner.evaluations, learner.conclude().surrogate).fit
    moved = JointInputs.from_study(load_study(study.path, {"inputs.x1.mean": 1.5}))
    points = np.random.default_rng(0).standard_normal((20, 3))

    for seen in (seen_under(fit, moved), seen_under(fit, moved).with_scatter(False)):
        same_x = fit.surrogate.mean(points + np.array([0, 1.5, 0]))
        assert seen.surrogate.mean(points) == pytest.approx(same_x, abs=1e-3)
    assert fit.fits["g"].noise.shape.form in ("linear", "quadratic")


def test_an_output_without_a_surrogate_is_fitted_when_it_is_wanted(analysis):
    whole = analysis.fit.surrogate
    outputs = {"reserve": whole.outputs["reserve"]}
    partial = SystemSurrogate.of(whole.inputs, whole.criteria, outputs, whole.ranges)
    lacking = Analysis.of(analysis.study, analysis.design.evaluations, partial)
    study = edited(analysis, {"limit_state.system": "series", "limit_state.let.limit": 16})

    answer = what_if(lacking, study)

    low, high = answer["criteria"]["stiffness"]["pf_interval"]
    assert nearly_holds((low, high), ndtr(-2)) and high < 1.5 * low
