"""`check`, `corrupt`, `simulate` and `schema`, through the command's own entry point."""

import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml
from scipy.special import ndtr

from noisyrel.study.examples import examples_folder
from noisyrel.study.load import load_study

PROBLEMS = sorted((Path(__file__).parents[3] / "benchmarks" / "problems").glob("*.yaml"))
INPUTS = """\
inputs:
  R: {distribution: normal, mean: 5, std: 0.8, unit: "[red]kN"}
  S: {distribution: normal, mean: 2, std: 0.6}
"""


def study(limit_state, more="", inputs=INPUTS):
    Path("study.yaml").write_text(f"{inputs}limit_state: {{{limit_state}}}\n{more}")
    return "study.yaml"


def codes(result):
    return [warning["code"] for warning in result.json["warnings"]]


def test_check_shows_a_service_life_and_not_its_period_as_an_input(noisyrel):
    life = "time: {periods: 30, unit: year}\nobserved: [{survived: 4}]\ntarget: {beta: 3}\n"
    inputs = INPUTS.replace("std: 0.6", "std: 0.6, renewed: 5")
    path = study("criteria: {bending: S - R + 0.01*t}", life, inputs)

    shown = noisyrel("check", path)

    assert list(noisyrel("check", path, "--json").json["inputs"]) == ["R", "S"]
    assert "discrete" not in shown.out and "afresh every 5 periods" in shown.out
    for text in ("t = 1 to 30", "no failure up to year 4", "beta >= 3 over the whole life"):
        assert text in shown.out
    assert "The criterion bending fails" in shown.err and "g <= 0" not in shown.err


@pytest.mark.parametrize(
    ("name", "alpha", "expected"),
    [
        ("four_branch", 0.01, (0.192, 4.457e-3, 5.09e-3)),
        ("four_branch", 0.05, (0.360, 4.457e-3, 6.85e-3)),
        ("hat", 0.01, (3.81, 9.82e-4, 1.36e-3)),
        ("hat", 0.05, (5.38, 9.82e-4, 1.99e-3)),
    ],
)
def test_corrupt_gives_the_reference_values(noisyrel, name, alpha, expected):
    found = noisyrel("corrupt", examples_folder() / f"{name}.yaml", "--alpha", alpha, "--json").json
    assert (found["sigma"], found["pf"], found["pf_noisy"]) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("variance", [0.25, 0.5, 1])
def test_simulate_gives_the_closed_forms(noisyrel, variance):
    path, sigma = examples_folder() / "r_minus_s.yaml", f"noise.sigma={variance**0.5}"
    found = noisyrel("simulate", path, "--set", sigma, "--cov", 0.005, "--json").json
    assert found["pf"] == pytest.approx(ndtr(-3), rel=0.02)
    assert found["pf_noisy"] == pytest.approx(ndtr(-3 / (1 + variance) ** 0.5), rel=0.02)


def test_simulate_gives_the_frames_probabilities(noisyrel):
    found = noisyrel("simulate", examples_folder() / "frame.yaml", "--cov", 0.008, "--json").json
    assert (found["pf"], found["pf_noisy"]) == pytest.approx((5.02e-3, 1.67e-2), rel=0.03)


@pytest.mark.parametrize("path", PROBLEMS, ids=lambda path: path.stem)
def test_each_benchmark_has_the_pf_that_it_states(noisyrel, path):
    found = noisyrel("simulate", path, "--set", "noise=null", "--cov", 0.01, "--json").json
    assert found["pf"] == pytest.approx(found["reference_pf"], rel=0.05)


def test_corrupt_in_an_empty_folder_shows_the_benchmarks(noisyrel):
    result = noisyrel("corrupt", "--alpha", 0.05, "--cov", 0.05)
    rows = [line.split() for line in result.out.splitlines()]
    assert [row[0] for row in rows] == ["study", "r-minus-s", "four-branch", "hat"]
    assert float(rows[2][3]) == pytest.approx(0.36, rel=0.03)


def test_corrupt_writes_a_study_that_works_from_another_folder(noisyrel):
    Path("model.py").write_text("def g(R, S): return R - S")
    study("python: model.py:g, vectorized: true")
    found = noisyrel("corrupt", "--alpha", 0.3, "--cov", 0.05, "--write", "a/b.yaml", "--json").json
    noise = load_study("a/b.yaml").noise
    assert (noise.sigma, noise.add) == (found["sigma"], True)
    assert "folder: " in Path("a/b.yaml").read_text()
    assert noisyrel("corrupt", "--write", "study.yaml").status == 2


@pytest.mark.parametrize(
    ("limit_state", "arguments", "cause"),
    [
        ("expression: R", ["corrupt", "--alpha", 5], "0.05 for 5%"),
        ("expression: R", ["simulate", "study.yaml", "--cov", 0], "between 0 and 1"),
        ("command: solver", ["corrupt"], "line 4: limit_state.command"),
        ("external: true", ["simulate", "study.yaml"], "noisyrel ask"),
        ("expression: R - T", ["check", "study.yaml", "--json"], "unknown name 'T'"),
    ],
)
def test_bad_input_gets_status_2_and_nothing_on_stdout(noisyrel, limit_state, arguments, cause):
    study(limit_state)
    result = noisyrel(*arguments)
    assert (result.status, result.out) == (2, "")
    assert cause in result.err


