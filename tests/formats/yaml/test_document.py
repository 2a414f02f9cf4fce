"""YAML as people write and save it, and the limits on it."""

import contextlib
import tracemalloc

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from noisyrel.errors import InvalidInputError
from noisyrel.formats.yaml.document import parse_document
from noisyrel.inputs.joint import JointInputs
from noisyrel.study.dump import dump_study
from noisyrel.study.inputs.parameters import FAMILIES

CLEAN = """\
name: beam
inputs:
  R:
    distribution: lognormal
    mean: 21000000
    std: 0.001
    unit: N/mm²
  S: {distribution: normal, mean: -2.5, std: 0.125, description: 'load, peak: 1'}
copula:
  correlation:
    - [R, S, -0.5]
limit_state:
  expression: max(R - S, 1)
seed: 10
"""
CHANGES = {
    "exponent without a sign": ("21000000", "2.1e7"),
    "exponent without a point": ("0.001", "1e-3"),
    "Fortran exponent": ("0.001", ".1D-02"),
    "underscores": ("21000000", "21_000_000"),
    "thousands": ("21000000", "21,000,000"),
    "quoted number": ("0.001", '"0.001"'),
    "leading zero": ("seed: 10", "seed: 010"),
    "decimal comma": ("0.001", "0,001"),
    "decimal commas in braces": ("-2.5, std: 0.125", "-2,5, std: 1,25e-1"),
    "Unicode minus": ("-2.5", "−2.5"),
    "curly double quotes": ("'load, peak: 1'", "“load, peak: 1”"),
    "curly single quotes": ("max(R - S, 1)", "‘max(R - S, 1)’ # “why”"),
    "curly quotes in a list": ("[R, S,", "[“R”, “S”,"),
    "tabs": ("  ", "\t"),
    "one line with a tab": ("    std", "\tstd"),
    "tab after a colon": ("seed: ", "seed:\t"),
    "no-break spaces": ("  ", "\xa0\xa0"),
    "CRLF": ("\n", "\r\n"),
    "CR": ("\n", "\r"),
    "document marks": ("seed: 10\n", "seed: 10\n...\n---\n"),
    "capitals in a keyword": ("lognormal", "Log-Normal"),
    "alias of a family": ("distribution: normal", "distribution: Gaussian"),
}
with_files = settings(suppress_health_check=list(HealthCheck))


@pytest.mark.parametrize("change", CHANGES)
def test_another_spelling_gives_the_same_study(load, change):
    old, new = CHANGES[change]
    assert old in CLEAN
    assert load(CLEAN.replace(old, new)) == load(CLEAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_another_encoding_gives_the_same_study(load, encoding):
    assert load(CLEAN.encode(encoding)) == load(CLEAN)


def test_curly_quotes_within_text_are_kept(load):
    for text in ("the “peak”, it’s said", "“peak” load", "a, “b”"):
        study = load(CLEAN.replace("N/mm²", text))
        assert study.inputs["R"].unit == text


def test_names_that_engineers_use(load):
    names = [
        "E",
        "I",
        "N",
        "G",
        "e",
        "y",
        "lambda",
        "gamma",
        "σ_y",
        "no",
        "on",
        "off",
        "min",
        "null",
    ]
    inputs = "".join(f"  {name}: {{distribution: exponential, mean: 1}}\n" for name in names)
    copula = "copula: {correlation: [[no, on, 0.5]]}\n"
    study = load(f"inputs:\n{inputs}{copula}limit_state:\n  expression: {' + '.join(names)}")
    assert list(study.inputs) == names
    assert JointInputs.from_study(study).correlation[9, 10] == 0.5
    assert load(dump_study(study)) == study


def test_anchors_and_merges(load):
    inputs = load("""
inputs:
  a: &first {distribution: normal, mean: &one 1, std: 2}
  b: &second {<<: *first, std: 3, unit: m}
  c: *second
  d: {mean: 7, <<: [*first, *second]}
  f: {distribution: constant, value: *one}
limit_state: {expression: a}
""").inputs
    assert [(inputs[n].mean, inputs[n].std) for n in "abcd"] == [(1, 2), (1, 3), (1, 3), (7, 2)]
    assert (inputs["d"].unit, inputs["f"].value) == ("m", 1)


@pytest.mark.parametrize(
    ("old", "new", "line", "remedy"),
    [
        ("    std: 0.001", "   std: 0.001", 6, "Line up the keys"),
        ("    std: 0.001", "    std:0.001", 6, "space after the colon"),
        ("    std: 0.001", "    std: 1\n    std: 2", 7, "repeated; it is on line 6"),
        ("1'}", "1'", 8, "Close each `{`"),
        ("name: beam", 'name: "beam', 1, "Close the quotation mark"),
        ("N/mm²", r'"C:\data"', 7, "single quotes"),
        ("N/mm²", "*unit", 7, "no anchor 'unit'"),
        ("N/mm²", "&a [*a]", 7, "no anchor 'a'"),
        ("N/mm²", "!!python/name:os.getcwd", 7, "Remove it"),
        ("N/mm²", "\x1b[2J", 7, "control character '\\x1b'"),
        ("unit:", "<<:", 7, "Write `<<: *name`"),
        ("seed: 10", "---\nseed: 10", 15, "second document"),
    ],
)
def test_broken_yaml(refusal, old, new, line, remedy):
    message = refusal(CLEAN.replace(old, new))
    assert f"study.yaml, line {line}: " in message
    assert remedy in message


def test_tabs_whose_width_changes_the_meaning_are_refused(refusal):
    assert "line 3: tabs and spaces are mixed" in refusal("a:\n  b:\n\tc: 1\n")


def _laughs(first, merge):
    lines = [f"a0: &a0 {first}"]
    for i in range(1, 15):
        aliases = f"[{', '.join([f'*a{i - 1}'] * 9)}]"
        lines.append(f"a{i}: &a{i} " + (f"{{<<: {aliases}}}" if merge else aliases))
    return "\n".join(lines)


OVERSIZED = {
    "limit of 100,000 values": _laughs("[x]", merge=False),
    "100,000 values, with aliases": _laughs("{x: 1}", merge=True),
    "limit of 2,000,000 characters": _laughs("x" * 100_000, merge=False),
    "limit of 20 levels": "a: " + "[" * 500_000,
    "20 levels": "\n".join(["a0: &a0 x", *(f"a{i + 1}: &a{i + 1} [*a{i}]" for i in range(99))]),
    "limit of 1 MB": "#" * 1_000_001,
    "limit of 1,000": "inputs:\n" + "".join(f"  x{i}: 1\n" for i in range(1001)),
}


@pytest.mark.parametrize("limit", OVERSIZED)
def test_a_study_past_a_limit_is_refused_in_little_memory(refusal, limit):
    tracemalloc.start()
    try:
        assert limit in refusal(OVERSIZED[limit])
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


FRAGMENTS = st.sampled_from(
    [*"{}[]:,-?&*!|>'\"#%@`\t\n “”−~", "  ", "<<: ", "&a ", "*a", "1e400", "null", "---\n", "0,5"]
)


@with_files
@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 9), FRAGMENTS | st.text())))
def test_a_damaged_study_loads_or_gets_a_message(load, edits):
    text = CLEAN
    for start, length, insert in edits[:4]:
        text = text[:start] + insert + text[start + length :]
    try:
        study = load(text)
    except InvalidInputError as error:
        assert "study.yaml" in str(error)
    else:
        assert load(dump_study(study)) == study


