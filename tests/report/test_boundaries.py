import csv
import re

import numpy as np

from noisyrel.report.fit import BoundaryCheck
from noisyrel.runs.snapshot import snapshot


def test_runs_without_a_result_are_told_as_failures(reported):
    report = reported("collapse")
    with (report.folder / "design.csv").open(encoding="utf-8") as file:
        collapsed = sum(float(row["a"]) < -1.8 for row in csv.DictReader(file))

    assert report.text("runs").count("failed: no result") == collapsed > 0
    assert "They all count as failed designs" in report.text("failed-evaluations")
    assert "neither as safe" not in report.text("failed-evaluations")
    assert re.search("no_result the model gives no result .* pin .* bend", report.text("criteria"))


def test_a_boundary_is_drawn_as_a_chance_and_has_no_residuals(reported):
    report = reported("collapse")

    assert {"Chance that a run fails", "a"} <= set(report.labels("profile-1"))
    assert {"Chance that a run fails", "b"} <= set(report.labels("profile-2"))
    assert "residuals" not in report.figures
    assert "pin" not in report.text("outputs")
    assert {"No result", "Failed"} <= {*report.labels("outcomes-1"), *report.labels("outcomes-2")}


def test_the_chances_fall_on_the_side_of_the_true_boundary(reported):
    run = snapshot(reported("collapse").folder)

    check, a = (
        BoundaryCheck.of(run, "no_result"),
        run.surrogate.outputs["no_result"].runs.x.table(run.inputs.names)[:, 0],
    )

    clear = np.abs(a + 1.8) < 1, np.abs(a + 1.8) > 0.25
    assert list(check.failed) == list(a < -1.8)
    assert list(check.chances[np.all(clear, 0)] > 0.5) == list(a[np.all(clear, 0)] < -1.8)
    assert check.surprises <= 1
