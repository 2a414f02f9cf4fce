import csv
import json
import re
import shutil

import pytest
from scipy.special import ndtr

import noisyrel
from noisyrel.report.numbers import probability

SWAY, UPLIFT = ndtr(-2.5), ndtr(-2.0)
EITHER = SWAY + UPLIFT - SWAY * UPLIFT


def test_the_criteria_are_ranked_by_their_true_shares(reported):
    report = reported("system")

    rows = re.findall(r"(\w+) \S+ - \w+ ≤ 0 (\d+)% (none|\S+)", report.text("criteria"))

    assert [name for name, _, _ in rows] == ["uplift", "sway", "twisting"]
    shares = [int(share) / 100 for _, share, _ in rows]
    assert shares == pytest.approx([UPLIFT / EITHER, SWAY / EITHER, 0], abs=0.03)
    assert rows[2][2] == "none"
    low, high = report.result["criteria"]["sway"]["pf_interval"]
    interval = " ".join(f"{probability(low)} to {probability(high)} 2.".split())
    assert interval in report.text("criteria")
    assert "these have failed: uplift in" in report.text("summary")


def test_only_outputs_that_matter_are_drawn_and_each_has_its_unit(reported):
    report = reported("system")

    assert "force observed [kN]" in report.labels("leave-one-out")
    assert "drift observed [<i>mm]" in report.labels("leave-one-out-2")
    assert "leave-one-out-3" not in report.figures
    assert "twist" in report.text("outputs")
    assert "<i>" not in report.html


def test_each_region_names_its_criterion_and_is_drawn_in_that_ones_units(reported):
    report = reported("system")

    assert re.search(r"1 .* uplift .* 2 .* sway", report.text("regions"))
    assert {"Margin of uplift", "b", "1000"} <= set(report.labels("profile-1"))
    assert {"Margin of sway", "a"} <= set(report.labels("profile-2"))
    assert "System's limit" in report.labels("slice-1")


def test_the_table_of_the_runs_says_what_failed_in_each(reported):
    report = reported("system")
    with (report.folder / "design.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))

    endings = re.findall(r"\d (held|failed: [a-z, ]+[a-z])", report.text("runs"))

    assert [("sway" in text, "uplift" in text) for text in endings] == [
        (float(row["drift"]) >= 2.5, float(row["force"]) >= 2000) for row in rows
    ]
    assert {"held", "failed: uplift"} <= set(endings)


def test_an_output_too_remote_to_fit_is_named_and_not_drawn(reported, report_on, tmp_path):
    folder = shutil.copytree(reported("system").folder, tmp_path / "seed-1")
    result, saved = (
        json.loads((folder / f"{n}.json").read_text()) for n in ("result", "surrogate")
    )
    result["outputs"]["twist"] |= dict.fromkeys(("noise_std", "noise_model", "surrogate", "fit"))
    del saved["outputs"]["twist"]
    (folder / "result.json").write_text(json.dumps(result))
    (folder / "surrogate.json").write_text(json.dumps(saved))

    report = report_on(folder)

    assert "twist" not in report.text("outputs")
    assert re.search("Not fitted.*: twist", report.text("fit"))


def test_the_history_shows_where_the_question_changed(write_study, report_on, tmp_path):
    checks = {"outputs": {"load": "S"}, "expression": "R - load"}
    study = write_study("linear", limit_state=checks, budget=10, K=10)
    noisyrel.run(study, out=tmp_path)
    noisyrel.run(noisyrel.load_study(study, {"inputs.S.mean": 170}), out=tmp_path)

    report = report_on(tmp_path)

    assert "edited after 20 evaluations" in report.text("convergence")
    assert "Question changed" in report.labels("convergence")


def test_a_g_without_outputs_is_said_to_be_taken_as_given(write_study, report_on, tmp_path):
    checks = {"outputs": ["load"], "expression": "R - load"}
    study = write_study("linear", limit_state=checks, data="runs.csv", budget=0)
    rows = [f"{r},{s},{r - s}" for r in range(200, 381, 30) for s in range(90, 300, 40)]
    study.with_name("runs.csv").write_text("\n".join(["R,S,g", *rows]))

    report = report_on(noisyrel.run(study, out=tmp_path).folder)

    assert "its g was taken as given" in report.text("inputs")
    assert "g_taken_as_given" in report.text("summary")
    assert 'class="banner good"' not in report.html


def test_a_criterion_that_withholds_the_verdict_shows_its_warning(reported, report_on, tmp_path):
    folder = shutil.copytree(reported("system").folder, tmp_path / "seed-1")
    result = json.loads((folder / "result.json").read_text())
    own = [{"code": code, "message": f"Of {code}.", "disqualifying": True} for code in ("aa", "bb")]
    result["criteria"]["sway"] |= {"reliable": False, "warnings": own}
    result["criteria"]["twisting"] |= dict.fromkeys(("pf", "beta", "pf_interval", "share"))
    result["target"] |= {"verdict": "open", "probability": None, "withheld_by": ["aa"]}
    for name, part in result["target"]["criteria"].items():
        part |= {"verdict": "open", "withheld_by": ["aa"] if name == "sway" else []}
    (folder / "result.json").write_text(json.dumps(result))

    report = report_on(folder)

    assert "No verdict is given for sway because of aa" in report.text("target")
    assert "sway: Of aa. [aa]" in report.text("target")
    assert re.search(r"no aa, bb open twisting \S+ - \w+ ≤ 0 not computed", report.text("criteria"))
    assert "sway: Of bb. [bb]" in report.text("criteria")


def test_data_without_an_unread_input_says_that_its_values_stand_in(
    write_study, report_on, tmp_path
):
    checks = {"outputs": ["load"], "reads": ["S"], "criteria": {"a": "R - load", "b": "R - 200"}}
    study = write_study("linear", limit_state=checks, data="runs.csv", budget=0)
    study.with_name("runs.csv").write_text(
        "S,load\n" + "".join(f"{s},{s}\n" for s in range(20, 291, 10))
    )

    report = report_on(noisyrel.run(study, out=tmp_path).folder)

    assert "failed in none of the runs. That count also depends on R" in report.text("convergence")
    assert "The model does not read R." in report.text("runs")
    assert re.search(r"b R - 200 ≤ 0 \d+% 4\.[23]\d × 10⁻⁴", report.text("criteria"))
