import re

import numpy as np
import pytest
from scipy.special import ndtr

from noisyrel.report.numbers import probability
from noisyrel.report.slices import chance_of_failure
from noisyrel.runs.snapshot import snapshot


def plain(value):
    return " ".join(probability(value).split())


def test_the_headline_counts_real_scatter_and_the_words_follow(reported):
    report = reported("scatter")
    result, top = report.result, report.text("summary")

    assert f"Failure probability with scatter {plain(result['pf'])}" in top
    assert f"Pf without the scatter {plain(result['pf_noise_free'])}" in top
    assert "Pf counts the scatter of the runs as real" in top
    assert "physical: false" not in top
    assert not re.search("without (its )?noise|noise-free|leaves the noise out", report.text())
    assert "scatter" in report.labels("importance")
    assert "10% to 50% fail" in report.labels("limit-state")


def test_the_learned_band_holds_nine_runs_in_ten(reported):
    report = reported("scatter")

    held = re.search(r"it holds (\d+)%", report.text("scatter"))[1]

    assert int(held) == pytest.approx(90, abs=7)
    assert {"Learned", "Normal", "Evaluation"} <= set(report.labels("scatter-shape"))


def test_the_maps_chance_of_failure_is_that_of_the_true_scatter(reported):
    run = snapshot(reported("scatter").folder)
    load, limit = np.array([[0.7, 1.6, 2.0, 2.4], [2.2] * 4])

    chance = chance_of_failure(run.surrogate, run.inputs.to_standard(np.c_[load, limit]))

    assert chance == pytest.approx(ndtr((load - limit) / 0.3), abs=0.15)


def test_a_noise_free_pf_is_not_green_while_the_kind_of_noise_is_unsaid(reported):
    report = reported("unstated")

    assert "Say which kind of noise this is" in report.text("summary")
    assert "physical_not_stated" in report.text("summary")
    assert f"real scatter {plain(report.result['pf_noisy'])}" in report.text("summary")
    assert 'class="banner good"' not in report.html
    assert "scatter-level" not in report.figures
