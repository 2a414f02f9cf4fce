import json

import numpy as np
import pytest

from benchmarks.reproduce import Experiment, replicate, summary_table
from benchmarks.reproduce_plot import draw_boxes, pf_by_stage
from noisyrel.runs.summary import group_runs

SMALL = Experiment("small", "hat", ("K=12",))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("reproduction")
    (root / "studies").mkdir()
    (root / "studies/hat.yaml").write_text(
        """
        inputs: {a: {distribution: normal, mean: 2, std: 1}}
        limit_state: {expression: a}
        noise: {sigma: 0.1}
        initial: 10
        budget: 24
        reference: {pf: 0.02275}
        """
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("benchmarks.reproduce.ROOT", root)
        replicate(SMALL, 3, 1, root / "runs")
    return root / "runs"


def final_pf(folder, method):
    results = sorted(folder.glob(f"K=12/method={method}/seed-*/result.json"))
    return [json.loads(path.read_text())["pf"] for path in results]


def test_the_table_holds_each_methods_own_errors(folder):
    cells = summary_table(folder).splitlines()[2].strip("| ").split(" | ")
    assert cells[:2] == ["K = 12", "3"]
    for method, (median, rms) in {"paper": cells[2:4], "auto": cells[6:8]}.items():
        errors = np.array(final_pf(folder, method)) / 0.02275 - 1
        assert (median, rms) == (f"{np.median(errors):+.1%}", f"{np.sqrt(np.mean(errors**2)):.1%}")


def test_convergence_uses_no_later_runs_and_ends_at_the_result(folder, tmp_path):
    setting = next(each for each in group_runs(folder) if each.label.endswith("paper"))
    stages = pf_by_stage(setting)
    assert stages[34] == final_pf(folder, "paper")
    assert stages[12] == stages[17] != stages[22]
    draw_boxes(folder, "K = 12", tmp_path / "boxes.png")
    assert (tmp_path / "boxes.png").read_bytes().startswith(b"\x89PNG")
