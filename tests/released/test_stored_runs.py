"""Runs that a release stored still open, report and go on. Never regenerate them.

The runs in `c0d9d28/` were stored by that released commit, in format 2. `under_way` was stopped by
SIGTERM with evaluations running, and it and `checkpoint` hold a checkpoint. `format_3/curves` has
arrays, with and without a coordinate, and no result.json.
"""

import csv
import json
import random
import shutil
import sys
from pathlib import Path

import pytest
from scipy.stats import norm

import noisyrel
from noisyrel.report.single import report_run
from noisyrel.runs import ask_and_tell
from noisyrel.runs.snapshot import snapshot
from noisyrel.storage.fingerprint import fingerprint
from noisyrel.storage.journal_records import read_state

STORED = Path(__file__).parent
RUNS = sorted(str(path.parent.relative_to(STORED)) for path in STORED.glob("*/*/study.yaml"))
FOLDER = Path("seed-1")
# Every stored study is R − S, or as good as that.
PF = norm.cdf(-3)


@pytest.fixture(params=RUNS)
def design(request, tmp_path, monkeypatch):
    """The rows of design.csv as the release wrote them, in a copy of the stored project."""
    shutil.copytree(STORED / request.param, tmp_path / "project")
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setattr(sys, "path", list(sys.path))
    return read_design()


def read_design():
    with (FOLDER / "design.csv").open() as file:
        return list(csv.DictReader(file))


def play_the_rig(study):
    while points := ask_and_tell.ask(study, Path()):
        noise = random.Random(points[0].id)
        rows = [f"{p.id},{p.x['R'] - p.x['S'] + noise.gauss(0, 0.05)}" for p in points]
        (column,) = study.limit_state.outputs or ["g"]
        Path("told.csv").write_text("\n".join([f"id,{column}", *rows]))
        ask_and_tell.tell(study, Path("told.csv"), Path())


def lost_fields(old, new, path=""):
    """A null or an empty list on either side says nothing of the fields inside."""
    if isinstance(old, list) and isinstance(new, list) and old and new:
        yield from lost_fields(old[0], new[0], path)
    elif isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            inner = f"{path}.{key}"
            yield from lost_fields(old[key], new[key], inner) if key in new else [inner]


def test_it_opens_whole_reports_and_answers(design):
    opened = snapshot(FOLDER)
    assert [(row.point.x["R"], row.g, row.status) for row in opened.evaluations] == [
        (float(row["R"]), float(row["g"]) if row["g"] else None, row["status"]) for row in design
    ]
    assert opened.result["pf"] == pytest.approx(PF, rel=0.3)
    assert "stored" in report_run(opened, Path("report")).read_text("utf-8")
    weaker = noisyrel.whatif(opened, {"inputs.R.mean": 4.5})
    assert weaker["pf"] == pytest.approx(norm.cdf(-2.5), rel=0.3)


def test_it_goes_on_with_a_larger_budget_and_repeats_nothing(design):
    journal = (FOLDER / "journal.jsonl").read_bytes()
    file = FOLDER / "result.json"
    released = json.loads(file.read_text()) if file.exists() else {}
    budget = noisyrel.load_study("study.yaml").budget + 10
    study = noisyrel.load_study("study.yaml", {"budget": budget})
    if study.limit_state.external:
        play_the_rig(study)
    result = noisyrel.run(study, out=".")

    data = noisyrel.read_data(study)
    total = study.initial + budget + (0 if data is None else len(data[0]))
    total += len(read_state(FOLDER / "journal.jsonl")[0].extras)
    rows, grown = read_design(), (FOLDER / "journal.jsonl").read_bytes()
    assert grown.startswith(journal)
    assert grown[len(journal) :].count(b'"type":"evaluation"') == total - len(design)
    # Evaluations that were under way fill the gaps between the stored ids.
    assert [row for row in rows if row in design] == design
    assert len({row["id"] for row in rows}) == len(rows) == total
    assert result.finished
    assert not list(lost_fields(released, dict(result)))
    assert result.pf == pytest.approx(PF, rel=0.3)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    def stored(name):
        shutil.copytree(STORED / name, tmp_path / "project")
        monkeypatch.chdir(tmp_path / "project")
        return read_state(FOLDER / "journal.jsonl")[0]

    return stored


@pytest.mark.parametrize("name", RUNS)
def test_its_study_has_the_fingerprint_that_it_had(stored, name):
    state, study = stored(name), noisyrel.load_study("study.yaml")
    assert fingerprint(study, noisyrel.read_data(study)) == state.fingerprint


def test_format_1_takes_a_new_distribution_but_has_no_outputs_for_a_new_limit(stored):
    stored("format_1/command")
    limit = noisyrel.load_study("study.yaml", {"limit_state.expression": "R - 2*left"})
    with pytest.raises(noisyrel.InvalidInputError, match="g without the outputs"):
        noisyrel.run(limit, out=".")
    before = read_design()
    result = noisyrel.run(noisyrel.load_study("study.yaml", {"inputs.R.mean": 4.5}), out=".")
    assert (result.pf, read_design()) == (pytest.approx(norm.cdf(-2.5), rel=0.2), before)


def test_format_1_takes_its_sheet_of_rounded_inputs_again(stored):
    stored("format_1/experiment")
    rows = [f"{row['id']},{float(row['R']):.3g},{row['g'] or 'failed'}" for row in read_design()]
    Path("told.csv").write_text("\n".join(["id,R,g", *rows]))
    assert noisyrel.tell("study.yaml", "told.csv", ".")[1] == 0
