"""A study of a noisy array from its first run to its report, against a Pf in closed form."""

import json

import numpy as np
import pytest
from scipy.stats import norm

import noisyrel
from noisyrel.report.single import report_run
from noisyrel.runs.snapshot import snapshot
from tests.intervals import nearly_holds

MODEL = """
import numpy as np
from noisyrel import Curve

def solve(load, place, seed):
    s = np.linspace(0, 1, 50)
    stress = load * np.exp(-(((s - place) / 0.3) ** 2))
    return {"stress": Curve(stress + np.random.default_rng(seed).normal(0, 4, 50), s)}
"""
STUDY = """
inputs:
  load: {distribution: normal, mean: 100, std: 12}
  place: {distribution: normal, mean: 0.6, std: 0.04}
  limit: {distribution: normal, mean: 135, std: 5}
limit_state:
  python: model.py:solve
  outputs: [stress]
  criteria: {strength: limit - stress}
noise: {physical: false}
initial: 20
budget: 30
K: 15
"""
# The peak is the load itself, and the margin has a standard deviation of 13.
PF = norm.sf(35 / 13)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("curve")
    (folder / "model.py").write_text(MODEL)
    (folder / "study.yaml").write_text(STUDY)
    return noisyrel.run(noisyrel.load_study(folder / "study.yaml"), out=folder / "runs")


def test_pf_is_that_of_the_peak_without_noise(result):
    assert nearly_holds(result.fields["pf_interval"], PF)
    assert result.fields["pf_noisy"] > 1.5 * result.fields["pf"]


def test_the_result_says_where_it_fails(result):
    (curve,) = json.loads((result.folder / "result.json").read_text())["curves"]
    assert (curve["criterion"], curve["of"], curve["extreme"]) == ("strength", "stress", "max")
    assert curve["most_likely_at"] == pytest.approx(0.6, abs=0.07)
    # The design point of a linear margin.
    assert curve["limit"] == pytest.approx(135 - 35 * 25 / 169, abs=5)
    assert max(curve["values"]) == pytest.approx(curve["limit"], abs=1)
    assert curve["pf"][0] == 0 < max(curve["pf"]) <= result.fields["pf"]


def test_a_what_if_that_changes_nothing_repeats_the_result(result):
    assert noisyrel.whatif(result)["pf"] == pytest.approx(result.fields["pf"], rel=1e-6)


def test_the_whole_array_is_predicted(result):
    found = noisyrel.predict(result, {"load": [120], "place": [0.58]})["stress"]
    truth = 120 * np.exp(-(((found["along"] - 0.58) / 0.3) ** 2))
    assert np.abs(found["mean"][0] - truth).max() < 5 * found["std"].max() < 25
    assert np.median(found["noise_std"]) == pytest.approx(4, rel=0.2)


def test_the_report_shows_the_curve(result, tmp_path):
    page = report_run(snapshot(result.folder), tmp_path).read_text()
    assert 'data-noisyrel="curve-1"' in page
    assert 'data-noisyrel="curve-pf-1"' in page


def test_a_learner_goes_on_from_a_checkpoint_as_if_it_had_never_stopped(result):
    run = snapshot(result.folder)

    def after_first_design(learner):
        learner.restore(each.point for each in run.evaluations[:20])
        for each in run.evaluations[:20]:
            learner.tell(each)
        return learner

    checkpoint = after_first_design(noisyrel.Learner(run.study)).new_checkpoint()
    resumed = after_first_design(noisyrel.Learner(run.study, checkpoint=checkpoint))
    assert not resumed.skipping
    assert resumed.ask() == [each.point for each in run.evaluations[20:35]]
