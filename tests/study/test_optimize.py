"""What `optimize` may say, and the range of designs that follows from it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from noisyrel.errors import InvalidInputError
from noisyrel.inputs.design_range import DesignRange
from noisyrel.inputs.envelope import learned_inputs
from noisyrel.inputs.joint import JointInputs
from noisyrel.models.likely_slips import find_slips
from noisyrel.study.dump import dump_study
from noisyrel.study.load import study_from_text

STUDY = """
inputs:
  b: {distribution: constant, value: 2}
  h: {distribution: constant, value: 3}
  rho: {distribution: constant, value: 10}
  f: {distribution: lognormal, mean: 5, cov: 0.1}
  P: {distribution: gumbel, mean: 20, std: 2}
  n: {distribution: poisson, params: {mu: 2}}
  w: {distribution: normal, mean: 3 * b, std: 0.1}
limit_state:
  outputs: {stress: (P + w + n) / (b * h)}
  let: {area: b * h}
  criteria: {yielding: f - stress}
target: {beta: 3}
optimize:
  vary: {b: [1, 4], h: [1, 6]}
  minimize: rho * area
  require: [h <= 2 * b]
"""


@pytest.fixture(scope="module")
def study_with(tmp_path_factory):
    path = tmp_path_factory.mktemp("optimize") / "study.yaml"
    return lambda changes=None: study_from_text(STUDY, path, changes)


@pytest.mark.parametrize(
    ("changes", "place", "words"),
    [
        ({"target": None}, "optimize", "needs a target"),
        ({"stop.decided": True}, "stop.decided", "always lies at the target"),
        ({"optimize.vary": {}}, "optimize.vary", "name from 1 to"),
        ({"optimize.vary.bb": [1, 2]}, "vary.bb", "Did you mean 'b'"),
        ({"optimize.vary.b": [4, 1]}, "vary.b", "4 must be below 1"),
        ({"optimize.vary.b": [1, 5, 2, 5]}, "vary.b", "decimal points"),
        ({"optimize.vary.b": 3}, "vary.b", "expected [low, high]"),
        ({"optimize.vary.b": [1, 1e200]}, "vary.b", "too wide"),
        ({"optimize.vary.n": [1, 3]}, "vary.n", "discrete"),
        ({"optimize.vary.w": [1, 3]}, "vary.w", "is a formula"),
        ({"optimize.vary.f": [0, 3]}, "vary.f", "Keep 0 out"),
        ({"optimize.vary.f": [-3, -1]}, "vary.f", "cannot have the mean -3"),
        ({"optimize.minimize": "b * stress"}, "minimize", "without running the model"),
        ({"optimize.minimize": "b * hh"}, "minimize", "unknown name 'hh'"),
        ({"optimize.minimize": "b < h"}, "minimize", "belongs under `require`"),
        ({"optimize.minimize": "rho"}, "minimize", "same for every design"),
        ({"optimize.minimize": "log(b - 2)"}, "minimize", "no finite value at b = 1"),
        ({"optimize.maximize": "b"}, "maximize", "minus sign"),
        ({"optimize.require": ["h - b"]}, "require", "must compare"),
        ({"optimize.require": ["h < 1 or b < 2"]}, "require", "must compare"),
        ({"optimize.require": ["h >= 7 * b"]}, "require", "no design in the ranges"),
        ({"optimize.confidence": 95}, "confidence", "0.95 for 95%"),
        ({"optimize.confidence": 0.05}, "confidence", "at least 0.5"),
        ({"inputs.w.std": "b - 1.5"}, "inputs.w", "narrow the range"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(study_with, changes, place, words):
    with pytest.raises(InvalidInputError) as error:
        learned_inputs(study_with(changes))
    assert place in str(error.value) and words in str(error.value)


def test_a_study_reads_back_as_it_was_written(study_with):
    study = study_with()
    assert study_from_text(dump_study(study), study.path).optimize == study.optimize


def test_a_varied_constant_counts_in_the_first_design(study_with):
    paper = {"method": "paper"}  # It learns g, and so f too.
    assert (study_with(paper).initial, study_with(paper | {"optimize": None}).initial) == (12, 10)


def test_the_cost_takes_a_random_input_at_its_mean_under_that_design(study_with):
    designs = DesignRange(study_with({"optimize.minimize": "rho * area + P + w"}))
    assert designs.cost(np.array([1, 0.2])) == pytest.approx(10 * 4 * 2 + 20 + 12)


def test_a_varied_mean_keeps_the_std_or_the_cov_that_was_stated(study_with):
    changes = {"optimize.vary": {"f": [5, 10], "P": [20, 40]}, "optimize.minimize": "f + P"}
    designs = DesignRange(study_with(changes | {"optimize.require": []}))
    strength, load, *_ = designs.inputs(np.ones(2)).marginals
    assert (strength.mean, strength.std, load.mean, load.std) == pytest.approx((10, 1, 40, 2))


@pytest.fixture(scope="module")
def banded(study_with):
    rules = ["b * h >= 5 and h / b < 2", "b^2 + h^2 <= 30"]
    changes = {"optimize.require": rules, "inputs.w.mean": 6}
    return DesignRange(study_with(changes))


@given(st.lists(st.floats(-0.5, 1.5), min_size=2, max_size=2))
def test_the_nearest_allowed_design_obeys_every_requirement_exactly(banded, t):
    b, h = banded.values(banded.nearest_allowed(np.array(t))).values()
    assert 1 <= b <= 4 and 1 <= h <= 6
    assert b * h >= 5 and h / b <= 2 and b**2 + h**2 <= 30


def test_designs_are_spread_along_an_equation(study_with):
    designs = DesignRange(study_with({"optimize.require": "h == 1.5 * b"}))
    spread = designs.spread_out(8, np.random.default_rng(0))
    b, h = np.array([list(designs.values(t).values()) for t in spread]).T
    assert h == pytest.approx(1.5 * b) and np.ptp(b) > 1


def test_the_envelope_gives_back_the_points_of_every_design(study_with):
    study = study_with({"optimize.vary.f": [3, 30]})
    designs, envelope = DesignRange(study), learned_inputs(study)
    u = 2 * np.random.default_rng(0).standard_normal((50, 4))
    assert envelope.random_names == ["b", "h", "f", "P", "n", "w"]
    for t in (np.zeros(3), np.ones(3)):
        x = designs.physical(t, u)
        assert envelope.to_physical(envelope.to_standard(x)) == pytest.approx(x)


def test_a_varied_constant_that_nothing_reads_is_pointed_out(study_with):
    # b still acts through the mean of w.
    study = study_with({"limit_state.outputs.stress": "P + w + n"})
    assert "does not use h." in find_slips(study, JointInputs.from_study(study))["unused_input"]
