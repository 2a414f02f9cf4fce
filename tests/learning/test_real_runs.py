"""Tables with the traits of real simulators, against closed forms and weighted least squares."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from noisyrel.checks.jumps import _gap_about_limit
from noisyrel.learning.learner import Learner
from noisyrel.study.data import Data
from noisyrel.surrogate.multiplicative import MultiplicativeModel
from noisyrel.surrogate.noise.correlation import correlation, correlation_near_failure
from noisyrel.surrogate.noise.repeats import shows_noise
from noisyrel.surrogate.noise.stated import StatedErrors
from noisyrel.surrogate.points import Points
from noisyrel.surrogate.warp import Logarithm
from noisyrel.system.fitting import OutputFitter
from tests.intervals import nearly_holds


def learned(make_study, x, outputs, expression, **keys):
    limit_state = {"external": True, "outputs": list(outputs), "expression": expression}
    study = make_study(x.shape[1], limit_state=limit_state, budget=0, **keys)
    study = study.model_copy(update={"initial": 0})
    return Learner(study, Data(x, np.zeros(len(x)), outputs))


def interval(result):
    return result.estimate.pf_low, result.estimate.pf_high


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize("sign", [1, -1])
def test_twins_with_a_scatter_factor_get_like_answers_and_keep_their_mean(make_study, sign):
    rng = np.random.default_rng(1)
    x, record = rng.standard_normal((150, 2)), rng.standard_normal(150)
    a, b = sign * np.exp(0.6 * x[:, 0] + 0.6 * record + 0.03 * rng.standard_normal((2, 150)))
    expression = f"5 - max({sign}*a, {sign}*b)"
    learner = learned(make_study, x, {"a": a, "b": b}, expression, noise={"physical": True})
    result = learner.conclude()

    assert nearly_holds(interval(result), norm.sf((np.log(5) - 0.017) / np.hypot(0.6, 0.6)))
    assert [row["surrogate"]["output_transform"] for row in result.outputs.values()] == ["log"] * 2
    points = Points.of(["x0", "x1"], np.array([[0.0, 0.0], [2.0, 0.0]]))
    first, second = (model.predictions(points) for model in result.surrogate.models)
    assert first["mean"] == pytest.approx(second["mean"], rel=0.05)
    # The mean of a lognormal factor is exp(σ²/2) times its median.
    medians = result.surrogate.models[0].logs.predictions(points)["mean"]
    assert first["mean"] / (sign * np.exp(sign * medians)) == pytest.approx(np.exp(0.18), rel=0.08)
    assert nearly_holds(first["interval"][0], sign * np.exp(0.18), log=False)

    model, data = result.surrogate.models[0], result.surrogate.data
    again = OutputFitter.of(learner.study).restored("a", model.state(), data)
    assert isinstance(again, MultiplicativeModel)
    assert again.predictions(points)["mean"] == pytest.approx(first["mean"])


def test_scatter_of_one_size_is_not_taken_for_a_factor(make_study):
    rng = np.random.default_rng(2)
    x = rng.standard_normal((120, 1))
    y = 1.5 + 2 * np.exp(0.7 * x[:, 0]) + 0.4 * rng.standard_normal(120)
    result = learned(make_study, x, {"y": y}, "9 - y", noise={"physical": True}).conclude()
    assert result.outputs["y"]["surrogate"]["output_transform"] != "log"
    assert result.outputs["y"]["noise_std"] == pytest.approx(0.4, rel=0.3)


@given(st.floats(1e-6, 1e6), st.sampled_from([1, -1]), st.floats(-20, 20))
def test_a_logarithm_rises_and_has_its_inverse_and_slope(size, sign, f):
    own = Logarithm(sign * size)
    y, nearby = own.inverse(np.array([f, f + 1e-6]))
    assert own.forward(y) == pytest.approx(f, abs=1e-9)
    assert own.slope(y) == pytest.approx(1e-6 / (nearby - y), rel=1e-4)


def test_the_correlation_is_that_of_the_runs_near_failure_if_it_differs_there():
    rng = np.random.default_rng(3)
    margins, (shared, own) = rng.random(2000), rng.standard_normal((2, 2000))

    def scores(rho):
        return np.array([shared, rho * shared + np.sqrt(1 - rho**2) * own])

    varying, constant = scores(np.where(margins < 0.4, 0.9, 0.3)), scores(0.5)
    assert correlation(varying)[0, 1] == pytest.approx(np.corrcoef(varying)[0, 1], abs=0.01)
    assert correlation_near_failure(varying, margins)[0, 1] == pytest.approx(0.9, abs=0.04)
    assert correlation_near_failure(constant, margins)[0, 1] == pytest.approx(0.5, abs=0.1)


def test_only_close_runs_show_that_residuals_are_noise():
    rng = np.random.default_rng(4)
    u, residuals = rng.standard_normal((300, 8)), rng.standard_normal(300)
    repeated = np.vstack([u[:280], u[:20]])
    assert not shows_noise(u, residuals)
    assert shows_noise(u[:, :2], residuals)
    assert shows_noise(repeated, residuals)
    assert not shows_noise(repeated, np.append(residuals[:280], residuals[:20]))


def test_without_repeats_the_interval_holds_for_noise_and_for_fine_structure(make_study):
    rng = np.random.default_rng(5)
    x = 1.8 * rng.standard_normal((200, 5))
    keys = {"noise": {"physical": False}}

    # A ripple that no such design can resolve, and that is part of the response.
    y = x[:, 0] + np.sin(40 * x.sum(axis=1))
    result = learned(make_study, x, {"y": y}, "2.5 - y", **keys).conclude()
    truth = norm.sf(2.5 - np.sin(np.linspace(0, 2 * np.pi, 100, endpoint=False))).mean()
    assert nearly_holds(interval(result), truth) and result.estimate.pf_high > result.pf_noisy
    assert result.estimate.pf < 0.7 * truth
    assert "noise_or_structure" in codes(result)

    x[180:] = x[:20]
    y = x[:, 0] + 0.7 * rng.standard_normal(200)
    result = learned(make_study, x, {"y": y}, "2.5 - y", **keys).conclude()
    assert result.estimate.pf_high < result.pf_noisy
    assert "noise_or_structure" not in codes(result)


def with_stated_errors(make_study, counts, honesty=1.0):
    rng = np.random.default_rng(6)
    errors = np.repeat([0.1, 0.5], counts)
    x, noise = 2 * rng.standard_normal((2, 200)).T[: len(errors)], rng.standard_normal(200)
    outputs = {"y": x[:, 0] + errors * noise[: len(errors)], "se": honesty * errors}
    noise = {"sigma": {"y": "se"}, "add": False, "physical": False}
    return learned(make_study, x, outputs, "2.5 - y", noise=noise).conclude(), x, outputs


def test_stated_errors_weight_the_runs_as_in_least_squares(make_study):
    alone = with_stated_errors(make_study, (30, 0))[0]
    both, x, outputs = with_stated_errors(make_study, (30, 150))
    line, covariance = np.polyfit(x[:, 0], outputs["y"], 1, w=1 / outputs["se"], cov="unscaled")
    std = np.sqrt([2.5, 1] @ covariance @ [2.5, 1])
    own = both.surrogate.models[0].predictions(Points.of(["x0", "x1"], np.array([[2.5, 0.0]])))

    assert own["mean"][0] == pytest.approx(np.polyval(line, 2.5), abs=std)
    assert std * 0.8 < own["std"][0] < std * 2
    assert np.divide(*interval(both)) > 0.95 * np.divide(*interval(alone))
    assert nearly_holds(interval(both), norm.sf(2.5))
    assert "stated_errors" not in codes(both)


def test_stated_errors_that_are_too_small_are_raised_with_a_warning(make_study):
    result = with_stated_errors(make_study, (30, 150), honesty=0.5)[0]
    assert result.noise_model["stated_error_factor"] == pytest.approx(2, rel=0.2)
    assert "stated_errors" in codes(result) and result.reliable
    assert nearly_holds(interval(result), norm.sf(2.5))


def test_a_misfit_far_beyond_the_stated_errors_is_not_removed_as_noise(make_study):
    x = 1.8 * np.random.default_rng(7).standard_normal((100, 5))
    outputs = {"y": x[:, 0] + 0.5 * np.sin(40 * x.sum(axis=1)), "se": np.full(100, 0.01)}
    noise = {"sigma": {"y": "se"}, "add": False}
    result = learned(make_study, x, outputs, "2.5 - y", noise=noise).conclude()
    assert result.outputs["y"]["noise_std"] == pytest.approx(0.01)
    assert "stated_errors" in codes(result)


def test_a_run_without_a_usable_error_gets_the_largest_and_the_present_precision_is_typical():
    given = np.array([0.1, 0.1, 0.5, 0.5, np.nan, 0.0, -1.0])
    stated = StatedErrors.of(given, np.arange(7) < 2)
    assert (stated.missing, stated.typical) == (3, 0.1)
    assert stated.factors == pytest.approx([1, 1, 25, 25, 25, 25, 25])


def test_a_gap_between_two_load_cases_that_the_surrogate_predicts_is_no_jump():
    margins = np.r_[np.linspace(-1.2, -1, 10), np.linspace(1, 3, 100)]
    missed = margins + 0.7 * (margins > 2.5)
    assert _gap_about_limit(margins, missed) == 0
    smoothed = np.where(np.abs(margins) < 1.1, margins / 5, margins)
    assert _gap_about_limit(margins, smoothed) == pytest.approx(2)
