"""Vines that pyvinecopulib saved."""

import sys

import numpy as np
import pytest
from scipy import stats

from noisyrel.errors import InvalidInputError
from noisyrel.inputs.copulas.vine import load_vine
from noisyrel.inputs.joint import JointInputs
from noisyrel.learning.learner import Learner
from noisyrel.records import Evaluation
from noisyrel.reliability.direct import simulate_study
from noisyrel.storage.fingerprint import fingerprint
from noisyrel.study.dump import dump_study

STUDY = """\
inputs:
  a: {distribution: normal, mean: 0, std: 1}
  b: {distribution: normal, mean: 0, std: 1}
  c: {distribution: normal, mean: 0, std: 1}
copula: {type: vine, inputs: [c, a, b], file: vine.json}
limit_state: {expression: 6 - c - a}
"""


@pytest.fixture
def save(tmp_path):
    """A vine that ties its first column to the second, and that to the third by ρ = -0.4."""
    import pyvinecopulib as pv

    def pair(family, parameter):
        return pv.Bicop(family=getattr(pv.BicopFamily, family), parameters=np.array([[parameter]]))

    def save(family, parameter):
        pairs = [[pair(family, parameter), pair("gaussian", -0.4)], [pair("gaussian", 0.0)]]
        vine = pv.Vinecop.from_structure(structure=pv.DVineStructure([1, 2, 3]), pair_copulas=pairs)
        vine.to_file(str(tmp_path / "vine.json"))

    return save


def test_a_gaussian_vine_is_the_gaussian_copula(load, save):
    save("gaussian", 0.6)
    inputs = JointInputs.from_study(load(STUDY))
    u = np.random.default_rng(1).uniform(-3.5, 3.5, (500, 3))
    x = inputs.to_physical(u)
    factor = np.linalg.lstsq(u, x)[0]
    assert x == pytest.approx(u @ factor, abs=1e-4)
    expected = [[1, -0.4, 0.6], [-0.4, 1, -0.24], [0.6, -0.24, 1]]
    assert factor.T @ factor == pytest.approx(np.array(expected), abs=1e-4)
    assert inputs.to_standard(x) == pytest.approx(u, abs=1e-4)
    pf = simulate_study(load(STUDY), None, 0.02, 100_000).clean.pf
    assert pf == pytest.approx(stats.norm.sf(6 / np.sqrt(3.2)), rel=0.08)


@pytest.mark.parametrize(
    ("family", "parameter", "limit"), [("gaussian", 0.6, 11), ("gumbel", 2, 9)]
)
def test_a_pf_beyond_its_range_is_refused(load, save, family, parameter, limit):
    save(family, float(parameter))
    study = load(STUDY, {"limit_state.expression": f"{limit} - c - a"})
    with pytest.raises(InvalidInputError, match=r"line 5: copula: .* beyond the range of the vine"):
        simulate_study(study, None, 0.1, 20_000)


def test_a_run_does_not_stop_on_a_pf_beyond_its_range(load, save):
    save("gaussian", 0.6)
    learner = Learner(load(STUDY, {"initial": 32, "budget": 8, "K": 8, "stop.tolerance": 0.5}))
    while not learner.finished:
        for point in learner.ask():
            learner.tell(Evaluation(point, 11 - point.x["c"] - point.x["a"]))
    result = learner.conclude()
    assert result.estimate.pf_high < 1.5 * result.estimate.pf_low
    assert [each.code for each in result.warnings if each.disqualifying] == ["beyond_vine_range"]
    assert learner.stop_reason == "budget"


def test_a_stored_study_holds_its_vine(load, save, tmp_path):
    save("clayton", 2.0)
    study = load(STUDY)
    save("clayton", 2.1)
    assert fingerprint(load(STUDY), None) != fingerprint(study, None)
    (tmp_path / "vine.json").unlink()
    assert load(dump_study(study)).copula == study.copula


def test_refusals(load, save, tmp_path, monkeypatch):
    def refused(message, overrides=None):
        with pytest.raises(InvalidInputError, match=message):
            JointInputs.from_study(load(STUDY, overrides))

    refused("copula.file: there is no file")
    for text in ("[1, 2]", "{"):
        (tmp_path / "vine.json").write_text(text)
        refused("vine.json is not a vine")
    (tmp_path / "vine.json").write_text('{"structure": 1, "pair copulas": 2}')
    refused("pyvinecopulib cannot read this vine")
    save("frank", 3.0)
    refused("ties 3 variables, but 2 are named", {"copula.inputs": ["a", "b"]})
    load_vine.cache_clear()
    monkeypatch.setitem(sys.modules, "pyvinecopulib", None)
    refused(r"noisyrel\[vine\]")
