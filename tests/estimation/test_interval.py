from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from noisyrel import Evaluation, Learner
from noisyrel.arrays import Z_95
from noisyrel.assessment.assess import SIDE, assess
from noisyrel.estimation.interval import comparison, mixture_end, runs_to_reach
from noisyrel.study.load import study_from_text
from noisyrel.surrogate.hyperparameters import LOG_NOISE, LOG_REACH, LOG_TREND
from noisyrel.surrogate.posterior import Posterior

STUDY = """
inputs:
  a: {distribution: normal, mean: 0, std: 1}
  b: {distribution: normal, mean: 0, std: 1}
limit_state: {external: true}
budget: 0
"""


def test_the_end_of_a_mixture_equals_that_of_its_samples():
    chances, shifts, widths = np.array([0.8, 0.2]), np.array([0.0, 0.5]), np.array([0.3, 0.6])
    rng = np.random.default_rng(0)
    own = rng.choice(2, 400_000, p=chances)
    samples = shifts[own] + widths[own] / Z_95 * rng.standard_t(9, len(own))
    found = mixture_end(0.0, chances, shifts, widths, 10)
    assert found == pytest.approx(np.quantile(samples, 0.975), rel=0.01)
    alone = mixture_end(0.0, np.ones(1), np.zeros(1), np.array([Z_95]), 10)
    assert alone == pytest.approx(stats.t.ppf(0.975, 9), rel=1e-3)


@pytest.mark.parametrize("noise_effect", [1e6, 1e290, np.inf])
def test_the_forecast_for_a_vanishing_pf_is_large_and_finite(noise_effect):
    assert 1e6 < runs_to_reach(0.1, 5.0, noise_effect, 50) <= 1e9


def test_a_close_alternative_widens_the_interval_on_its_side_and_a_beaten_one_does_not(tmp_path):
    rng = np.random.default_rng(0)
    x = 2 * rng.standard_normal((60, 2))
    g = 2.5 - x[:, 0] + 0.5 * rng.standard_normal(60)
    study = study_from_text(STUDY, tmp_path / "study.yaml")
    margin = Learner(study, (x, g)).conclude().surrogate
    model = margin.outputs["g"]
    best = model.selection.candidates[0]
    # It takes the noise for fine structure, which counts in Pf.
    vector = best.vector.copy()
    vector[:2], vector[LOG_NOISE], vector[LOG_TREND] = -3, -8, 2
    rough = replace(best, vector=vector)

    def spread(*alternatives):
        own = replace(model, selection=replace(model.selection, candidates=[best, *alternatives]))
        return assess({"g": own}, margin.data, margin.problem, SIDE, 1).found.interval

    alone, tied = spread(), spread(replace(rough, behind=0.5))
    assert tied.above > 1.2 * alone.above
    assert tied.below < 1.1 * alone.below
    assert spread(replace(rough, behind=10)) == alone


def test_the_estimate_lies_halfway_between_pf_of_the_mean_and_the_paths_median(tmp_path):
    rng = np.random.default_rng(0)
    x = 2 * rng.standard_normal((40, 2))
    g = 2.5 - x[:, 0] + np.sin(2 * x[:, 1]) + 0.3 * rng.standard_normal(len(x))
    study = study_from_text(STUDY, tmp_path / "study.yaml")
    margin = Learner(study, (x, g)).conclude().surrogate
    found = assess(margin.outputs, margin.data, margin.problem, SIDE, 1).found
    of_mean, median = found.posterior.failure.pf, np.median(found.posterior.pf_on_paths)
    assert median > 1.03 * of_mean
    assert found.estimate.pf == pytest.approx((of_mean * median) ** 0.5)


def test_an_alternative_that_only_rescales_a_logarithm_adds_no_width(tmp_path):
    text = STUDY.replace("{external: true}", "{outputs: {u: exp(0.3*a)}, expression: 2 - u}")
    learner = Learner(study_from_text(text + "initial: 60\n", tmp_path / "study.yaml"))
    rng = np.random.default_rng(0)
    for point in learner.ask():
        u = np.exp(0.3 * point.x["a"]) + 0.1 * rng.standard_normal()
        learner.tell(Evaluation(point, outputs={"u": u}))
    found = learner.conclude().assessment.found
    own = found.margin.outputs["u"]

    def with_reach(log_reach):
        vector = own.posterior.vector.copy()
        vector[LOG_REACH:] = log_reach, 0
        vector[LOG_NOISE] = -2 * log_reach - 8
        return replace(own, posterior=Posterior(own.posterior.family, own.posterior.runs, vector))

    # So far above the reach, both warps are logarithms, of which one is e² times the other.
    compare = comparison(found.posterior, 0, own)
    assert compare(with_reach(-5))[1] == pytest.approx(compare(with_reach(-7))[1], rel=0.02)
