"""The models that `noisyrel.gpytorch_models` returns, used as any GPyTorch model would be."""

import copy

import gpytorch
import numpy as np
import pytest
import torch
import yaml

import noisyrel

NORMAL = {
    "R": {"distribution": "normal", "mean": 10, "std": 1},
    "k": {"distribution": "constant", "value": 2},
    "S": {"distribution": "normal", "mean": 5, "std": 1.5},
}
ROWS = [[9.0, 7.0], [8.0, 8.5], [14.0, -3.0]]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """Runs a first design of the expression, and returns its result and its model of g."""

    def run(expression, inputs=NORMAL, binary=False, **keys):
        path = tmp_path_factory.mktemp("model") / "study.yaml"
        limit_state = {"expression": expression} | ({"binary": True} if binary else {})
        study = {"inputs": inputs, "limit_state": limit_state, "initial": 40, "budget": 0} | keys
        path.write_text(yaml.safe_dump(study, sort_keys=False))
        result = noisyrel.run(path, out=path.parent / "runs")
        return result, noisyrel.gpytorch_models(result)["g"]

    return run


@pytest.fixture(scope="module", params=[1e-9, 1e9])
def scaled(request, finished):
    size = request.param
    return finished(f"{size} * (R - S - 2 + sin(S))", noise={"sigma": 0.1 * size}, method="paper")


def cost(model):
    evidence = gpytorch.mlls.ExactMarginalLogLikelihood(model.likelihood, model)
    return -evidence(model(*model.train_inputs), model.train_targets)


def trained(model, steps=20):
    optimiser = torch.optim.LBFGS(model.parameters(), max_iter=steps, line_search_fn="strong_wolfe")

    def closure():
        optimiser.zero_grad()
        (loss := cost(model)).backward()
        return loss

    optimiser.step(closure)
    return model


@pytest.mark.filterwarnings("error::gpytorch.utils.warnings.NumericalWarning")
def test_it_predicts_as_noisyrel_does_in_any_units(scaled):
    result, model = scaled
    ours, theirs = noisyrel.predict(result, ROWS)["g"], model(ROWS)

    assert (model.input_names, model.training, model.is_transformed) == (["R", "S"], False, False)
    np.testing.assert_allclose(model.to_output(theirs.mean).numpy(), ours["mean"], rtol=1e-6)
    np.testing.assert_allclose(theirs.stddev.numpy(), ours["std"], rtol=1e-6)
    low, high = theirs.confidence_region()
    np.testing.assert_allclose((high - low).numpy(), 4 * ours["std"], rtol=1e-6)
    noisy = model.likelihood(theirs).stddev.numpy()
    np.testing.assert_allclose(noisy, np.hypot(ours["std"], ours["noise_std"]), rtol=1e-6)
    density = model.likelihood.log_marginal(theirs.mean, theirs).exp().numpy()
    np.testing.assert_allclose(density, 1 / (np.sqrt(2 * np.pi) * noisy))


@pytest.mark.filterwarnings("ignore:A not p.d.")
@pytest.mark.parametrize("count", [30, 810])
def test_samples_have_the_right_spread_where_the_covariance_is_singular(scaled, count):
    posterior = scaled[1](np.repeat(np.linspace([8, 4], [12, 6], count // 2), 2, axis=0))
    torch.manual_seed(0)

    samples = posterior.sample(torch.Size([2000]))

    np.testing.assert_allclose(samples.std(0).numpy(), posterior.stddev.numpy(), rtol=0.08)


def test_training_from_a_poor_start_fits_as_well_as_noisyrel(scaled):
    model = copy.deepcopy(scaled[1]).train()
    kernel, likelihood, best = model.covar_module, model.likelihood, cost(model).item()
    noise = likelihood.noise.item()
    kernel.outputscale = 9 * kernel.outputscale
    assert likelihood.noise.item() / noise == pytest.approx(9)
    kernel.base_kernel.lengthscale = kernel.base_kernel.lengthscale / 3
    assert cost(model).item() > best + 0.5

    trained(model, steps=40)

    assert cost(model).item() < best + 0.01
    assert likelihood.noise.item() / noise == pytest.approx(1, rel=0.3)
    assert not model.eval()(ROWS).mean.requires_grad


@pytest.mark.parametrize(
    ("given", "name", "value"),
    [
        ({"surrogate": {"noise_ratio": 0.01}}, "noise_ratio", 0.01),
        ({"noise": {"sigma": 0.3, "add": False}}, "noise", 0.09),
    ],
)
def test_training_keeps_what_the_study_or_the_user_has_fixed(finished, given, name, value):
    _, model = finished("R - S - 2 + sin(S)", method="paper", **given)
    kernel = model.train().covar_module
    kernel.base_kernel.raw_lengthscale.requires_grad_(False)
    lengths, fitted = kernel.base_kernel.lengthscale.clone(), kernel.outputscale.item()
    kernel.outputscale = 5 * kernel.outputscale

    trained(model.eval().train())

    assert getattr(model.likelihood, name).item() == pytest.approx(value)
    assert torch.equal(kernel.base_kernel.lengthscale, lengths)
    assert kernel.outputscale.item() == pytest.approx(fitted, rel=0.5)


def test_a_transformed_output_has_the_same_interval_and_the_true_gradient(finished):
    inputs = {name: {"distribution": "lognormal", "mean": 2, "cov": 0.6} for name in "ab"}
    result, model = finished("600 - a**3 * b**2", inputs, noise={"sigma": 0.05})
    x = torch.tensor([[2.0, 3.0], [4.0, 3.5]], dtype=torch.float64, requires_grad=True)

    posterior, ours = model(x), noisyrel.predict(result, x.tolist())["g"]

    assert model.is_transformed
    for side, ends in zip((-1.959964, 1.959964), ours["interval"].T, strict=True):
        theirs = model.to_output(posterior.mean + side * posterior.stddev)
        assert theirs.numpy() == pytest.approx(ends, rel=1e-5)
    model.to_output(posterior.mean)[0].backward()
    # The true slopes are −3a²b² and −2a³b.
    assert x.grad.numpy() == pytest.approx(np.array([[-108, -48], [0, 0]]), rel=0.05, abs=1e-6)


def test_a_binary_output_is_predicted_as_the_chance_to_hold(finished):
    result, model = finished("where(R - S > 3.5, 1, 0)", binary=True)
    x = torch.tensor([[12.0, 4], [9.5, 6], [8.5, 8]], requires_grad=True)

    held = model.to_output(model(x).mean)

    assert held.numpy() == pytest.approx(
        noisyrel.predict(result, x.tolist())["g"]["mean"], abs=1e-6
    )
    assert held.numpy()[[0, 2]] == pytest.approx([1, 0], abs=0.05)
    held[1].backward()
    assert x.grad[1, 0] > 0 > x.grad[1, 1]
