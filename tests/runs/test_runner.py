import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import norm

import noisyrel
from noisyrel.storage.journal_file import read_records
from noisyrel.storage.run_folder import locked, safe_name


def test_the_files_agree_with_each_other_and_with_the_truth(project):
    project.write_study(limit_state={"expression": "2 - a"}, noise={"sigma": 0.1}, budget=30)
    result = noisyrel.run(project.study)

    assert result.pf == pytest.approx(norm.cdf(-2), rel=0.25)
    stored = json.loads((project.folder / "result.json").read_text(), parse_constant=pytest.fail)
    assert stored == dict(result)
    assert (result.format, result.evaluations, result.failed_evaluations) == (1, 38, 0)
    assert (result.finished, result.stop_reason, result.added_noise_std) == (True, "budget", 0.1)

    history = json.loads((project.folder / "history.json").read_text())
    assert [row["evaluations"] for row in history] == list(range(8, 39, 2))
    assert history[-1] == {
        "iteration": 15,
        "question": 1,
        **{key: result[key] for key in ("evaluations", "pf", "beta", "noise_std")},
        **dict(zip(("pf_low", "pf_high"), result.pf_interval, strict=True)),
    }
    assert [float(row["pf"]) for row in project.table("history.csv")] == [r["pf"] for r in history]

    design = project.table()
    assert list(design[0]) == ["id", "iteration", "a", "b", "g", "status"]
    noise = [float(row["g"]) - (2 - float(row["a"])) for row in design]
    assert 0.06 < np.std(noise) < 0.14
    assert noisyrel.load_study(project.folder / "study.yaml").budget == 30


def test_each_call_gets_a_seed_of_its_own(project):
    noisyrel.run(project.study)
    noisyrel.run(project.study, seed=2)
    assert len(set(project.calls)) == len(project.calls) == 24


def test_each_evaluation_is_synced_before_the_learner_sees_it(project, monkeypatch):
    fsync, tell, synced, told = os.fsync, noisyrel.Learner.tell, set(), []

    def note_sync(descriptor):
        fsync(descriptor)
        if os.path.samestat(os.fstat(descriptor), project.journal.stat()):
            synced.update(record.get("id") for record in read_records(project.journal)[0])

    def note_tell(learner, evaluation):
        told.append(evaluation.point.id in synced)
        tell(learner, evaluation)

    monkeypatch.setattr(os, "fsync", note_sync)
    monkeypatch.setattr(noisyrel.Learner, "tell", note_tell)
    noisyrel.run(project.study)
    assert told == [True] * 12


def test_a_larger_budget_goes_on_to_where_an_unbroken_run_ends(project):
    noisyrel.run(project.study)
    longer = noisyrel.run(project.load(budget=8))
    assert len(project.calls) == 16
    unbroken = noisyrel.run(project.load(budget=8), out="unbroken")
    for name in ("design.csv", "history.csv"):
        assert project.table(name) == project.table(name, unbroken.folder)
    assert longer.pf == unbroken.pf


def test_a_finished_run_is_returned_without_torch_or_a_write(project):
    pf = noisyrel.run(project.study).pf
    journal = project.journal.read_bytes()
    code = "import sys, noisyrel; print(noisyrel.run('study.yaml').pf, 'torch' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == f"{pf} False\n"
    assert project.journal.read_bytes() == journal


def test_the_journal_alone_rebuilds_the_folder(project):
    first = noisyrel.run(project.study)
    before = {file.name: file.read_bytes() for file in project.folder.glob("*.csv")}
    for file in project.folder.iterdir():
        if file != project.journal:
            file.unlink()
    assert noisyrel.run(project.study).pf == first.pf
    assert {file.name: file.read_bytes() for file in project.folder.glob("*.csv")} == before
    assert len(project.calls) == 12


def test_a_design_reads_back_as_data_and_is_not_charged(project):
    project.write_model("if call == 3: raise ValueError")
    first = noisyrel.run(project.study)
    shutil.copy(project.folder / "design.csv", "earlier.csv")
    project.write_study(data="earlier.csv", initial=0, budget=0, limit_state={"external": True})
    alone = noisyrel.run(project.study, out="alone")
    assert (alone.evaluations, alone.failed_evaluations) == (11, 1)
    assert alone.pf == pytest.approx(first.pf, rel=0.2)

    project.write_study(data="earlier.csv", initial=0, budget=2, noise={"sigma": 1, "add": True})
    onward = noisyrel.run(project.study, out="onward")
    design = project.table(folder=onward.folder)
    assert [row["g"] for row in design[:12]] == [row["g"] for row in project.table()]
    assert (len(design), len(project.calls)) == (14, 14)


def test_data_is_not_taken_from_the_folder_that_would_overwrite_it(project):
    noisyrel.run(project.study)
    with pytest.raises(noisyrel.InvalidInputError, match="Copy it out"):
        noisyrel.run(project.load(data="runs/study/seed-1/design.csv"), fresh=True)


def test_fresh_moves_the_old_run_aside(project):
    noisyrel.run(project.study)
    old = project.journal.read_bytes()
    assert noisyrel.run(project.load(initial=9), fresh=True).evaluations == 13
    assert (project.folder.with_name("seed-1.old-1") / "journal.jsonl").read_bytes() == old


def test_results_without_their_journal_are_not_overwritten(project):
    noisyrel.run(project.study)
    project.journal.unlink()
    with pytest.raises(noisyrel.InvalidInputError, match="--fresh"):
        noisyrel.run(project.study)
    assert len(project.table()) == 12


@pytest.mark.parametrize("fresh", [False, True])
def test_a_run_has_one_writer(project, fresh):
    noisyrel.run(project.study)
    with locked(project.folder), pytest.raises(noisyrel.InvalidInputError, match="in use"):
        noisyrel.run(project.study, fresh=fresh)


def test_an_unusable_folder_is_named(project):
    with pytest.raises(noisyrel.InvalidInputError, match=r"model\.py.*--out"):
        noisyrel.run(project.study, out="model.py")


def test_a_name_stays_one_level_of_the_path():
    names = ["../up", "a/b", "a%2Fb", "..", "σ 1"]
    assert [safe_name(name) for name in names] == ["%2E.%2Fup", "a%2Fb", "a%252Fb", "%2E.", "σ 1"]


def test_the_public_names_load():
    assert all(getattr(noisyrel, name).__name__ == name for name in noisyrel.__all__)
