import gpytorch
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from noisyrel.surrogate import posterior as posterior_module
from noisyrel.surrogate.evidence import Evidence, Observations
from noisyrel.surrogate.gpytorch_model import (
    FixedNoiseRatioLikelihood,
    KnownNoiseLikelihood,
    PhysicalInputs,
)
from noisyrel.surrogate.hyperparameters import LOG_CURVATURES, LOG_NOISE, LOG_TREND, Family
from noisyrel.surrogate.posterior import Posterior

LENGTHS, TAU = np.array([1.5, 4.0, 2.5]), 0.02
VECTOR = np.array([*np.log(LENGTHS), np.log(TAU / (1 - TAU)), 0.4, 1.0, 0.7])
TEST_POINTS = 1.5 * np.random.default_rng(5).standard_normal((40, 3))


def gpytorch_cost(model):
    evidence = gpytorch.mlls.ExactMarginalLogLikelihood(model.likelihood, model)
    return -evidence(model(*model.train_inputs), model.train_targets) * len(model.train_targets)


@pytest.mark.parametrize("count", [60, 900])
def test_the_papers_equations_by_dense_algebra(count, make_runs, paper_correlation):
    runs = make_runs(count)
    big_r = (1 - TAU) * paper_correlation(runs.features, runs.features, LENGTHS)
    big_r += TAU * np.eye(count)
    r = (1 - TAU) * paper_correlation(runs.features, TEST_POINTS, LENGTHS)
    total = runs.y @ np.linalg.solve(big_r, runs.y) / count
    variance = total * (1 - (r * np.linalg.solve(big_r, r)).sum(axis=0))
    cost = 0.5 * (np.linalg.slogdet(big_r)[1] + count * np.log(2 * np.pi * total) + count)

    posterior = Posterior(Family(), runs, VECTOR)
    mean, std = posterior.predict(TEST_POINTS)
    assert mean == pytest.approx(r.T @ np.linalg.solve(big_r, runs.y), abs=1e-7)
    assert std**2 + posterior.noise_variance == pytest.approx(variance, rel=1e-6)
    assert posterior.noise_variance == pytest.approx(TAU * total)
    assert Evidence(Family(), runs, VECTOR).cost == pytest.approx(cost, abs=1e-5)


@pytest.mark.parametrize("count", [50, 850])
@pytest.mark.parametrize(
    ("family", "likelihood"),
    [
        (Family(), FixedNoiseRatioLikelihood),
        (Family(noise_std=0.2), KnownNoiseLikelihood),
        (Family(kernel="gaussian", trend=True, warp=True), FixedNoiseRatioLikelihood),
    ],
)
def test_predictions_and_likelihood_equal_gpytorchs_own(count, family, likelihood, make_runs):
    runs = make_runs(count, uneven=True)
    posterior = Posterior(family, runs, VECTOR)
    model = posterior.model(posterior.variance)
    assert isinstance(model, gpytorch.models.ExactGP)
    assert isinstance(model.likelihood, likelihood)
    assert all(parameter.dtype == torch.float64 for parameter in model.parameters())
    cost = gpytorch_cost(model).item()
    theirs = model.eval()(TEST_POINTS)
    mean, std = posterior.predict(TEST_POINTS)
    assert mean == pytest.approx(theirs.mean.numpy(), abs=1e-7)
    assert posterior.mean(TEST_POINTS) == pytest.approx(mean, abs=1e-9)
    assert std == pytest.approx(theirs.stddev.numpy(), rel=1e-6)
    slope = runs.targets(posterior.values.warp, family.trend)[2]
    assert Evidence(family, runs, VECTOR).cost == pytest.approx(
        cost - np.log(slope).sum(), abs=1e-5
    )


@given(st.sampled_from(["matern", "gaussian"]), st.integers(0, 2), st.integers(0, 99))
def test_the_closed_form_gradient_equals_autograd(make_runs, kernel, directions, seed):
    family, runs = (
        Family(kernel, True, quadratic=True, directions=directions),
        make_runs(25, 3, True),
    )
    vector = family.start(3) + 0.3 * np.random.default_rng(seed).normal(size=len(family.start(3)))
    evidence = Evidence(family, runs, vector)
    model = Posterior(family, runs, vector).model(evidence.variance)

    (cost := gpytorch_cost(model)).backward()

    ours, kernel = evidence.derivatives()[0], model.covar_module.base_kernel
    assert cost.item() == pytest.approx(evidence.cost)
    assert model.covar_module.raw_outputscale.grad.item() == pytest.approx(0, abs=1e-6)
    theirs = [kernel.raw_lengthscale.grad[0], kernel.raw_trend.grad]
    theirs = torch.cat([*theirs, model.likelihood.raw_noise_ratio.grad]).numpy()
    expected = [*ours[: 3 + directions], ours[LOG_TREND], *ours[LOG_CURVATURES], ours[LOG_NOISE]]
    assert theirs == pytest.approx(expected, abs=1e-6)


