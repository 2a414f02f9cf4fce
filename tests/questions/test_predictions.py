import numpy as np
import pytest

import noisyrel
from noisyrel.errors import InvalidInputError
from noisyrel.questions.predictions import physical_points

ROWS = [[9.0, 7.0], [8.0, 8.5], [14.0, -3.0]]


def test_predictions_are_near_the_truth_and_less_sure_far_from_the_runs(folder):
    found = noisyrel.predict(folder, ROWS)["reserve"]

    assert (np.abs(found["mean"] - [2, -0.5, 17]) < 4 * found["std"])[:2].all()
    # Five deviations beyond the runs, the choice of the transform errs by more than `std` says.
    assert found["mean"][2] == pytest.approx(17, rel=0.05)
    assert found["std"][2] > 2 * found["std"][1]
    assert found["noise_std"] == pytest.approx([0.1] * 3, rel=0.35)


@pytest.mark.parametrize(
    "points",
    [
        {"S": [7, 8.5, -3], "R": [9, 8, 14]},
        [{"R": r, "S": s, "k": 2} for r, s in ROWS],
        [[*row, 2] for row in ROWS],
    ],
)
def test_points_may_come_in_any_usual_form(analysis, points):
    x = physical_points(analysis, points)

    assert x.table("RSk").tolist() == [[*row, 2] for row in ROWS]


@pytest.mark.parametrize(
    ("points", "complaint"),
    [
        ({"R": 9}, "lack S"),
        ({"R": [9, 9], "S": [1, 2, 3]}, "equal length"),
        ([[1, np.nan]], "finite numbers"),
        ([[1, 2, 3, 4]], "rows of R, S"),
        ({"R": 9, "S": 7, "k": 3}, "made at k = 2"),
    ],
)
def test_unclear_points_are_refused(analysis, points, complaint):
    with pytest.raises(InvalidInputError, match=complaint):
        physical_points(analysis, points)