@with_files
@given(st.binary(max_size=60))
def test_arbitrary_bytes_get_a_message(refusal, content):
    assert "study.yaml" in refusal(content)


VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=5,
)
KEYS = (
    "name folder inputs inputs.R inputs.R.distribution inputs.R.mean inputs.R.truncate "
    "inputs.R.params inputs.S.unit copula copula.correlation copula.measure limit_state "
    "limit_state.let limit_state.command limit_state.python limit_state.outputs "
    "limit_state.expression limit_state.files noise noise.sigma data initial K budget seed "
    "surrogate.noise_ratio learning_function stop.tolerance"
)


@with_files
@given(st.dictionaries(st.sampled_from(KEYS.split()), VALUES, min_size=1, max_size=2))
def test_any_value_under_any_key_loads_or_gets_a_message(load, overrides):
    try:
        study = load(CLEAN, overrides)
    except InvalidInputError as error:
        assert "study.yaml" in str(error) or "cannot set" in str(error)
    else:
        assert load(dump_study(study)).model_dump(exclude={"folder"}) == study.model_dump(
            exclude={"folder"}
        )


@with_files
@given(st.data())
def test_any_parameters_give_finite_samples_or_a_message(load, data):
    name = data.draw(st.sampled_from([name for name in FAMILIES if name != "constant"]))
    number = st.floats(0.01, 100) | st.floats(allow_nan=False, allow_infinity=False)
    keys = data.draw(st.sampled_from(FAMILIES[name].forms)).split()
    spec = {"distribution": name, **{key: data.draw(number) for key in keys}}
    spec["truncate"] = data.draw(st.none() | st.tuples(st.none() | number, st.none() | number))
    with contextlib.suppress(InvalidInputError):
        marginal = JointInputs.from_study(load(CLEAN, {"inputs.R": spec})).marginals[0]
        low, high = marginal.support
        assert all(low <= x <= high and abs(x) < 1e308 for x in marginal.from_normal([-6, 0, 6]))
        assert abs(marginal.centre) < 1e308
        assert 0 < marginal.spread < 1e308


@pytest.mark.parametrize(
    ("text", "line"),
    [("```yaml\nname: a\n```\n", 1), ("Here it is:\n\n~~~\nname: a\n~~~", 3), ("name: a\n```", 2)],
)
def test_a_markdown_fence_is_named(tmp_path, text, line):
    with pytest.raises(InvalidInputError, match=f"line {line}: .* is a Markdown code fence"):
        parse_document(text, tmp_path / "study.yaml")
