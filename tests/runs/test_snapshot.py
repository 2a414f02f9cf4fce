import shutil
from pathlib import Path

import numpy as np
import pytest

import noisyrel
from noisyrel.runs.snapshot import snapshot


def test_the_files_and_the_journal_tell_the_same_story_without_the_model(project):
    result = noisyrel.run(project.study)
    (project.root / "model.py").unlink()
    from_files = snapshot(project.folder)
    assert from_files.result == dict(result)

    alone = Path("alone")
    alone.mkdir()
    shutil.copy(project.journal, alone)
    from_journal = snapshot(alone)
    assert (from_journal.result, from_journal.history) == (from_files.result, from_files.history)
    u = np.array([[0.0, 0.0], [2.0, 1.0]])
    assert from_journal.surrogate.mean(u) == pytest.approx(from_files.surrogate.mean(u))
    assert [file.name for file in alone.iterdir()] == ["journal.jsonl"]


def test_a_run_can_be_read_while_it_goes_on(project):
    seen = []

    def look(progress):
        if progress.done == 2:
            with pytest.raises(noisyrel.InvalidInputError, match="too few"):
                snapshot(project.folder)
        if progress.done == 11:
            seen.append(snapshot(project.folder).result)

    noisyrel.run(project.study, progress=look)
    assert [(result["evaluations"], result["finished"]) for result in seen] == [(11, False)]
