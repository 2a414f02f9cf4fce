from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from noisyrel import Evaluation, Learner
from noisyrel.learning.estimating.interval import Z_95
from noisyrel.learning.estimating.model_doubt import _against_leader, _reach, whole_spread
from noisyrel.learning.estimating.pf_estimate import side_running
from noisyrel.learning.knowledge import Knowledge
from noisyrel.learning.presets import PRESETS
from noisyrel.study.load import study_from_text
from noisyrel.surrogate.hyperparameters import LOG_NOISE, LOG_REACH, LOG_TREND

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
    found = _reach(0.0, chances, shifts, widths, 10)
    assert found == pytest.approx(np.quantile(samples, 0.975), rel=0.01)
    alone = _reach(0.0, np.ones(1), np.zeros(1), np.array([Z_95]), 10)
    assert alone == pytest.approx(stats.t.ppf(0.975, 9), rel=1e-3)


def test_a_close_rival_widens_the_interval_on_its_side_and_a_beaten_one_does_not(tmp_path):
    rng = np.random.default_rng(0)
    x = 2 * rng.standard_normal((60, 2))
    g = 2.5 - x[:, 0] + 0.5 * rng.standard_normal(60)
    fit = Knowledge(study_from_text(STUDY, tmp_path / "study.yaml"), (x, g), 1).fit(final=True)
    leader = fit.fits["g"].candidates[0]
    # It takes the noise for fine structure, which counts in Pf.
    vector = leader.vector.copy()
    vector[:2], vector[LOG_NOISE], vector[LOG_TREND] = -3, -8, 2
    rough = replace(leader, optimum=replace(leader.optimum, vector=vector))

    def spread(*rivals):
        own = replace(fit.fits["g"], candidates=[leader, *rivals])
        rng = np.random.default_rng(1)
        return whole_spread(
            side_running(replace(fit, fits={"g": own}), PRESETS["auto"], 1, rng), rng
        )

    alone, tied = spread(), spread(replace(rough, behind=0.5))
    assert tied.above > 1.5 * alone.above
    assert tied.below < 1.1 * alone.below
    assert spread(replace(rough, behind=10)) == alone


def test_a_rival_that_only_rescales_a_logarithm_adds_no_width(tmp_path):
    text = STUDY.replace("{external: true}", "{outputs: {u: exp(0.3*a)}, expression: 2 - u}")
    learner = Learner(study_from_text(text + "initial: 60\n", tmp_path / "study.yaml"))
    rng = np.random.default_rng(0)
    for point in learner.ask():
        u = np.exp(0.3 * point.x["a"]) + 0.1 * rng.standard_normal()
        learner.tell(Evaluation(point, outputs={"u": u}))
    fit = learner._knowledge.fit(final=True)
    own = fit.fits["u"]

    def with_reach(log_reach):
        vector = own.optimum.vector.copy()
        vector[LOG_REACH:] = log_reach, 0
        vector[LOG_NOISE] = -2 * log_reach - 8
        return replace(own.candidates[0], optimum=replace(own.optimum, vector=vector))

    running = side_running(fit, PRESETS["auto"], 1, rng)
    # So far above the reach, both warps are logarithms, of which one is e² times the other.
    models = [(model, model.vector) for model in (with_reach(-5), with_reach(-7))]
    _, scales = _against_leader(running, 0, models)
    assert scales[0] == pytest.approx(scales[1], rel=0.02)
