import csv
import shutil

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread

import noisyrel
from noisyrel.errors import InvalidInputError
from noisyrel.report.numbers import probability
from noisyrel.runs.ask_and_tell import ask


def plain(value):
    return " ".join(probability(value).split())


def test_the_top_states_the_result_and_what_ignoring_the_noise_gives(reported):
    report = reported("four_branch")
    result, top = report.result, report.text("summary")

    low, high = result["pf_interval"]
    assert (
        f"probability without noise {plain(result['pf'])} 95%: {plain(low)} to {plain(high)}" in top
    )
    assert f"Reliability index β {result['beta']:.2f}" in top
    assert f"would have given Pf = {plain(result['pf_noisy'])}" in top
    assert ("passed noisyrel's checks" in top) == result["reliable"]
    assert "Pf leaves the noise out" in top
    # The study adds this noise itself, so its kind is known.
    assert "physical" not in top and "if the noise is real" not in top
    assert {"95% interval", "Reference"} <= set(report.labels("convergence"))


def test_the_learned_four_branch_has_a_region_in_each_quadrant(reported):
    report = reported("four_branch")

    points = np.array([list(each["point"].values()) for each in report.result["failure_regions"]])

    assert sorted(map(tuple, np.sign(points))) == [(-1, -1), (-1, 1), (1, -1), (1, 1)]
    assert np.linalg.norm(points, axis=1) == pytest.approx([3] * 4, abs=0.4)
    assert "There are 4 failure regions" in report.text("summary")
    assert {"1", "3", "Uncertain", "Gave g ≤ 0"} <= set(report.labels("limit-state"))


def test_the_learned_linear_limit_state_matches_the_closed_form(reported):
    report = reported("linear")

    # β = 150/50 and α = (−0.6, 0.8), so both are 246 at the design point.
    (region,) = report.result["failure_regions"]
    assert region["point"] == pytest.approx({"R": 246, "S": 246}, abs=0.5)
    assert region["importance"] == pytest.approx({"S": 0.64, "R": 0.36}, abs=0.005)
    assert "high S (64%) and low R (36%)" in report.text("summary")
    assert "99.18% 150 64%" in report.text("points")  # S: Φ(2.4), its median, its importance


@pytest.mark.parametrize("name", ["four_branch", "awkward", "many"])
def test_each_figure_lies_beside_the_page_in_both_formats(reported, name):
    report = reported(name)

    assert {path.stem for path in report.folder.glob("*.png")} == set(report.figures)
    for figure, svg in report.figures.items():
        assert (report.folder / f"{figure}.svg").read_bytes() == svg
        assert imread(report.folder / f"{figure}.png")[..., :3].std() > 0.02


def test_more_inputs_get_slices_along_those_that_matter_most(reported):
    report = reported("awkward")

    assert [row["input"] for row in report.result["importance"]] == ["S", "σ_R", "A"]
    assert "Slice along S and σ_R" in report.text("failure")
    assert "Most likely point" in report.labels("slice-1")
    assert "limit-state" not in report.figures


def test_a_model_without_noise_gets_no_word_of_it(reported):
    report = reported("linear")

    assert "noise" not in (report.text("summary") + report.text("convergence")).lower()
    assert "noise" not in report.figures and "noise" in reported("four_branch").figures


def test_the_description_heads_a_report_on_many_runs(reported):
    assert "A <tie>" in reported("many").text("description")


def test_correlation_is_explained_only_where_there_is_some(reported):
    assert "ranked by its own effect" in reported("awkward").text("failure")
    assert "σ_R and A: 0.3" in reported("awkward").text("inputs")
    assert "correlated" not in reported("linear").text()


def test_failed_evaluations_are_counted_and_their_cause_comes_first(reported):
    report = reported("awkward")
    with (report.folder / "design.csv").open(encoding="utf-8") as file:
        crashed = sum(row["status"] == "crashed" for row in csv.DictReader(file))

    assert crashed > 0
    assert f"{crashed} with the status crashed" in report.text("failed-evaluations")
    rows = [text for text in report.labels("failed-evaluations") if text in ("σ_R", "S", "A")]
    assert rows[0] == "A"


def test_names_units_and_descriptions_stay_text(reported):
    report = reported("awkward")

    assert not any(tag in report.html for tag in ("<script", "<b>", "<i>"))
    assert "<b>Träger</b> & $x$" in report.text()
    assert "Client: <b>Port & Harbour</b> Scope: deck" in report.text("description")
    assert report.html.index('id="description"') < report.html.index('id="summary"')
    assert "<script>console.error('ran')</script>" in report.text("inputs")
    assert {"σ_R [$\\frac{ <i>$]", "S [$/m² 荷重 $]"} <= set(report.labels("slice-1"))


def test_the_page_holds_the_study_and_the_versions(reported):
    report = reported("four_branch")

    study = " ".join((report.folder / "study.yaml").read_text("utf-8").split())
    assert study in report.text("record")
    for package, version in report.result["versions"].items():
        assert f"{package} {version}" in report.text("record")


def test_one_input_and_no_added_points(reported):
    report = reported("one_input")

    assert report.result["failure_regions"][0]["point"]["x"] == pytest.approx(np.exp(3), rel=0.2)
    assert "Learned g" in report.labels("limit-state")
    assert "importance" not in report.figures


def test_no_failure_is_never_stated_as_a_pf_of_zero(reported):
    report = reported("never_fails")

    top = report.text("summary")
    assert f"None found upper bound {plain(report.result['pf_interval'][1])}" in top
    assert "Do not rely on this result" in top
    assert all(warning["message"] in top for warning in report.result["warnings"])
    assert "no regions to describe" in report.text("failure")


def test_certain_failure(reported):
    report = reported("always_fails")

    assert "sign_may_be_reversed" in report.text("summary")
    assert "failure everywhere" in report.text("failure")


def test_an_interrupted_run_is_reported_as_provisional(write_study, report_on, tmp_path):
    class Killed(BaseException):
        pass

    def kill_in_mid_batch(progress):
        if progress.done == 17:
            raise Killed

    with pytest.raises(Killed):
        noisyrel.run(write_study("linear"), out=tmp_path, progress=kill_in_mid_batch)

    report = report_on(tmp_path)

    assert "17 evaluations of the model" in report.text()
    assert "Provisional" in report.text("summary")
    assert "passed" not in report.text("summary")


def test_a_lab_run_that_has_barely_begun_gets_a_message(write_study, report_on, tmp_path):
    ask(noisyrel.load_study(write_study("linear", limit_state={"external": True})), tmp_path, False)
    with pytest.raises(InvalidInputError, match="too few successful evaluations"):
        report_on(tmp_path)


def test_a_new_report_removes_only_its_own_outdated_figures(reported, report_on, tmp_path):
    out = shutil.copytree(reported("awkward").folder, tmp_path / "out")
    (out / "slice-9.png").write_text("the user's own")

    # Nor does the user's own matplotlibrc break the plots.
    with matplotlib.rc_context({"text.usetex": True}):
        report = report_on(reported("one_input").folder, out)

    assert {path.stem for path in out.glob("*.png")} == {*report.figures, "slice-9"}


def test_a_folder_without_runs_or_that_cannot_be_written_gets_a_message(
    reported, report_on, tmp_path
):
    with pytest.raises(InvalidInputError, match="holds no runs"):
        report_on(tmp_path)
    (tmp_path / "file").touch()
    with pytest.raises(InvalidInputError, match="Choose a folder with --out"):
        report_on(reported("many").folder, tmp_path / "file")
