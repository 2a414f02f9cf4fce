import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammaln, ive

from noisyrel.inputs.joint import JointInputs
from noisyrel.study.load import study_from_text
from noisyrel.surrogate.evidence import Evidence
from noisyrel.surrogate.hyperparameters import Family
from noisyrel.surrogate.model_selection import RECIPES
from noisyrel.surrogate.newton import _occam_cost
from noisyrel.surrogate.points import Points
from noisyrel.surrogate.posterior import Posterior, PosteriorMean
from noisyrel.surrogate.regression import RegressionModel, fit_regression
from tests.surrogates import domain_of, runs_of

POINTS = 1.5 * np.random.default_rng(5).standard_normal((30, 3))


def curved(kernel="matern", directions=2, seed=0, **options):
    family = Family(kernel, True, True, quadratic=True, directions=directions, **options)
    start = family.start(3)
    vector = start + 0.3 * np.random.default_rng(seed).normal(size=len(start))
    vector[family.directions_at(3)] = family.unpack(vector).directions.ravel()
    return family, vector


@given(st.sampled_from(["matern", "gaussian"]), st.integers(0, 2), st.integers(0, 99))
def test_the_gradient_equals_differences(make_runs, kernel, directions, seed):
    family, vector = curved(kernel, directions, seed, warp=True)
    runs = make_runs(25, uneven=True)
    differences = [
        (Evidence(family, runs, vector + step).cost - Evidence(family, runs, vector - step).cost)
        / 2e-5
        for step in 1e-5 * np.eye(len(vector))
    ]
    assert Evidence(family, runs, vector).derivatives()[0] == pytest.approx(differences, abs=1e-4)


def test_the_posterior_is_gpytorchs_with_the_uncertainty_of_the_directions(make_runs):
    runs, (family, vector) = make_runs(60), curved(noise_std=0.2)
    posterior = Posterior(family, runs, vector)
    model = posterior.model(posterior.variance)
    every = np.vstack([runs.features, POINTS])
    with torch.no_grad():
        their_mean = model.eval()(torch.from_numpy(POINTS)).mean.numpy()
        prior = model.forward(torch.from_numpy(every)).covariance_matrix.numpy()
    mean, std = posterior.predict(POINTS)
    assert mean == pytest.approx(their_mean, abs=1e-7)
    assert posterior.mean(POINTS) == pytest.approx(mean, abs=1e-9)

    # How the same mean moves if it is read along slightly turned directions.
    def turned(step):
        moved = vector.copy()
        moved[family.directions_at(3)] += step
        same = PosteriorMean(family, runs, vector)
        same.values = family.unpack(moved)
        return same.mean(every)

    turns = np.transpose([(turned(step) - turned(-step)) / 2e-6 for step in 1e-6 * np.eye(6)])
    prior += posterior.variance * turns @ turns.T / 3
    cross = prior[:60, 60:]
    explained = cross * np.linalg.solve(prior[:60, :60] + 0.04 * np.eye(60), cross)
    assert std**2 == pytest.approx(prior.diagonal()[60:] - explained.sum(axis=0), rel=1e-5)


@pytest.mark.parametrize("concentration", [20, 200, 5000])
def test_a_direction_is_occam_costd_as_by_von_mises_and_fisher(concentration):
    dimension, family = 60, Family(priors=True, directions=1)
    curvature, place = family.prior_precision(dimension), family.directions_at(dimension)
    curvature[place, place] = np.diag([dimension] + [dimension + concentration] * (dimension - 1))
    order = dimension / 2 - 1
    exact = gammaln(order + 1) + order * np.log(2 / concentration)
    exact += np.log(ive(order, concentration))
    assert _occam_cost(family, curvature, dimension) == pytest.approx(-exact, rel=0.03)


def fitted(function, dimension, count, tmp_path):
    normal = "{distribution: normal, mean: 0, std: 1}"
    inputs = ", ".join(f"x{index}: {normal}" for index in range(dimension))
    text = f"inputs: {{{inputs}}}\nlimit_state: {{external: true}}\nbudget: 10\n"
    joint = JointInputs.from_study(study_from_text(text, tmp_path / "study.yaml"))
    rng = np.random.default_rng(0)
    x, unseen = rng.standard_normal((2, count, dimension))
    y = function(x) + 0.1 * rng.standard_normal(count)
    surrogate = fit_regression(runs_of(joint, x, y), domain_of(joint), RECIPES["auto"], final=True)
    points = Points.of(joint.names, unseen)
    return surrogate, (surrogate.to_output(surrogate.mean(points)) - function(unseen)).std(), points


def test_a_bend_across_all_inputs_is_found_and_stored(tmp_path):
    along, across = np.linalg.qr(np.random.default_rng(1).standard_normal((15, 2)))[0].T
    surrogate, error, unseen = fitted(
        lambda x: 3 - x @ along - np.abs(x @ across), 15, 200, tmp_path
    )
    assert np.linalg.norm(surrogate.posterior.values.directions @ across) > 0.98
    assert error < 0.1
    again = RegressionModel.from_state(
        surrogate.state(), surrogate.runs, surrogate.space.domain, RECIPES["auto"]
    )
    np.testing.assert_array_equal(again.predict(unseen), surrogate.predict(unseen))


def test_a_bowl_in_many_inputs_needs_far_fewer_runs_than_it_has_terms(tmp_path):
    _, error, _ = fitted(lambda x: 6 - x[:, 0] - 0.1 * (x**2).sum(axis=1), 40, 120, tmp_path)
    assert error < 0.1


def test_a_plane_along_few_inputs_gets_no_direction(tmp_path):
    surrogate, _, _ = fitted(lambda x: 3 - x[:, 0] - 0.5 * x[:, 1], 15, 150, tmp_path)
    assert surrogate.posterior.family.directions == 0
