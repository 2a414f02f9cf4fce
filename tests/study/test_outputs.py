"""The keys `outputs`, `criteria`, `system` and a noise level for each output."""

import jsonschema
import pytest
import yaml

from noisyrel.formats.limits import MAX_OUTPUTS
from noisyrel.study.dump import dump_study
from noisyrel.study.json_schema import study_json_schema

INPUTS = """\
inputs:
  R: {distribution: normal, mean: 5, std: 0.8}
  S: {distribution: normal, mean: 2, std: 0.6}
"""
FORMULAS = "outputs: {u: 2*S, v: u + S}, criteria: {a: R - u, b: 9 - v}"


@pytest.mark.parametrize(
    ("model", "more", "kind"),
    [
        (FORMULAS + ", system: a and b", "noise: {sigma: {u: 0.1}}", "expression"),
        ("criteria: {a: R - S, b: 4 - S}", "noise: {sigma: {a: 1, b: 2}}", "expression"),
        ("outputs: {u: S}, criteria: {u: R - u}", "", "expression"),
        ("python: m.py:f, outputs: [u, v], expression: 'R - max(u, v)'", "", "python"),
        ("external: true, outputs: u", "", "external"),
        ("outputs: [u], criteria: {a: R - u}", "data: runs.csv", "external"),
        ("command: x, outputs: {id: {pattern: (.)}}, criteria: {a: R - id}", "", "command"),
    ],
)
def test_each_form_loads_dumps_and_fits_the_json_schema(load, tmp_path, model, more, kind):
    (tmp_path / "m.py").touch()
    (tmp_path / "runs.csv").write_text("R,S,u\n5,2,3\n4,2,2\n4,3,1\n")
    text = f"{INPUTS}limit_state: {{{model}}}\n{more}"
    study = load(text)
    assert study.limit_state.kind == kind
    assert load(dump_study(study)) == study
    for form in (text, dump_study(study)):
        jsonschema.validate(yaml.safe_load(form), study_json_schema())


@pytest.mark.parametrize(
    ("model", "key", "remedy"),
    [
        ("outputs: {drift: S}, criteria: {a: 1 - drif}", ".criteria.a", "Did you mean 'drift'?"),
        ("outputs: {u: T}, expression: 1 - u", ".outputs.u", "unknown name 'T'"),
        ("outputs: {u: v, v: S}, expression: 1 - u", ".outputs.u", "only the outputs above"),
        ("outputs: {u: w}, let: {w: u}, expression: u", ".outputs.u", "only the outputs above"),
        (FORMULAS + ", system: a or c", ".system", "'c' is not a criterion"),
        (FORMULAS + ", system: 'at_least(3, a, b)'", ".system", "from 1 to 2"),
        (FORMULAS + ", expression: R", ".expression", "cannot be used with `criteria`"),
        ("expression: R, system: parallel", ".system", "there are none"),
        ("outputs: {u: S}, criteria: {a: R - S}", ".criteria", "uses none of the `outputs`"),
        ("outputs: {u: S}, criteria: {a: u > R}", ".criteria.a", "must be a margin"),
        ("outputs: {u: S}, criteria: {or: u}", ".criteria.or", "a word of `system`"),
        ("criteria: {R: R - S}", ".criteria.R", "taken by an input"),
        ("outputs: {status: S}", ".outputs.status", "a column of design.csv"),
        ("external: true, outputs: [u, u]", ".outputs[1]", "listed twice"),
        ("external: true, outputs: [u, v]", ".outputs", "or `criteria`"),
        ("external: true, criteria: {a: R - S}", ".criteria", "add the `outputs`"),
        ("python: m.py:f, outputs: {u: 2*S}", ".outputs.u", "list only names"),
        ("command: x, outputs: [u]", ".outputs.u", "where the command writes it"),
        ("outputs: {u: {pattern: (.)}}", ".outputs.u", "give its formula"),
        ("outputs: [u]", "", "nothing gives these `outputs`"),
    ],
)
def test_a_wrong_use_is_refused_at_its_key(refusal, model, key, remedy):
    message = refusal(f"{INPUTS}limit_state: {{{model}}}")
    assert f"line 4: limit_state{key}: " in message
    assert remedy in message


@pytest.mark.parametrize(
    ("model", "sigma", "message"),
    [
        (FORMULAS, "{w: 1}", "noise.sigma.w: 'w' is not an output. The outputs are u"),
        (FORMULAS, "{u: -1}", "noise.sigma.u: must be at least 0"),
        (FORMULAS, "{u: much}", "noise.sigma.u: "),
        ("expression: R - S", "{g: 1}", "give one number"),
    ],
)
def test_a_wrong_noise_level_is_refused_at_its_output(refusal, model, sigma, message):
    assert message in refusal(f"{INPUTS}limit_state: {{{model}}}\nnoise: {{sigma: {sigma}}}")


def test_the_number_of_outputs_has_a_stated_limit(load, refusal):
    def study(count):
        names = ", ".join(f"u{index}" for index in range(count))
        return f"{INPUTS}limit_state: {{external: true, outputs: [{names}], expression: u0}}"

    assert len(load(study(MAX_OUTPUTS)).limit_state.outputs) == MAX_OUTPUTS
    assert f"the limit of {MAX_OUTPUTS}" in refusal(study(MAX_OUTPUTS + 1))
