"""Expectation propagation against sampling, quadrature and differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr
from scipy.stats import norm

from noisyrel.surrogate.boundary import propagation
from noisyrel.surrogate.boundary.probit_model import PROBIT, _prior, as_runs, prior_centre
from noisyrel.surrogate.boundary.propagation import Sites, equivalent_noise, propagate, site_of
from noisyrel.surrogate.evidence import Evidence
from noisyrel.surrogate.posterior import Posterior

NODES = np.linspace(-12, 12, 24001)


def fitted(features, signs, vector):
    count = len(signs)
    sites, beyond, _ = propagate(
        _prior(features, vector), signs, Sites.idle(count), np.zeros(count)
    )
    evidence = Evidence(PROBIT, as_runs(features, sites), vector)
    return sites, evidence, beyond - evidence.cost


def tilted(verdict, mean, variance):
    f = mean + variance**0.5 * NODES
    weights = norm.pdf(NODES) * ndtr(verdict * f) * (NODES[1] - NODES[0])
    centre = np.average(f, weights=weights)
    return weights.sum(), centre, np.average((f - centre) ** 2, weights=weights)


@given(st.sampled_from([-1, 1]), st.floats(-3, 3), st.floats(0.05, 400))
def test_a_site_gives_the_moments_that_the_verdict_does(verdict, z, variance):
    mean = z * (1 + variance) ** 0.5
    site, noise, chance = site_of(verdict, mean, variance)
    gain = variance / (variance + noise)
    found = chance, mean + gain * (site - mean), variance * (1 - gain)
    assert found == pytest.approx(tilted(verdict, mean, variance), rel=1e-5, abs=1e-6)


@given(st.floats(-3, 3), st.floats(0.05, 400))
def test_the_equivalent_noise_removes_the_expected_variance(z, variance):
    mean = z * (1 + variance) ** 0.5
    left = sum(chance * v for chance, _, v in (tilted(y, mean, variance) for y in (1, -1)))
    noise = equivalent_noise(np.array(mean), np.array(variance))
    assert variance**2 / (variance + noise) == pytest.approx(variance - left, rel=1e-4)


def test_the_posterior_and_the_evidence_are_those_of_weighted_prior_paths(monkeypatch):
    monkeypatch.setattr(propagation, "BLOCK", 3)
    features = np.linspace(-2, 2, 8)[:, None]
    signs, vector = np.array([1.0, 1, 1, -1, 1, -1, -1, -1]), np.array([0.3, -1, 0, 0, 0])
    sites, _, log_evidence = fitted(features, signs, vector)
    rng = np.random.default_rng(0)
    paths = rng.multivariate_normal(np.zeros(8), _prior(features, vector), 400_000)
    weights = ndtr(paths * signs).prod(axis=1)
    mean = np.average(paths, axis=0, weights=weights)
    std = np.average((paths - mean) ** 2, axis=0, weights=weights) ** 0.5
    found = Posterior(PROBIT, as_runs(features, sites), vector).predict(features)
    assert found[0] == pytest.approx(mean, abs=0.05)
    assert found[1] == pytest.approx(std, rel=0.05)
    assert log_evidence == pytest.approx(np.log(weights.mean()), abs=0.05)


def test_the_sites_give_the_gradient_of_the_evidence(monkeypatch):
    monkeypatch.setattr(propagation, "SETTLED", 1e-6)
    features = 2 * np.random.default_rng(1).standard_normal((60, 2))
    signs, vector = np.sign(2 - features[:, 0] - 0.3 * features[:, 1] ** 2), prior_centre(2)
    steps = 1e-3 * np.eye(len(vector))[:4]
    ends = [[fitted(features, signs, vector + s * step)[2] for s in (1, -1)] for step in steps]
    gradient = fitted(features, signs, vector)[1].derivatives()[0][:4]
    assert gradient == pytest.approx(np.diff(ends)[:, 0] / 2e-3, abs=0.01)
