import csv

import numpy as np
import pytest
from scipy.special import ndtr

import noisyrel
from noisyrel.errors import InvalidInputError
from noisyrel.questions.analysis import Analysis
from noisyrel.questions.fragility_curve import Curve, fit_lognormal, fragility_curve
from noisyrel.storage.revision import edited_study
from noisyrel.storage.run_state import RunState
from tests.intervals import nearly_holds


def test_the_band_holds_the_closed_form_and_is_written_out(folder, tmp_path):
    values = np.array([8.0, 9.0, 10.0])

    curve = noisyrel.fragility(folder, "S", values, out=tmp_path)

    low, high = np.transpose([row["pf_interval"] for row in curve])
    assert nearly_holds((low, high), ndtr(values - 10))
    assert (high < 1.5 * low).all()
    assert (curve.median, curve.dispersion) == pytest.approx((10, 0.105), rel=0.1)
    rows = list(csv.DictReader((tmp_path / "fragility.csv").read_text().splitlines()))
    assert [float(row["pf_high"]) for row in rows] == high.tolist()
    assert ">Target<" in (tmp_path / "fragility.svg").read_text("utf-8")
    assert (tmp_path / "fragility.png").read_bytes().startswith(b"\x89PNG")


def test_scatter_counts_where_it_is_physical(make_study, drive):
    study = make_study(1, initial=150, budget=0, noise={"physical": True})
    learner = drive(study, lambda x: 2 - x[0], noise=0.5)
    analysis = Analysis.of(study, learner.evaluations, {})
    without = edited_study(study, RunState(), {"noise.physical": False})

    (counted,) = fragility_curve(analysis, "x0", [1.5])
    removed = fragility_curve(analysis.edited(without, learner.evaluations), "x0", [1.5, 2.4])

    assert nearly_holds(counted["pf_interval"], ndtr(-1)) and counted["pf_interval"][1] < 0.4
    assert [row["pf"] for row in removed] == pytest.approx([0, 1], abs=1e-3)


def test_the_useful_range_spans_the_rise(analysis, monkeypatch):
    monkeypatch.setattr("noisyrel.questions.fragility_curve.POINTS", 2)

    first, last = fragility_curve(analysis, "S")

    assert 1e-4 < first["pf"] < 0.02 and last["pf"] > 0.5


@pytest.mark.parametrize("sign", [1, -1])
def test_a_lognormal_curve_gives_back_its_parameters(sign):
    values = np.linspace(0, 1.2, 13)
    with np.errstate(divide="ignore"):
        pf = ndtr(sign * np.log(values / 0.9) / 0.4)

    assert fit_lognormal(values, pf) == pytest.approx((0.9, 0.4, sign > 0))


def exact_curve(values, unreliable=()):
    """Of a normal resistance, whose lower tail is far longer than a lognormal one."""
    rows = [{"value": v, "pf": ndtr((v - 10) / 2), "reliable": v not in unreliable} for v in values]
    return Curve(rows, "S", None)


def test_the_fit_is_quoted_only_where_it_gives_the_true_pf():
    curve = exact_curve(np.arange(15.0, 0, -1))

    start, end = curve.fit_range
    inside, below = np.linspace(start, end, 100), np.arange(1.0, start)
    assert curve.lognormal(inside) == pytest.approx(ndtr((inside - 10) / 2), rel=0.25)
    assert (curve.lognormal(below) < 0.75 * ndtr((below - 10) / 2)).all()
    assert (len(below) > 4, end) == (True, 15)
    assert {(row["fit_from"], row["fit_to"]) for row in curve} == {(start, end)}


def test_an_unreliable_row_is_no_evidence_for_the_fit():
    values = np.arange(1.0, 16)

    assert exact_curve(values, unreliable=[10]).fit_range == (11, 15)
    assert exact_curve(values, unreliable=values[::2]).fit_range is None


@pytest.mark.parametrize("pf", [[0, 0, 1, 1], [0.9, 0.1, 0.1, 0.9], [0.01, 0.0101, 0.0102, 0.0103]])
def test_a_step_a_valley_and_a_flat_line_have_no_lognormal(pf):
    assert fit_lognormal(np.arange(1.0, 5), np.array(pf)) is None


@pytest.mark.parametrize(("name", "complaint"), [("s", "Did you mean 'S'"), ("k", "is constant")])
def test_only_a_random_input_has_a_curve(analysis, name, complaint):
    with pytest.raises(InvalidInputError, match=complaint):
        fragility_curve(analysis, name, [1.0])
