"""`noisyrel init` writes studies that work where they land, and never overwrites."""

import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml

from noisyrel.cli.commands.init import init
from noisyrel.errors import InvalidInputError
from noisyrel.models.build import build_model
from noisyrel.study.examples import example_studies
from noisyrel.study.load import load_study


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize("example", [None, *example_studies()])
def test_each_study_has_its_files_and_fits_the_schema_that_it_names(example):
    init(example)
    build_model(load_study(Path("study.yaml")))
    text = Path("study.yaml").read_text()
    schema = text.splitlines()[0].removeprefix("# yaml-language-server: $schema=")
    jsonschema.validate(yaml.safe_load(text), json.loads(Path(schema).read_text()))


def test_an_example_answers_to_its_studys_name():
    init("Four-Branch")
    assert load_study(Path("study.yaml")).name == "four-branch"


def test_an_unknown_example_gets_a_suggestion():
    with pytest.raises(InvalidInputError, match="Did you mean 'frame'"):
        init("fram")
    assert contents() == {}


@pytest.mark.parametrize("name", ["study.yaml", "mesh.py", "slurm_array.sh"])
def test_a_file_in_the_way_stops_everything(name):
    Path(name).write_text("mine")
    with pytest.raises(InvalidInputError, match=f"{name} exists"):
        init("calculix_beam", slurm=True)
    assert contents() == {name: b"mine"}


def test_nothing_is_written_through_a_dangling_link():
    Path("study.yaml").symlink_to("elsewhere")
    with pytest.raises(InvalidInputError):
        init()
    assert not Path("elsewhere").exists()


def test_slurm_scripts_join_a_study_that_is_there(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/my env/it's/python")
    Path("study.yaml").write_text("mine")
    init(slurm=True)
    assert set(contents()) == {"study.yaml", "slurm_array.sh", "slurm_requeue.sh"}
    for script in Path().glob("*.sh"):
        subprocess.run(["bash", "-n", script], check=True)
        (line,) = [line for line in script.read_text().splitlines() if line.startswith("python=")]
        printed = subprocess.check_output(["bash", "-c", line + '; echo "$python"'], text=True)
        assert printed == sys.executable + "\n"