def test_simulate_on_impossible_and_certain_failure(noisyrel):
    never = noisyrel("simulate", study("expression: 1 + R**2"), "--json")
    assert (never.json["pf"], never.json["beta"], never.json["cov"]) == (0, None, None)
    assert 0 < never.json["pf_upper_bound"] < 1e-3
    assert codes(never) == ["no_failure_found"]
    reversed_sign = noisyrel("simulate", study("expression: S - R"), "--json")
    assert reversed_sign.json["pf"] == pytest.approx(ndtr(3), abs=0.002)
    assert codes(reversed_sign) == ["sign_may_be_reversed"]


def test_simulate_says_what_an_undefined_region_could_mean(noisyrel):
    result = noisyrel("simulate", study("expression: sqrt(R - 3) - S/4"), "--cov", 0.02, "--json")
    assert codes(result) == ["undefined_region"]
    assert noisyrel("simulate", study("expression: sqrt(-R)")).status == 3


def test_simulate_says_when_the_model_has_noise_of_its_own(noisyrel):
    Path("model.py").write_text(
        "import numpy as np\n"
        "def g(R, S, seed): return R - S + np.random.default_rng(seed).normal(size=len(R))"
    )
    path = study("python: model.py:g, vectorized: true")
    result = noisyrel("simulate", path, "--cov", 0.01, "--json")
    assert codes(result) == ["noisy_model"]
    assert result.json["pf"] == pytest.approx(ndtr(-3 / 2**0.5), rel=0.05)


def test_check_shows_the_moments_that_native_parameters_give(noisyrel):
    inputs = INPUTS + "  x: {distribution: lognormal, mu_log: 0, sigma_log: 1}\n"
    result = noisyrel("check", study("expression: R - S", inputs=inputs), "--json")
    x = result.json["inputs"]["x"]
    assert (x["mean"], x["std"], x["quantiles"]["0.95"]) == pytest.approx(
        (1.64872, 2.1612, 5.18025), 1e-5
    )
    assert (result.json["run"]["g"], codes(result)) == (3, ["unused_input"])
    assert "[red]kN" in noisyrel("check", "study.yaml").out


def test_check_points_out_likely_slips(noisyrel):
    Path("runs.csv").write_text("R,S,g\n5000,2,3\n4000,2,2\n4500,3,1\n")
    path = study("expression: S - R", "data: runs.csv", INPUTS.replace("std: 0.6", "cov: 30"))
    result = noisyrel("check", path, "--json")
    assert codes(result) == ["large_cov", "data_far_from_inputs", "sign_may_be_reversed"]
    assert (result.status, result.json["data"]) == (0, {"rows": 3, "failed": 0})


@pytest.mark.parametrize(
    ("deck", "expected"),
    [
        ("{R} {S}", ["template_without_placeholder"]),
        ("{{R}} 2.0", ["unused_input"]),
        ("{{R}} {{S:.3e}}", []),
        ("{{seed}}", []),
    ],
)
def test_check_notices_inputs_that_do_not_reach_the_solver(noisyrel, deck, expected):
    Path("deck").write_text(deck)
    path = study("command: solve deck, templates: [deck]")
    assert codes(noisyrel("check", path, "--no-run", "--json")) == expected


def test_a_bare_number_as_an_input_is_shown_how_to_be_a_constant(noisyrel):
    result = noisyrel("check", study("expression: R - S*r", inputs=INPUTS + "  r: 300\n"))
    assert "{distribution: constant, value: 300}" in result.err


def test_the_noise_of_the_starter_is_not_added_to_a_model_unasked(noisyrel):
    noisyrel("init")
    result = noisyrel("check", "study.yaml", "--set", "limit_state={command: echo 1}")
    assert result.status == 2
    assert "remove `noise`" in result.err


def test_check_runs_a_command_once_unless_told_not_to(noisyrel):
    path = study("command: 'echo run >> {{study_dir}}/calls; echo {{R}}'")
    assert noisyrel("check", path, "--no-run", "--json").json["run"] is None
    assert noisyrel("check", path, "--json").json["run"]["g"] == 5
    assert Path("calls").read_text() == "run\n"


def test_check_reports_a_failing_model_and_keeps_its_prints_out_of_the_json(noisyrel):
    Path("model.py").write_text("import os\ndef g(R, S):\n os.system('echo chatter')\n return 1/0")
    result = noisyrel("check", study("python: model.py:g"), "--json")
    assert (result.status, result.json["run"]["status"]) == (3, "crashed")
    assert "chatter" in result.err
    assert "model.py, line 4: ZeroDivisionError" in result.err


def test_the_schema_accepts_our_studies_and_rejects_mistakes(noisyrel):
    schema = json.loads(noisyrel("schema").out)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in PROBLEMS:
        validator.validate(yaml.safe_load(path.read_text("utf-8")))
    good = yaml.safe_load(INPUTS + "limit_state: {expression: R}\nlearning_function: U_N")
    validator.validate(good)
    for mistake in ({"budgte": 1}, {"K": 0}, {"noise": {"alpha": 2}}, {"noise": {"sigma": []}}):
        assert not validator.is_valid(good | mistake)


def test_check_and_schema_do_without_torch():
    script = (
        "import sys; from noisyrel.cli.app import app\n"
        f"app(['check', {str(examples_folder() / 'frame.yaml')!r}], standalone_mode=False)\n"
        "app(['schema'], standalone_mode=False)\n"
        "sys.exit('torch' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
