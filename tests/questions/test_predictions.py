import numpy as np
import pytest
import torch

import noisyrel
from noisyrel.errors import InvalidInputError
from noisyrel.questions.analysis import Analysis
from noisyrel.questions.predictions import physical_points, predictions
from noisyrel.surrogate.standalone_model import StandaloneModel

ROWS = [[9.0, 7.0], [8.0, 8.5], [14.0, -3.0]]


def test_predictions_are_near_the_truth_and_less_sure_far_from_the_runs(folder):
    found = noisyrel.predict(folder, ROWS)["reserve"]

    assert (np.abs(found["mean"] - [2, -0.5, 17]) < 3 * found["std"]).all()
    assert found["std"][2] > 2 * found["std"][1]
    assert found["noise_std"] == pytest.approx([0.1] * 3, rel=0.35)
    model = noisyrel.gpytorch_models(folder)["reserve"]
    assert model.to_output(model(ROWS).mean).numpy() == pytest.approx(found["mean"])


@pytest.mark.parametrize(
    "points",
    [
        {"S": [7, 8.5, -3], "R": [9, 8, 14]},
        [{"R": r, "S": s, "k": 2} for r, s in ROWS],
        [[*row, 2] for row in ROWS],
    ],
)
def test_points_may_come_in_any_usual_form(analysis, points):
    x = physical_points(analysis.study, analysis.inputs, points)

    assert x.tolist() == [[*row, 2] for row in ROWS]


@pytest.mark.parametrize(
    ("points", "complaint"),
    [
        ({"R": 9}, "lack S"),
        ({"R": [9, 9], "S": [1, 2, 3]}, "equal length"),
        ([[1, np.nan]], "finite numbers"),
        ([[1, 2, 3, 4]], "rows of R, S"),
        ({"R": 9, "S": 7, "k": 3}, "made at k = 2"),
    ],
)
def test_unclear_points_are_refused(analysis, points, complaint):
    with pytest.raises(InvalidInputError, match=complaint):
        physical_points(analysis.study, analysis.inputs, points)


def test_the_gpytorch_model_of_a_transformed_output_predicts_the_same(make_study, drive):
    inputs = {name: {"distribution": "lognormal", "mean": 2, "cov": 0.6} for name in "ab"}
    study = make_study(inputs=inputs, initial=40, budget=0)
    learner = drive(study, lambda x: 600 - x[0] ** 3 * x[1] ** 2, noise=0.05)
    analysis = Analysis.of(study, learner.evaluations, learner.conclude().surrogate)
    model = StandaloneModel(analysis.fit.surrogate.outputs["g"])
    x = torch.tensor([[2.0, 3.0], [4.0, 3.5]], dtype=torch.float64, requires_grad=True)

    posterior, ours = model(x), predictions(analysis, x.detach().numpy())["g"]

    assert model.is_transformed
    for side, ends in zip((-1.959964, 1.959964), ours["interval"].T, strict=True):
        theirs = model.to_output(posterior.mean + side * posterior.stddev)
        assert theirs.numpy() == pytest.approx(ends, rel=1e-5)
    (gradient,) = torch.autograd.grad(posterior.mean[0], x)
    # The transform scales both slopes alike: 3a²b² over 2a³b.
    assert float(gradient[0, 0] / gradient[0, 1]) == pytest.approx(2.25, rel=0.05)


def test_a_binary_output_is_predicted_as_the_chance_to_hold(make_study, drive):
    study = make_study(limit_state={"external": True, "binary": True}, initial=40, budget=0)
    learner = drive(study, lambda x: x[0] < 1)
    analysis = Analysis.of(study, learner.evaluations, learner.conclude().surrogate)
    model, x = StandaloneModel(analysis.fit.surrogate.outputs["g"]), [[-1, 0], [1.0, 0], [2.2, 0]]

    held = predictions(analysis, x)["g"]["mean"]

    assert held[[0, 2]] == pytest.approx([1, 0], abs=0.05)
    assert model.to_output(model(x).mean).numpy() == pytest.approx(held, abs=1e-6)
