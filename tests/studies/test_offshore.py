"""The offshore example against a quadrature that uses nothing of noisyrel."""

import numpy as np
import pytest
from scipy import stats

import noisyrel
from noisyrel.reliability.direct import simulate_study
from noisyrel.study.examples import example_studies


def by_quadrature():
    z = np.linspace(-7, 7, 401)
    weights = stats.norm.pdf(z) * (z[1] - z[0])
    hs = stats.weibull_min(1.471, 0.8888, 2.776).isf(stats.norm.sf(z))[:, None]
    tz = np.exp(0.1 + 1.489 * hs**0.1901 + (0.04 + 0.1748 * np.exp(-0.2243 * hs)) * z)
    heave = 0.75 * hs / np.hypot(1 - (11 / tz) ** 2, 0.7 * 11 / tz)
    stroke_score = np.log(heave / 12) / np.sqrt(np.log1p(0.07**2)) + stats.norm.ppf(0.05)
    return weights @ stats.norm.cdf(stroke_score) @ weights


def test_the_reference_and_the_simulation_are_right():
    study = noisyrel.load_study(example_studies()["offshore"])
    assert study.reference.pf == pytest.approx(by_quadrature(), rel=1e-3)
    simulated = simulate_study(study, None, 0.01, 200_000).clean.pf
    assert simulated == pytest.approx(by_quadrature(), rel=0.04)
