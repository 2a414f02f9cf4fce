import json

import numpy as np
import pytest

from noisyrel.inputs.joint import JointInputs
from noisyrel.study.load import load_study
from noisyrel.surrogate import regression
from noisyrel.surrogate.evidence import Observations
from noisyrel.surrogate.model_selection import RECIPES
from noisyrel.surrogate.points import Points, SampledPoints
from noisyrel.surrogate.posterior import Posterior
from noisyrel.surrogate.regression import RegressionModel, fit_regression
from tests.surrogates import domain_of, runs_of


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.yaml"
    path.write_text("""
inputs:
  a: {distribution: lognormal, mean: 1, std: 0.5}
  k: {distribution: constant, value: 2}
  b: {distribution: lognormal, mean: 1, std: 0.5}
  c: {distribution: gamma, mean: 1, std: 0.4}
copula: {type: gaussian, correlation: [[a, c, 0.3]]}
limit_state: {expression: a}
""")
    return JointInputs.from_study(load_study(path))


def fit(inputs, function, count=120, method="auto"):
    rng = np.random.default_rng(0)
    x = inputs.to_physical(1.5 * rng.standard_normal((count, 3)))
    g = function(x[:, 0], x[:, 2], x[:, 3]) + 0.1 * rng.standard_normal(count)
    return fit_regression(runs_of(inputs, x, g), domain_of(inputs), RECIPES[method], final=True)


@pytest.mark.parametrize("name", ["physical", "log", "normal"])
def test_tabulated_features_equal_exact_ones(name, inputs):
    u, space = (
        2 * np.random.default_rng(0).standard_normal((500, 3)),
        domain_of(inputs).spaces[name],
    )
    exact = space.features(Points.of(inputs.names, inputs.to_physical(u)))
    np.testing.assert_allclose(
        space.features(SampledPoints(inputs, u)), exact, rtol=1e-5, atol=1e-5
    )


def test_evidence_finds_the_form_in_which_g_is_simple(inputs):
    linear = fit(inputs, lambda a, b, c: 5 - a - b + c)
    assert (linear.space.name, linear.posterior.family.warp) == ("physical", False)
    product = fit(inputs, lambda a, b, c: 6 - a * b / c)
    assert (product.space.name, product.posterior.family.warp) == ("log", True)
    assert [linear.noise_std, product.noise_std] == pytest.approx([0.1, 0.1], rel=0.25)


def test_hyperparameters_from_a_subset_leave_every_run_in_the_posterior(inputs, monkeypatch):
    monkeypatch.setattr(regression, "MOST_FITTED_RUNS", 50)
    assert len(fit(inputs, lambda a, b, c: 5 - a).posterior.runs) == 120


def test_a_stored_surrogate_predicts_the_same(inputs):
    surrogate = fit(inputs, lambda a, b, c: 6 - a * b / c, count=40)
    state = json.loads(json.dumps(surrogate.state(), allow_nan=False))
    stored = RegressionModel.from_state(state, surrogate.runs, domain_of(inputs), RECIPES["auto"])
    u = SampledPoints(inputs, np.random.default_rng(1).standard_normal((20, 3)))
    np.testing.assert_allclose(stored.predict(u), surrogate.predict(u), rtol=1e-6)


def test_rank_one_updates_equal_a_fresh_factorisation(inputs):
    surrogate = fit(inputs, lambda a, b, c: 5 - a * b, count=30, method="paper")
    rng, old = np.random.default_rng(2), surrogate.posterior
    points, new = (SampledPoints(inputs, rng.standard_normal((count, 3))) for count in (25, 6))
    values = surrogate.mean(new) + 0.5 * surrogate.noise_std * rng.standard_normal(6)
    tracker = surrogate.tracker(points)
    foreseen = []
    for count, g in enumerate(values):
        updates = tracker.foresee(new.take(slice(count, None)))
        foreseen.append(tracker.variance - (updates**2).sum(axis=0))
        tracker.observe(new.take([count]), g)

    features = np.vstack([old.runs.features, surrogate.space.features(new)])
    y = np.concatenate([old.runs.y, values / surrogate.unit])
    fresh = Posterior(old.family, Observations(features, y, y, np.ones(36)), old.vector)
    mean, std = fresh.predict(surrogate.space.features(points))
    variance = (surrogate.unit * std) ** 2 * old.variance / fresh.variance
    assert tracker.mean == pytest.approx(surrogate.unit * mean, abs=1e-6)
    assert tracker.variance == pytest.approx(variance, rel=1e-4)
    assert tracker.covariance(25).diagonal() == pytest.approx(variance, rel=1e-4)
    assert np.allclose(foreseen, variance, rtol=1e-3, atol=0)
    before = tracker.mean.copy()
    tracker.observe(new.take([0]), 1e9)
    assert (np.abs(tracker.mean - before) < 1e-3 * np.sqrt(variance)).all()
