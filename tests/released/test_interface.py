"""Scripts written against a release keep working: nothing in interface.yaml may go."""

import inspect
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import pytest
import typer
import yaml

import noisyrel
from noisyrel.cli.app import app

HERE = Path(__file__).parent
RELEASED = yaml.safe_load((HERE / "interface.yaml").read_text())


def test_exported_names():
    assert all(hasattr(noisyrel, name) for name in RELEASED["exports"])
    assert set(RELEASED["exports"]) <= set(noisyrel.__all__)


@pytest.mark.parametrize(("name", "released"), RELEASED["parameters"].items())
def test_old_calls_still_bind(name, released):
    signature = inspect.signature(attrgetter(name)(noisyrel))
    positional = [word.rstrip("=") for word in released if word[0] != "*"]
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind(*positional, **{word[1:]: None for word in released if word[0] == "*"})
    signature.bind(*(word for word in released if word.isidentifier()))


@pytest.mark.parametrize(("name", "flags"), RELEASED["commands"].items())
def test_commands_and_flags(name, flags):
    command = typer.main.get_command(app).commands[name]
    offered = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
    assert set(flags) <= offered


def test_options_before_any_command():
    offered = {flag for each in typer.main.get_command(app).params for flag in each.opts}
    assert set(RELEASED["options"]) <= offered


def test_exit_statuses():
    released = RELEASED["exit_statuses"]
    assert {name: getattr(noisyrel, name).exit_status for name in released} == released


def keys_in_schema(node, definitions):
    if isinstance(node, list):
        for item in node:
            yield from keys_in_schema(item, definitions)
    elif isinstance(node, dict):
        node = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else node
        for key, value in node.get("properties", {}).items():
            yield key
            yield from (f"{key}.{inner}" for inner in keys_in_schema(value, definitions))
        inner = [node.get(key) for key in ("anyOf", "additionalProperties", "items")]
        yield from keys_in_schema(inner, definitions)


def test_study_keys():
    schema = noisyrel.Study.model_json_schema()
    assert set(RELEASED["study_keys"]) <= set(keys_in_schema(schema, schema["$defs"]))


def test_the_fields_of_a_result_and_of_the_questions_to_it(tmp_path):
    result = noisyrel.run(HERE / "format_1/data/study.yaml", out=tmp_path)
    for path in RELEASED["result_fields"]:
        node = result
        for key in path.split("."):
            node = node[0] if isinstance(node, list) else node
            assert key in node, path
            node = node[key]
    assert set(RELEASED["whatif_fields"]) <= set(noisyrel.whatif(result))
    assert set(RELEASED["summary_fields"]) <= set(noisyrel.summarize(tmp_path)[0])
    assert set(RELEASED["prediction_fields"]) <= set(noisyrel.predict(result, [[5, 2]])["g"])
    curve, model = noisyrel.fragility(result, "S", [4]), noisyrel.gpytorch_models(result)["g"]
    assert set(RELEASED["fragility_fields"]) <= set(curve[0])
    assert all(hasattr(curve, name) for name in RELEASED["fragility_members"])
    assert all(hasattr(model, name) for name in RELEASED["gpytorch_model_members"])


def test_the_learner_and_its_conclusion():
    study = noisyrel.load_study(HERE / "format_1/data/study.yaml", {"budget": 0})
    x, g = noisyrel.read_data(study)
    assert (x.shape, g.shape) == ((20, 2), (20,))
    learner = noisyrel.Learner(study, (x, g))
    assert all(hasattr(learner, name) for name in RELEASED["learner_members"])
    assert all(hasattr(learner.conclude(), name) for name in RELEASED["conclusion_members"])


def test_copies_of_the_frame_study_and_of_the_slurm_scripts_find_us(tmp_path):
    """They name `noisyrel.models.frame:limit_state`, and call `python -m noisyrel`."""
    frame = HERE.parents[1] / "studies/frame.yaml"
    model = "limit_state.python=noisyrel.models.frame:limit_state"
    command = [sys.executable, "-m", "noisyrel", "check", frame, "--set", model]
    assert "g at the means" in subprocess.check_output(command, cwd=tmp_path, text=True)
