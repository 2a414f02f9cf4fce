"""What is fitted is what the deck holds, and a format that cannot hold its input is refused."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from noisyrel.cli.app import app
from noisyrel.errors import InvalidInputError
from noisyrel.models.build import build_model
from noisyrel.models.command.filling import NumberFormat, as_written, fill
from noisyrel.study.load import load_study

INPUTS = {
    "k": {"distribution": "lognormal", "mean": 2e-11, "cov": 0.3},
    "F": {"distribution": "normal", "mean": 8.5e5, "std": 1e5},
    "t": {"distribution": "normal", "mean": 2, "std": 0.1},
    "c": {"distribution": "constant", "value": 0.0125},
}
X = {"k": 2.345e-11, "F": 1012345.678, "t": 2.04321, "c": 0.0125}
FORMATS = st.builds(
    NumberFormat,
    st.from_regex(r"[<>]?[-+ ]?(8|10|16)\.[1-6][feEg]", fullmatch=True),
    st.just(True),
)
SIZES = st.floats(-1e30, 1e30).filter(lambda value: value == 0 or abs(value) > 1e-30)


@pytest.fixture
def model_of(tmp_path):
    def model_of(deck, command="echo 1", inputs=None, copula=None, **keys):
        (tmp_path / "deck").write_text(deck)
        study = {
            "inputs": INPUTS | (inputs or {}),
            "limit_state": {"command": command, "templates": ["deck"], **keys},
        }
        (tmp_path / "study.yaml").write_text(json.dumps(study | (copula or {})))
        return build_model(load_study(tmp_path / "study.yaml"))

    return model_of


@given(form=FORMATS, value=SIZES)
def test_a_field_keeps_its_width_and_holds_what_is_fitted(form, value):
    text = form.text(value)
    assert len(text) == form.width
    assert float(text) == form.written(value)
    if len(format(value, form.spec)) > form.width:
        assert "." in text
        assert float(text) == pytest.approx(value, rel=0.05)


@given(forms=st.lists(FORMATS, min_size=1, max_size=3), value=SIZES)
def test_all_formats_of_an_input_hold_the_same_value(forms, value):
    fitted = as_written(value, forms)
    assert {float(form.text(fitted)) for form in forms} == {fitted}


@pytest.mark.parametrize(
    ("deck", "filled"),
    [
        ("{{F:8.1f}}{{t:8.3f}}", "1012346.   2.043"),
        ("LOAD {{F:6.1f}} 1", "LOAD 1.01E6 1"),
        ("{{seed:6d}}{{t:<6.2f}}|", "5678902.04  |"),
        ("{{F:8.1f}}, {{F:6.1f}}", "1012345.7, 1012345.7"),
        ("F = {{F:6.1f}}", "F = 1012345.7"),
        ("{{F:1.3e}} {{t}}", "1.012e+06 2.04321"),
    ],
)
def test_a_width_is_kept_where_columns_may_count(deck, filled):
    assert fill(deck, {**X, "seed": 1234567890}, is_template=True) == filled


def test_the_outcome_has_the_values_as_written(model_of, tmp_path):
    deck = "** k is about {{k:.3f}}\n{{k}} {{t}} {{t:.1f}} {{c:.3f}} {{c}}\n"
    outputs = {"u": {"pattern": r"(\S+)"}}
    model = model_of(deck, "echo {{F:.2e}}", outputs=outputs, expression="u * t")
    outcome = model.evaluate(X, 1, tmp_path)
    assert outcome.x == {"F": 1.01e6, "t": 2.0}
    assert outcome.g == 2.02e6
    assert (tmp_path / "attempt-1/deck").read_text().endswith("2.345e-11 2 2.0 0.013 0.0125\n")
    assert json.loads((tmp_path / "attempt-1/inputs.json").read_text()) == X | outcome.x


def test_the_default_format_moves_no_point(model_of, tmp_path):
    assert model_of("{{t}}").evaluate(X | {"t": 2 + 1 / 30}, 1, tmp_path).x == {}


def test_a_run_that_crashed_did_so_at_the_values_as_written(model_of, tmp_path):
    assert model_of("{{t:.1%}}", "false").evaluate(X, 1, tmp_path).x == {"t": pytest.approx(2.043)}


@pytest.mark.parametrize(
    ("deck", "command", "inputs", "cause"),
    [
        ("\n{{k:.10f}}", "true", {}, r"deck, line 2: {{k:.10f}} loses the spread of k.* as 0\. "),
        ("{{k}} {{k:.10f}}", "true", {}, "loses the spread"),
        ("#define K {{k:.10f}}\n{{k}}", "true", {}, "loses the spread"),
        ("", "echo {{t:.0f}} | cat", {}, "command: {{t:.0f}} loses the spread"),
        ("", ["echo", "--F={{F:.0e}}"], {}, "{{F:.0e}} would write F = 1.* as 1000000"),
        ("{{t}}", "true", {"t": INPUTS["t"] | {"mean": 1e10}}, "{{t:.17g}}"),
        ("{{F:3.1f}}{{t:8.3f}}", "true", {}, "{{F:3.1f}} is too narrow"),
        ("{{c:.2f}}", "true", {}, "c = 0.0125 as 0.01"),
        ("{{t:.1f}}", "true", {"t": INPUTS["t"] | {"step": 0.05}}, "would write t = "),
    ],
)
def test_a_format_that_cannot_hold_its_input_is_refused(model_of, deck, command, inputs, cause):
    with pytest.raises(InvalidInputError, match=cause):
        model_of(deck, command, inputs)


@pytest.mark.parametrize("command", ["run", "check"])
def test_no_run_is_spent_on_a_format_that_is_refused(model_of, tmp_path, monkeypatch, command):
    model_of("{{k}}", "touch {{study_dir}}/ran")
    (tmp_path / "deck").write_text("{{k:.10f}}")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InvalidInputError, match=r"{{k:.10f}} loses the spread"):
        app([command, "study.yaml"], standalone_mode=False)
    assert not (tmp_path / "ran").exists()


def test_the_far_tail_counts_unless_it_cannot_be_asked_for(model_of):
    # Only below zero, at seven standard deviations, does the sign leave no room.
    wide = {"distribution": "normal", "mean": 7e5, "std": 1e5}
    deck = "{{F:4.1f}}{{t:8.3f}}"
    with pytest.raises(InvalidInputError, match="too narrow: -"):
        model_of(deck, inputs={"F": wide})
    model_of(deck, inputs={"F": wide | {"testable": [3e5, 9e5]}})


def test_a_correlated_input_is_tried_over_its_own_range(model_of):
    inputs = {"F": {"distribution": "normal", "mean": 2, "std": 1}}
    copula = {"copula": {"correlation": [["F", "t", 0.999]]}}
    model_of("{{t:.1f}} {{k:.11f}}", inputs=inputs, copula=copula)


def test_a_value_that_fits_no_form_stops_the_run(model_of, tmp_path):
    model = model_of("{{t:5.2f}}{{F:9.1f}}")
    with pytest.raises(InvalidInputError, match=r"{{t:5.2f}} is too narrow"):
        model.evaluate(X | {"t": -1e12}, 1, tmp_path / "point")
    assert not (tmp_path / "point").exists()
