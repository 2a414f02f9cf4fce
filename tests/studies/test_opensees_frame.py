"""The OpenSees example, run for real."""

import importlib.util
import os
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from scipy import signal

from noisyrel.models.build import build_model
from noisyrel.study.examples import example_studies
from noisyrel.study.load import load_study

STUDY = example_studies()["opensees_frame"]
POINT = {"strength": 700.0, "stiffness": 40000.0, "mass": 100.0, "damping": 0.04}


def require_opensees():
    """OpenSeesPy may be installed and still not load, for want of the system's BLAS and LAPACK."""
    try:
        importlib.import_module("openseespy.opensees")
    except ModuleNotFoundError:
        pytest.skip("OpenSeesPy is not installed")
    except (ImportError, RuntimeError) as error:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"OpenSeesPy does not load. It needs libblas3 and liblapack3. {error}")


@pytest.fixture(scope="module")
def model():
    require_opensees()
    return build_model(load_study(STUDY))


def test_these_are_skipped_where_opensees_does_not_load(tmp_path, monkeypatch):
    (tmp_path / "opensees.py").write_text("raise RuntimeError('Failed to import openseespy')")
    monkeypatch.setitem(sys.modules, "openseespy", package := ModuleType("openseespy"))
    package.__path__ = [str(tmp_path)]
    monkeypatch.delitem(sys.modules, "openseespy.opensees", raising=False)
    monkeypatch.delenv("CI", raising=False)
    with pytest.raises(pytest.skip.Exception, match="libblas3"):
        require_opensees()


def test_a_weak_motion_gives_the_drifts_of_linear_dynamics(model):
    spec = importlib.util.spec_from_file_location("opensees_frame", STUDY.parent / "frame.py")
    frame = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(frame)
    to_drifts = np.eye(3) - np.eye(3, k=-1)
    springs = 40000 * np.array(frame.TAPER) - np.array([3, 2, 1]) * 100 * 9.81 / 3.2
    stiffness, damping = to_drifts.T * springs @ to_drifts / 100, 2 * 0.04 * 0.42 * 20 * np.eye(3)
    system = (
        np.block([[np.zeros((3, 3)), np.eye(3)], [-stiffness, -damping]]),
        np.repeat([[0.0], [-1.0]], 3, axis=0),
        np.hstack([to_drifts, np.zeros((3, 3))]),
        np.zeros((3, 1)),
    )
    # The bilinear transform is Newmark's average acceleration.
    steps = signal.cont2discrete(system, frame.STEP, "bilinear")
    drifts = signal.dlsim(steps, 0.02 * 9.81 * frame.ground_motion(5))[1]
    outputs = model.evaluate({"pga": 0.02, **POINT}, 5, Path()).outputs
    assert list(outputs.values()) == pytest.approx(100 * np.abs(drifts).max(axis=0) / 3.2, rel=0.01)


def test_a_strong_motion_collapses_the_frame_under_some_records(model):
    outcomes = [model.evaluate({"pga": 0.6, **POINT}, seed, Path()) for seed in range(1, 21)]
    collapses = [outcome for outcome in outcomes if outcome.status != "ok"]
    assert 2 < len(collapses) < 18
    assert all("CollapseError" in outcome.detail for outcome in collapses)
