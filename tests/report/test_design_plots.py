import re

import pytest

from noisyrel.errors import InvalidInputError
from noisyrel.report.design_plots import beta_changes
from noisyrel.runs.snapshot import snapshot


def test_the_bars_are_the_changes_of_beta_in_closed_form(reported):
    report = reported("linear")

    changes = beta_changes(snapshot(report.folder))

    # β = (μR − μS)/50: a tenth of σ moves it by 0.1·α, and a tenth more σ by −0.1·β·α².
    assert {name: [row[0] for row in own.values()] for name, own in changes.items()} == {
        "S": pytest.approx([-0.08, -0.192], rel=0.05),
        "R": pytest.approx([0.06, -0.108], rel=0.05),
    }
    assert [text for text in report.labels("sensitivity") if text in ("R", "S")] == ["S", "R"]


def test_the_partial_factors_are_those_of_the_closed_form(reported):
    report = reported("linear")

    # Both are 246 at the design point; Rk = 300 − 1.645·30 and Sk = 150 + 1.645·40.
    assert re.search(r"R resistance 5.0% 250.7 24[56]\S* 1.02", report.text("partial-factors"))
    assert {"γ = 1.02", "γ = 1.14", "215.8"} <= set(report.labels("partial-factors"))


def test_a_study_that_asks_for_no_target_and_no_factors_gets_neither(reported):
    assert not re.search("target|partial factor", reported("one_input").text(), re.IGNORECASE)


def test_the_verdict_comes_first_and_names_the_criterion_that_misses(reported):
    report = reported("system")

    assert report.text("summary").startswith("> The design misses its target, β ≥ 2.30 for each")
    assert "It is missed for uplift." in report.text("target")
    assert re.search("uplift .* missed sway .* met twisting", report.text("criteria"))
    assert "Target" in report.labels("criteria")


def test_a_fragility_curve_appears_only_if_asked_for(reported, report_on, tmp_path):
    plain = reported("linear")

    report = report_on(plain.folder, tmp_path, ["S"])

    # Given S, the design fails where R < S: half of the time at R's median, with R's cov.
    found = re.search(r"median (\d+) and the dispersion (0\.\d+)", report.text("fragility"))
    assert [float(found[1]), float(found[2])] == pytest.approx([300, 0.1], rel=0.1)
    assert "Pf given S" in report.labels("fragility-1")
    assert "Do not use that fit outside this range" in report.text("fragility")
    assert "10⁻²" in report.labels("fragility-1")
    assert "ragility" not in plain.text()


def test_each_case_has_its_own_answer_and_verdict(reported, report_on, tmp_path):
    cases = ["inputs.S.mean=175", "target={beta: 3.5}", "inputs.R.mean=900"]

    text = report_on(reported("linear").folder, tmp_path, whatif=cases).text("cases")

    # β = (μR − μS)/50.
    assert re.search(r"as it was run [^=]* (2\.99|3\.0[01]) – yes", text)
    assert re.search(r"inputs.S.mean = 175 [^=]* (2\.49|2\.5[01]) – yes", text)
    assert re.search(r"target = {beta: 3.5} [^=]* missed β ≥ 3.50 yes", text)
    assert re.search(r"inputs.R.mean = 900 [^=]* no beyond_the_runs", text)
    assert "[beyond_the_runs]" in text


@pytest.mark.parametrize(
    ("fragility", "last", "complaint"),
    [
        ([], "inputs.S.sdt=1", "Did you mean 'std'"),
        ([], "budget=3", "a question can change only"),
        ([], "budget", "is not KEY=VALUE"),
        (["T"], "target.beta=3", "is not an input"),
    ],
)
def test_a_bad_flag_is_refused_before_any_answer(
    reported, report_on, tmp_path, monkeypatch, fragility, last, complaint
):
    folder = reported("linear").folder
    for question in ("whatif", "fragility"):
        monkeypatch.delattr(f"noisyrel.runs.questions.{question}")

    with pytest.raises(InvalidInputError, match=complaint):
        report_on(folder, tmp_path, ["S", *fragility], ["inputs.S.mean=175", last])

    assert not list(tmp_path.iterdir())


def test_a_fragility_curve_and_a_case_need_one_run(reported, report_on, tmp_path):
    with pytest.raises(InvalidInputError, match="--fragility is for one run"):
        report_on(reported("many").folder, tmp_path, ["S"])
    with pytest.raises(InvalidInputError, match="--whatif is for one run"):
        report_on(reported("many").folder, tmp_path, whatif=["target.beta=3"])
