"""The CalculiX example, run for real: its noise, its mean, and its Pf."""

import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import noisyrel
from noisyrel.models.build import build_model
from noisyrel.study.examples import example_studies
from noisyrel.study.load import load_study

STUDY = example_studies()["calculix_beam"]
CURVE = example_studies()["calculix_curve"]
POINT = {"P": 19000.0, "b": 59.0, "h": 118.0, "fw": 140.0}
STRESS = 6 * POINT["P"] * 1000 / (POINT["b"] * POINT["h"] ** 2)
DEFLECTION = 4 * POINT["P"] * 2000**3 / (210000 * POINT["b"] * POINT["h"] ** 3)


@pytest.fixture(autouse=True)
def this_python(monkeypatch):
    """The `python3` on PATH may be a version manager's shim, which takes longer than ccx."""
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def over_beam_theory(model, seed, folder):
    """The stress and the deflection of one run, each as a multiple of its closed form."""
    outcome = model.evaluate(POINT, seed, folder / str(seed))
    assert outcome.status == "ok", outcome.detail
    front, back, tip = (outcome.outputs[name] for name in ("front", "back", "tip"))
    return np.sqrt(3) * (front + back) / 2 / STRESS, -tip / DEFLECTION


def beam_theory_pf():
    """The load is integrated in closed form, and the strength, b and h by the trapezoidal rule."""
    z = np.linspace(-7, 7, 71)
    weights = stats.norm.pdf(z) / stats.norm.pdf(z).sum()
    sigma_log = np.sqrt(np.log1p(0.08**2))
    fw, b, h = np.ix_(150 * np.exp(sigma_log * z - sigma_log**2 / 2), 60 + 1.2 * z, 120 + 1.8 * z)
    loads = {
        "strength": fw * b * h**2 / 6000,
        "deflection": 31 * 210000 * b * h**3 / (4 * 2000**3) + 0 * fw,
    }
    loads["system"] = np.minimum(*loads.values())
    sigma_log, x = np.sqrt(np.log1p(0.07**2)), np.linspace(0, 2000, 201)
    fy = 340 * np.exp(sigma_log * z - sigma_log**2 / 2)[:, None, None]
    loads["tapered"] = fy * b * h**2 / np.max(6 * (2000 - x) / (1 - x / 3000) ** 2)
    scale = 12000 * 0.12 * np.sqrt(6) / np.pi
    exceeded = stats.gumbel_r(12000 - np.euler_gamma * scale, scale).sf
    return {name: exceeded(load) @ weights @ weights @ weights for name, load in loads.items()}


def test_the_reference_is_that_of_beam_theory():
    assert load_study(STUDY).reference.pf == pytest.approx(beam_theory_pf()["system"], rel=1e-3)
    assert load_study(CURVE).reference.pf == pytest.approx(beam_theory_pf()["tapered"], rel=1e-3)


@pytest.mark.needs("ccx")
def test_a_fine_mesh_gives_beam_theory(tmp_path):
    fine = load_study(STUDY).limit_state.command.replace("&&", "--elements 1000 &&")
    model = build_model(load_study(STUDY, {"limit_state.command": fine}))
    assert over_beam_theory(model, 1, tmp_path) == pytest.approx((1, 1), rel=2e-3)


@pytest.mark.needs("ccx")
def test_meshes_scatter_about_beam_theory(tmp_path):
    model = build_model(load_study(STUDY))
    stress, deflection = np.array([over_beam_theory(model, s, tmp_path) for s in range(25)]).T
    assert 0.03 < np.std(stress) < 0.09
    assert abs(np.mean(stress) - 1) < 3 * stats.sem(stress)
    assert np.mean(deflection) == pytest.approx(1, abs=2e-3)


@pytest.mark.needs("ccx")
def test_the_analysis_finds_the_pf_of_beam_theory_for_each_check(tmp_path):
    result = noisyrel.run(load_study(STUDY, {"budget": 80}), out=tmp_path)
    truth = beam_theory_pf()
    assert result.failed_evaluations == 0
    # The noise of 100 runs leaves about 10% in the strength's Pf, and next to none in the other.
    assert result.pf == pytest.approx(truth["system"], rel=0.25)
    stored = json.loads(next(tmp_path.rglob("result.json")).read_text())
    assert stored["criteria"]["strength"]["pf"] == pytest.approx(truth["strength"], rel=0.3)
    assert stored["criteria"]["deflection"]["pf"] == pytest.approx(truth["deflection"], rel=0.1)
    noise = {name: output["noise_std"] for name, output in stored["outputs"].items()}
    assert noise["tip"] < 0.1 < 1 < noise["front"]


@pytest.mark.needs("ccx")
def test_the_study_of_the_first_release_runs_unedited(tmp_path):
    """It folds two outputs into one `expression`, and checks the stress alone."""
    shutil.copytree(Path(__file__).with_name("released_beam"), tmp_path, dirs_exist_ok=True)
    shutil.copy(STUDY.with_name("mesh.py"), tmp_path)
    result = noisyrel.run(load_study(tmp_path / "study.yaml", {"budget": 8}), out=tmp_path / "out")
    assert result.failed_evaluations == 0
    # About three times the least error that 28 runs with this noise allow.
    assert 1 / 3 < result.pf / beam_theory_pf()["strength"] < 3


@pytest.mark.needs("ccx")
def test_the_stress_along_a_tapered_beam_gives_the_pf_of_beam_theory(tmp_path):
    result = noisyrel.run(load_study(CURVE, {"budget": 40}), out=tmp_path)
    assert result.failed_evaluations == 0
    # The largest stress of each run, taken with its noise, would give 40% more.
    assert result.pf == pytest.approx(beam_theory_pf()["tapered"], rel=0.25)
    assert result.pf_noisy > 1.15 * result.pf