def test_the_noise_factors_apply_to_the_runs_and_not_to_as_many_other_points(make_runs):
    runs = make_runs(len(TEST_POINTS), uneven=True)
    model = Posterior(Family(noise_std=1e-7), runs, VECTOR).model(1e-14 * (1 - TAU) / TAU)

    def noise(latent):
        return (model.likelihood(latent).variance - latent.variance).detach().numpy() / 1e-14

    assert noise(model(runs.features)) == pytest.approx(runs.noise_factors)
    assert noise(model.eval()(TEST_POINTS)) == pytest.approx(np.ones(len(runs)))


def test_a_fantasy_run_gives_the_posterior_with_that_run(make_runs):
    runs, family = make_runs(30, uneven=True), Family(noise_std=0.2)
    runs.noise_factors[-1] = 1
    posterior = Posterior(family, runs, VECTOR)
    model = Posterior(family, runs.take(np.arange(29)), VECTOR).model(posterior.variance).eval()
    model(TEST_POINTS)

    model = model.get_fantasy_model(torch.tensor(runs.features[29:]), torch.tensor(runs.y[29:]))

    theirs, ours = model(TEST_POINTS), np.array(posterior.predict(TEST_POINTS))
    assert np.array([theirs.mean.numpy(), theirs.stddev.numpy()]) == pytest.approx(ours)
    assert model.likelihood.kernel is model.covar_module


def test_the_input_transform_may_mix_columns_and_leave_some_out(make_runs):
    runs, x = make_runs(30, dimension=1), torch.tensor([[2.0, 5.0, 0.7]], requires_grad=True)
    table = np.column_stack([np.ones(30), np.arange(30), runs.features])
    inputs = PhysicalInputs("abc", table, lambda x: x[:, :1] * x[:, 2:], np.full(3, 1e-6))
    posterior = Posterior(Family(), runs, VECTOR[2:])

    posterior.model(posterior.variance, 10.0, inputs).eval()(x).mean.sum().backward()

    slope = 10 * posterior.slopes(np.array([[1.4]]))[0, 0]
    assert x.grad[0].numpy() == pytest.approx([0.7 * slope, 0, 2 * slope], rel=1e-5)


def test_a_value_that_is_not_a_number_is_refused(make_runs):
    runs = make_runs(20)
    runs.y[3] = np.nan
    with pytest.raises(ValueError, match="finite"):
        Posterior(Family(), runs, VECTOR)


@given(
    kernel=st.sampled_from(["matern", "gaussian"]),
    log_noise=st.floats(-20, 0),
    log_length=st.floats(-1.5, 3),
)
def test_single_precision_never_changes_a_sign(kernel, log_noise, log_length, make_runs):
    vector = np.array([log_length] * 3 + [log_noise, 0, 0, 0])
    posterior = Posterior(Family(kernel=kernel, trend=True), make_runs(150), vector)
    points = np.random.default_rng(1).standard_normal((3000, 3))
    exact, fast = posterior.mean(points), posterior.fast_mean(points)
    noise_std = posterior.noise_variance**0.5
    assert np.abs(fast - exact).max() < 0.2 * noise_std
    assert (np.sign(fast) == np.sign(exact))[np.abs(exact) > 1e-3 * noise_std].all()


def left_out(family, runs, row, others):
    """The residual of one run from a posterior that really lacks it."""
    return runs.y[row] - Posterior(family, runs.take(others), VECTOR).mean(runs.features[[row]])[0]


def test_leave_one_out_equals_leaving_each_out(make_runs):
    runs, family = make_runs(25, uneven=True), Family(noise_std=0.2)
    residuals, latent = Posterior(family, runs, VECTOR).leave_one_out()
    for row in (0, 11, 24):
        others = np.delete(np.arange(25), row)
        std = Posterior(family, runs.take(others), VECTOR).predict(runs.features[[row]])[1]
        assert residuals[row] == pytest.approx(left_out(family, runs, row, others))
        assert latent[row] == pytest.approx(std[0] ** 2, rel=1e-6)


def test_a_large_design_screens_with_a_bound_and_stays_exact(make_runs, monkeypatch):
    runs = make_runs(90)
    exact = Posterior(Family(), runs, VECTOR).predict(TEST_POINTS)
    monkeypatch.setattr(posterior_module, "LARGE_DESIGN", 30)
    posterior = Posterior(Family(), runs, VECTOR)
    np.testing.assert_allclose(posterior.predict(TEST_POINTS), exact)
    assert (posterior.predict(TEST_POINTS, screening=True)[1] > exact[1]).all()
    expected = left_out(Family(), runs, 40, np.delete(np.arange(60), 40))
    assert posterior.leave_one_out()[0][40] == pytest.approx(expected)


def test_the_same_point_twice_with_two_values_gives_their_mean():
    y = np.array([1.0, 3.0, 5.0])
    runs = Observations(np.array([[0.0], [0.0], [2.0]]), y, y, np.ones(3))
    posterior = Posterior(Family(), runs, np.array([0.0, -27, 0, 0, 0]))
    assert posterior.mean(np.zeros((1, 1)))[0] == pytest.approx(2, abs=1e-3)
