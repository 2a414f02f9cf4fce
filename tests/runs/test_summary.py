import json
import math

import pytest

import noisyrel


def store(folder, pf=None, study="name: beam\nreference: {pf: 0.01}\n", finished=True):
    folder.mkdir(parents=True)
    (folder / "journal.jsonl").touch()
    (folder / "study.yaml").write_text(f"{study}seed: {folder.name}\n")
    if pf is not None:
        result = {"pf": pf, "pf_interval": [pf - 0.0025, pf + 0.0025], "reliable": pf < 0.013}
        rest = {"finished": finished, "evaluations": 110, "seconds": 1}
        (folder / "result.json").write_text(json.dumps(result | rest))


def test_the_statistics_are_those_of_the_finished_runs(tmp_path):
    for seed, pf in enumerate([0.008, 0.009, 0.011, 0.012, 0.014]):
        store(tmp_path / f"seed-{seed}", pf)
    store(tmp_path / "seed-5")
    store(tmp_path / "seed-6", 0.5, finished=False)
    store(tmp_path / "seed-1.old-1", 0.5)
    (row,) = noisyrel.summarize(tmp_path)
    assert row.pop("unfinished") == [str(tmp_path / "seed-5"), str(tmp_path / "seed-6")]
    assert row == pytest.approx(
        {
            **{"setting": "beam", "name": "beam", "runs": 5, "evaluations": 110, "seconds": 1},
            **{"pf_q1": 0.009, "pf_median": 0.011, "pf_q3": 0.012, "reference_pf": 0.01},
            "median_error": 0.1,
            "rms_error": math.sqrt((0.04 + 0.01 + 0.01 + 0.04 + 0.16) / 5),
            **{"coverage": 0.8, "reliable": 0.8},
        }
    )


def test_settings_are_found_at_any_depth_and_never_pooled(tmp_path):
    store(tmp_path / "beam/K=10/seed-1", 0.01)
    store(tmp_path / "beam/K=3/seed-1", 0.01)
    store(tmp_path / "hat/seed-1", 0.01, "name: hat\nbudget: 10\n")
    store(tmp_path / "hat/seed-2", 0.01, "name: hat\nbudget: 20\n")
    store(tmp_path / "killed/seed-1")
    rows = noisyrel.summarize(tmp_path)
    assert [(row["setting"], row["runs"], row["coverage"]) for row in rows] == [
        ("beam/K=3", 1, 1),
        ("beam/K=10", 1, 1),
        ("hat (budget=10)", 1, None),
        ("hat (budget=20)", 1, None),
        ("killed", 0, None),
    ]
    assert [row["runs"] for row in noisyrel.summarize(tmp_path / "hat/seed-1")] == [1]


def test_a_run_that_was_extended_and_stopped_is_unfinished_again(project):
    project.write_model("if call == 14: raise KeyboardInterrupt")
    noisyrel.run(project.study)
    assert noisyrel.summarize("runs")[0]["runs"] == 1
    with pytest.raises(KeyboardInterrupt):
        noisyrel.run(project.load(budget=8))
    assert noisyrel.summarize("runs")[0]["unfinished"] == ["runs/study/seed-1"]


def test_a_seed_that_never_began_is_named(tmp_path):
    for seed in (1, 2):
        (tmp_path / "swept" / f"seed-{seed}").mkdir(parents=True)
    store(tmp_path / "swept/K=3/seed-1", 0.01)
    store(tmp_path / "plain/seed-1", 0.01)
    (tmp_path / "plain/seed-2").mkdir()
    rows = noisyrel.summarize(tmp_path)
    assert [(row["setting"], row["runs"], row["unfinished"]) for row in rows] == [
        ("plain", 1, [str(tmp_path / "plain/seed-2")]),
        ("swept/K=3", 1, []),
        ("swept", 0, [str(tmp_path / "swept/seed-2")]),
    ]


def test_a_folder_without_runs_is_refused(tmp_path):
    with pytest.raises(noisyrel.InvalidInputError, match="holds no runs"):
        noisyrel.summarize(tmp_path)
