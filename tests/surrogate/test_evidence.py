import numpy as np
import pytest
from scipy.optimize import minimize

from noisyrel.surrogate.evidence import Evidence
from noisyrel.surrogate.hyperparameters import Family
from noisyrel.surrogate.newton import optimise


@pytest.mark.parametrize("kernel", ["matern", "gaussian"])
@pytest.mark.parametrize("noise_std", [None, 0.3])
def test_the_gradient_equals_differences(kernel, noise_std, make_runs):
    family = Family(kernel=kernel, trend=True, warp=True, noise_std=noise_std)
    runs, vector = make_runs(41, uneven=True), np.array([0.3, 1.0, 0.6, -3.0, 0.4, 1.0, 0.7])
    differences = [
        (Evidence(family, runs, vector + step).cost - Evidence(family, runs, vector - step).cost)
        / 2e-5
        for step in 1e-5 * np.eye(7)
    ]
    gradient, curvature = Evidence(family, runs, vector).derivatives()
    assert gradient == pytest.approx(differences, abs=1e-4)
    assert np.linalg.eigvalsh(curvature).min() > -1e-9


@pytest.mark.parametrize("family", [Family(), Family(noise_ratio=0.1), Family(noise_std=0.2)])
def test_newton_steps_reach_what_scipy_finds(family, make_runs):
    runs, start = make_runs(120), family.start(3)
    theirs = minimize(
        lambda vector: Evidence(family, runs, vector).cost,
        start,
        bounds=list(zip(*family.bounds(3), strict=True)),
    )
    assert Evidence(family, runs, start).cost > theirs.fun + 2
    assert optimise(family, runs, start).cost < theirs.fun + 0.3


def test_a_fixed_noise_ratio_stays_fixed(make_runs):
    family = Family(noise_ratio=0.1)
    found = optimise(family, make_runs(50), family.start(3))
    assert family.unpack(found.vector).noise_ratio == pytest.approx(0.1)
