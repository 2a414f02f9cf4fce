"""Scores against differences of an exact probability, and against published values."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

from noisyrel.inputs.joint import JointInputs
from noisyrel.inputs.moments import stated_moments, with_mean, with_std
from noisyrel.inputs.scores import moment_scores

POINTS = ndtri(stats.qmc.Sobol(2, rng=0).random_base2(16))
LOAD = {"distribution": "gumbel", "mean": 5, "std": 1}


def slopes(study, fails):
    """dPf/dθ by (input, moment), and Pf."""
    inputs = JointInputs.from_study(study)
    u = POINTS[fails(*inputs.to_physical(POINTS).T)]
    scores = moment_scores(inputs, u, np.ones(len(u)), np.random.default_rng(0))
    return {(name, by): s.sum() / len(POINTS) for name, by, s in scores}, len(u) / len(POINTS)


def differences(study, name, pf_of):
    spec = study.inputs[name]
    mean, std = stated_moments(spec)

    def pf(new):
        return pf_of(JointInputs(study.model_copy(update={"inputs": study.inputs | {name: new}})))

    step, held = 0.03 * std, with_std(spec, std)
    return {
        "mean": (pf(with_mean(held, mean + step)) - pf(with_mean(held, mean - step))) / (2 * step),
        "std": (pf(with_std(spec, std + step)) - pf(with_std(spec, std - step))) / (2 * step),
    }


@pytest.mark.parametrize(
    "resistance",
    [
        {"distribution": "lognormal", "mean": 8, "cov": 0.15},
        {"distribution": "uniform", "mean": 8, "std": 1},
        {"distribution": "normal", "mean": 8, "std": 1.5, "truncate": [6, None]},
        {"distribution": "weibull", "scale": 2.5, "shape": 1.4, "loc": 6},
        {"distribution": "expon", "params": {"loc": 6, "scale": 2}},
        {"distribution": "gumbel", "mean": 9, "std": 1, "minimum_of": 5},
    ],
)
def test_any_family_has_the_slopes_of_its_exact_probability(make_study, resistance):
    study, z = make_study(inputs={"R": resistance, "S": LOAD}), np.linspace(-8, 8, 801)

    def exact(inputs):
        strength, load = inputs.marginals
        return np.trapezoid(stats.norm.pdf(z) * ndtr(-load.to_normal(strength.from_normal(z))), z)

    found, pf = slopes(study, np.less)

    for moment, slope in differences(study, "R", exact).items():
        assert found["R", moment] == pytest.approx(slope, rel=0.04, abs=0.02 * pf)


@pytest.mark.parametrize(
    "keys",
    [
        {"copula": {"type": "clayton", "inputs": ["R", "S"], "kendall": 0.3}},
        {"copula": {"type": "student", "df": 4, "correlation": [["R", "S", -0.4]]}},
    ],
)
def test_dependence_is_held_while_a_marginal_moves(make_study, keys):
    resistance = {"distribution": "normal", "mean": 7, "std": 1}
    study = make_study(inputs={"R": resistance, "S": LOAD}, **keys)
    found, pf = slopes(study, np.less)

    simulated = differences(study, "S", lambda j: np.less(*j.to_physical(POINTS).T).mean())

    for moment, slope in simulated.items():
        assert found["S", moment] == pytest.approx(slope, rel=0.08, abs=0.04 * pf)


def test_a_parent_moves_its_child_which_has_no_moments_of_its_own(make_study):
    child = {"distribution": "normal", "mean": "4 + 0.6*S", "std": 1}
    study, z = make_study(inputs={"R": child, "S": LOAD}), np.linspace(-8, 8, 801)

    def exact(inputs):
        return np.trapezoid(
            stats.norm.pdf(z) * ndtr(0.4 * inputs.marginals[1].from_normal(z) - 4), z
        )

    expected = {("S", by): slope for by, slope in differences(study, "S", exact).items()}
    assert slopes(study, np.less)[0] == pytest.approx(expected, rel=0.02)


def test_a_pearson_correlation_gives_bourinets_values(make_study):
    # Bourinet's example of 2017, as Pystra's examples give it.
    inputs = {
        k: {"distribution": "lognormal", "mean": m, "std": m} for k, m in (("R", 5), ("S", 1))
    }
    copula = {"measure": "pearson", "correlation": [["R", "S", 0.5]]}

    found, pf = slopes(make_study(inputs=inputs, copula=copula), np.less)

    by_beta = [-slope / stats.norm.pdf(ndtri(pf)) for slope in found.values()]
    assert by_beta == pytest.approx([0.5184, -0.2548, -1.3629, 0.0445], rel=0.03, abs=0.02)
