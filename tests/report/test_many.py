import json
import shutil

import numpy as np

from noisyrel.report.many import estimates_by_size
from noisyrel.report.numbers import probability


def history(*rows):
    return [{"evaluations": size, "pf": pf} for size, pf in rows]


def test_each_setting_has_its_box_plots_and_its_row(reported):
    report = reported("many")

    assert list(report.figures) == ["comparison-1", "box-plots-1", "box-plots-2"]
    assert {"K=5", "10", "15", "20", "Reference"} <= set(report.labels("box-plots-1"))
    assert "15" not in report.labels("box-plots-2")
    for setting in ("K=5", "K=10"):
        results = report.folder.glob(f"{setting}/*/result.json")
        median = np.median([json.loads(path.read_text())["pf"] for path in results])
        row = f"{setting} 20 evaluations 3 {probability(median)}"
        assert " ".join(row.split()) in report.text("summary")
    assert "The study is that of K=5, but for: K: 10" in report.text("record")


def test_unfinished_runs_are_named_and_not_counted(reported, report_on, tmp_path):
    runs = shutil.copytree(reported("many").folder, tmp_path / "runs")
    for result in [runs / "K=5/seed-2/result.json", *runs.glob("K=10/*/result.json")]:
        result.unlink()
    (runs / "K=5/seed-3/history.json").write_text("[{")

    report = report_on(runs)

    assert list(report.figures) == ["box-plots-1"]
    assert "2 finished runs in 2 settings" in report.text()
    assert "4 runs not finished" in report.text("summary")
    assert "K=5/seed-2" in report.text("record")


def test_with_no_finished_run_there_is_no_verdict(reported, report_on, tmp_path):
    runs = shutil.copytree(reported("many").folder, tmp_path / "runs")
    for result in runs.glob("*/*/result.json"):
        result.unlink()

    report = report_on(runs)

    assert "6 runs not finished" in report.text()
    assert "passed" not in report.text()


def test_boxes_stand_at_round_sizes():
    estimates = estimates_by_size([history(*((size, size) for size in range(10, 611)))])

    assert {size: list(pf) for size, pf in estimates.items()} == {
        size: [size] for size in range(10, 611, 100)
    }


def test_a_run_counts_with_its_latest_estimate_and_never_a_later_one():
    stopped_early = history((10, 0.1), (20, 0.2))
    lost_a_point = history((9, 0.3), (19, 0.4), (29, 0.5))

    estimates = estimates_by_size([stopped_early, lost_a_point])

    assert {size: list(pf) for size, pf in estimates.items()} == {
        10: [0.1, 0.3],
        19: [0.1, 0.4],
        29: [0.2, 0.5],
    }
