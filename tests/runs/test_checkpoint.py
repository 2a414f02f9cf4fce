"""The checkpoint spares fits, and changes no result."""

import json

import numpy as np
import pytest

import noisyrel
from noisyrel.runs.replay import replay
from noisyrel.runs.snapshot import snapshot
from noisyrel.storage import checkpoint_file
from noisyrel.storage.checkpoint_file import read_checkpoint
from noisyrel.storage.journal_records import read_state
from noisyrel.system.fitting import OutputFitter

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
OUTPUTS = {"python": "model.py:g", "outputs": ["u", "v"], "criteria": {"u": "u", "v": "3 - v"}}
KINDS = {
    "outputs, scatter and collapse": (
        {"limit_state": OUTPUTS | {"no_result": "failure"}, "noise": {"physical": True}},
        "assert b > -1.5; e = random.Random(seed).gauss(0, 0.1); return {'u': 2 - a + e, 'v': b}",
    ),
    "crashes": ({"method": "paper"}, "assert b < 1"),
    "optimize": (
        {
            "inputs": {"a": NORMAL, "b": {"distribution": "constant", "value": 1}},
            "target": {"beta": 3},
            "optimize": {"vary": {"b": [0, 5]}, "minimize": "b"},
        },
        "return b - a",
    ),
}


class StoppedError(Exception):
    pass


@pytest.fixture
def fits(monkeypatch):
    """For each fit that is made, whether it is a result's."""
    made = []
    for name in ("for_learning", "for_result"):

        def noted(*arguments, name=name, fit=getattr(OutputFitter, name), **keywords):  # noqa: B008
            made.append(name == "for_result")
            return fit(*arguments, **keywords)

        monkeypatch.setattr(OutputFitter, name, noted)
    return made


def interrupt(project, done):
    def stop(progress):
        if progress.done == done:
            raise StoppedError

    with pytest.raises(StoppedError):
        noisyrel.run(project.study, progress=stop)


def outlook(project, folder, threads=1, **edits):
    learner = replay(project.load(**edits), read_state(project.journal)[0], threads, folder=folder)
    return learner.history, learner.ask()


def tell(project, rows, **flags):
    (project.root / "told.csv").write_text("id,g\n" + "".join(f"{id},{g}\n" for id, g in rows))
    return noisyrel.tell(project.study, project.root / "told.csv", **flags)[0]


@pytest.mark.parametrize("kind", KINDS)
def test_a_replay_from_the_checkpoint_makes_no_fit_and_is_the_same_to_the_bit(project, fits, kind):
    keys, model = KINDS[kind]
    project.write_study(initial=16, K=4, budget=20, **keys)
    project.write_model(model)
    interrupt(project, 24)
    fits.clear()
    short = outlook(project, project.folder)
    assert not fits and len(short[1]) == 4
    assert short == outlook(project, None) and len(fits) >= 2


def test_tell_fits_only_what_is_new_and_a_correction_starts_again(project, fits):
    project.write_study(limit_state={"external": True}, K=4, budget=8)
    tell(project, [(p.id, 2 - p.x["a"] + 0.02 * (p.id % 3)) for p in noisyrel.ask(project.study)])
    fits.clear()
    rows = [(p.id, 2 - p.x["a"]) for p in noisyrel.ask(project.study)]
    assert not fits
    tell(project, rows[:3])  # Its fit is of a batch that the run never closes so, and is not kept.
    fits.clear()
    result = tell(project, rows[3:])
    assert fits == [False, True]

    (project.folder / "checkpoint.npz").rename(project.root / "checkpoint.npz")
    (project.folder / "result.json").unlink()
    assert snapshot(project.folder).result | {"seconds": 0} == dict(result) | {"seconds": 0}
    (project.root / "checkpoint.npz").rename(project.folder / "checkpoint.npz")
    fits.clear()
    assert snapshot(project.folder).result["pf"] == result.pf and fits == [True]

    fits.clear()
    assert tell(project, [(1, 5.0)], correct=True).pf != result.pf
    assert fits == [False, False, True]


def test_a_checkpoint_that_is_damaged_or_of_something_else_is_left_out(project, fits, monkeypatch):
    project.write_study(budget=4)
    interrupt(project, 8)
    for other in ({"threads": 2}, {"inputs.a.std": 2}):
        fits.clear()
        outlook(project, project.folder, **other)
        assert fits

    file = project.folder / "checkpoint.npz"
    whole = file.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint_file, "_code", lambda: {"noisyrel": "another"})
        assert read_checkpoint(project.folder) is None
    assert read_checkpoint(project.folder) is not None
    place = whole.index(np.load(file)["text"].tobytes())
    flipped = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
    for content in (b"", whole[: len(whole) // 2], json.dumps({}).encode(), flipped):
        file.write_bytes(content)
        assert read_checkpoint(project.folder) is None
    assert noisyrel.run(project.study).finished and not file.exists()
