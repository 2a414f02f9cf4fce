import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2, norm

from noisyrel.reliability.probability import failure_probability
from noisyrel.reliability.sampled_pf import reliability_index
from noisyrel.reliability.subset import subset_simulation


def plane(pf):
    beta = norm.isf(pf)
    return lambda u: beta - u.sum(axis=1) / np.sqrt(u.shape[1])


def sphere(pf, dimension):
    radius = chi2.isf(pf, dimension)
    return lambda u: radius - (u**2).sum(axis=1)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("pf", [0.7, 0.1, 1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("dimension", [1, 10])
def test_subset_simulation_against_closed_forms(pf, dimension, rng):
    for function in (plane(pf), sphere(pf, dimension)):
        found = subset_simulation(function, dimension, rng, samples=40_000)
        assert found.cov < 0.1
        assert found.pf == pytest.approx(pf, rel=3.5 * found.cov)
        assert found.weights.sum() == pytest.approx(found.pf)
        assert (function(found.points) <= 0).all()


@pytest.mark.parametrize(
    "sampler",
    [
        lambda function, rng: subset_simulation(function, 4, rng, samples=2000),
        lambda function, rng: failure_probability(function, 4, rng, 0.05, 3000),
    ],
)
def test_the_stated_error_is_the_real_scatter(sampler, rng):
    found = [sampler(plane(1e-5), rng) for _ in range(80)]
    errors = np.array([each.pf / 1e-5 - 1 for each in found])
    assert errors.std() == pytest.approx(np.mean([each.cov for each in found]), rel=0.25)
    assert abs(errors.mean()) < 3.5 * errors.std() / np.sqrt(80)


@pytest.mark.parametrize(
    ("function", "dimension", "pf"),
    [
        (plane(1e-9), 2, 1e-9),
        (plane(1e-8), 100, 1e-8),
        (sphere(1e-4, 30), 30, 1e-4),
        (lambda u: 4.5 - np.abs(u).max(axis=1), 10, 20 * norm.sf(4.5)),
        (lambda u: 3 - u.min(axis=1), 2, norm.sf(3) ** 2),
    ],
)
def test_importance_sampling_against_closed_forms(function, dimension, pf, rng):
    found = failure_probability(function, dimension, rng, 0.01, 200_000)
    assert found.cov < 0.05
    assert found.pf == pytest.approx(pf, rel=4 * found.cov)


@pytest.mark.parametrize("pf", [1e-3, 1e-7])
def test_a_clipped_output_is_no_obstacle(pf, rng):
    def clipped(u):
        return np.minimum(plane(pf)(u), 0.5)

    assert failure_probability(clipped, 2, rng).pf == pytest.approx(pf, rel=0.03)


def test_subset_simulation_steps_down_a_staircase(rng):
    found = subset_simulation(lambda u: np.ceil(plane(1e-5)(u)), 2, rng, samples=50_000)
    assert found.pf == pytest.approx(1e-5, rel=3.5 * found.cov)


@pytest.mark.parametrize("function", [lambda u: 1 + 0 * u[:, 0], lambda u: np.exp(u[:, 0])])
def test_impossible_failure_ends_with_a_bound(function, rng):
    found = failure_probability(function, 2, rng, max_samples=50_000)
    assert found.pf == 0 < found.upper_bound < 0.01
    assert reliability_index(found.pf) is None


def test_certain_failure_is_one(rng):
    assert failure_probability(lambda u: -1 + 0 * u[:, 0], 3, rng).pf == 1


@given(st.integers(-60, 60))
def test_the_scale_of_the_function_changes_nothing(power):
    def estimate(factor):
        rng = np.random.default_rng(0)
        return subset_simulation(lambda u: factor * plane(1e-3)(u), 2, rng, 300).pf

    assert estimate(2.0**power) == estimate(1.0)


def test_memory_does_not_grow_with_the_samples(rng):
    def peak(samples):
        tracemalloc.start()
        failure_probability(plane(1e-3), 2, rng, 0.0, samples)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(3_000_000) < 1.3 * peak(1_000_000)


def test_an_earlier_result_keeps_regions_that_a_small_search_loses(rng):
    def four_regions(u):
        return 6 - np.abs(u).max(axis=1)

    def worst_error(earlier):
        found = [
            failure_probability(four_regions, 2, rng, 0.02, 20_000, earlier) for _ in range(30)
        ]
        return max(abs(each.pf / (4 * norm.sf(6)) - 1) for each in found)

    assert worst_error(None) > 0.2
    assert worst_error(failure_probability(four_regions, 2, rng)) < 0.1


@pytest.mark.parametrize("side", [1, -1])
def test_a_shell_in_a_hundred_inputs_is_sampled_well(side):
    edge = chi2.isf(1e-4, 100) if side > 0 else chi2.ppf(1e-4, 100)
    found = failure_probability(
        lambda u: side * (edge - (u**2).sum(axis=1)), 100, np.random.default_rng(0), 0.02, 40_000
    )
    assert found.cov < 0.04
    assert found.pf == pytest.approx(1e-4, rel=0.1)


def test_a_thin_layer_is_sampled_without_bias_and_with_less_error_by_a_component_of_its_shape():
    def layer(u):
        return np.maximum(3 - u[:, 0], np.abs(u[:, 1] + u[:, 2] - 1) - 0.05)

    truth = norm.sf(3) * np.diff(norm.cdf([0.95, 1.05], scale=2**0.5)).item()
    plain, thin = (
        failure_probability(layer, 5, np.random.default_rng(0), 0, 40_000, thin=thin)
        for thin in (False, True)
    )
    assert thin.pf == pytest.approx(truth, rel=4 * thin.cov)
    assert thin.cov < 0.6 * plain.cov
