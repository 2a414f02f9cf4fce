"""`check`, `simulate` and `corrupt` on studies with outputs, and on those that should have them."""

from pathlib import Path

import pytest
import yaml
from scipy.stats import norm

from noisyrel.study.load import load_study

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
PAIR = {"outputs": {"u": "a", "v": "b"}, "criteria": {"first": "3 - u", "second": "1e3*(3.2 - v)"}}
FIRST, SECOND = norm.cdf(-3), norm.cdf(-3.2)


def study(limit_state=None, **keys):
    keys |= {"limit_state": limit_state} if limit_state else {}
    document = {"inputs": {"a": dict(NORMAL), "b": dict(NORMAL)}, **keys}
    Path("study.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
    return "study.yaml"


def messages(result, key="warnings"):
    return {each["code"]: each["message"] for each in result.json[key]}


@pytest.mark.parametrize(
    ("system", "pf"), [("series", FIRST + SECOND - FIRST * SECOND), ("parallel", FIRST * SECOND)]
)
def test_simulate_gives_the_systems_pf_and_each_criterions(noisyrel, system, pf):
    found = noisyrel("simulate", study(PAIR | {"system": system}), "--json", "--cov", 0.01).json
    assert found["pf"] == pytest.approx(pf, rel=0.04)
    by_name = {name: each["pf"] for name, each in found["criteria"].items()}
    assert by_name == pytest.approx({"first": FIRST, "second": SECOND}, rel=0.04)


def test_noise_on_an_output_widens_that_output_alone(noisyrel):
    path = study(PAIR, noise={"sigma": {"u": 0.75}})
    found = noisyrel("corrupt", path, "--json", "--cov", 0.01, "--write", "noisy.yaml").json
    assert found["pf_noisy"] == pytest.approx(norm.cdf(-3 / 1.25) + SECOND, rel=0.04)
    assert load_study("noisy.yaml").noise.sigma == found["sigma"] == {"u": 0.75}
    assert "σ = 0.75 on u" in noisyrel("simulate", path, "--cov", 0.1).out


def test_simulate_counts_scatter_that_is_physical(noisyrel):
    path = study(PAIR, noise={"sigma": {"u": 0.75}, "physical": True})
    found = noisyrel("simulate", path, "--json", "--cov", 0.01).json
    pfs = [found["pf"], found["pf_noise_free"], found["criteria"]["first"]["pf"]]
    assert pfs == pytest.approx([norm.cdf(-2.4) + SECOND, FIRST + SECOND, norm.cdf(-2.4)], rel=0.04)
    assert "will be learned" in noisyrel("check", study(PAIR, noise={"physical": True})).out


def test_check_shows_where_each_output_stood_or_why_it_is_missing(noisyrel):
    Path("solve.sh").write_text(
        "printf 'X stress\\n1 20\\n\\nX sag\\n1 0.2\\n' > out; echo 'end: {\"held\": true}'"
    )
    outputs = {name: {"file": "out", "column": name} for name in ("stress", "sagg")}
    model = {"command": "sh solve.sh {{a}} {{b}}", "outputs": outputs | {"held": {"key": "held"}}}
    checks = {"criteria": {"strength": "30 - stress", "seal": "held"}, "binary": ["held"]}
    shown = noisyrel("check", study(model | checks))
    assert shown.status == 0
    assert "out, column 2 (stress), line 2, '1 20'" in shown.out
    assert "there is no column 'sagg'. Did you mean 'sag'?" in shown.out
    verdict = noisyrel("check", study({"command": "echo True", "binary": True}), "--json")
    assert verdict.json["run"]["g"] == 1


def test_check_gives_the_reason_for_a_formula_without_a_value(noisyrel):
    model = {"outputs": {"u": "a", "v": "sqrt(b - 1)"}, "expression": "3 - u"}
    assert "the output v is nan" in noisyrel("check", study(model)).out


def test_check_shows_every_output_and_criterion(noisyrel):
    model = {"outputs": {"u": "a + 2", "v": "2*u"}, "criteria": {"low": "5 - u", "high": "3 - v"}}
    trial = noisyrel("check", study(model), "--json").json["run"]
    assert (trial["outputs"], trial["criteria"]) == ({"u": 2, "v": 4}, {"low": 3, "high": -1})
    shown = noisyrel("check", study(model | {"system": "parallel"}))
    assert ["criterion", "high", "-1", "FAILS"] in [line.split() for line in shown.out.splitlines()]
    assert "criterion high fails at the inputs' means" in shown.err


def test_the_criteria_that_check_suggests_are_the_same_event(noisyrel):
    path = study({"expression": "min(3 - a, 1000*(3.2 - max(b, -9)))"})
    advice = messages(noisyrel("check", path, "--json"), "suggestions")["use_criteria"]
    path = study(yaml.safe_load(advice.partition("write:\n")[2]))
    assert noisyrel("check", path, "--json").json["suggestions"] == []
    found = noisyrel("simulate", path, "--json", "--cov", 0.01).json
    assert found["pf"] == pytest.approx(2.036e-3, rel=0.04)


@pytest.mark.parametrize(
    ("model", "is_folded"),
    [
        ({"expression": "3 - max(a, b)"}, True),
        ({"expression": "min(a, b) + min(a, 3)"}, True),
        ({"let": {"c": "2*b", "d": "max(a, c)"}, "expression": "3 - d"}, True),
        ({"outputs": {"u": "max(a, b)"}, "expression": "3 - u"}, True),
        ({"python": "folded.py:worst"}, True),
        ({"python": "folded.py:bounded"}, False),
        ({"expression": "3 - max(a, 0) - b"}, False),
        ({"outputs": {"u": "a", "v": "b"}, "expression": "3 - max(u, v)"}, False),
    ],
)
def test_check_says_that_outputs_belong_outside_min_and_max(noisyrel, model, is_folded):
    Path("folded.py").write_text(
        "def worst(a, b):\n    return 3 - max(a, b)\n"
        "def bounded(a, b):\n    return 3 - max(a + b, 0)\n"
    )
    found = messages(noisyrel("check", study(model), "--json", "--no-run"), "suggestions")
    assert list(found) == ["use_outputs"] * is_folded


@pytest.mark.parametrize(
    "keys",
    [
        {"noise": {"sigma": 1, "add": True}},
        {"K": 4},
        {"learning_function": "u"},
        {"stop": {"tolerance": 0.1}},
        {"limit_state": {"expression": "3 - a - b"}, "budget": 0},
    ],
)
def test_a_key_without_effect_on_data_alone_is_named(noisyrel, keys):
    Path("runs.csv").write_text("a,b,g\n0,0,3\n1,0,2\n0,1,2\n2,2,-1\n")
    assert noisyrel("check", study(data="runs.csv"), "--json").json["warnings"] == []
    result = noisyrel("check", study(data="runs.csv", **keys))
    assert result.status == 0
    assert f"no effect: `{next(iter(keys))}`" in result.err
    assert "added" not in result.out


@pytest.mark.parametrize("line", ["name:", "name: #3", "budget:"])
def test_an_empty_key_is_called_empty(noisyrel, line):
    path = Path(study({"expression": "3 - a"}))
    path.write_text(f"{line}\n{path.read_text()}")
    assert f"line 1: {line.partition(':')[0]}: is empty. Give it" in noisyrel("check", path).err


def test_check_shows_an_array_and_suggests_one_for_an_extreme(noisyrel, tmp_path):
    (tmp_path / "study.yaml").write_text(
        "inputs: {a: {distribution: normal, mean: 4, std: 1}}\n"
        "limit_state:\n"
        "  command: printf 't T\\n0 1\\n30 %s\\n' {{a}}\n"
        "  outputs: {T: {column: T, along: t}, U: {column: T, take: absmax}, V: {column: T}}\n"
        "  criteria: {heat: 9 - T, peak: 9 - U, last: 9 - max(abs(V))}\n"
    )
    shown = noisyrel("check", "study.yaml")
    assert "2 values from 1 to 4, along 0 to 30" in shown.out
    assert "max(abs(U))" in shown.err
    checked = noisyrel("check", "study.yaml", "--json", "--set", "noise.physical=true").json
    assert checked["run"]["criteria"]["heat"] == 5
    assert [each["code"] for each in checked["warnings"]] == ["not_an_array"]
    assert not checked["suggestions"]
