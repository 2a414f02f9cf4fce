import pytest
from hypothesis import given
from hypothesis import strategies as st

from noisyrel.report import numbers
from noisyrel.report.findings import findings
from noisyrel.report.verdict import verdict

RESULT = {
    "finished": True,
    "reliable": True,
    "pf": 0.004,
    "pf_interval": [0.003, 0.006],
    "pf_noisy": 0.006,
    "noise_std": 0.36,
    "noise_model": {"varies_with": None, "tails": "gaussian"},
    "forecast": {"runs_to_10_percent": 1234},
    "reference_pf": 0.007,
    "failure_regions": [],
    "importance": [],
    "physical": False,
    "pf_noisy_interval": [0.005, 0.007],
    "warnings": [],
    "criteria": {},
    "outputs": {},
}


def read_back(text):
    text = text.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-"))
    return float(text.replace("\u202f×\u202f10", "e"))


@given(st.floats(1e-300, 1, exclude_max=True))
def test_a_probability_reads_back_and_is_never_rounded_to_one(value):
    shown = read_back(numbers.probability(value))
    assert shown == pytest.approx(value, rel=0.0051)
    assert shown < 1


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (238_149.0, 4, "238100"),
        (-0.0, 4, "0"),
        (-2.1e11, 4, "−2.1 × 10¹¹"),
        (1e-6, 4, "10⁻⁶"),
        (999.976_74, 8, "999.97674"),
        (float("inf"), 4, "–"),
    ],
)
def test_quantities(value, digits, text):
    assert numbers.quantity(value, digits).replace("\u202f", " ") == text


def test_the_findings_do_their_sums():
    text = " ".join(sentence for _, sentence in findings(RESULT))

    for expected in ("1 case in 250", "−25% to +50%", "1,200 more", "outside", "50% higher"):
        assert expected in text


def test_uneven_noise_is_named():
    model = {"varies_with": "inputs", "std_range": [0.1, 0.5], "tails": "heavy"}

    noise = dict(findings(RESULT | {"noise_model": model}))["Noise"]

    assert "varying from 0.1 to 0.5 with the inputs, and heavy tails" in noise


@pytest.mark.parametrize(
    ("finished", "reliable", "tone"),
    [(True, True, "good"), (True, False, "bad"), (False, True, "open"), (False, False, "open")],
)
def test_only_a_finished_and_reliable_run_passes(finished, reliable, tone):
    assert verdict(RESULT | {"finished": finished, "reliable": reliable}).tone == tone


@pytest.mark.parametrize("code", ["physical_not_stated", "g_taken_as_given"])
def test_a_pf_that_hangs_on_an_unanswered_question_is_not_green(code):
    assert verdict(RESULT | {"warnings": [{"code": code}]}).tone == "open"


def test_an_older_result_without_that_warning_is_not_green_either():
    assert verdict(RESULT | {"pf_noisy": 0.009}, noise_is_stated=False).tone == "open"
    assert verdict(RESULT | {"pf_noisy": 0.009}, noise_is_stated=True).tone == "good"
    assert verdict(RESULT | {"pf_noisy": 0.005}, noise_is_stated=False).tone == "good"
